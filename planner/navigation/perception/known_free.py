"""Which space the rays have shown to be free.

Rays an angle γ apart are `thinnest` apart at the sure range, thinnest / γ. Within it, an obstacle
that is thinnest across and twice as long meets a ray, and its edge lies within about γ of one that
it meets. So a ball there is free if it is in the field of view, and no hit comes within γ of the
cone that leads from the sensor to it. Beyond the sure range nothing is ever taken as free.

A sensor with blind sides may see only a part of a ball in each scan. The ball is then cut into
cubes, each of which some scan must show free.
"""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.kernels.jit import hot_kernel, inline, inner
from ....core.kernels.vectors import Vec, dot, load, norm, scratch, vec
from ....core.lidar import Lidar
from .scans import COLUMNS, Scans, column_of, in_sensor_frame, row_of
from .start_pad import SECTORS, Pad

STRIDE = 0.1  # m along a path between the balls that must be known free
_EDGE = 1.25  # gaps by which a corner may reach beyond its last hit
_LEVELS = 3  # of cubes, each half the size of the last; the smallest are a quarter of the radius
_STACK = 4 * 8 * _LEVELS
_MEMO = 1 << 16


class SensorModel(NamedTuple):
    """A `Lidar` as kernels take it. `edge` is in rad, and `blur` is three times the noise."""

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
        memo: keys of cubes that were known free. It only saves time.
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
    sure = min(thinnest / lidar.gap, lidar.reach - 3 * lidar.noise)
    fields = lidar.elevation, lidar.azimuth, lidar.spherical, lidar.pitch
    return SensorModel(
        sure, lidar.reach, lidar.least_range, _EDGE * lidar.gap, 3 * lidar.noise, *fields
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
    distance = max(norm(c), 1e-9)
    if distance + radius > limit:
        return False
    # The ball's angular radius, and that within which hits matter.
    own = math.asin(radius / distance) if radius < distance else math.pi
    elevation, azimuth = math.asin(min(max(c[2] / distance, -1.0), 1.0)), math.atan2(c[1], c[0])
    if not sensor.spherical:
        (down, up), (right, left), across = (
            sensor.elevation,
            sensor.azimuth,
            _across(own, elevation),
        )
        if (
            distance - radius < sensor.least
            or max(elevation - own, -0.5 * math.pi) < down
            or min(elevation + own, 0.5 * math.pi) > up
        ):
            return False
        if left - right < math.tau and not right + across <= azimuth <= left - across:
            return False
    wide = min(own + math.asin(min(sensor.edge, 1.0)), math.pi)
    across, way = _across(wide, elevation), c / distance
    slope = math.tan(own) if own < 0.5 * math.pi else 1e9
    beyond = (distance + radius + sensor.blur) / max(1.0 - sensor.edge, 0.1)
    first, last = column_of(azimuth - across), column_of(azimuth + across)
    bottom, top = (
        math.sin(max(elevation - wide, -0.5 * math.pi)),
        math.sin(min(elevation + wide, 0.5 * math.pi)),
    )
    for row in range(row_of(bottom), row_of(top) + 1):
        for column in range(first, min(last + 1, first + COLUMNS)):
            cell = row * COLUMNS + (column & COLUMNS - 1)
            for m in range(
                scans.starts[n, cell],
                scans.starts[n, cell + 1] if scans.least[n, cell] < beyond else 0,
            ):
                hit = load(scans.hits[n], m)
                length = norm(hit)
                # It may read far. Nearer, an obstacle gives many hits, and not all of those do.
                blur = sensor.blur * min(2.0 * length / sensor.sure, 1.0)
                hit = hit * max(1.0 - blur / length, min(distance / length, 1.0))
                along = dot(hit, way)
                aside = math.sqrt(max(dot(hit, hit) - along * along, 0.0))
                share = (
                    min(max((along + aside * slope) / distance, 0.0), 1.0) if slope < 1e9 else 1.0
                )
                if norm(hit - share * c) < share * radius + sensor.edge * length:
                    return False
    return True


@inline
def _across(angle: float, elevation: float) -> float:
    """Return half the range of azimuths that a cone of this angle covers."""
    if abs(elevation) + angle >= 0.5 * math.pi:
        return math.pi
    return math.asin(math.sin(angle) / math.cos(elevation))


@inner
def _on_open_pad(known: KnownFree, centre: Vec, radius: float) -> bool:
    """Tell whether a ball is on the pad, and not behind anything that the newest scan hit."""
    pad, sensor = known.pad, known.sensor
    away = centre - vec(pad.centre[0], pad.centre[1], pad.centre[2])
    aside, height = math.hypot(away[0], away[1]), away[2]
    sector = math.floor(math.atan2(away[1], away[0]) * (SECTORS / math.tau)) % SECTORS
    on_disc = abs(height) + radius <= pad.clearance and aside + radius <= pad.radius
    # A ball that is wider than a sector is left to its cubes.
    on_disc &= pad.opened[sector] > 0.0 and radius < 0.5 * known.radius
    beyond = height - min(max(height, -pad.column[0]), pad.column[1])
    in_column = norm(vec(away[0], away[1], beyond)) + radius <= pad.clearance
    if not (in_column or on_disc) or len(known.relevant) == 0:
        return False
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
    return _some_scan_shows_free(known, p, 0.03)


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
    stack, leaf = scratch(_STACK).view(np.int64), 0.25 * radius
    low, high = (
        (centre - vec(radius, radius, radius)) / radius,
        (centre + vec(radius, radius, radius)) / radius,
    )
    for root in range(27):
        i, j, k = (
            math.floor(low[0]) + root // 9,
            math.floor(low[1]) + root // 3 % 3,
            math.floor(low[2]) + root % 3,
        )
        stack[0], stack[1], stack[2], stack[3], size = _LEVELS - 1, i, j, k, 4
        while size and i <= high[0] and j <= high[1] and k <= high[2]:
            size -= 4
            level, x, y, z = stack[size], stack[size + 1], stack[size + 2], stack[size + 3]
            half = 0.5 * leaf * (1 << level)
            middle = (2.0 * half) * vec(x + 0.5, y + 0.5, z + 0.5)
            # A smallest cube stands for the ball within it: no obstacle fits between those.
            around = half if level == 0 else math.sqrt(3.0) * half
            key = ((x + 64 << 20 | y + 64 & 0xFFFFF) << 20 | z + 64 & 0xFFFFF) << 2 | level + 1
            slot = (x * 73856093 ^ y * 19349663 ^ z * 83492791 ^ level) & _MEMO - 1
            if (
                norm(middle - centre) > radius + (around if level else 0.0)
                or known.memo[slot] == key
            ):
                continue
            inside = False
            for n in range(len(known.held)):
                inside |= norm(middle - load(known.held, n)) <= radius - (around if level else 0.0)
            if inside:
                continue
            if _some_scan_shows_free(known, middle, around):
                known.memo[slot] = key
            elif _on_open_pad(known, middle, around):
                continue  # not kept in the memo, as the next scan may contradict it
            elif level == 0:
                return False
            else:
                for part in range(8):
                    stack[size], stack[size + 1] = level - 1, 2 * x + (part >> 2)
                    stack[size + 2], stack[size + 3] = 2 * y + (part >> 1 & 1), 2 * z + (part & 1)
                    size += 4
    return True
