"""The route to the goal, and the exploratory trajectory along its first stretch.

Both take unseen space as free. Both are kept from cycle to cycle until the map contradicts them, so
the vehicle does not dither between two routes.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....core.arrays import Floats
from ...errors import NoPathError, PlanningError
from ...maps.space import measure_room
from ...paths.polylines import cut, cut_at_room, leg_lengths, length_of
from ...paths.smooth_route import Pace, smooth_route
from ...paths.waypoints import look_ahead, same_way, sight_lines
from ...proofs.chain import Chain
from ...queries.stitched_plan import BASE_WEIGHT, Stages
from ...refinement.guesses import along_polyline, usual_acceleration
from ...refinement.rounds import Refinement, Task
from ..options import NavigatorOptions
from ..perception.known_free import SensorModel
from ..safety.cutting import points_along, time_clear

_GRAZE = 0.4  # share of the clearance that a route may lack, for refinement to put right
_MARKS = 0.5  # m between the corners that stand for an earlier plan
_JOIN_WITHIN = 12  # of those corners, among which a vehicle that lags finds its place
# The present route is kept unless it is longer than the shortest by this factor and so many metres.
_LOYAL_FACTOR, _LOYAL_EXTRA = 1.06, 1.0
_SHORTEST_HORIZON = 3.0  # m, to which the horizon's time at top speed is added
_LEFT = 0.78  # the share of the horizon at which a plan is extended
_SMOOTHED = 1.2  # horizons of a route that are smoothed, so that the cut falls within them
_PARTICLES, _SMOOTH_WEIGHT = 96, 3e3  # the beam's width and ρ in the search for a smooth route
_HURRIED = 1e6  # a ρ at which only the limits bound the acceleration
_CARRY_ON, _CARRYING_SPEED = 0.4, 2.0  # s for which a rival goes straight on, from this speed (m/s)
_BEYOND = 1.15  # times its length at top speed that the route beyond the horizon is taken to last
_MOST_WEIGHT, _STEPS = 1e5, 70  # ρ and steps of a refinement, which keep it within a cycle
_FINISHED = 2  # trials that are refined to the end, at most

_CORNER = 2.0  # m on each side of a place aimed at, which the route's corner there may cut
_U_TURN = 0.7  # of that: a corner whose two sides end nearer together turns straight back
_REACHED = 2.5  # m within which the place is dropped
_ROOMY = 0.1  # m of room that suffice for it; the first of these offsets with as much is taken
_ABOUT = np.array(
    [(x, y, z) for z in (0, -0.6, 0.6) for x in (0, -0.3, 0.3) for y in (0, -0.3, 0.3)]
)


class Exploratory:
    """The way to the goal, in the map's frame.

    Attributes:
        plan: a legal chain that ends at rest, at the goal or at the horizon; or None.
        searches: how often the route was given up and sought afresh.
    """

    def __init__(self, speed: float, sensor: SensorModel, options: NavigatorOptions) -> None:
        self.plan: Chain | None = None
        self.searches = 0
        self._aim: Floats | None = None  # a place past the chosen frontier, until it is near
        self._to_aim = math.inf
        self._horizon = options.horizon * speed + _SHORTEST_HORIZON
        self._margin = options.margin
        self._slope_cost = 0.0 if sensor.spherical else options.slope_cost
        self._level = self._slope_cost
        self._shape = np.empty((0, 3))  # points along the last plan
        self._beyond = np.empty((0, 3))  # the route from its end

    def forget(self) -> None:
        """Start afresh, as for another goal."""
        self.plan = None
        self._shape = self._shape[:0]
        self._aim = None

    def route(self, spacing: float) -> Floats:
        """Return points along the last route, about `spacing` apart."""
        corners = np.vstack([self._shape, self._beyond[1:]])
        along = np.concatenate([[0.0], np.cumsum(leg_lengths(corners))])
        marks = np.linspace(0.0, along[-1], int(along[-1] / spacing) + 2)
        return np.column_stack([np.interp(marks, along, axis) for axis in corners.T])

    def steer(self, stages: Stages, state: Floats, goal: Floats, place: Floats) -> bool:
        """Change to a route by a place (x, y), if there is a plan along it."""
        space, here = stages.map.space, state[0]
        there = math.dist(here[:2], place)
        share = there / (there + math.dist(place, goal[:2]))
        places = _ABOUT + np.append(place, here[2] + share * (goal[2] - here[2]))
        measure_room(space, places, room := np.empty(len(places)))
        before = self._aim, self._to_aim
        self._aim = places[np.minimum(room, _ROOMY).argmax()]
        self._to_aim = math.inf
        route = self._aimed_route(stages, here, goal)
        if route is not None and self._follow_best(
            stages, state, goal[None], self._rivals(stages, state, route, ())
        ):
            return True
        self._aim, self._to_aim = before
        return False

    def _aimed_route(self, stages: Stages, here: Floats, goal: Floats) -> Floats | None:
        """Return the shortest route by the place aimed at, unless that is near or leads nowhere."""
        space, aim = stages.map.space, self._aim
        if aim is None or measure_room(space, aim[None].copy(), np.empty(1)) < 0.0:
            return None
        try:
            there = stages.find_waypoints(np.array([here, aim]))
            on = stages.find_waypoints(np.array([aim, goal]))
        except NoPathError:
            return None
        most = self._to_aim + _CORNER
        self._to_aim = length_of(there)
        if self._to_aim > most:  # a wall has come into view before it
            return None
        # A route that comes straight back has found a dead end there.
        before = cut(there[::-1], _CORNER)[0][-1]
        after = cut(on, _CORNER)[0][-1]
        if len(there) < 2 or len(on) < 2 or math.dist(before, after) < _U_TURN * _CORNER:
            return None
        if sight_lines(space, before[None], after[None], 0.0)[0]:
            return np.vstack([cut(there[::-1], _CORNER)[1][::-1], cut(on, _CORNER)[1]])
        return np.vstack([there, on[1:]])

    def length_left(self, here: Floats) -> float:
        """Return the length of the last route from a place on it."""
        return length_of(np.vstack([here, self._shape, self._beyond]))

    def advance(self, time: float, followed: bool) -> None:
        """Let time pass, during which the vehicle may have left the plan for a backup."""
        if self.plan is not None:
            self.plan = self.plan.after(time) if time < self.plan.durations.sum() - 1e-6 else None
            self._shape = self._shape[:0] if self.plan is None else points_along(self.plan, _MARKS)
        self.plan = self.plan if followed else None

    def update(self, stages: Stages, state: Floats, stops: Floats, flatness: float) -> None:
        """Make sure of a plan from a (4, 3) state through `stops`, if one can be found.

        `flatness` is the share of the slope's cost that applies. Raises `NoPathError` if what has
        been seen seals a stop off.
        """
        self._level = flatness * self._slope_cost
        space, here = stages.map.space, state[0]
        if self.plan is not None and time_clear(space, self.plan, 0.0) < math.inf:
            self.plan = None
        if self._aim is not None and math.dist(here, self._aim) < _REACHED:
            self._aim = None
        kept = self._kept_route(stages, here, stops)
        long_enough = len(self._beyond) < 2 or length_of(self._shape) > _LEFT * self._horizon
        if self.plan is not None and long_enough and (kept is not None or len(stops) > 1):
            return
        if (
            kept is not None
            and len(stops) == 1
            and self._follow_best(stages, state, stops, self._rivals(stages, state, kept, ()))
        ):
            return
        self.searches += 1
        if self._aim is not None:
            aimed = self._aimed_route(stages, here, stops[-1])
            if aimed is not None and self._follow_best(stages, state, stops, [aimed]):
                return
            self._aim = None
        shortest = stages.find_waypoints(np.vstack([here, stops]))
        routes = (
            self._rivals(stages, state, shortest, (_CARRY_ON,)) if len(stops) == 1 else [shortest]
        )
        if not self._follow_best(stages, state, stops, routes) and not state[1:].any():
            self._follow_slowly(stages, shortest, stops)

    def _kept_route(self, stages: Stages, here: Floats, stops: Floats) -> Floats | None:
        """Return the last route from here on, mended beyond the plan, if it is still a good one."""
        space, shape = stages.map.space, self._shape
        margin = -_GRAZE * space.clearance
        if len(shape) < 2 or len(stops) > 1:  # a shape does not hold the via points
            return None
        # After a backup the vehicle lags the plan, so it joins the shape a little farther on.
        gaps = np.linalg.norm(shape - here, axis=1)
        shape = np.vstack([here, shape[min(gaps[:_JOIN_WITHIN].argmin() + 1, len(shape) - 1) :]])
        if not sight_lines(space, shape[:-1], shape[1:], margin).all():
            return None
        if not sight_lines(space, self._beyond[:-1], self._beyond[1:], margin).all():
            before = length_of(self._beyond)
            measure_room(space, shape, room := np.empty(len(shape)))
            shape = shape[: np.flatnonzero(room > 0.0)[-1] + 1] if room.max() > 0.0 else shape
            try:
                self._beyond = stages.find_waypoints(np.array([shape[-1], stops[-1]]))
            except NoPathError:
                return None
            if (longer := length_of(self._beyond)) > before + _LOYAL_EXTRA:
                shortest = length_of(stages.find_waypoints(np.array([here, stops[-1]])))
                if length_of(shape) + longer > _LOYAL_FACTOR * shortest + _LOYAL_EXTRA:
                    return None
        return np.vstack([shape, self._beyond[1:]])

    def _rivals(
        self, stages: Stages, state: Floats, first: Floats, looks: tuple[float, ...]
    ) -> list[Floats]:
        """Return a route, and others that suit the motion better: smooth, or carrying on first."""
        space, rules = stages.map.space, stages.rules
        routes = [first]
        near, rest = cut(first, _SMOOTHED * self._horizon)
        if len(near) > 2 or state[1].any():
            pace = Pace(_SMOOTH_WEIGHT, rules.speed, usual_acceleration(rules, _HURRIED))
            if (
                smooth := smooth_route(space, near, np.array(state[1:]), pace, _PARTICLES)
            ) is not None:
                routes.append(np.vstack([smooth, rest[1:]]))
        for seconds in looks if math.hypot(*state[1]) > _CARRYING_SPEED else ():
            with suppress(NoPathError):
                ahead = look_ahead(space, state[0], state[1], seconds)
                routes.append(
                    np.vstack([state[0], stages.find_waypoints(np.array([ahead, first[-1]]))])
                )
        distinct = routes[:1]
        for route in routes[1:]:
            if not any(same_way(space, route, other) for other in distinct):
                distinct.append(route)
        return distinct

    def _follow_best(
        self, stages: Stages, state: Floats, stops: Floats, routes: list[Floats]
    ) -> bool:
        """Refine each route's first stretch a little, and finish the most promising that can be."""
        rules = stages.rules
        trials = []
        weight = min(stages.options.time_weight, _MOST_WEIGHT)
        for route in routes:
            near, rest, via = self._first_stretch(stages, route, stops)
            start = np.array(state[: 4 if rules.motors else 3])  # the rotors need a smooth jerk too
            ends = np.vstack([via, near[-1]])
            task = Task(
                stages.map.space,
                rules,
                start,
                ends,
                lambda _: True,
                _STEPS,
                self._margin,
                self._level,
            )
            guess = (
                along_polyline(near, math.hypot(*state[1]), rules, weight, via)
                if length_of(near)
                else None
            )
            if guess and task.suits(guess):
                trial = Refinement(task, guess, weight)
                trial.advance()
                trials.append(
                    (trial.merit + _BEYOND * weight * length_of(rest) / rules.speed, trial, rest)
                )
        for _, trial, rest in sorted(trials, key=lambda entry: entry[0])[:_FINISHED]:
            if (chain := trial.finish()) is not None:
                self._adopt(chain, rest)
                return True
        return False

    def _follow_slowly(self, stages: Stages, route: Floats, stops: Floats) -> None:
        """From rest, stitch along the route. That cannot fail, as it may stop at every corner."""
        near, rest, _ = self._first_stretch(stages, route, stops)
        slow = replace(stages, options=replace(stages.options, time_weight=BASE_WEIGHT))
        with suppress(PlanningError):
            if draft := slow.stitch(near[[0, -1]], near):
                self._adopt(draft.chain, rest)

    def _adopt(self, plan: Chain, beyond: Floats) -> None:
        self.plan = plan
        self._shape = points_along(plan, _MARKS)
        self._beyond = beyond

    def _first_stretch(
        self, stages: Stages, route: Floats, stops: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Cut a route at a roomy place near the horizon. Also return the via points before it."""
        near, rest = cut_at_room(stages.map.space, route, self._horizon)
        corners = near[1:-1].tolist()
        via = []
        for stop in stops[:-1].tolist():
            if stop not in corners:
                break
            via.append(stop)
            corners = corners[corners.index(stop) + 1 :]
        return near, rest, np.array(via).reshape(-1, 3)
