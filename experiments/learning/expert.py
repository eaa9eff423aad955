"""The time to the goal by each frontier, as the whole map tells it."""

import math

import numpy as np

from ...core.arrays import Floats
from ...planner import FRONTIER_FEATURES, Frontiers, NoPathError
from ...planner.maps.space import measure_room
from ...planner.paths.polylines import leg_lengths, length_of
from ...planner.paths.prepared_map import lattice_step, prepare
from ...planner.paths.waypoints import sparsify
from .expeditions import Expedition

_SEEN, _TURN = FRONTIER_FEATURES.index("seen"), FRONTIER_FEATURES.index("turn")
_SPEED, _TURNING = 8.0, 8.0  # m/s along a route, and m/s² of a turn
_CORNER = 0.9  # s that a right angle costs, and half of what turning back does
_ASTRAY = 2.5  # m by which the way into the unknown may be longer than hoped, if it is not barred
_ABOUT = np.array([(x, y, z) for z in (0, -0.6) for x in (0, -0.3, 0.3) for y in (0, -0.3, 0.3)])


class Expert:
    """Times routes on the true map by their length and corners.

    A whole plan for each frontier would take ten times as long. The pace is set so that the
    flight's own query takes what the planner's trajectory does.
    """

    def __init__(self, flight: Expedition) -> None:
        planner, start = flight.site.planner, flight.path[0]
        step = lattice_step(planner.options, planner.clearance)
        self._map = prepare(planner.world, planner.bounds, planner.clearance, step)
        self._flight, self._goal = flight, flight.goal - self._map.origin
        route = self._route(start - self._map.origin, self._goal)
        planned = flight.site.time_between(start, flight.goal)
        self._pace = 1.0 if route is None or planned == math.inf else planned / (_time(route) + 1.0)

    def times(self, frontiers: Frontiers) -> Floats:
        """Return the time to the goal for a vehicle that takes each frontier, s, or infinity.

        It flies a little into the unknown there, or to the edge if a wall bars that, and then takes
        the true shortest route.
        """
        times = (
            frontiers.features[:, _SEEN] / _SPEED + frontiers.features[:, _TURN] / _TURNING + 0.5
        )
        for n, pair in enumerate(zip(frontiers.edges, frontiers.aims, strict=True)):
            edge, aim = map(self._place, pair)
            into = self._route(edge, aim)
            if into is not None and length_of(into) < math.dist(*pair) + _ASTRAY:
                onward = self._route(aim, self._goal)
                times[n] += math.inf if onward is None else _time(np.vstack([into, onward[1:]]))
            else:
                onward = self._route(edge, self._goal)
                times[n] += math.inf if onward is None else _time(onward) + 2 * _CORNER
        return self._pace * times

    def _place(self, place: Floats) -> Floats | None:
        """Return a free place about one of the plan view, at the vehicle's height if possible."""
        places = _ABOUT + np.append(place, self._flight.path[-1][2]) - self._map.origin
        places = np.clip(places, 0.0, self._map.space.size)
        measure_room(self._map.space, places, room := np.empty(len(places)))
        return places[np.minimum(room, 0.0).argmax()] if room.max() >= 0.0 else None

    def _route(self, start: Floats | None, goal: Floats | None) -> Floats | None:
        if start is None or goal is None:
            return None
        try:
            return sparsify(self._map.space, self._map.find_path(start, goal, "roadmap"), 0.0)
        except NoPathError:
            return None


def _time(route: Floats) -> float:
    lengths = leg_lengths(route)
    legs = np.diff(route, axis=0)[lengths > 1e-6] / lengths[lengths > 1e-6, None]
    return float(lengths.sum() / _SPEED + _CORNER * (1 - (legs[1:] * legs[:-1]).sum(axis=1)).sum())
