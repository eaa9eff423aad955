"""Yaw that turns a sensor with a front towards the plan."""

import math

from ....core.arrays import Floats
from ...proofs.chain import Chain
from ...proofs.rules import Rules
from ...refinement.heading import follow_path
from ...stitching.braking import end_states
from .cutting import points_along

_MARKS = 0.2  # m between points along the plan
_AT_REST, _FOR_SPEED = 4, 3  # of them that the sensor looks ahead: at rest, and for each m/s
_UPRIGHT = 0.02  # m of level way, below which that gives no direction
_SETTLING = 0.75  # s that a turn needs beyond its time at the top rate, to start and to stop


def turn_to(plan: Chain, yaw: float) -> float:
    """Return the angle from a yaw to the plan a little way ahead, rad."""
    marks = points_along(plan, _MARKS)
    ahead = _AT_REST + int(_FOR_SPEED * math.hypot(*plan.pieces[0, :, 1]))
    way = marks[min(len(marks) - 1, ahead)] - marks[0]
    if math.hypot(*way[:2]) <= _UPRIGHT:
        return 0.0
    return math.remainder(math.atan2(way[1], way[0]) - yaw, math.tau)


def with_turn(
    chain: Chain, rules: Rules, turn: float, rate: float, most: float
) -> tuple[Chain, Floats] | None:
    """Return a chain and a yaw that turns from the `rate` that it has, at the rate `most`."""
    if turn or rate:  # the turn goes on in a hover, until it has come to rest
        end = end_states(chain.pieces[-1], chain.durations[-1])[0]
        chain = chain.then(Chain.still(end, _SETTLING + abs(turn) / most))
    return follow_path(chain, rules, most, rate, rules.yaw + turn)
