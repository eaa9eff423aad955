"""A light, solid-looking stand-in for any world, to look at and never to plan in."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ..world import World
from .description import point_spacing

_MOST_POINTS = 1_500_000
_MOST_CELLS = 2000  # along the box's longest side
_CUT_CELLS = 600  # the same, for the face of a cut
_LAYERS = 48
# Share of a cell that is drawn around its points. Whole cells would seem to eat the clearance.
_THICKNESS = 0.45
_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


class Surface(NamedTuple):
    """(v, 3) vertices in metres and (f, 3) indices into them, anticlockwise from outside."""

    vertices: Floats
    faces: Ints


@dataclass(frozen=True, eq=False)
class Voxels:
    """The occupied cells of a lattice.

    Attributes:
        origin, step: the lattice's corner and the side of a cell, m.
        cells: (n, 3) indices from 1, in lexical order.
        centres: (n, 3) the mean of each cell's points, m.
    """

    origin: Floats
    step: float
    cells: Ints
    centres: Floats

    def surface(self, chosen: Bools | None = None) -> Surface:
        """Return the outer faces of the chosen cells, drawn in towards their points."""
        rows = slice(None) if chosen is None else chosen
        cells, centres = self.cells[rows], self.centres[rows]
        if not len(cells):
            return Surface(np.empty((0, 3)), np.empty((0, 3), np.int64))
        shape = cells.max(axis=0) + 2
        strides = np.array([shape[1] * shape[2], shape[2], 1])
        keys, quads, owners = cells @ strides, [], []
        for axis in range(3):
            square = _SQUARE @ strides[[(axis + 1) % 3, (axis + 2) % 3]]
            for way, corners in ((1, square + strides[axis]), (-1, square[::-1])):
                outer = np.flatnonzero(~np.isin(keys + way * strides[axis], keys))
                quads.append(keys[outer, None] + corners)
                owners.append(outer)
        nodes, index = np.unique(np.vstack(quads).ravel(), return_inverse=True)
        middles = _means(index, centres[np.repeat(np.concatenate(owners), 4)])
        lattice = self.origin + self.step * np.column_stack(np.unravel_index(nodes, tuple(shape)))
        faces = index.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
        return Surface(middles + _THICKNESS * (lattice - middles), faces)


def voxelise(
    world: World, box: Floats, most: int, extra: tuple[Floats, float] | None = None
) -> Voxels:
    """Gather the obstacles in a (2, 3) box into at most `most` cells, less floors and ceilings.

    `extra` gives (n, 3) more points within the box, and their spacing.
    """
    size = np.maximum(box[1] - box[0], 1e-3)
    x, y, z = ((box[0, k] <= axis) & (axis <= box[1, k]) for k, axis in enumerate(world.points.T))
    rows = np.flatnonzero(x & y & z)
    if len(rows) > _MOST_POINTS:
        rows = np.random.default_rng(0).choice(rows, _MOST_POINTS, replace=False)
    points = world.points[rows]
    pitch = 1.5 * world.gap or point_spacing(points) or 0.0
    # A few scattered points should stay specks, however far apart they are.
    step = float(np.clip(1.3 * pitch, size.max() / _MOST_CELLS, size.max() / 40))
    points = _without_slabs(points, box[0], size, step)
    if extra is not None:
        points, step = np.vstack([points, extra[0]]), max(step, 1.05 * extra[1])
    while True:
        origin, shape = box[0] - 1.5 * step, tuple((size / step).astype(int) + 4)
        keys = np.ravel_multi_index(tuple(((points - origin) / step).astype(int).T), shape)
        occupied, index = np.unique(keys, return_inverse=True)
        if len(occupied) <= most:
            cells = np.column_stack(np.unravel_index(occupied, shape))
            return Voxels(origin, step, cells, origin + _means(index, points - origin))
        step *= 1.03 * (len(occupied) / most) ** 0.5  # surfaces fill cells by the square


def cut_face(world: World, height: float) -> Surface:
    """Return the level face that a cut at some height leaves on the solids, within the bounds."""
    low, high = world.bounds
    if world.interior is None or not (size := (high - low)[:2]).all():
        return Surface(np.empty((0, 3)), np.empty((0, 3), np.int64))
    height = min(height, high[2] - 1e-3)
    counts = np.ceil(size / size.max() * _CUT_CELLS).astype(int)
    step = size / counts
    centres = low[:2] + step * (np.indices(tuple(counts)).reshape(2, -1).T + 0.5)
    solid = world.interior.holds(np.insert(centres, 2, height, axis=1)).reshape(counts)
    # Each run of solid cells along y is one rectangle.
    changes = np.diff(solid.astype(np.int8), axis=1, prepend=0, append=0)
    first, last = np.argwhere(changes > 0), np.argwhere(changes < 0) + np.array([1, 0])
    corners = low[:2] + step * np.where(_SQUARE, last[:, None], first[:, None]).reshape(-1, 2)
    faces = np.arange(len(corners)).reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return Surface(np.insert(corners, 2, height, axis=1), faces)


def height_shares(surface: Surface) -> Floats:
    """Return each vertex's height, from 0 for the lowest to 1 for the highest, to shade it by."""
    z = surface.vertices[:, 2]
    return (z - z.min()) / (np.ptp(z) or 1.0) if len(z) else z


def slabs(occupied: Bools) -> Bools:
    """Tell which layers of an (x, y, z) grid are floors or ceilings: far fuller than is usual."""
    counts = occupied.sum(axis=(0, 1))
    return (counts > 0.25 * occupied.any(axis=2).sum()) & (counts > 2 * np.median(counts))


def _without_slabs(points: Floats, low: Floats, size: Floats, step: float) -> Floats:
    shape = np.clip(size / step, 1, [400, 400, _LAYERS]).astype(int)
    cells = np.minimum((points - low) / size * shape, shape - 1).astype(int)
    occupied = np.zeros(shape, bool)
    occupied[tuple(cells.T)] = True
    return points[~slabs(occupied)[cells[:, 2]]]


def _means(groups: Ints, rows: Floats) -> Floats:
    sums = np.column_stack([np.bincount(groups, axis) for axis in rows.T])
    return sums / np.bincount(groups)[:, None]
