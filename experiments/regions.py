"""How far places are from keep-outs and speed zones. Both distances are negative inside."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..planner import KeepOut


def keep_out_distance(keep_outs: Iterable[KeepOut], position: Floats) -> Floats:
    """Return the distance from (..., 3) positions to the nearest cylinder, m."""
    nearest, z = np.full(position.shape[:-1], np.inf), position[..., 2]
    for cylinder in keep_outs:
        beside = np.linalg.norm(position[..., :2] - cylinder.centre, axis=-1) - cylinder.radius
        bottom = -np.inf if cylinder.bottom is None else cylinder.bottom
        top = np.inf if cylinder.top is None else cylinder.top
        beyond = np.maximum(bottom - z, z - top)
        outside = np.hypot(np.maximum(beside, 0), np.maximum(beyond, 0))
        nearest = np.minimum(nearest, outside + np.minimum(np.maximum(beside, beyond), 0))
    return nearest


def box_excess(bounds: ArrayLike, position: Floats) -> Floats:
    """Return how far (..., 3) positions are beyond a box's most exceeded face, m."""
    low, high = np.asarray(bounds, dtype=np.float64)
    return np.maximum(low - position, position - high).max(axis=-1)
