"""Which space is known free, by the rays that went through it.

Rays an angle γ apart are `thinnest` apart at the sure range, thinnest / γ. Within it, an obstacle
that is thinnest across and twice as long meets a ray, and its edge lies within about γ of one that
it meets. So a ball there is free if it is in the field of view, and no hit comes within γ of the
cone that leads from the sensor to it. Beyond the sure range nothing is ever taken as free.

A sensor with blind sides may see only a part of a ball in each scan. The ball is then cut into
the cubes of an octree, each of which some scan must show free.
"""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.kernels.jit import hot_kernel, inline, inner
from ....core.kernels.vectors import Vec, dot, load, norm, scratch, vec
from ....core.lidar import Lidar
from .scans import TINY, Scans, azimuths_across, bearing, cell_at, cells_about, in_sensor_frame
from .start_pad import SECTORS, Pad

STRIDE = 0.1  # m along a path between the balls that must be known free
FRINGE = 0.025  # m of such a ball that a corner may enter unseen, between rays or between cubes
_EDGE = 1.25  # gaps by which a corner may reach beyond its last hit
# With dropouts, `gap` makes a return all but sure in a patch of 1 × 2 gaps. A corner is 1 × 1.
_LOST_CORNER = math.sqrt(2)
_SIGMAS = 3  # standard deviations of the noise by which a hit may read too far
_FULL_BLUR = 0.5  # of the sure range, from which an obstacle may give only one hit
_LEAST_SHRINK = 0.1  # keeps a bound on ranges finite for rays that are a radian apart
_POINT = 0.03  # m, the radius of the ball that stands for a point of a surface
_ON_ONE_SECTOR = 0.5  # of the vehicle's ball: a wider one spans several sectors of the pad

# Cube (x, y, z) of a level has its low corner at (x, y, z) times its side. Level 0 is the smallest.
_LEVELS = 3  # each with twice the side of the last; that of the largest is the ball's radius
_LEAF = 0.5 ** (_LEVELS - 1)  # the side of the smallest, in radii
_ROOTS = 3  # of the largest along each axis, which cover the ball wherever it lies
_ENTRY = 4  # numbers for a cube on the stack: its level, x, y and z
_STACK = _ENTRY * 8 * _LEVELS

_MEMO = 1 << 16  # slots, each for the last cube that hashed to it
_INDEX_BITS = 20  # of each index in a key; cubes with equal keys are tens of kilometres apart
_INDEX_MASK = (1 << _INDEX_BITS) - 1
_LEVEL_BITS = 2
_PRIMES = (73856093, 19349663, 83492791)  # the spatial hash of Teschner et al.


class SensorModel(NamedTuple):
    """A `Lidar` as kernels take it.

    Attributes:
        sure: the range within which no obstacle fits between the rays, m.
        least: the range within which it is blind, m.
        edge: the angle by which an obstacle may reach beyond its hits, rad.
        blur: by how much a hit may read too far, m.
    """

    sure: float
    reach: float
    least: float
    edge: float
    blur: float
    elevation: tuple[float, float]
    azimuth: tuple[float, float]
    spherical: bool
    pitch: float


class KnownFree(NamedTuple):
    """All the evidence of free space.

    Attributes:
        relevant: the scans to ask.
        radius: of the ball about the vehicle's centre that must be known free, m.
        pad: what is taken as free about the start.
        held: (n, 3) places on the last commitment, whose balls were known free by earlier scans.
        memo: a hash table of cubes that were known free, by scans that may since be forgotten.
    """

    sensor: SensorModel
    scans: Scans
    relevant: Ints
    radius: float
    pad: Pad
    held: Floats
    memo: Ints


def sensor_model(lidar: Lidar, thinnest: float) -> SensorModel:
    """Return what a sensor can show of obstacles that are at least `thinnest` across."""
    blur = _SIGMAS * lidar.noise
    return SensorModel(
        sure=min(thinnest / lidar.gap, lidar.reach - blur),
        reach=lidar.reach,
        least=lidar.least_range,
        edge=_EDGE * lidar.gap * (_LOST_CORNER if lidar.dropouts else 1.0),
        blur=blur,
        elevation=lidar.elevation,
        azimuth=lidar.azimuth,
        spherical=lidar.spherical,
        pitch=lidar.pitch,
    )


