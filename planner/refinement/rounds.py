"""Refinement: set the waypoints free and lower the same objective, within a budget of steps."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.vehicle import GRAVITY, Airframe
from ..maps.space import Space
from ..paths.polylines import leg_lengths
from ..proofs.chain import BREAKS_LIMIT, COLLIDES, Chain, judge_pieces
from ..proofs.pieces import TERMS
from ..proofs.rules import Rules
from .aims import Aims
from .barrier import Barrier
from .descent import descend, export, fit, tighten
from .guesses import Guess
from .place_terms import GRIP, WHEN
from .spline import ROOM, new_spline

_SPAN, _BRIEFEST_SPAN = 0.28, 0.11  # s, at the paper's ρ and at any
_SHORTEST_SPAN = 0.6  # m at the speed limit; slow flights need no more spans than fast ones
# In shorter flights (s), rounding would show in the jerk. A moving start has no good alternative.
_SHORTEST_FLIGHT, _SHORTEST_ARRIVAL = 0.2, 0.005
_MOST_SPANS = 1500  # unless the guess has many pieces itself
_HEAVY = 1.5  # by which the guess is slowed for a vehicle that is slow to turn
_SLOWINGS = (1.0, 1.001, 1.002, 1.006, 1.015, 1.04, 1.1, 1.3)
_SLACK = (3e-4, 2e-3, 2e-3, 2e-3, 4e-3, *[8e-3] * 4)  # of each limit, to begin with
_ROOM, _MORE_ROOM = 0.12, 0.05  # lattice steps beyond the clearance, and after each failed proof
_FLOWN_ROOM = 0.22  # a plan within the rotors' range is meant to be flown, and not exactly


class _Round(NamedTuple):
    """Its barriers, its most steps, and the gain at which it ends."""

    limits: Barrier
    clearance: Barrier
    steps: int
    gain: float


# Tall, soft barriers let the path slide a long way, and low, stiff ones then make it legal.
_ROUNDS = (
    _Round(Barrier(0.02, 10.0, 0.4), Barrier(0.3, 100.0, 0.4), 30, 3e-3),
    _Round(Barrier(0.004, 100.0, 0.3), Barrier(0.1, 500.0, 0.2), 12, 8e-4),
    _Round(Barrier(0.0004, 4e3, 0.2), Barrier(0.03, 5e3, 0.1), 12, 2e-4),
    *(
        _Round(Barrier(0.0004, 4e3 * 2**n, 0.2), Barrier(0.03, 5e3 * 2**n, 0.1), 10, 2e-4)
        for n in range(1, 9)
    ),
)
_MARGIN_HEIGHT = 1.0
_CREASES = (0.015, 0.03, 0.08, 0.3)  # by round
_TIGHT = 3  # rounds after which a proof is first tried


class Task(NamedTuple):
    """What a refined plan must do.

    Attributes:
        start: the position and the derivatives that must match there; as many vanish at the end.
        stops: the via points and the goal.
        allowed: judges the constraints that are only sampled.
        steps: the budget of each `Refinement`.
        margin: the share of a clearance, beyond it, that is worth a little time to keep.
        level: the price of climbing or sinking, in flight times, for the squared sine of the slope.
    """

    space: Space
    rules: Rules
    start: Floats
    stops: Floats
    allowed: Callable[[Chain], bool]
    steps: int
    margin: float = 0.0
    level: float = 0.0

    @property
    def moving(self) -> bool:
        """Whether the start is not at rest."""
        return bool(self.start[1:].any())

    def suits(self, guess: Guess) -> bool:
        """Tell whether a guess lasts long enough to be refined."""
        return guess.chain.durations.sum() >= (
            _SHORTEST_ARRIVAL if self.moving else _SHORTEST_FLIGHT
        )


class Refinement:
    """One spline on its way from a guess to a proved chain.

    Attributes:
        duration: its flight time, s.
        merit: its cost plus the price of its constraints, after the last round.
    """

    def __init__(self, task: Task, guess: Guess, time_weight: float, *, warm: bool = False) -> None:
        """A `warm` guess is already near the best, and skips the first round."""
        self._task, self._moving, self._steps = task, task.moving, task.steps
        self._round, self.merit = int(warm), math.inf
        rules, space, chain, times = task.rules, task.space, guess.chain, guess.times
        span = _SPAN * (1000.0 / time_weight) ** (1 / 6)
        span = max(span, _SHORTEST_SPAN / rules.speed, _BRIEFEST_SPAN)
        ramp = _ramp_time(rules.airframe, time_weight) / span if rules.motors else 1.0
        # Far beyond the rotors' range their formulas mislead. So a guess that ignores them is first
        # smoothed without them or, if they are what limits the vehicle, slowed.
        self._ignores_rotors = not guess.legal and ramp <= 1
        if ramp > 1 and not (self._moving or guess.legal):
            chain, times = chain.slowed(_HEAVY), _HEAVY * times
        self.duration = total = float(chain.durations.sum())
        spans = min(total / span, max(_MOST_SPANS, 0 if guess.rough else 10 * len(chain.durations)))
        widths = _span_widths(spans, len(task.stops), ramp, self._moving)
        via = _vias(task, widths, times / total)
        self._spline = spline = new_spline(widths, task.start, task.stops[-1], via)
        spline.slack[:] = [*_SLACK, (_FLOWN_ROOM if rules.motors else _ROOM) * space.step]
        fit(spline, chain, total, 1e-5 if guess.rough else 1e-8)
        points = spline.control[0]
        fastest = math.sqrt(np.square(points[1:] - points[:-1]).sum(axis=1).max()) / widths.max()
        spacing = max(0.45 * space.clearance, 0.5 * space.step)
        density = float(min(1.3 * fastest, rules.speed * total) / spacing + 1.0)
        line = _line(points) if time_weight <= 1e3 and not self._moving else (0.0, 0.0, 0.0)
        self._aims = Aims(
            time_weight, time_weight * total, *_ROUNDS[0][:2], density, False, 0.0, task.level, line
        )

    def advance(self) -> None:
        """Take the next round."""
        number, (space, rules, *_) = self._round, self._task
        limits, clearance, steps, gain = _ROUNDS[number]
        if self._task.margin:
            clearance = clearance._replace(height=_MARGIN_HEIGHT, reach=self._task.margin)
        aims = self._aims._replace(
            limits=limits,
            clearance=clearance,
            exact=number > _TIGHT,
            crease=_CREASES[min(number, _TIGHT)],
        )
        if number == 0 and self._ignores_rotors and self._steps > steps:
            rules = rules._replace(motors=False)
        if steps := min(steps, self._steps):
            self.duration, self.merit, steps = descend(
                self._spline, space, rules, aims, self.duration, steps, gain
            )
        self._round, self._steps = number + 1, self._steps - steps

    def finish(self) -> Chain | None:
        """Take the remaining rounds, and return a proved chain unless the budget ends first."""
        while True:
            last = self._round == len(_ROUNDS) or not self._steps
            if self._round >= _TIGHT or last:
                # Slowing down mends a limit at once, at a price, but would change a moving start.
                slowest = _SLOWINGS[-1] if last else 1.001 + 0.001 * (self._round - _TIGHT)
                chain = self._proved(1.0 if self._moving else slowest)
                if chain is not None or last:
                    return chain
            self.advance()

    def _proved(self, slowest: float) -> Chain | None:
        """Return the spline as a proved chain, or else widen its slack where the proof fails."""
        spline, (space, rules, *_) = self._spline, self._task
        spans = len(spline.widths)
        chain, faults = (
            Chain(np.empty(spans), np.empty((spans, 3, TERMS))),
            np.empty(spans, np.int64),
        )
        if not export(spline, self.duration, chain) < 1e-9:
            return None
        excess = tighten(spline, rules, chain)
        for factor in _SLOWINGS:
            if factor > slowest or excess > 3 * (factor - 1):
                continue
            trial = chain.slowed(factor)
            judge_pieces(space, rules, trial, faults)
            if not faults.any():
                if self._task.allowed(trial):
                    return trial
                slowest = 1.0 if self._moving else _SLOWINGS[-1]  # no round can see that rule
            spline.slack[(faults & BREAKS_LIMIT) > 0, :ROOM] *= 1.5
            if (colliding := (faults & COLLIDES) > 0).any():
                spline.slack[colliding, ROOM] += _MORE_ROOM * space.step
                break
        return None


def _vias(task: Task, widths: Floats, shares: Floats) -> Floats:
    """Return the rows of `Spline.via`. The grip is firmer on points that lie close together."""
    rows = np.zeros((len(shares), GRIP + 1))
    if len(rows):
        knots = np.concatenate([[0.0], np.cumsum(widths)])
        legs = leg_lengths(np.vstack([task.start[0], task.stops]))
        rows[:, :3], rows[:, WHEN] = (
            task.stops[:-1],
            np.interp(shares, knots, np.arange(len(knots))),
        )
        rows[:, GRIP] = (
            3.0 / len(widths) / np.clip(np.minimum(legs[:-1], legs[1:]), 1e-3, 1.0) ** 1.5
        )
    return rows


def _line(points: Floats) -> tuple[float, float, float]:
    """Return the direction of a straight flight, which the limits would bow for little gain."""
    offsets, length = points - points[0], math.dist(points[0], points[-1])
    way = offsets[-1] / max(length, 1e-12)
    if length < 1e-3 or np.abs(offsets - np.outer(offsets @ way, way)).max() > 1e-8:
        return 0.0, 0.0, 0.0
    x, y, z = way.tolist()
    return x, y, z


def _ramp_time(airframe: Airframe, time_weight: float) -> float:
    """Return how long the rotors need to build up the jerk with which a best flight begins."""
    hover = airframe.mass * GRAVITY / 4
    torque = 4 * airframe.lever * min(airframe.motor_max - hover, hover - airframe.motor_min)
    turning = math.sqrt(min(time_weight, 4000.0)) / GRAVITY * max(airframe.inertia[:2]) / torque
    return 1.5 * (turning + airframe.motor_lag)


def _span_widths(spans: float, stops: int, ramp: float, moving: bool) -> Floats:
    """Share out the flight time.

    Spans at the ends shrink to `ramp`, so that jerk can rise quickly. Those after a moving start
    shrink too, as it may leave only one narrow way on.
    """
    middle = [1.0] * max(math.ceil(spans), 6 if spans > 1.5 else 4, 3 * stops)
    ends = [max(ramp, 0.05) * k for k in ((1.0, 1.4, 2.4) if spans > 1.5 else ())]
    ends = [width for width in ends if width < 1]
    widths = np.array(
        [*((0.3, 0.5, 0.8) if moving and spans > 1.5 else ends), *middle, *ends[::-1]]
    )
    return widths / widths.sum()
