"""What the readers share: a log's topics, the choice among them, and the signals that result."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ....core import InputError
from ....core.arrays import Bools, Floats
from ....core.checks import show
from ....core.files.user_files import PathLike

CUT = "the log is cut short, and was read up to the cut"
_LISTED = 30


@dataclass(frozen=True, eq=False)
class Signal:
    """One quantity at its own times, in our frames and units.

    Attributes:
        t: (n,) s, as logged.
        values: (n, k), with NaN where there is none.
        resets: s; the times of the first samples after an estimator's resets.
    """

    t: Floats
    values: Floats
    resets: Sequence[float] = ()


@dataclass(frozen=True, eq=False)
class Topic:
    """The messages of one source, as a column for each field.

    Attributes:
        t: (n,) s, when each was recorded.
        columns: by the field's path, as in "pose/position/x" or "q[0]".
        frame: the name of the frame that they are in, if they give one; of several, the commonest.
        child: the name of the frame whose pose they are, if they give one.
        frames: if they name several frames, the rows of each.
    """

    t: Floats
    columns: Mapping[str, Floats]
    frame: str = ""
    child: str = ""
    frames: Mapping[str, Bools] = field(default_factory=dict)

    def get(self, pattern: str, keys: Collection[object] = ("",)) -> Floats | None:
        """Return the (n, k) columns that `keys` name when put into `pattern`, if all are there."""
        names = [pattern.format(key) for key in keys]
        if not all(name in self.columns for name in names):
            return None
        return np.column_stack([self.columns[name] for name in names]).astype(float)

    def first(self, patterns: Sequence[str], keys: Collection[object]) -> Floats | None:
        """Return the columns of the first pattern that has them all."""
        return next((x for pattern in patterns if (x := self.get(pattern, keys)) is not None), None)

    def changes(self, *names: str) -> list[float]:
        """Return the times at which any of these fields, where there is one, takes a new value."""
        found = [np.nan_to_num(self.columns[name]) for name in names if name in self.columns]
        return sorted({float(t) for x in found for t in self.t[1:][x[1:] != x[:-1]]})


@dataclass(eq=False)
class Reading:
    """What the user asked of a log, and what has been found in it so far.

    Attributes:
        frame, time_unit: as the user stated them, if at all.
        motor_numbers: the log's own for our four rotors, if a reader has put them in order.
        signals: by the name of the field of `RealFlight` that each will fill.
    """

    path: PathLike
    topic: str | None = None
    setpoint_topic: str | None = None
    format: str = ""
    signals: dict[str, Signal] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    frame: str | None = None
    time_unit: str | None = None
    motor_numbers: tuple[int, ...] | None = None

    def add(
        self, name: str, t: Floats, values: Floats | None, resets: Sequence[float] = ()
    ) -> None:
        """Keep a signal, unless it is missing or an earlier source has given it."""
        if values is not None and name not in self.signals and np.isfinite(values).any():
            self.signals[name] = Signal(t, values, resets)

    def error(self, message: str) -> InputError:
        """Return an error that begins with the log's path."""
        return InputError(f"{self.path} {message}", self.path)

    def position_source(self, likely: Sequence[str], possible: Sequence[str]) -> str:
        """Return the topic that the user named among the `possible`, or else the one `likely`."""
        if not possible:
            # What was left out so far may be the cause.
            why = "".join(f"; {note}" for note in list(dict.fromkeys(self.notes))[:3])
            raise self.error(
                f"({self.format}) holds no positions{why}; give a log with poses or a position "
                "estimate in it"
            )
        chosen = self._choose("positions", "topic", self.topic, likely or possible, possible)
        assert chosen is not None
        return chosen

    def setpoint_source(self, likely: Sequence[str], possible: Sequence[str]) -> str | None:
        """Do likewise for the setpoints, of which there may be none."""
        if self.setpoint_topic == "none":
            return None
        return self._choose("setpoints", "setpoint_topic", self.setpoint_topic, likely, possible)

    def _choose(
        self,
        what: str,
        argument: str,
        asked: str | None,
        likely: Sequence[str],
        possible: Sequence[str],
    ) -> str | None:
        how = f"--{argument.replace('_', '-')} NAME ({argument}= in Python)"
        how += ", where NAME may be none" * (what == "setpoints")
        if asked is None:
            if len(likely) > 1:
                raise self.error(f"has {what} in {listed(likely)}; choose one with {how}")
            return likely[0] if likely else None
        for name in sorted(possible, key=lambda name: name != asked):
            if name.lstrip("/") == asked.lstrip("/"):
                return name
        cure = f"choose one of {listed(possible)} with {how}" if possible else f"leave out {how}"
        raise self.error(f"has no {what} in {show(asked)}; {cure}")


def listed(names: Collection[str]) -> str:
    """Return names from a file, on one line of bounded length."""
    shown = [x if x.isprintable() and len(x) < 200 else show(x) for x in sorted(names)[:_LISTED]]
    return ", ".join(shown) + (f" and {len(names) - _LISTED} more" if len(names) > _LISTED else "")
