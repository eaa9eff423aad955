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
from ..situation import Situation
from .choice import Chooser
from .exploratory import Exploratory
from .floor_plan import CELL
from .way_costs import WayCosts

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
        policy: WayCosts | None,
    ) -> None:
        self.exploratory = exploratory
        self.chooser = Chooser(prepared, policy)
        self._options = options
        self._constraints = constraints
        self._seal: _Seal | None = None

    def forget(self) -> None:
        """Start afresh, for other stops."""
        self._seal = None
        self.exploratory.forget()
        self.chooser.ways = None

    def kept_out(self, now: Situation, stops: Floats) -> str | None:
        """Say which stop lies in a keep-out."""
        for stop in stops if self._constraints.keep_outs else ():
            if self._constraints.forbids(stop):
                return f"{now.named(stop)} is in a keep-out; move one of them"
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
        direct = len(stops) == 1
        if direct and aim is not None and exploratory.steer(stages, now.state, stops[0], aim):
            return None
        searches = exploratory.searches
        try:
            exploratory.update(stages, now.state, stops)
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

    def _stages(self, now: Situation, stops: Floats) -> Stages:
        prepared = now.perceived.obstacles.map
        mission = read_mission(now.position, stops[-1])
        mission = mission._replace(state=np.array(now.state[1:]), moving=not now.resting)
        guide = read_heuristic("tight")
        return Stages(prepared, now.rules, self._options, self._constraints, guide, mission)
