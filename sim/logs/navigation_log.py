"""What a navigator saw and committed during a flight."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.checks import array, choice, number, show, store
from ...core.errors import InputError
from ...core.lidar import Lidar
from ...core.trajectory import Trajectory

OUTCOMES = ARRIVED, BLOCKED, TIMED_OUT, CRASHED = "arrived", "blocked", "timed out", "crashed"
ARRAYS = "cycles", "durations", "pieces", "yaws", "plans", "seen", "seen_at", "mapped"
_NO_TIME = 1e-9  # s


@dataclass(frozen=True, eq=False, kw_only=True)
class Commitment:
    """One cycle's answer.

    Attributes:
        time: when it takes over, s.
        trajectory: what is flown from then on, unless a later commitment takes over.
        brakes_at: the trajectory's own time at which it leaves the plan, s; else its duration.
        plan: (n, 3) points along the exploratory trajectory; none if the navigator does not tell.
        compute_time: real time that `observe` and `replan` took, s. It alone differs between runs.
        mode, reason: what it is for, and why; empty if the navigator does not tell.
    """

    time: float
    trajectory: Trajectory
    brakes_at: float
    plan: Floats
    compute_time: float
    mode: str = ""
    reason: str = ""

    @property
    def record(self) -> "CycleRecord":
        """Of the cycle that made it."""
        return CycleRecord(self.time, self.compute_time, self.mode, self.reason)


class CycleRecord(NamedTuple):
    """One cycle, in time or not.

    Attributes:
        time: when its answer was due, s.
        compute_time, mode, reason: as a `Commitment`'s.
    """

    time: float
    compute_time: float
    mode: str
    reason: str


@dataclass(frozen=True, eq=False, kw_only=True)
class NavigationLog:
    """The navigator's side of a flight through unknown space.

    Attributes:
        start, goal: (3,) m.
        yaw: at the start, rad.
        period, delay: between scans, and from a scan until its commitment takes over, s.
        outcome: "arrived", "blocked", "timed out" or "crashed".
        reason: the outcome in words.
        commitments: in the order of time.
        seen: (n, 3) a thinned sample of the hits, as the navigator got them.
        seen_at: (n,) the time of the scan that gave each, s, in rising order.
        missed: the cycles that missed their turn, and so made no commitment.
        closing: the last cycle, if its answer only confirmed the end and so was not flown.
        mapped: (n, 3) the navigator's own map at the end; none if it has no `world()`.
    """

    start: Floats
    goal: Floats
    yaw: float
    lidar: Lidar
    period: float
    delay: float
    outcome: str
    reason: str
    commitments: tuple[Commitment, ...]
    seen: Floats
    seen_at: Floats
    missed: tuple[CycleRecord, ...] = ()
    closing: CycleRecord | None = None
    mapped: Floats = field(default_factory=lambda: np.empty((0, 3)))

    def __post_init__(self) -> None:
        if not isinstance(self.reason, str):
            raise InputError(f"a navigation's reason must be text, not {show(self.reason)}")
        times = array("the commitments' times", [c.time for c in self.commitments], (None,))
        if (np.diff(times) <= 0).any() or (times < 0).any():
            raise InputError("the commitments' times must rise from zero or more", times)
        if not isinstance(self.lidar, Lidar):
            raise InputError(f"a navigation's lidar must be a Lidar, not {show(self.lidar)}")
        seen = array("seen", self.seen, (None, 3))
        seen_at = array("seen_at", self.seen_at, (len(seen),))
        if (np.diff(seen_at, prepend=0.0) < 0).any():
            raise InputError("seen_at must rise from zero or more", seen_at)
        store(
            self,
            start=array("start", self.start, (3,)),
            goal=array("goal", self.goal, (3,)),
            yaw=number("yaw", self.yaw),
            period=number("period", self.period, above=0),
            delay=number("delay", self.delay, least=0),
            outcome=choice("outcome", self.outcome, OUTCOMES),
            seen=seen,
            seen_at=seen_at,
            mapped=array("mapped", self.mapped, (None, 3)),
        )
        for values in (self.start, self.goal, seen, seen_at, self.mapped):
            values.flags.writeable = False

    @property
    def cloud(self) -> Floats:
        """(n, 3) what the flight has seen: the navigator's map, or else the sample of hits."""
        return self.mapped if len(self.mapped) else self.seen

    @cached_property
    def cycles(self) -> tuple[CycleRecord, ...]:
        """Those that made a commitment and those that missed their turn, in the order of time."""
        made = (commitment.record for commitment in self.commitments)
        return tuple(sorted([*made, *self.missed], key=lambda cycle: cycle.time))

    @cached_property
    def mode_changes(self) -> tuple[CycleRecord, ...]:
        """The cycles, with the closing one, whose mode is not that of the one before."""
        cycles = [*self.cycles, *filter(None, [self.closing])]
        before = ["", *(cycle.mode for cycle in cycles)]
        return tuple(c for c, mode in zip(cycles, before, strict=False) if c.mode != mode)

    @cached_property
    def reference(self) -> Trajectory:
        """What the controller was given: each commitment until the next, and all of the last."""
        paths = [
            hover(self.start, self.yaw, self.period),
            *(c.trajectory for c in self.commitments),
        ]
        times = [0.0, *(c.time for c in self.commitments)]
        spans = np.diff([*times, times[-1] + paths[-1].duration])
        parts = [_lasting(path, span) for path, span in zip(paths, spans, strict=True) if span > 0]
        return joined(parts)

    def stored(self) -> tuple[dict[str, Any], dict[str, Floats]]:
        """Return a JSON header and the `ARRAYS`, from which `restored` makes this again."""
        header = {name: getattr(self, name) for name in ("yaw", "period", "delay", "outcome")}
        header |= {"reason": self.reason, "start": self.start.tolist(), "goal": self.goal.tolist()}
        cycles = [
            (c.time, c.brakes_at, c.compute_time, len(c.trajectory.durations), len(c.plan))
            for c in self.commitments
        ]
        pieces = _stacked([c.trajectory for c in self.commitments])
        plans = np.vstack([np.empty((0, 3)), *(c.plan for c in self.commitments)])
        arrays = np.reshape(cycles, (-1, 5)), *pieces, plans, self.seen, self.seen_at
        named: dict[str, Floats] = dict(zip(ARRAYS, (*arrays, self.mapped), strict=True))
        if self.needs_version_5:
            header["modes"] = [(c.mode, c.reason) for c in self.commitments]
            header["missed"] = self.missed
            header["closing"] = [self.closing] if self.closing else []
        else:
            del named["mapped"]
        return header | {"lidar": asdict(self.lidar)}, named

    @property
    def needs_version_5(self) -> bool:
        """Whether it holds what earlier versions of the file have no place for."""
        told = any(c.mode or c.reason for c in (*self.commitments, self.closing) if c)
        return told or bool(self.missed) or bool(len(self.mapped))

    @staticmethod
    def restored(header: Any, arrays: dict[str, Any]) -> "NavigationLog":
        """Check and join what `stored` gave."""
        lidar = header.get("lidar") if isinstance(header, dict) else None
        if not isinstance(lidar, dict) or lidar.keys() != Lidar.__dataclass_fields__.keys():
            raise InputError("its navigation has no valid lidar; give a log that stitcher wrote")
        cycles = array("cycles", arrays["cycles"], (None, 5))
        durations = array("durations", arrays["durations"], (None,))
        pieces = array("pieces", arrays["pieces"], (len(durations), 3, None))
        yaws = array("yaws", arrays["yaws"], (len(durations), None))
        plans, counts = array("plans", arrays["plans"], (None, 3)), cycles[:, 3:]
        if (
            (counts % 1).any()
            or (cycles < 0).any()
            or (counts.sum(0) != (len(yaws), len(plans))).any()
        ):
            raise InputError("its commitments do not add up; give a log that stitcher wrote")
        modes = _rows(header.get("modes", [["", ""]] * len(cycles)), numbers=0)
        if len(modes) != len(cycles):
            raise InputError("its modes do not add up; give a log that stitcher wrote")
        closing = _rows(header.get("closing", []), numbers=2)
        ends = np.cumsum(counts, axis=0).astype(int)
        commitments = tuple(
            Commitment(
                time=time,
                trajectory=Trajectory(durations[a:b], pieces[a:b], yaws[a:b]),
                brakes_at=brakes_at,
                plan=plans[c:d],
                compute_time=compute_time,
                mode=mode,
                reason=reason,
            )
            for (time, brakes_at, compute_time), (a, c), (b, d), (mode, reason) in zip(
                cycles[:, :3].tolist(), ends - counts.astype(int), ends, modes, strict=True
            )
        )
        named = "start", "goal", "yaw", "period", "delay", "outcome", "reason"
        values: dict[str, Any] = {name: header.get(name) for name in named}
        return NavigationLog(
            lidar=Lidar(**lidar),
            commitments=commitments,
            seen=arrays["seen"],
            seen_at=arrays["seen_at"],
            missed=tuple(CycleRecord(*row) for row in _rows(header.get("missed", []), numbers=2)),
            closing=CycleRecord(*closing[0]) if closing else None,
            mapped=arrays["mapped"] if "modes" in header else np.empty((0, 3)),
            **values,
        )


