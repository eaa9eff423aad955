"""A user's scan, checked and cleaned."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ....core import InputError, Lidar, StitcherWarning
from ....core.arrays import Bools, Floats
from ....core.checks import array
from ....core.lidar import image_edges
from ....core.scan import rotation_matrix
from ....worlds.world import rows_of_three
from .scans import TINY

_FARTHEST = 1e6  # m; some drivers write a huge range for a ray without a hit
_UNIT_TOLERANCE = 0.05  # of a quaternion's length: rounding passes, and other numbers do not

# The signs of a scan in the wrong frame.
_FEWEST_HITS = 20  # from which shares of them mean anything
_SAMPLE = 100  # hits that are looked at
_FAR_BEYOND = 1.5  # times the reach; bright surfaces return from somewhat beyond it
_LEEWAY = 0.17  # rad beyond the field of view that a hit may lie, by an error in the pose
_MOST_OUTSIDE = 0.3  # the share of hits that may lie farther out still
_ONE_SIDED = 0.3  # the length of the mean level direction, from which hits do not surround a place
_CROWDED = 1 / 3  # of the rays' spacing; even random rays have their nearest at about half of it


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
    hits = rows_of_three("points", points)
    origin = array("position", position, (3,))
    axes = _axes(lidar, quaternion_xyzw)
    offsets = hits - origin
    with np.errstate(all="ignore"):
        squares = np.einsum("ij,ij->i", offsets, offsets)
    real = (squares > body * body) & (squares < _FARTHEST**2)
    suspects = np.flatnonzero(hits[:, 0] == 0)  # some drivers write zeros for a ray without a hit
    real[suspects] &= hits[suspects].any(axis=1)
    offsets = offsets if real.all() else offsets[real]
    if len(offsets) >= _FEWEST_HITS and not _plausible(lidar, offsets, origin, axes):
        return None
    return offsets, origin, axes


def _axes(lidar: Lidar, quaternion_xyzw: ArrayLike | None) -> Floats:
    if quaternion_xyzw is None:
        if not lidar.spherical:
            raise InputError("this sensor has blind sides, so observe needs its quaternion_xyzw")
        return np.eye(3)
    quaternion = array("quaternion_xyzw", quaternion_xyzw, (4,))
    if not abs((size := np.linalg.norm(quaternion)) - 1) < _UNIT_TOLERANCE:
        raise InputError(f"quaternion_xyzw must have a length of 1, not {size:.3g}", quaternion)
    return np.ascontiguousarray(rotation_matrix(quaternion / size).T)


def _plausible(lidar: Lidar, offsets: Floats, origin: Floats, axes: Floats) -> bool:
    """Warn of hits in the wrong frame, and tell whether they may yet be right."""
    sample = offsets[:: len(offsets) // _SAMPLE + 1]
    usable = False
    if np.mean(np.linalg.norm(sample, axis=1) > _FAR_BEYOND * lidar.reach) > 0.5:
        fault = "most hits of a scan lie far beyond the sensor's reach, so it is left out"
    elif _share_out_of_view(lidar, sample, axes) > _MOST_OUTSIDE:
        fault = "many hits of a scan lie outside the sensor's field of view, so it is left out"
    elif _surrounds_zero(sample, origin) and _is_crowded(lidar, offsets, origin):
        fault = "a scan's hits surround (0, 0, 0) and not the sensor"
        usable = True
    else:
        return True
    message = f"{fault}; give them in the world's frame, with the sensor's own pose"
    warnings.warn(message, StitcherWarning, stacklevel=4)
    return usable


def _share_out_of_view(lidar: Lidar, offsets: Floats, axes: Floats) -> float:
    x, y, z = axes @ offsets.T
    angles = np.array([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    # The middle of a camera's image reaches higher and lower than its corners.
    elevation = np.arctan(image_edges(lidar)[0]) if lidar.pinhole else lidar.elevation
    ends = np.array([elevation, lidar.azimuth])
    outside = (angles < ends[:, :1] - _LEEWAY) | (angles > ends[:, 1:] + _LEEWAY)
    return float(outside.any(axis=0).mean())


def _near_zero(offsets: Floats, origin: Floats) -> Bools:
    """Tell which hits are less than half as far from (0, 0, 0) as from the sensor."""
    return np.linalg.norm(offsets + origin, axis=1) < 0.5 * np.linalg.norm(offsets, axis=1)


def _surrounds_zero(offsets: Floats, origin: Floats) -> bool:
    level = _directions(offsets + origin)[:, :2]
    all_round = np.linalg.norm(level.mean(axis=0)) < _ONE_SIDED
    return bool(all_round and _near_zero(offsets, origin).mean() > 0.5)


def _is_crowded(lidar: Lidar, offsets: Floats, origin: Floats) -> bool:
    """Tell whether the hits about (0, 0, 0) lie in directions too close together to be rays.

    Something may really stand there. But then each of its hits has a ray of its own.
    """
    directions = _directions(offsets[_near_zero(offsets, origin)])
    sample = directions[:: len(directions) // _SAMPLE + 1]
    to_neighbour = np.asarray(KDTree(directions).query(sample, k=2)[0])[:, 1]
    return bool(np.median(to_neighbour) < _CROWDED * _finest_spacing(lidar))


def _finest_spacing(lidar: Lidar) -> float:
    """Return about the angle from a ray to the nearest other, rad."""
    down, up = lidar.elevation
    right, left = lidar.azimuth
    if lidar.beams is None:
        return math.sqrt((math.sin(up) - math.sin(down)) * (left - right) / lidar.rays)
    in_a_row = (left - right) * lidar.beams / lidar.rays * math.cos(max(-down, up))
    return min((up - down) / lidar.beams, in_a_row)


def _directions(offsets: Floats) -> Floats:
    return offsets / np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), TINY)
