"""A world from above, with floors and ceilings seen through."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Bools, Floats
from ....worlds import World
from ....worlds.overview.scenery import slabs
from ...settings.mission import Point

_CELLS = 900  # along the longer side, at most
_LAYERS = 48
_POINTS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class TopView:
    """Columns of a world on a grid, with rows along y.

    Attributes:
        bounds: (2, 3) the box that the grid covers, m.
        filled: (n, m) how much of each column's height holds obstacles, less the levels that most
            columns share, m. A floor counts for nothing, and a wall for its height.
        seen: (n, m) whether the column holds anything at all.
        route: a start and a goal to mark.
    """

    title: str
    bounds: Floats
    filled: Floats
    seen: Bools
    route: tuple[Point, Point] | None


def top_view(
    world: World, spacing: float | None, title: str, route: tuple[Point, Point] | None = None
) -> TopView:
    """Count the occupied layers in each column, on a grid no finer than the points fill."""
    low, size = world.bounds[0], world.bounds[1] - world.bounds[0]
    pitch = 1.5 * world.gap or spacing or 0.0
    # A scan thins out far from its scanner, so the count of points limits the grid too.
    cells = float(np.clip(0.8 * len(world.points) ** 0.5, 150, _CELLS))
    cell = max(size[:2].max() / cells, min(1.2 * pitch, size[:2].max() / 40)) or 1.0
    size = np.maximum(size, [cell, cell, 1e-6])
    steps = np.array([cell, cell, max(size[2] / _LAYERS, 1.2 * pitch)])
    shape = np.maximum(size / steps, 1).astype(int)
    occupied = np.zeros(shape, bool)
    for first in range(0, len(world.points), _POINTS_AT_ONCE):
        shares = (world.points[first : first + _POINTS_AT_ONCE] - low) / size
        shares = shares[((shares >= 0) & (shares <= 1)).all(axis=1)]
        occupied[tuple(np.minimum(shares * shape, shape - 1).astype(int).T)] = True
    return TopView(
        title=title,
        bounds=np.array([low, low + size]),
        filled=occupied[..., ~slabs(occupied)].sum(axis=2).T * size[2] / shape[2],
        seen=np.asarray(occupied.any(axis=2)).T,
        route=route,
    )
