"""Refinement: set the waypoints free and lower the same objective, within a budget of steps."""

import math
from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats
from ...core.vehicle import GRAVITY, Airframe
from ..maps.space import Space
from ..proofs.chain import BREAKS_LIMIT, LEGAL, Chain, judge
from ..proofs.pieces import TERMS
from ..proofs.rules import Rules
from .descent import descend, export, fit
from .penalties import Aims
from .spline import Spline, new_spline

_SPAN = 0.28  # s, at the paper's ρ
_SHORTEST_SPAN = 0.6  # m at the speed limit; slow flights need no more spans than fast ones
# In shorter flights (s), rounding would show in the jerk. A moving start has no good alternative.
_SHORTEST_FLIGHT, _SHORTEST_ARRIVAL = 0.2, 0.005
_MOST_SPANS = 1500  # unless the guess has many pieces itself
_HEAVY = 1.5  # by which the guess is slowed for a vehicle that is slow to turn
_SLOWINGS = (1.002, 1.006, 1.015, 1.04, 1.1, 1.3)

# Soft penalties let the path slide a long way, and stiff ones then make it legal. Each round gives
# the stiffness, the room in lattice steps, the slack, its most steps and the gain at which it ends.
_ROUNDS = [
    (10.0, 0.8, 0.0, 30, 1.5e-3),
    (100.0, 0.35, 0.001, 20, 5e-4),
    (1500.0, 0.22, 0.0012, 20, 3e-4),
    (5000.0, 0.3, 0.005, 15, 2e-4),
    (10000.0, 0.45, 0.012, 15, 2e-4),
    (30000.0, 0.7, 0.03, 20, 2e-4),
]
_FIRST_PROVED = 2  # the first round whose result may be legal


def refine(
    space: Space,
    rules: Rules,
    guess: Chain,
    start: Floats,
    stops: Floats,
    times: Floats,
    time_weight: float,
    steps: int,
    allowed: Callable[[Chain], bool],
) -> Chain | None:
    """Return a proved chain near `guess`, or None if the budget of `steps` found none.

    `start` holds the position and the derivatives that must match there; as many vanish at the
    end. `stops` are the via points and the goal, which `guess` reaches at `times`.
    """
    total = float(guess.durations.sum())
    if total < (_SHORTEST_ARRIVAL if start[1:].any() else _SHORTEST_FLIGHT):
        return None
    span = max(_SPAN * (1000.0 / time_weight) ** (1 / 6), _SHORTEST_SPAN / rules.speed)
    ramp = _ramp_time(rules.airframe, time_weight) / span if rules.motors else 1.0
    if rules.motors and ramp > 1 and not start[1:].any():
        # The guess ignores the rotors; from far beyond their range the steps run into walls.
        guess, times, total = guess.slowed(_HEAVY), _HEAVY * times, _HEAVY * total
    spans = min(total / span, max(_MOST_SPANS, 10 * len(guess.durations)))
    widths = _span_widths(spans, len(stops), ramp)
    knots = np.concatenate([[0.0], np.cumsum(widths)])
    when = np.interp(times[:-1] / total, knots, np.arange(len(knots)))
    spline = new_spline(widths, start, stops[-1], np.column_stack([stops[:-1], when]))
    fit(spline, guess.durations, guess.pieces, total)
    # The rotors' range differs by direction, and would bow a straight flight for no real gain.
    points, ends = spline.control[0], (start[0], stops[-1])
    straight = (
        not start[1:].any()
        and math.dist(*ends) > 1e-3
        and np.abs(_off_line(points, *ends)).max() < 1e-8
    )
    step, scale = space.fine.step, time_weight * total
    fastest = np.linalg.norm(np.diff(spline.control[0], axis=0), axis=1).max() / widths.max()
    density = min(1.3 * fastest, rules.speed * total) / max(0.45 * space.clearance, 0.5 * step)
    for number, (stiffness, room, slack, most, gain) in enumerate(_ROUNDS):
        exact = number > _FIRST_PROVED
        aims = Aims(time_weight, stiffness * scale, room * step, slack, density + 1.0, exact)
        total, taken = descend(spline, space, rules, aims, total, min(most, steps), gain)
        steps -= taken
        if straight:
            points -= _off_line(points, *ends)
        if number >= _FIRST_PROVED or not steps:
            chain = _proved(space, rules, spline, total, allowed)
            if chain is not None or not steps:
                return chain
    return None


def _off_line(points: Floats, a: Floats, b: Floats) -> Floats:
    """Return the offset of each point from the line through `a` and `b`."""
    way, offsets = (b - a) / max(math.dist(a, b), 1e-12), points - a
    return offsets - np.outer(offsets @ way, way)


def _ramp_time(airframe: Airframe, time_weight: float) -> float:
    """Return how long the rotors need to build up √ρ, the jerk with which a best flight begins."""
    hover = airframe.mass * GRAVITY / 4
    torque = 4 * airframe.lever * min(airframe.motor_max - hover, hover - airframe.motor_min)
    turning = math.sqrt(time_weight) / GRAVITY * max(airframe.inertia[:2]) / torque
    return 1.5 * (turning + airframe.motor_lag)


def _span_widths(spans: float, stops: int, ramp: float) -> Floats:
    """Share out the flight time. Spans at the ends shrink to `ramp`, so jerk can rise quickly."""
    middle = np.ones(max(math.ceil(spans), 6 if spans > 1.5 else 4, 3 * stops))
    ends = max(ramp, 0.05) * np.array([1.0, 1.4, 2.4] if spans > 1.5 else [])
    widths = np.concatenate([ends[ends < 1], middle, ends[ends < 1][::-1]])
    return widths / widths.sum()


def _proved(
    space: Space, rules: Rules, spline: Spline, total: float, allowed: Callable[[Chain], bool]
) -> Chain | None:
    """Return the spline as a proved chain, slowed a little if that is all it takes."""
    chain = Chain(total * spline.widths, np.empty((len(spline.widths), 3, TERMS)))
    if not export(spline, total, chain.pieces) < 1e-9:
        return None
    # Slowing down would change a moving start.
    for factor in (1.0,) if spline.start[1:].any() else (1.0, *_SLOWINGS):
        trial = chain.slowed(factor)
        verdict = judge(space, rules, trial)
        if verdict == LEGAL and allowed(trial):
            return trial
        if verdict not in (LEGAL, BREAKS_LIMIT):
            break
    return None
