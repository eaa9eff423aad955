"""Seeded forests of leaning, tapering trunks with branches."""

import math
import random

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.checks import integer, number
from ...core.errors import InputError
from ..geometry.solids import Solids, rectangle
from ..world import World
from .seeded import centred_box, generated_world, seeded

_MAX_TREES = 10_000
_MAX_COVER = 0.4  # of the ground by the discs that trees keep free; random placing jams at 0.55
_DRAWS = 200  # for each tree, before the ground counts as full
_THICKEST = 1.4  # times the usual radius; the thinnest is as far below it
_TAPER = 0.6  # a trunk's radius at its top, over that at its foot
_LEAN = 0.06  # m sideways for each metre up, at most, along each axis
_LOWEST_BRANCH = 0.5  # as a share of the height


def forest_world(
    seed: int = 0,
    *,
    size: ArrayLike = (50.0, 50.0, 6.0),
    density: float = 0.08,
    trunk_radius: float = 0.2,
    spacing: float = 1.0,
    branches: int = 3,
) -> World:
    """Generate trees on level ground. They reach the top of the box, so none can be overflown.

    Args:
        seed: any integer; each gives its own world, and always the same one.
        size: the box's sides, m. It is centred on x = y = 0, with the ground at z = 0.
        density: trees on each square metre.
        trunk_radius: the mean at the foot, m; each is within 40% of it.
        spacing: the least clear width between two trunks at their feet, m.
        branches: on each tree, in the upper half of the box.
    """
    rng = seeded("forest", seed)
    bounds = centred_box(size, (2, 2, 1), (500, 500, 50))
    density = number("density (trees on a square metre)", density, least=0, most=10)
    radius = number("trunk_radius", trunk_radius, least=0.01, most=2)
    apart = number("spacing", spacing, least=0, most=100) + 2 * _THICKEST * radius
    branches = integer("branches", branches, least=0, most=10)

    solids, height = Solids(), bounds[1, 2]
    solids.level(rectangle(*bounds[:, :2]), 0.0)
    for x, y in _places(rng, bounds, density, apart):
        foot = np.array([x, y, 0.0])
        rise = height * np.array([rng.uniform(-_LEAN, _LEAN), rng.uniform(-_LEAN, _LEAN), 1.0])
        thickness = radius * rng.uniform(2 - _THICKEST, _THICKEST)
        solids.pole(foot, foot + rise, (thickness, _TAPER * thickness), sides=8)
        for _ in range(branches):
            share, bearing = rng.uniform(_LOWEST_BRANCH, 0.8), rng.uniform(0, 2 * math.pi)
            reach = thickness + rng.uniform(0.5, 1.5)
            fork = foot + share * rise
            climb = min(0.7 * reach, (1 - share) * height)
            tip = fork + np.array([reach * math.cos(bearing), reach * math.sin(bearing), climb])
            solids.pole(fork, tip, (0.4 * thickness, 0.15 * thickness), sides=4)
    return generated_world("forest", seed, solids.mesh(), solids.closed(), bounds)


def _places(rng: random.Random, bounds: Floats, density: float, apart: float) -> Floats:
    """Return (n, 2) random places on the ground, no two closer than `apart`."""
    (x0, y0, _), (x1, y1, _) = bounds.tolist()
    count = round(density * (x1 - x0) * (y1 - y0))
    if count > _MAX_TREES:
        raise InputError(
            f"this forest has {count:,} trees and the limit is {_MAX_TREES:,}; choose a smaller "
            "size or density",
            density,
        )
    densest = _MAX_COVER / (math.pi * apart**2 / 4)
    places, placed = np.empty((count, 2)), 0
    for _ in range(_DRAWS * count if density <= densest else 0):
        x, y = rng.uniform(x0, x1), rng.uniform(y0, y1)
        if ((places[:placed, 0] - x) ** 2 + (places[:placed, 1] - y) ** 2 >= apart**2).all():
            places[placed] = x, y
            placed += 1
            if placed == count:
                break
    if placed < count:
        raise InputError(
            f"{count:,} trees do not fit with their centres {apart:.3g} m apart; lower the "
            "density, spacing or trunk_radius",
            density,
        )
    return places