def _rows(stored: Any, numbers: int) -> list[list[Any]]:
    """Check stored rows, each of some times and then a mode and a reason."""
    if not isinstance(stored, list) or not all(
        isinstance(row, list) and [type(x) for x in row[numbers:]] == [str, str] for row in stored
    ):
        raise InputError("its cycles' modes are damaged; give a log that stitcher wrote")
    return [
        [*(number("a cycle's time", x, least=0) for x in row[:numbers]), *row[numbers:]]
        for row in stored
    ]


def hover(position: Floats, yaw: float, duration: float) -> Trajectory:
    """Return a trajectory that stays in one place."""
    return Trajectory([duration], np.reshape(position, (1, 3, 1)), [[yaw]])


def joined(paths: list[Trajectory]) -> Trajectory:
    """Return trajectories laid end to end in time."""
    return Trajectory(*_stacked(paths))


def _lasting(path: Trajectory, span: float) -> Trajectory:
    """Cut a trajectory short, or prolong it by a hover at its end."""
    ends = np.cumsum(path.durations)
    if span > ends[-1] + _NO_TIME:
        rest = hover(path.sample(span), float(path.sample_yaw(span)), span - ends[-1])
        return joined([path, rest])
    count = min(int(np.searchsorted(ends, span - _NO_TIME)) + 1, len(ends))
    durations = path.durations[:count].copy()
    durations[-1] += span - ends[count - 1]
    return Trajectory(durations, path.coefficients[:count], path.yaw_coefficients[:count])


def _stacked(paths: list[Trajectory]) -> tuple[Floats, Floats, Floats]:
    """Return the durations and coefficients of all pieces, padded to the highest degree."""
    durations = np.concatenate([np.empty(0), *(path.durations for path in paths)])
    terms = max((path.coefficients.shape[2] for path in paths), default=1)
    turns = max((path.yaw_coefficients.shape[1] for path in paths), default=1)
    pieces, yaws, first = np.zeros((len(durations), 3, terms)), np.zeros((len(durations), turns)), 0
    for path in paths:
        rows = slice(first, first := first + len(path.durations))
        pieces[rows, :, : path.coefficients.shape[2]] = path.coefficients
        yaws[rows, : path.yaw_coefficients.shape[1]] = path.yaw_coefficients
    return durations, pieces, yaws
