"""Seeded worlds of 3D Perlin noise."""

import hashlib
import math

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Ints
from ...core.checks import integer, number
from ...core.errors import InputError
from ..world import World
from .seeded import centred_box, generated_world

_STEPS_PER_FEATURE = 12
_MIN_STEPS = 8  # along the shortest side, so that the fill can be met in a small world
_MAX_NODES = 8_000_000
_PERIOD = 256  # of the noise, along each of its axes


def perlin_world(
    seed: int = 0,
    *,
    size: ArrayLike = (50.0, 50.0, 5.0),
    fill: float = 0.3,
    feature_size: float = 5.0,
) -> World:
    """Generate closed, rounded obstacles above a floor: wherever Perlin noise is highest.

    Args:
        seed: any integer; each gives its own world, and always the same one.
        size: the box's sides, m. It is centred on x = y = 0, with the floor at z = 0.
        fill: the share of the box's volume inside obstacles, from 0 to 0.95.
        feature_size: the noise's lattice spacing, m: about the width of an obstacle.
    """
    seed = integer("seed", seed)
    bounds = centred_box(size, (0.1,) * 3, (1e4,) * 3)
    fill = number("fill (a share of the volume)", fill, least=0, most=0.95)
    feature_size = number("feature_size", feature_size, least=0.1, most=1e3)

    (x0, y0, _), (x1, y1, _) = bounds
    vertices = np.array([[x0, y0, 0.0], [x1, y0, 0.0], [x1, y1, 0.0], [x0, y1, 0.0]])
    faces = np.array([[0, 1, 2], [0, 2, 3]])
    solids = np.empty((0, 3, 3))
    if fill > 0:
        axes = _lattice(bounds, feature_size)
        field = _noise(seed, [axis / feature_size for axis in axes])
        surface, triangles = _surface(field - _level(field, fill), axes)
        solids = surface[triangles]
        faces = np.concatenate([faces, triangles + len(vertices)])
        vertices = np.concatenate([vertices, surface])
    return generated_world("perlin", seed, (vertices, faces), solids, bounds)


def _lattice(bounds: Floats, feature_size: float) -> list[Floats]:
    """Return the node coordinates along each axis; the outermost lie on the box's faces."""
    steps = np.ceil((bounds[1] - bounds[0]) * _STEPS_PER_FEATURE / feature_size)
    counts = [max(int(count), _MIN_STEPS) + 1 for count in steps]
    if math.prod(counts) > _MAX_NODES:
        raise InputError(
            f"this Perlin world needs {math.prod(counts):,} noise values and the limit is "
            f"{_MAX_NODES:,}; choose a smaller size or a larger feature_size",
            feature_size,
        )
    return [np.linspace(bounds[0, k], bounds[1, k], counts[k]) for k in range(3)]


def _noise(seed: int, axes: list[Floats]) -> Floats:
    """Sample the one noise field that there is, at a place and attitude that the seed picks.

    The library's own `base` argument is no seed: it reads outside its table.
    """
    from noise import pnoise3

    digest = hashlib.sha512(f"{seed:x}".encode()).digest()
    uniform = np.frombuffer(digest, "<u4") / 2**32
    attitude = np.linalg.qr(uniform[:9].reshape(3, 3) - 0.5).Q
    nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    places = (nodes @ attitude + _PERIOD * uniform[9:12]) % _PERIOD
    values = np.fromiter(map(pnoise3, *places.reshape(-1, 3).T), dtype=np.float64)
    return values.reshape(nodes.shape[:3])


def _level(field: Floats, fill: float) -> float:
    """Return the value that the field exceeds in a share `fill` of the box."""
    volume = np.ones(field.shape)
    for axis in range(3):
        volume.swapaxes(0, axis)[[0, -1]] /= 2  # half of a face node's cell is outside the box
    return float(np.quantile(field, 1 - fill, weights=volume, method="inverted_cdf"))


def _surface(field: Floats, axes: list[Floats]) -> tuple[Floats, Ints]:
    """Return the boundary of the part of the box where `field` is positive, facing outwards."""
    from skimage.measure import marching_cubes

    # No node lies on the surface, where it would pinch triangles to nothing.
    margin = 1e-4 * np.ptp(field)
    field = np.where(np.abs(field) < margin, margin, field) / np.ptp(field)
    # A layer of free space around the box closes the obstacles. Interpolation then clamps that
    # layer's vertices onto the box's faces.
    padded = np.pad(field, 1, constant_values=-1.0)
    indices, faces, *_ = marching_cubes(padded, 0.0, gradient_direction="ascent")
    vertices = np.column_stack(
        [np.interp(indices[:, k] - 1, np.arange(len(axis)), axis) for k, axis in enumerate(axes)]
    )
    return vertices, faces[vertices[faces, 2].max(axis=1) > 0]  # the floor closes the underside
