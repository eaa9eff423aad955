"""Keeps the exploratory trajectory up to date, and lets a policy choose among frontiers."""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ...errors import NoPathError
from ...options import Options
from ...paths.prepared_map import PreparedMap
from ...proofs.constraint_set import ConstraintSet
from ...queries.mission import read_mission
from ...queries.stitched_plan import Stages
from ...stitching.guidance import read_heuristic
from ..perception.known_free import STRIDE
from ..safety.cutting import points_along
from ..situation import Situation
from .exploratory import Exploratory
from .floor_plan import CELL
from .frontier_choice import Chooser
from .policies import Policy
from .switchback import LEAST_RISE, Switchback, blind_side, looks_along, steep_start
from .viewpoints import barrier

_TURNING = 0.1  # the share of the slope's cost in a switchback, whose turn points set the slopes
_SLOW = 1.0  # m/s
_SAME_PLACE = 1e-3  # m


class _Seal(NamedTuple):
    """A search that found no route: how often the map had lost points by then, why, and whence."""

    clearings: int
    reason: str
    position: Floats


class Explorer:
    """The search for a route through unseen space."""

    def __init__(
        self,
        exploratory: Exploratory,
        prepared: PreparedMap,
        options: Options,
        constraints: ConstraintSet,
        policy: Policy | None,
    ) -> None:
        self.exploratory = exploratory
        self.chooser = Chooser(prepared, policy)
        self.switchback = Switchback()
        self._options = options
        self._constraints = constraints
        self._seal: _Seal | None = None

    def forget(self) -> None:
        """Start afresh, for other stops."""
        self._seal = None
        self.exploratory.forget()
        self.switchback = Switchback()
        self.chooser.frontiers = None

    def kept_out(self, now: Situation, stops: Floats) -> str | None:
        """Say which stop lies in a keep-out."""
        for stop in stops if self._constraints.keep_outs else ():
            if self._constraints.forbids(stop):
                return f"{now.named(stop)} is in a keep-out; move one of them"
        return None

    def blind_climb(self, now: Situation, stops: Floats, patience: float) -> str | None:
        """Say why a climb to the next stop cannot be seen. One on the way there is shunned."""
        if (end := self.switchback.hopeless_end(now, patience)) is None:
            return None
        rise = end[2] - now.position[2]
        if math.dist(end, stops[0]) < _SAME_PLACE:
            why = blind_side(now.known.sensor, rise)
            return (
                f"there is too little room for the sensor to see the way to {now.named(end)}: {why}"
            )
        spared = np.vstack([points_along(now.committed.chain, STRIDE), stops])
        now.perceived.obstacles.presume(barrier(now.space, now.known, now.position, rise, spared))
        self.forget()
        return None

    def sealed_off(self, now: Situation) -> str | None:
        """Say why there is no route, if nothing has happened since a search that found none."""
        seal = self._seal
        if seal is None or seal.clearings != now.perceived.obstacles.cleared:
            return None
        # Its last commitment may have taken the vehicle to the other side of the seal.
        if now.resting and math.dist(now.position, seal.position) >= _SAME_PLACE:
            self._seal = None
            return None
        return seal.reason

    def update(self, now: Situation, stops: Floats, aim: Floats | None) -> str | None:
        """Bring the exploratory trajectory up to date, or say why there is no route.

        `aim` is a place (x, y) past a frontier that the policy has just chosen.
        """
        exploratory, obstacles = self.exploratory, now.perceived.obstacles
        stages = self._stages(now, stops)
        direct = len(stops) == 1 and not len(self.switchback.turns)
        if direct and aim is not None and exploratory.steer(stages, now.state, stops[0], aim):
            return None
        searches = exploratory.searches
        try:
            turns = self._turn_points(now, stages, stops[0])
            flatness = _TURNING if len(turns) else float(not looks_along(now, stops[0]))
            exploratory.update(stages, now.state, np.vstack([turns, stops]), flatness)
        except NoPathError as error:
            if obstacles.stop_presuming():
                return self.update(now, stops, aim)
            self._seal = _Seal(obstacles.cleared, str(error), now.position)
            return str(error)
        if exploratory.searches != searches:
            self.chooser.hurry()  # not in this cycle, which has had its share of work
        elif direct and exploratory.plan is not None and self.chooser.is_due():
            self.chooser.look(now.state, exploratory.route(CELL))
        return None

    def _turn_points(self, now: Situation, stages: Stages, stop: Floats) -> Floats:
        """Return the points that flatten the way to a stop, for a sensor with blind sides."""
        switchback, sensor = self.switchback, now.known.sensor
        under_way = len(switchback.turns) > 0
        if switchback.is_outdated(now):
            switchback.forget()
            self.exploratory.forget()
        lost = self.exploratory.plan is None and not len(switchback.turns)
        if lost and not sensor.spherical and abs(stop[2] - now.position[2]) >= LEAST_RISE:
            route = stages.find_waypoints(np.array([now.position, stop]))
            climb = steep_start(route, sensor)
            # At speed, a steep part on the way is often flattened by the turn that leads to it.
            if climb and (under_way or now.speed < _SLOW or (climb.end == stop).all()):
                switchback.lay(now, climb)
            else:
                switchback.leave_climb()
        return switchback.turns

    def _stages(self, now: Situation, stops: Floats) -> Stages:
        prepared = now.perceived.obstacles.map
        mission = read_mission(now.position, stops[-1])
        mission = mission._replace(state=np.array(now.state[1:]), moving=not now.resting)
        guide = read_heuristic("tight")
        return Stages(prepared, now.rules, self._options, self._constraints, guide, mission)
