"""Seeded parking structures, of the size of the one in which the paper's flights were made."""

import itertools
import random

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.checks import number
from ..geometry.solids import Solids, rectangle
from ..world import World
from .seeded import centred_box, generated_world, seeded

_BEAM_DEPTH = 0.3  # m below the ceiling
_STALL_WIDTH, _STALL_DEPTH = 2.7, 5.2  # m
_SHIFT = 0.08  # of the column spacing: how far the seed moves a line of columns, at most


def parking_world(
    seed: int = 0,
    *,
    size: ArrayLike = (45.0, 35.0, 3.0),
    column_spacing: float = 9.0,
    column_width: float = 0.6,
    cars: float = 0.4,
) -> World:
    """Generate one closed deck with columns under beams, and cars parked along two walls.

    Args:
        seed: any integer. It shifts the lines of columns and parks the cars.
        size: the box's sides, m. It is centred on x = y = 0, with the floor at z = 0.
        column_spacing: the usual distance between neighbouring columns' centres, m.
        column_width: the side of a square column, m.
        cars: the chance that a stall is taken, from 0 to 1.
    """
    rng = seeded("parking", seed)
    bounds = centred_box(size, (5, 15, 2), (200, 200, 10))
    spacing = number("column_spacing", column_spacing, least=3, most=100)
    half = number("column_width", column_width, least=0.1, most=spacing / 3) / 2
    cars = number("cars (a share of the stalls)", cars, least=0, most=1)
    (x0, y0, _), (x1, y1, height) = bounds.tolist()

    solids, outline = Solids(), rectangle((x0, y0), (x1, y1))
    solids.level(outline, 0.0)
    solids.level(outline[::-1], height)
    solids.walls(np.roll(outline, -1, axis=0), outline, 0.0, height)
    xs, ys = _lines(rng, x0, x1, spacing), _lines(rng, y0, y1, spacing)
    soffit = height - _BEAM_DEPTH
    for x in xs:
        solids.box((x - half, y0, soffit), (x + half, y1, height))
        for y in ys:
            solids.box((x - half, y - half, 0.0), (x + half, y + half, soffit))
    for left, right in itertools.pairwise([x0 - half, *xs, x1 + half]):
        stalls = int((right - left - 2 * half) / _STALL_WIDTH)
        middles = (left + right) / 2 + (np.arange(stalls) - (stalls - 1) / 2) * _STALL_WIDTH
        for x, y in itertools.product(middles, (y0 + _STALL_DEPTH / 2, y1 - _STALL_DEPTH / 2)):
            if rng.random() < cars:
                _park(solids, rng, np.array([x, y, 0.0]))
    return generated_world("parking", seed, solids.mesh(), solids.closed(), bounds)


def _lines(rng: random.Random, low: float, high: float, spacing: float) -> list[float]:
    """Return the coordinates of the lines of columns between two walls."""
    even, step = np.linspace(low, high, max(round((high - low) / spacing), 1) + 1, retstep=True)
    return [float(line + step * rng.uniform(-_SHIFT, _SHIFT)) for line in even[1:-1]]


def _park(solids: Solids, rng: random.Random, stall: Floats) -> None:
    """Add a car, as a body and a cabin, about the middle of a stall's floor."""
    centre = stall + np.array([rng.uniform(-0.2, 0.2), rng.uniform(-0.1, 0.1), 0.0])
    x, y, roof = rng.uniform(0.85, 0.95), rng.uniform(2.0, 2.4), rng.uniform(1.4, 1.7)
    waist = 0.6 * roof
    solids.box(*(centre + np.array([[-x, -y, 0.0], [x, y, waist]])))
    solids.box(*(centre + np.array([[-0.9 * x, -y / 2, waist], [0.9 * x, y / 2, roof]])))