def new_memo() -> Ints:
    """Make an empty `KnownFree.memo`."""
    return np.zeros(_MEMO, np.int64)


@inner
def scan_shows_free(
    sensor: SensorModel, scans: Scans, n: int, centre: Vec, radius: float, limit: float
) -> bool:
    """Tell whether one scan has nothing in or before a ball, which must end within `limit`."""
    c = in_sensor_frame(scans, n, centre - load(scans.origins, n))
    distance = max(norm(c), TINY)
    if distance + radius > limit:
        return False
    own = math.asin(radius / distance) if radius < distance else math.pi  # its angular radius
    elevation, azimuth = bearing(c)
    if not sensor.spherical:
        # A corner may reach into the view from outside, where the hits that would betray it are
        # missing. So the view must go on beyond the ball, wherever that corner could be long.
        border = max(sensor.edge - FRINGE / distance, 0.0)
        in_view = _is_in_view(sensor, elevation, azimuth, own + border)
        if distance - radius < sensor.least or not in_view:
            return False
    # Only hits within this angle of the ball's centre, and nearer than this, can matter.
    wide = min(own + math.asin(min(sensor.edge, 1.0)), math.pi)
    beyond = (distance + radius + sensor.blur) / max(1.0 - sensor.edge, _LEAST_SHRINK)
    way = c / distance
    outside = own < 0.5 * math.pi  # whether the sensor is outside the ball
    slope = math.tan(own) if outside else 0.0
    bottom, top, first, last = cells_about(elevation, azimuth, wide)
    for row in range(bottom, top):
        for column in range(first, last):
            cell = cell_at(row, column)
            end = scans.starts[n, cell + 1] if scans.least[n, cell] < beyond else 0
            for m in range(scans.starts[n, cell], end):
                hit = load(scans.hits[n], m)
                length = norm(hit)
                # Draw the hit in, as it may read too far, but not past the ball's centre. A near
                # obstacle gives many hits, not all of which read far, so less will do there.
                blur = sensor.blur * min(length / _FULL_BLUR / sensor.sure, 1.0)
                hit = hit * max(1.0 - blur / length, min(distance / length, 1.0))
                # The cone is the union of the ball scaled about the sensor by each share up to 1.
                along = dot(hit, way)
                aside = math.sqrt(max(dot(hit, hit) - along * along, 0.0))
                nearest = min(max((along + aside * slope) / distance, 0.0), 1.0) if outside else 1.0
                if norm(hit - nearest * c) < nearest * radius + sensor.edge * length:
                    return False
    return True


@inline
def _is_in_view(sensor: SensorModel, elevation: float, azimuth: float, angle: float) -> bool:
    """Tell whether the field of view holds all of a cone of this half angle."""
    down, up = sensor.elevation
    right, left = sensor.azimuth
    if max(elevation - angle, -0.5 * math.pi) < down or min(elevation + angle, 0.5 * math.pi) > up:
        return False
    if left - right >= math.tau:
        return True
    across = azimuths_across(angle, elevation)
    return right + across <= azimuth <= left - across


@inner
def _on_open_pad(known: KnownFree, centre: Vec, radius: float) -> bool:
    """Tell whether a ball is on the pad, and not behind anything that the newest scan hit."""
    pad = known.pad
    sensor = known.sensor
    away = centre - vec(pad.centre[0], pad.centre[1], pad.centre[2])
    aside = math.hypot(away[0], away[1])
    height = away[2]
    sector = math.floor(math.atan2(away[1], away[0]) * (SECTORS / math.tau)) % SECTORS
    on_disc = abs(height) + radius <= pad.clearance and aside + radius <= pad.radius
    # A ball that is wider than a sector is left to its cubes.
    on_disc &= pad.opened[sector] > 0.0 and radius < _ON_ONE_SECTOR * known.radius
    beyond = height - min(max(height, -pad.column[0]), pad.column[1])
    in_column = norm(vec(away[0], away[1], beyond)) + radius <= pad.clearance
    if not (in_column or on_disc) or len(known.relevant) == 0:
        return False
    # As if the sensor had no blind sides: only a hit can speak against the pad.
    sensor = SensorModel(
        sensor.sure,
        sensor.reach,
        sensor.least,
        sensor.edge,
        sensor.blur,
        sensor.elevation,
        sensor.azimuth,
        True,
        0.0,
    )
    return scan_shows_free(sensor, known.scans, known.relevant[0], centre, radius, sensor.reach)


