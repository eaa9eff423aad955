"""The fit of the force, and its trial on rows that it has not seen."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from .parameters import Frame
from .readings import Rows, loads, sensors_of, specific_force
from .robust_fit import Solution, Unknown, Values, solve
from .samples import Samples

_MOST_ROWS = 8_000  # more are so like their neighbours that they add only time
_FOLDS = 5
_LEAD_IN = 0.3  # s in which the rotors still follow commands from before the log
_LONGEST_ERROR = 0.5  # s


class Stretch(NamedTuple):
    """Some rows of a flight."""

    flight: Samples
    rows: Rows


@dataclass(frozen=True)
class ForceFit:
    """A fit of the `free` unknowns, from rotor speeds or else from commands."""

    frame: Frame
    unknowns: Mapping[str, Unknown]
    free: Collection[str]
    by_speed: bool

    def predict(self, values: Values, stretches: Sequence[Stretch]) -> list[Floats]:
        """Return the accelerometer's readings in each stretch."""
        vehicle, sensors = self.frame.vehicle(values), sensors_of(self.frame, values)
        return [specific_force(vehicle, sensors, *x, self.by_speed) for x in stretches]

    def solve(self, stretches: Sequence[Stretch], start: Values, rounds: int = 3) -> Solution:
        """Fit the stretches. The values that are not free stay as in `start`."""
        thinned = _thinned(stretches, 0.0 if self.by_speed else _LEAD_IN)
        measured = np.vstack([flight.force[rows] for flight, rows in thinned])
        return self._solved(
            lambda values: np.vstack(self.predict(values, thinned)) - measured,
            thinned,
            start,
            rounds,
        )

    def solve_drive(self, stretches: Sequence[Stretch], start: Values) -> Solution:
        """Make the commands give the loads that the logged speeds give.

        Through the moments each rotor counts on its own, and its quick changes tell lag from delay.
        """
        thinned, base = _thinned(stretches, _LEAD_IN), self.frame.base

        def wrench(values: Values, by_speed: bool) -> Floats:
            vehicle, sensors = self.frame.vehicle(values), sensors_of(self.frame, values)
            each = [np.hstack(loads(vehicle, sensors, *x, by_speed)) for x in thinned]
            levers = base.mass * np.array([base.arm, base.arm, base.yaw_moment])
            return np.vstack(each)[:, 2:] / np.append(1, levers)

        logged = wrench(start, True)
        # The speeds have lost their spikes, and the few large steps left are the evidence.
        return self._solved(lambda values: wrench(values, False) - logged, thinned, start, 3, 99.9)

    def _solved(
        self,
        residuals: Callable[[Values], Floats],
        stretches: Sequence[Stretch],
        start: Values,
        rounds: int,
        trusted: float = 90,
    ) -> Solution:
        step = float(np.median(np.hstack([np.diff(x.flight.t[x.rows]) for x in stretches])))
        found = solve(
            lambda values: residuals(start | values),
            {name: x for name, x in self.unknowns.items() if name in self.free},
            start,
            rounds,
            max(_LONGEST_ERROR / step, 1),
            trusted,
        )
        return found._replace(values=start | found.values)


def _thinned(stretches: Sequence[Stretch], lead_in: float) -> list[Stretch]:
    stride = -(-sum(len(x.rows) for x in stretches) // _MOST_ROWS)
    return [Stretch(x, rows[x.t[rows] >= x.t[0] + lead_in][::stride]) for x, rows in stretches]


def airborne(flights: Sequence[Samples]) -> list[Stretch]:
    """Return the usable rows of each flight."""
    return [Stretch(flight, np.flatnonzero(flight.usable)) for flight in flights]


def cross_validate(
    fit: ForceFit, stretches: Sequence[Stretch], start: Values
) -> tuple[list[Floats], Values]:
    """Predict each flight by a fit without it; of a single flight, each fifth of its rows.

    Returns the predictions, and the jackknife's standard error of each free value.
    """
    single = len(stretches) == 1
    if single:
        flight, rows = stretches[0]
        stretches = [Stretch(flight, part) for part in np.array_split(rows, _FOLDS)]
    count, predicted, fits = min(len(stretches), _FOLDS), list[Floats](), list[Values]()
    for fold in range(count):
        others = [x for n, x in enumerate(stretches) if n % count != fold]
        fits.append(fit.solve(others, start, rounds=2).values)
    for n, stretch in enumerate(stretches):
        predicted += fit.predict(fits[n % count], [stretch])
    errors = {
        name: float(np.std([x[name] for x in fits]) * (count - 1) ** 0.5) for name in fit.free
    }
    return [np.vstack(predicted)] if single else predicted, errors
