"""A user's scan, checked and cleaned."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ....core import InputError, Lidar, StitcherWarning
from ....core.arrays import Floats
from ....core.checks import array
from ....worlds.world import rows_of_three

_LEEWAY = 0.17  # rad beyond the field of view that a hit may lie, by an error in the pose


def read_scan(
    lidar: Lidar,
    body: float,
    points: ArrayLike,
    position: ArrayLike,
    quaternion_xyzw: ArrayLike | None,
) -> tuple[Floats, Floats, Floats] | None:
    """Return the hits' offsets from the sensor, its position, and its axes as rows.

    Hits within `body` of the sensor are the vehicle's own. A scan that cannot be right gives None.
    """
    hits, origin = rows_of_three("points", points), array("position", position, (3,))
    axes = _axes(lidar, quaternion_xyzw)
    offsets = hits - origin
    with np.errstate(all="ignore"):
        squares = np.einsum("ij,ij->i", offsets, offsets)
    real = (squares > body * body) & (squares < 1e12)
    suspects = np.flatnonzero(hits[:, 0] == 0)  # some drivers write zeros for a ray without a hit
    real[suspects] &= hits[suspects].any(axis=1)
    offsets = offsets if real.all() else offsets[real]
    if len(offsets) >= 20 and not _plausible(
        lidar, offsets[:: len(offsets) // 100 + 1], origin, axes
    ):
        return None
    return offsets, origin, axes


def _axes(lidar: Lidar, quaternion_xyzw: ArrayLike | None) -> Floats:
    if quaternion_xyzw is None:
        if not lidar.spherical:
            raise InputError("this sensor has blind sides, so observe needs its quaternion_xyzw")
        return np.eye(3)
    quaternion = array("quaternion_xyzw", quaternion_xyzw, (4,))
    if not abs((size := np.linalg.norm(quaternion)) - 1) < 0.05:
        raise InputError(f"quaternion_xyzw must have a length of 1, not {size:.3g}", quaternion)
    vector, w = quaternion[:3] / size, quaternion[3] / size
    twice = 2 * np.cross(vector, np.eye(3))
    return np.eye(3) + w * twice + np.cross(vector, twice)


def _plausible(lidar: Lidar, offsets: Floats, origin: Floats, axes: Floats) -> bool:
    """Warn of hits in the wrong frame, and tell whether they may yet be right."""
    ranges, (x, y, z) = np.linalg.norm(offsets, axis=1), axes @ offsets.T
    angles = np.array([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    ends = np.array([lidar.elevation, lidar.azimuth])
    outside = ((angles < ends[:, :1] - _LEEWAY) | (angles > ends[:, 1:] + _LEEWAY)).any(axis=0)
    if np.mean(ranges > 1.5 * lidar.reach) > 0.5:
        doubt = "most hits of a scan lie far beyond the sensor's reach, so it is left out"
    elif outside.mean() > 0.3:
        doubt = "many hits of a scan lie outside the sensor's field of view, so it is left out"
    elif _surrounds_zero(offsets + origin, ranges):
        doubt = "a scan's hits surround (0, 0, 0) and not the sensor"
    else:
        return True
    message = f"{doubt}; give them in the world's frame, with the sensor's own pose"
    warnings.warn(message, StitcherWarning, stacklevel=4)
    return "left out" not in doubt


def _surrounds_zero(hits: Floats, ranges: Floats) -> bool:
    lengths = np.linalg.norm(hits, axis=1)
    spread = np.linalg.norm((hits[:, :2] / lengths[:, None]).mean(axis=0)) < 0.3
    return bool(spread and np.mean(lengths < 0.5 * ranges) > 0.5)