@inner
def _some_scan_shows_free(known: KnownFree, centre: Vec, radius: float) -> bool:
    for n in known.relevant:
        if scan_shows_free(known.sensor, known.scans, n, centre, radius, known.sensor.sure):
            return True
    return False


@inner
def is_seen_through(known: KnownFree, p: Vec) -> bool:
    """Tell whether some scan shows that there is no surface at a point."""
    return _some_scan_shows_free(known, p, _POINT)


@hot_kernel
def mark_seen(known: KnownFree, points: Floats, seen: Bools) -> None:
    """Mark the points that some scan sees through."""
    for n in range(len(points)):
        seen[n] = is_seen_through(known, load(points, n))


@inner
def is_known_free(known: KnownFree, centre: Vec) -> bool:
    """Tell whether the vehicle's ball about a point is known to be free."""
    radius = known.radius
    if _some_scan_shows_free(known, centre, radius):
        return True
    if known.sensor.spherical:
        return False
    if _on_open_pad(known, centre, radius):
        return True
    corner = vec(radius, radius, radius)
    low = (centre - corner) / radius
    high = (centre + corner) / radius
    for root in range(_ROOTS**3):
        x = math.floor(low[0]) + root // _ROOTS**2
        y = math.floor(low[1]) + root // _ROOTS % _ROOTS
        z = math.floor(low[2]) + root % _ROOTS
        touches = x <= high[0] and y <= high[1] and z <= high[2]
        if touches and not _is_free_in_root(known, centre, x, y, z):
            return False
    return True


@inner
def _is_free_in_root(known: KnownFree, centre: Vec, i: int, j: int, k: int) -> bool:
    """Tell whether the part of the vehicle's ball that lies in a largest cube is known free."""
    stack = scratch(_STACK).view(np.int64)
    size = _push(stack, 0, _LEVELS - 1, i, j, k)
    while size:
        size -= _ENTRY
        level, x, y, z = stack[size], stack[size + 1], stack[size + 2], stack[size + 3]
        side = _LEAF * known.radius * (1 << level)
        middle = side * vec(x + 0.5, y + 0.5, z + 0.5)
        # A cube stands for the ball around it. A smallest one stands for the ball within it, as no
        # obstacle fits between those, and counts as lying where its middle does.
        half = 0.5 * side
        around = math.sqrt(3.0) * half if level else half
        extent = around if level else 0.0
        key = _memo_key(level, x, y, z)
        slot = _memo_slot(level, x, y, z)
        if norm(middle - centre) > known.radius + extent or known.memo[slot] == key:
            continue
        if _is_held(known, middle, extent):
            continue
        if _some_scan_shows_free(known, middle, around):
            known.memo[slot] = key
        elif _on_open_pad(known, middle, around):
            continue  # not kept in the memo, as the next scan may contradict it
        elif level == 0:
            return False
        else:
            for octant in range(8):
                dx, dy, dz = octant >> 2, octant >> 1 & 1, octant & 1
                size = _push(stack, size, level - 1, 2 * x + dx, 2 * y + dy, 2 * z + dz)
    return True


@inline
def _push(stack: Ints, size: int, level: int, x: int, y: int, z: int) -> int:
    """Put a cube on the stack, and return the stack's new size."""
    stack[size] = level
    stack[size + 1] = x
    stack[size + 2] = y
    stack[size + 3] = z
    return size + _ENTRY


@inline
def _is_held(known: KnownFree, centre: Vec, radius: float) -> bool:
    """Tell whether a ball lies within one of those on the last commitment."""
    inside = False
    for n in range(len(known.held)):
        inside |= norm(centre - load(known.held, n)) <= known.radius - radius
    return inside


@inline
def _memo_key(level: int, x: int, y: int, z: int) -> int:
    """Pack a cube into one number. That is never zero, which marks an empty slot."""
    key = x & _INDEX_MASK
    key = key << _INDEX_BITS | y & _INDEX_MASK
    key = key << _INDEX_BITS | z & _INDEX_MASK
    return key << _LEVEL_BITS | level + 1


@inline
def _memo_slot(level: int, x: int, y: int, z: int) -> int:
    return (x * _PRIMES[0] ^ y * _PRIMES[1] ^ z * _PRIMES[2] ^ level) & _MEMO - 1
