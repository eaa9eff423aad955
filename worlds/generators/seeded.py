"""What the generators share: the box, the random numbers and the finished world."""

import random
from dataclasses import replace
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints
from ...core.checks import array, integer, number
from ..geometry.raw_geometry import Source
from ..world import World, cloud_world, mesh_world

_SOURCE = Source(unit_stated=True, up_stated=True)


def centred_box(size: ArrayLike, least: tuple[float, ...], most: tuple[float, ...]) -> Floats:
    """Return the (2, 3) corners of a box of `size`, centred on x = y = 0 and standing on z = 0."""
    sides = array("size", size, (3,))
    for axis, side, low, high in zip("xyz", sides, least, most, strict=True):
        number(f"size along {axis}", side, least=low, most=high)
    return np.array([[-0.5, -0.5, 0.0], [0.5, 0.5, 1.0]]) * sides


def seeded(kind: str, seed: int) -> random.Random:
    """Return a generator for any integer. Unlike NumPy, Python keeps its sequence for good."""
    return random.Random(f"{kind}:{integer('seed', seed):x}")


def generated_world(
    kind: str, seed: int, mesh: tuple[Floats, Ints], solids: Floats, bounds: Floats
) -> World:
    """Make the world that `load_world` knows as "KIND:SEED"."""
    return replace(mesh_world(*mesh, bounds, _name(kind, seed), _SOURCE), solids=solids)


def generated_cloud(kind: str, seed: int, points: Floats, bounds: Floats) -> World:
    """As `generated_world`, for obstacles that are (n, 3) points."""
    return cloud_world(points, bounds, _name(kind, seed), _SOURCE)


def _name(kind: str, seed: int) -> str:
    return f"{kind}:{Decimal(int(seed))}"  # str() limits the digits
