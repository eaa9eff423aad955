"""Measuring and cutting polylines."""

import numpy as np

from ...core.arrays import Floats
from ..maps.space import Space, measure_room


def leg_lengths(path: Floats) -> Floats:
    """Return the length of each leg."""
    legs = path[1:] - path[:-1]
    return np.sqrt((legs * legs).sum(axis=1))


def length_of(path: Floats) -> float:
    """Return the whole length."""
    return float(leg_lengths(path).sum())


def cut(path: Floats, length: float) -> tuple[Floats, Floats]:
    """Split a polyline at a length, unless little would be left. Both parts hold the cut."""
    along = np.concatenate([[0.0], np.cumsum(leg_lengths(path))])
    if along[-1] < 1.15 * length:
        return path, path[-1:]
    n = int(np.searchsorted(along, length))
    place = path[n] + (path[n - 1] - path[n]) * (along[n] - length) / (along[n] - along[n - 1])
    return np.vstack([path[:n], place]), np.vstack([place, path[n:]])


def cut_at_room(space: Space, path: Floats, length: float) -> tuple[Floats, Floats]:
    """As `cut`, but up to half as early if that gives a place with room to rest."""
    near, rest = cut(path, length)
    for share in np.arange(0.98, 0.5, -0.02):
        if len(rest) < 2 or measure_room(space, near[-1:], np.empty(1)) > 0.5 * space.step:
            break
        near, rest = cut(path, share * length)
    return near, rest
