"""A simulated LiDAR or depth camera."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from ...core import InputError, Lidar
from ...core.arrays import Floats
from ...core.checks import array
from ...core.lidar import as_lidar, image_edges
from ...core.scan import rotation_matrix
from ...worlds import World

_GOLDEN = (math.sqrt(5) - 1) / 2
_PLASTIC = 1.324717957244746  # multiples of its inverse and inverse square fill a square evenly


class Scanner:
    """The built-in `RangeSensor`: it casts the rays of `lidar`, each scan in an instant."""

    def __init__(self, lidar: Lidar | str = "mid360") -> None:
        self._lidar = as_lidar(lidar)
        self._count = 0

    def scan(
        self, world: World, position: ArrayLike, rotation: ArrayLike, rng: np.random.Generator
    ) -> Floats:
        """Return the next scan's (n, 3) hits in the sensor's frame.

        `rotation` is the 3 × 3 matrix from that frame to the world's. `rng` draws the noise and the
        dropouts.
        """
        lidar, turn = self._lidar, array("rotation", rotation, (3, 3))
        if np.abs(turn @ turn.T - np.eye(3)).max() > 1e-4:
            raise InputError("rotation must be a rotation matrix, with unit axes at right angles")
        rays = ray_directions(lidar, self._count) if lidar.beams is None else _fixed_rays(lidar)
        self._count += 1
        ways = np.einsum("ij,jn->in", turn, rays.T).T  # a matrix product may start threads
        ranges = world.cast(position, ways, lidar.reach)
        # An obstacle within the least range still stops its ray.
        kept = np.isfinite(ranges) & (ranges >= lidar.least_range)
        if lidar.dropouts:
            kept &= rng.random(lidar.rays) >= lidar.dropouts
        if lidar.noise:
            ranges += lidar.noise * rng.standard_normal(lidar.rays)
        kept &= ranges > 0
        return np.column_stack([axis[kept] * ranges[kept] for axis in rays.T])


@functools.lru_cache(maxsize=4)
def _fixed_rays(lidar: Lidar) -> Floats:
    return ray_directions(lidar, 0)


def sensor_pose(quaternion_xyzw: ArrayLike, lidar: Lidar) -> tuple[Floats, Floats]:
    """Return the sensor's rotation matrix and its quaternion (xyzw), from the body's attitude."""
    x, y, z, w = np.asarray(quaternion_xyzw).tolist()
    sin, cos = math.sin(lidar.pitch / 2), math.cos(lidar.pitch / 2)
    # The product with the mount's turn about y, written out as SciPy's would slow each scan.
    mounted = np.array([x * cos - z * sin, y * cos + w * sin, z * cos + x * sin, w * cos - y * sin])
    mounted /= math.hypot(x, y, z, w)
    return rotation_matrix(mounted), mounted


def ray_directions(lidar: Lidar, scan: int) -> Floats:
    """Return the (rays, 3) unit directions of a scan, counted from 0, in the sensor's frame."""
    (down, up), (right, left) = lidar.elevation, lidar.azimuth
    if lidar.beams is None:  # a Fibonacci lattice, which gives each ray an equal solid angle
        steps = np.arange(lidar.rays)
        rise, turn = _shift(lidar.rays * (left - right) / (math.sin(up) - math.sin(down)), scan)
        z = math.sin(down) + (math.sin(up) - math.sin(down)) / lidar.rays * (steps + rise)
        turns = steps * _GOLDEN + turn
        azimuth = right + (left - right) * (turns - np.floor(turns))
    elif lidar.pinhole:
        rows, columns = image_edges(lidar)
        y, z = np.meshgrid(
            np.linspace(*columns, lidar.rays // lidar.beams), np.linspace(*rows, lidar.beams)
        )
        pixels = np.array([np.ones(lidar.rays), y.ravel(), z.ravel()])
        return (pixels / np.linalg.norm(pixels, axis=0)).T
    else:
        around = np.linspace(right, left, lidar.rays // lidar.beams, endpoint=not lidar.all_round)
        z = np.sin(np.linspace(down, up, lidar.beams)).repeat(len(around))
        azimuth = np.tile(around, lidar.beams)
    # Sines are ten times quicker in single precision. The length is made exact after.
    x, y = (wave(azimuth.astype(np.float32)).astype(np.float64) for wave in (np.cos, np.sin))
    level = np.sqrt(np.maximum(1 - z * z, 0) / (x * x + y * y))
    return np.array([level * x, level * y, z]).T


def _shift(slenderness: float, scan: int) -> tuple[float, float]:
    """Return by what part of a step a scan's lattice is raised, and by how many turns it is turned.

    Scans move about within one cell of the lattice, so each falls in the holes of those before.
    `slenderness` is the number of rays times the field of view's width over its height.
    """
    a, b = 1, 2  # a ray's nearest neighbours lie two successive Fibonacci numbers of steps on
    while a * b < 0.3 * slenderness:
        a, b = b, a + b
    first, second = scan / _PLASTIC % 1, scan / _PLASTIC**2 % 1
    steps, rise = divmod(0.5 + first * a + second * b, 1)
    turn = first * math.remainder(a * _GOLDEN, 1) + second * math.remainder(b * _GOLDEN, 1)
    return rise, turn - steps * _GOLDEN
