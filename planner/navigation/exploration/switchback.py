"""Climbs and descents that are steeper than the sensor can see, and turn points that flatten them.

A route straight up or down lies in a blind cone, so it is never known free. A path that swings out
and back is flatter, and the tilt in its turn shows the space under it. Where there is no room for
that, the vehicle circles, and its steady tilt shows the far side of the circle. A sensor with a
front always circles, as it can then keep looking ahead.
"""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Bools, Floats
from ...maps.space import Space, measure_room
from ...paths.polylines import leg_lengths
from ...paths.waypoints import sight_lines
from ...proofs.chain import Chain
from ..perception.known_free import SensorModel
from ..safety.cutting import is_all_known_free, points_along
from ..situation import Situation

LEAST_RISE = 0.5  # m up or down, below which steps to a view do as well
_LEAN = 0.33  # rad that the tilt of a swing adds, on average, to the view of an all-round sensor
_BODY_SHARE = 0.8  # of the view's edge that a path may use, as the body must be seen too
_FLATTEST = 0.05  # rad, for a sensor that sees nothing on that side unless it tilts
_STEEPEST = 0.7  # rad; in a steeper turn, the thrust hardly tilts
_OVERHEAD = 1.5  # rad; a sensor that sees this far up or down needs no turn
_ENTRY = 1.4  # m of nearly level flight, which bring the next metres into view
_OUTWARD_SHARE = 0.8  # of its share of the height that the way out takes: the turn shows the rest
_PASSED = 0.3  # m within which a turn point is passed
_SPARE = 0.05  # m of room that a turn point keeps, for hits yet to come
_BEARINGS = np.array([0, *(side * k for k in range(1, 8) for side in (1, -1)), 8]) * math.tau / 16

_CORNERS, _LAID = 4, 8  # turn points in a lap of a spiral, and those that are laid out at a time
_WIDEST, _SHRINK = 2.0, 0.92  # m of a circle's radius, and the factor between those that are tried
_BANK_DOWN, _BANK_UP = 0.45, -0.25  # rad that circling adds to the view across, down and up
_GAIN_SHARE = 0.85  # of the height in view that a lap takes, so that there is always a backup
_LEAST_LAP = 0.15  # m of height; a slower spiral would never end
_LEAST_LOOP, _LEAST_RADIUS = 9.0, 1.0  # m round and across a loop that the yaw can follow
_SLOW, _LEVEL_CORNERS = 1.0, 2  # m/s below which a spiral begins with so many level corners
_AXES = np.mgrid[-1:1:13j, -1:1:13j, 0:0:1j].reshape(3, -1).T  # in radii from the vehicle


class Climb(NamedTuple):
    """A route's first stretch, up or down to `end`, which needs `length` m of level way."""

    end: Floats
    length: float


class _Progress(NamedTuple):
    """When a climb last gained height (s), and the height then."""

    time: float
    height: float


def steep_start(route: Floats, sensor: SensorModel) -> Climb | None:
    """Return the stretch from a route's start that most lacks the level way for its height."""
    rise = route[:, 2] - route[0, 2]
    level = np.concatenate([[0.0], np.cumsum(leg_lengths(route * [1, 1, 0]))])
    edge = view_edge(sensor, rise[-1])
    seen = _BODY_SHARE * (edge + _LEAN * _sees_all_round(sensor))
    slope = math.tan(min(max(seen, _FLATTEST), _STEEPEST))
    gain = np.minimum(rise * np.sign(rise[-1]), abs(rise[-1]))  # a detour's height does not count
    lack = np.where(gain >= LEAST_RISE, gain / slope - level, 0.0)
    if edge > _OVERHEAD or lack[last := int(lack.argmax())] <= 0.0:
        return None
    return Climb(route[last], gain[last] / slope + _ENTRY)


def view_edge(sensor: SensorModel, rise: float) -> float:
    """Return how far above or below level a hovering sensor sees, on the side of a rise; rad."""
    elevations = np.linspace(*sensor.elevation, 50)
    ahead = elevations - sensor.pitch
    behind = elevations + sensor.pitch if _sees_all_round(sensor) else ahead
    return float(np.arcsin(np.copysign(1.0, rise) * np.sin([ahead, behind])).max())


