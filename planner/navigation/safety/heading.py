"""Yaw that turns a sensor with a front towards the plan."""

import math

from ....core.arrays import Floats
from ...proofs.chain import Chain
from ...proofs.rules import Rules
from ...refinement.heading import follow_path
from ...stitching.braking import end_states
from .cutting import points_along


def turn_to(plan: Chain, yaw: float) -> float:
    """Return the angle from a yaw to the plan a little way ahead, rad."""
    marks = points_along(plan, 0.2)
    way = marks[min(len(marks) - 1, 4 + int(3 * math.hypot(*plan.pieces[0, :, 1])))] - marks[0]
    if math.hypot(*way[:2]) <= 0.02:
        return 0.0
    return math.remainder(math.atan2(way[1], way[0]) - yaw, math.tau)


def with_turn(
    chain: Chain, rules: Rules, turn: float, rate: float, most: float
) -> tuple[Chain, Floats] | None:
    """Return a chain and a yaw that turns from the `rate` that it has, at the rate `most`."""
    if turn or rate:  # the turn goes on in a hover, until it has come to rest
        end = end_states(chain.pieces[-1], chain.durations[-1])[0]
        chain = chain.then(Chain.still(end, 0.75 + abs(turn) / most))
    return follow_path(chain, rules, most, rate, rules.yaw + turn)
