"""Keep-outs and speed zones: distances to them, which are negative inside, and their outlines."""

import itertools
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...planner import KeepOut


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


def keep_out_edges(cylinder: KeepOut, within: Floats) -> Floats:
    """Return (n, 2, 3) segments that outline a cylinder, no taller than the box `within`."""
    bottom = within[0, 2] if cylinder.bottom is None else cylinder.bottom
    top = within[1, 2] if cylinder.top is None else cylinder.top
    angles = np.linspace(0, 2 * np.pi, 49)
    rim = cylinder.centre + cylinder.radius * np.column_stack([np.cos(angles), np.sin(angles)])
    low, high = (
        np.column_stack([rim, np.full(len(rim), z)]) for z in np.clip([bottom, top], *within[:, 2])
    )
    pairs = (low[:-1], low[1:]), (high[:-1], high[1:]), (low[::4], high[::4])
    return np.vstack([np.stack(pair, axis=1) for pair in pairs])


def box_edges(bounds: ArrayLike, within: Floats) -> Floats:
    """Return the (12, 2, 3) edges of the part of a box that is in the box `within`."""
    corners = np.array([*itertools.product(*np.clip(bounds, *within).T)])
    return corners[np.array([(n, n | bit) for n in range(8) for bit in (1, 2, 4) if not n & bit])]