def looks_along(now: Situation, stop: Floats) -> bool:
    """Tell whether a stop is steeply up or down, where the sensor is mounted to look."""
    x, y, rise = stop - now.position
    return abs(rise) > math.hypot(x, y) and view_edge(now.known.sensor, rise) > _OVERHEAD


def blind_side(sensor: SensorModel, rise: float) -> str:
    """Say on which side a sensor is blind to a rise, and how to mount it to see there."""
    side = "above" if rise > 0 else "below"
    pitch = 0.5 * sum(sensor.elevation) - math.copysign(0.5 * math.pi, rise)
    return (
        f"it is blind {side}, beyond {math.degrees(view_edge(sensor, rise)):.0f}° from level; "
        f"mount it at a pitch of {math.degrees(pitch):.0f}° (--lidar-pitch-deg), or use one that "
        f"sees {side}"
    )


class Switchback:
    """The turn points that are yet to be passed.

    Attributes:
        turns: (n, 3), in the map's frame.
    """

    def __init__(self) -> None:
        self.turns = np.empty((0, 3))
        self._cramped: _Progress | None = None
        self._end = np.zeros(3)
        self._continued = False

    def forget(self) -> None:
        """Drop the turn points."""
        self.turns = self.turns[:0]

    def tick_off(self, flown: Chain) -> None:
        """Drop those that a flown chain has passed."""
        if len(self.turns):
            points = points_along(flown, 0.5 * _PASSED)
            gaps = np.linalg.norm(points[:, None] - self.turns[:2], axis=2).min(axis=0)
            if gaps.min() < _PASSED:
                self.turns = self.turns[gaps.argmin() + 1 :]

    def is_outdated(self, now: Situation) -> bool:
        """Tell whether they run out or have lost their room, or the straight way is known free."""
        if not len(self.turns):
            return False
        if self._continued and len(self.turns) <= _LAID // 2:
            return True
        if measure_room(now.space, self.turns, np.empty(len(self.turns))) < 0.0:
            return True
        return all(_is_open(now, start, self._end) for start in (now.committed.end, now.position))

    def leave_climb(self) -> None:
        """Note that the route no longer begins steeply."""
        self._cramped = None

    def hopeless_end(self, now: Situation, patience: float) -> Floats | None:
        """Return the end of a cramped climb in which `patience` (s) has gained no height."""
        if self._cramped is None:
            return None
        time, height, end = now.timing.now or 0.0, now.position[2], self._end[2]
        if abs(end - height) < max(abs(end - self._cramped.height) - LEAST_RISE, LEAST_RISE):
            self._cramped = _Progress(time, height)
        return self._end if time - self._cramped.time > patience else None

    def lay(self, now: Situation, climb: Climb) -> None:
        """Lay out turn points for a climb, unless it is known free."""
        self._end = climb.end
        if _is_open(now, now.position, climb.end):
            self._cramped = None
            return
        all_round = _sees_all_round(now.known.sensor)
        turns = _out_and_back(now, climb) if all_round else _loops(now, climb)
        if turns is not None:
            self._cramped = None
        else:
            self._cramped = self._cramped or _Progress(now.timing.now or 0.0, now.position[2])
            turns = _in_shaft(now, climb) if all_round else None
        if turns is None:
            return
        self._continued = len(turns) > _LAID
        self.turns = np.ascontiguousarray(turns[:_LAID])


def _sees_all_round(sensor: SensorModel) -> bool:
    return sensor.azimuth[1] - sensor.azimuth[0] >= math.tau


def _is_open(now: Situation, start: Floats, end: Floats) -> bool:
    """Tell whether a straight line keeps the clearance, and is known free."""
    line = Chain.still(start, 1.0)
    line.pieces[0, :, 1] = end - start
    clear = sight_lines(now.space, start[None].copy(), end[None].copy(), 0.0)[0]
    return bool(clear) and is_all_known_free(now.known, line)


def _level(angles: Floats) -> Floats:
    return np.column_stack([np.cos(angles), np.sin(angles), 0.0 * angles])


def _bearings(now: Situation) -> Floats:
    """Return level directions, first those nearest to that of the motion, or else the heading."""
    x, y, _ = now.state[1]
    return _BEARINGS + (math.atan2(y, x) if math.hypot(x, y) > 0.5 else now.rules.yaw)


