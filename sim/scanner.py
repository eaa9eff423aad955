"""A simulated LiDAR or depth camera."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..core import InputError, Lidar
from ..core.arrays import Floats
from ..core.checks import array
from ..core.lidar import image_edges
from ..worlds import World

_GOLDEN = (math.sqrt(5) - 1) / 2
# Steps by which the lattice moves from scan to scan. No whole multiples of them add up to a whole
# number, so it never comes back.
_DRIFT = math.sqrt(2) - 1, math.sqrt(3) - 1


class Scanner:
    """Scans of `world` by `lidar`, each taken in an instant. `rng` draws noise and dropouts."""

    def __init__(self, world: World, lidar: Lidar, rng: np.random.Generator) -> None:
        self._world, self._lidar, self._rng, self._count = world, lidar, rng, 0
        self._rays = ray_directions(lidar, 0)

    def scan(self, position: ArrayLike, rotation: ArrayLike) -> Floats:
        """Return the next scan's (n, 3) hits in the sensor's frame.

        `rotation` is the 3 × 3 matrix from that frame to the world's.
        """
        lidar, turn = self._lidar, array("rotation", rotation, (3, 3))
        if np.abs(turn @ turn.T - np.eye(3)).max() > 1e-4:
            raise InputError("rotation must be a rotation matrix, with unit axes at right angles")
        if lidar.beams is None:
            self._rays = ray_directions(lidar, self._count)
        self._count += 1
        ranges = self._world.cast(position, np.einsum("ij,kj->ik", self._rays, turn), lidar.reach)
        # An obstacle within the least range still stops its ray.
        kept = np.isfinite(ranges) & (ranges >= lidar.least_range)
        if lidar.dropouts:
            kept &= self._rng.random(lidar.rays) >= lidar.dropouts
        if lidar.noise:
            ranges += lidar.noise * self._rng.standard_normal(lidar.rays)
        kept &= ranges > 0
        return self._rays.compress(kept, axis=0) * ranges[kept][:, None]


def sensor_pose(quaternion_xyzw: ArrayLike, lidar: Lidar) -> tuple[Floats, Floats]:
    """Return the sensor's rotation matrix and its quaternion (xyzw), from the body's attitude."""
    attitude = Rotation.from_quat(quaternion_xyzw) * Rotation.from_rotvec([0, lidar.pitch, 0])
    return attitude.as_matrix(), attitude.as_quat()


def ray_directions(lidar: Lidar, scan: int) -> Floats:
    """Return the (rays, 3) unit directions of a scan, counted from 0, in the sensor's frame."""
    (down, up), (right, left) = lidar.elevation, lidar.azimuth
    if lidar.beams is None:  # a Fibonacci lattice, which gives each ray an equal solid angle
        steps = np.arange(lidar.rays)
        rise, turn = ((0.5 + scan * step) % 1 for step in _DRIFT)
        z = math.sin(down) + (math.sin(up) - math.sin(down)) / lidar.rays * (steps + rise)
        turns = steps * _GOLDEN + turn
        azimuth = right + (left - right) * (turns - np.floor(turns))
    elif lidar.pinhole:
        rows, columns = image_edges(lidar)
        y, z = np.meshgrid(
            np.linspace(*columns, lidar.rays // lidar.beams), np.linspace(*rows, lidar.beams)
        )
        pixels = np.column_stack([np.ones(lidar.rays), y.ravel(), z.ravel()])
        return pixels / np.linalg.norm(pixels, axis=1, keepdims=True)
    else:
        around = np.linspace(right, left, lidar.rays // lidar.beams, endpoint=not lidar.all_round)
        z = np.sin(np.linspace(down, up, lidar.beams)).repeat(len(around))
        azimuth = np.tile(around, lidar.beams)
    level = np.sqrt(np.maximum(1 - z * z, 0))
    return np.column_stack([level * np.cos(azimuth), level * np.sin(azimuth), z])
