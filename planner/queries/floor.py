"""Taking off from the floor and landing on it: a vertical piece from rest to rest.

Rising takes the vehicle away from every point that lies no higher than it does. So the column is
safe if it keeps the clearance from all the others.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.kernels.jit import kernel
from ..errors import NoPathError, NoTrajectoryError, place
from ..maps.local_frame import TOLERANCE
from ..maps.space import points_within
from ..paths.prepared_map import PreparedMap
from ..proofs.chain import Chain
from ..proofs.limits import holds_limits
from ..proofs.pieces import TERMS, read_piece
from ..proofs.rules import Rules

_LEVEL = 1e-3  # m above the vehicle's centre that a point still counts as floor
_HEADROOM = 0.1  # m beyond the clearance to which the column rises, if it can
_PEAK_SPEED = 0.4  # m/s
_STEP = np.array([0, 0, 0, 0, 35, -84, 70, -20.0])  # from 0 to 1, with no jerk at either end
_STEEPEST = 35 / 16


class Column(NamedTuple):
    """A place on the floor, and the point above it that has the clearance."""

    foot: Floats
    top: Floats


def column_at(prepared: PreparedMap, name: str, foot: Floats) -> Column | None:
    """Return the column over a point, or None if rising is not what would give it the clearance."""
    space, clearance = prepared.space, prepared.space.clearance
    size = np.array(space.size)
    beside = min(foot[:2].min(), (size - foot)[:2].min())
    if min(beside, foot[2]) < -prepared.clearance - TOLERANCE or foot[2] > size[2]:
        return None
    reach = np.array([clearance, clearance, 2 * clearance + _HEADROOM + _LEVEL])
    offsets = points_within(space, foot - clearance, foot + reach) - foot
    # The heights over the foot, between which each point is within the clearance.
    square = clearance**2 - np.square(offsets[:, :2]).sum(axis=1)
    heights, half = offsets[square > 0, 2], np.sqrt(square[square > 0])
    below = heights <= _LEVEL
    least = np.max((heights + half)[below], initial=-foot[2])
    most = np.min((heights - half)[~below], initial=size[2] - foot[2])
    if least <= TOLERANCE:
        return None
    if most < least or beside < -TOLERANCE:
        raise NoPathError(
            f"{name} {place(foot + prepared.origin)} has no way straight up that keeps "
            f"{prepared.clearance:g} m from what is higher than it; move it away from walls, "
            "ceilings and the sides of the bounds, or above the bumps of the floor",
            foot + prepared.origin,
        )
    return Column(foot, foot + np.array([0, 0, least + min(_HEADROOM, (most - least) / 2)]))


def straight_piece(rules: Rules, start: Floats, end: Floats, peak: float = _PEAK_SPEED) -> Chain:
    """Return a piece from rest to rest whose limits are proved. `peak` bounds its speed."""
    height = math.dist(start, end)
    chain = Chain(np.ones(1), np.zeros((1, 3, TERMS)))
    chain.pieces[0] = np.outer(end - start, _STEP)
    chain.pieces[0, :, 0] = start
    return slowed_to_limits(rules, chain.slowed(max(_STEEPEST * height / peak, 0.5)), 1.15)


def slowed_to_limits(rules: Rules, chain: Chain, factor: float) -> Chain:
    """Slow a chain from rest to rest by `factor`, again and again, until its limits are proved."""
    for _ in range(round(14 / math.log(factor))):
        if _holds_limits(rules, chain):
            return chain
        chain = chain.slowed(factor)
    raise NoTrajectoryError("no take-off or landing holds the limits, however slow; loosen them")


@kernel
def _holds_limits(rules: Rules, chain: Chain) -> bool:
    for n in range(len(chain.durations)):
        if not holds_limits(rules, read_piece(chain.pieces[n]), chain.durations[n]):
            return False
    return True