def _are_clear(space: Space, starts: Floats, ends: Floats) -> Bools:
    """Tell which legs keep the clearance, and end with some to spare."""
    ends = np.array(ends, order="C")
    measure_room(space, ends, room := np.empty(len(ends)))
    starts = np.array(np.broadcast_to(starts, ends.shape), order="C")
    return (room > _SPARE) & sight_lines(space, starts, ends, 0.0)


def _is_clear(now: Situation, turns: Floats) -> bool:
    turns = turns[:_LAID]
    return bool(_are_clear(now.space, np.vstack([now.position, turns[:-1]]), turns).all())


def _out_and_back(now: Situation, climb: Climb) -> Floats | None:
    """Return one turn point. Those from which the level ways sum to the length form an ellipse."""
    here, (end, length), ways = now.position, climb, _level(_bearings(now))
    apart = (end - here) * [1, 1, 0]
    out = (length**2 - apart @ apart) / (2 * (length - ways @ apart))
    share = np.clip((out - _ENTRY / 2) / (length - _ENTRY / 2), 0, 1)
    turns = here + out[:, None] * ways
    turns[:, 2] += _OUTWARD_SHARE * share * (end[2] - here[2])
    fits = _are_clear(now.space, here, turns) & _are_clear(now.space, end, turns)
    uneven = np.abs(out - length / 2).round()  # in whole metres, so that the bearing decides ties
    return turns[None, np.where(fits, uneven, np.inf).argmin()] if fits.any() else None


def _in_shaft(now: Situation, climb: Climb) -> Floats | None:
    """Return the corners of the widest spiral that fits near by."""
    here, rise = now.position, climb.end[2] - now.position[2]
    across = view_edge(now.known.sensor, rise) + (_BANK_UP if rise > 0 else _BANK_DOWN)
    across = min(max(across, 0.0), _STEEPEST)
    body = now.known.radius / math.cos(across)  # the height that it takes of the view
    radius = _WIDEST
    while (lap := 2 * _GAIN_SHARE * (2 * radius * math.tan(across) - body)) >= _LEAST_LAP:
        if (axis := _axis_of_circle(now, radius)) is not None:
            (x, y, _), (dx, dy, _) = here - axis, now.state[1]
            steps = np.arange(1, min(math.ceil(_CORNERS * abs(rise) / lap), _LAID) + 2)
            angles = math.copysign(math.tau / _CORNERS, x * dy - y * dx) * steps
            turns = axis + radius * _level(math.atan2(y, x) + angles)
            # From rest it first circles level, as it has yet to tilt.
            laps = np.maximum(steps - _LEVEL_CORNERS * (now.speed < _SLOW), 0) / _CORNERS
            turns[:, 2] += np.copysign(np.minimum(lap * laps, abs(rise)), rise)
            if _is_clear(now, turns):
                return turns
        radius *= _SHRINK
    return None


def _axis_of_circle(now: Situation, radius: float) -> Floats | None:
    """Return the centre of the roomiest level circle that has the vehicle on or in it."""
    axes = now.position + _AXES * (radius + _SPARE)
    circles = (axes[:, None] + radius * _level(_BEARINGS)).reshape(-1, 3)
    measure_room(now.space, circles, room := np.empty(len(circles)))
    least = room.reshape(len(axes), -1).min(axis=1)
    return axes[least.argmax()] if least.max() > _SPARE else None


def _loops(now: Situation, climb: Climb) -> Floats | None:
    """Return the corners of the widest clear spiral that begins straight ahead, or near that."""
    length, entry = max(climb.length, _LEAST_LOOP), _ENTRY * (now.speed < _SLOW)
    for laps in (1, 2, 3, 5, 8):
        if (radius := length / (math.tau * laps)) < _LEAST_RADIUS:
            break
        shares = np.arange(int(not entry), _CORNERS * laps)[:, None] / (_CORNERS * laps)
        sine, cosine = np.sin(math.tau * laps * shares), np.cos(math.tau * laps * shares)
        for way in _level(_bearings(now)):
            first = now.position + entry * way
            for left in np.outer([1, -1], [-way[1], way[0], 0.0]):
                turns = first + shares * (climb.end - first)
                turns += radius * (sine * way + (1 - cosine) * left)
                if _is_clear(now, turns):
                    return turns
    return None
