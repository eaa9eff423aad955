"""Routes besides the shortest, offered while there seems to be flight time to gain."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...core.arrays import Floats
from ...core.kernels.jit import working_time
from ..errors import NoPathError
from ..paths.polylines import length_of
from ..paths.smooth_route import Pace, smooth_route
from ..paths.waypoints import look_ahead, same_way
from ..refinement.guesses import usual_acceleration
from .stitched_plan import Stages

# Times the cost of a flight through open space, above which a quick search pays, and a long one.
_QUICK, _LONG = 1.03, 1.05
_NARROW, _WIDE, _EFFORT = 32, 5.0, 1e5  # particles; particles a metre; most particles times metres
_DIRECT = 1.04  # times the distance; so short a path and yet so slow a flight means clutter
_SPARSE = 25.0  # m; a long path with fewer bends than one in so many is smooth as it is
_AHEAD = (0.3, 0.7, 1.2)  # s that a moving start carries on before its path is found


class OtherRoutes:
    """Offers routes that pass some obstacle on another side than all before them."""

    def __init__(self, stages: Stages, shortest: Floats, duration: float) -> None:
        """`duration` is about the flight time along the `shortest` route."""
        self._stages, self._known = stages, [shortest]
        distance = math.dist(shortest[0], shortest[-1])
        length = length_of(shortest)
        speed, mean = math.hypot(*stages.mission.state[0]), length / duration
        self._open = _open_cost(distance, stages.rules.speed, stages.options.time_weight, speed)
        cluttered = is_cluttered(shortest)
        self._finders: list[tuple[float, Callable[[], Floats | None]]] = [
            *([(_QUICK, partial(self._smooth, 1.35 * mean, _NARROW))] if cluttered else []),
            *((_QUICK, partial(self._onward, seconds)) for seconds in _AHEAD if speed),
        ]
        if (
            cluttered
            and length < _DIRECT * distance
            and (width := int(min(_WIDE * length, _EFFORT / length))) > _NARROW
        ):
            self._finders.append((_LONG, partial(self._smooth, 1.35 * mean, width)))
            if 60 < length < 250:  # on a long way one beam can lose the best particles
                self._finders.append((_LONG, partial(self._smooth, 1.7 * mean, 2 * width)))

    def next(self, merit: float) -> Floats | None:
        """Return another route, or None if none is left that might beat `merit`."""
        effort = self._stages.effort
        began, before, found = working_time(), effort.path, None
        while found is None and self._finders and merit > self._finders[0][0] * self._open:
            route, space = self._finders.pop(0)[1](), self._stages.map.space
            if route is not None and not any(same_way(space, route, x) for x in self._known):
                self._known.append(found := route)
        effort.path = before + working_time() - began
        return found

    def _smooth(self, cruise: float, width: int) -> Floats | None:
        stages = self._stages
        rules, weight = stages.rules, stages.options.time_weight
        pace = Pace(weight, min(cruise, rules.speed), usual_acceleration(rules, weight))
        return smooth_route(stages.map.space, self._known[0], stages.mission.state, pace, width)

    def _onward(self, seconds: float) -> Floats | None:
        stages, (start, goal) = self._stages, self._known[0][[0, -1]]
        ahead = look_ahead(stages.map.space, start, stages.mission.state[0], seconds)
        try:
            return np.vstack([start, stages.find_waypoints(np.array([ahead, goal]))])
        except NoPathError:
            return None


def is_cluttered(path: Floats) -> bool:
    """Tell whether a path is short, or bends so often that a smoother route may be quicker."""
    if (length := length_of(path)) < 150:
        return True
    ways = np.diff(path, axis=0)
    bends = np.count_nonzero(np.abs(np.cross(ways[1:], ways[:-1])).max(axis=1) > 1e-6)
    return bool(length < _SPARSE * (bends - 8))  # a few only lead out of a building, and into one


def _open_cost(distance: float, limit: float, weight: float, speed: float) -> float:
    """Return about the cost of flying a distance from `speed` to rest with nothing in the way."""
    free = (3600 * distance**2 / weight) ** (1 / 6)
    if 1.875 * distance <= limit * free:  # the speed limit is not reached
        limit = max(1.875 * distance / max(free, 1e-9), speed, 1e-9)
        if not speed:
            return 1.2 * weight * free

    def ramp(change: float) -> float:  # what a change of speed costs beyond cruising
        return 2 / 3 * weight * (change / limit) ** 0.75 * (72 * change**2 / weight) ** 0.25

    return weight * distance / limit + ramp(limit) + ramp(max(limit - speed, 0.0))
