"""Seeded towns of hollow buildings with doors, as clouds.

As a mesh, a square kilometre of ground alone would need more samples than a world may have.
"""

import itertools
import math
import random
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.checks import number
from ...core.errors import InputError
from ..world import World
from .seeded import centred_box, generated_cloud, seeded

_MAX_POINTS = 20_000_000
# A ball of 0.3 m radius, the default clearance, passes through neither grid.
_WALL_PITCH, _GROUND_PITCH = 0.3, 0.4  # m
_DOOR_HEIGHT, _LOWEST_ROOF = 2.4, 4.0  # m
_STREET = 0.1  # of a plot, left free along each of its sides
_FOOTPRINT = (0.2, 0.45)  # a building's sides, as shares of its plot's
_TALLEST = 0.8  # as a share of the box's height


def town_world(
    seed: int = 0,
    *,
    size: ArrayLike = (1000.0, 1000.0, 60.0),
    plot_size: float = 70.0,
    door_width: float = 1.0,
) -> World:
    """Generate level ground with a building on each plot: one hall, with a flat roof and a door.

    Args:
        seed: any integer. It places and sizes the buildings, and chooses the wall with the door.
        size: the box's sides, m. It is centred on x = y = 0, with the ground at z = 0.
        plot_size: the usual side of a plot, m.
        door_width: the clear width of a door, m.
    """
    rng = seeded("town", seed)
    bounds = centred_box(size, (20, 20, 6), (1500, 1500, 200))
    plot_size = number("plot_size", plot_size, least=30, most=500)
    door_width = number("door_width", door_width, least=0.8, most=3)

    low, high = bounds.tolist()
    sheets = [(low, [*high[:2], 0.0], _GROUND_PITCH)]
    for plot in _plots(bounds, plot_size):
        sheets += [(*sheet, _WALL_PITCH) for sheet in _building(rng, plot, high[2], door_width)]
    grids = [
        [np.linspace(a, b, math.ceil((b - a) / pitch) + 1) for a, b in zip(p, q, strict=True)]
        for p, q, pitch in sheets
    ]
    counts = [math.prod(map(len, axes)) for axes in grids]
    if sum(counts) > _MAX_POINTS:
        raise InputError(
            f"this town has {sum(counts):,} points and the limit is {_MAX_POINTS:,}; choose a "
            "smaller size or larger plots",
            size,
        )
    points = np.empty((sum(counts), 3))
    for part, axes in zip(np.split(points, np.cumsum(counts)[:-1]), grids, strict=True):
        grid = part.reshape(*map(len, axes), 3)
        grid[..., 0], grid[..., 1], grid[..., 2] = np.ix_(*axes)
    return generated_cloud("town", seed, points, bounds)


def _plots(bounds: Floats, side: float) -> Iterator[Floats]:
    """Yield the (2, 2) low and high corners of equal plots that cover the ground."""
    xs, ys = (np.linspace(a, b, max(round((b - a) / side), 1) + 1) for a, b in bounds.T[:2])
    for spans in itertools.product(itertools.pairwise(xs), itertools.pairwise(ys)):
        yield np.transpose(spans)


def _building(rng: random.Random, plot: Floats, ceiling: float, door: float) -> Iterator[Floats]:
    """Yield the (2, 3) corners of the rectangles that make a building's roof and walls."""
    box = np.zeros((2, 3))
    for axis, (first, last) in enumerate(plot.T):
        share = rng.uniform(*_FOOTPRINT)
        start = rng.uniform(_STREET, 1 - _STREET - share)
        box[:, axis] = first + (last - first) * np.array([start, start + share])
    # Most buildings are low, and a few are towers.
    box[1, 2] = _LOWEST_ROOF + (_TALLEST * ceiling - _LOWEST_ROOF) * rng.random() ** 2
    yield _with(box, 2, box[1, 2])
    front = rng.randrange(4)
    for index, (axis, end) in enumerate(itertools.product((0, 1), (0, 1))):
        wall, along = _with(box, axis, box[end, axis]), 1 - axis
        if index != front:
            yield wall
            continue
        first, last = box[:, along]
        left = first + (last - first - door) * rng.uniform(0.2, 0.8)
        yield _with(wall, along, (first, left))
        yield _with(wall, along, (left + door, last))
        yield _with(_with(wall, along, (left, left + door)), 2, (_DOOR_HEIGHT, box[1, 2]))


def _with(box: Floats, axis: int, span: ArrayLike) -> Floats:
    """Return a box with another span along one axis; a single number flattens it."""
    changed = box.copy()
    changed[:, axis] = span
    return changed
