"""Flights of the real navigator that halt at each choice of frontier."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core import Lidar
from ...core.checks import choice, integer
from ...core.limits import CLEARANCE
from ...planner import Frontiers, Navigator, Planner, PlanningError
from ...planner.navigation.exploration.policies import PolicyLike
from ...sim import Conditions
from ...sim.logs.navigation_log import ARRIVED, BLOCKED, TIMED_OUT, hover
from ...sim.parts.navigator import NavigatorLink
from ...sim.replanning.airborne import Airborne
from ...sim.replanning.closed_loop import ClosedLoop
from ...sim.replanning.follower import Follower
from ...sim.replanning.loop import ReplanningLoop, on_tick
from ...worlds import World, load_world
from ..benchmarks.suites import Ends, draw_queries
from .problems import SPLITS, first_seed

KINDS = "building", "office", "forest", "parking", "perlin"
# A lean sensor at 5 Hz sees walls as well as a rich one, and is several times quicker to simulate.
LEAN_LIDAR, PERIOD, THINNEST = Lidar(rays=5000, reach=25.0), 0.2, 0.5
_TIMEOUT = 180.0  # s


class Terms(NamedTuple):
    """How an expedition is flown. Without `conditions` the vehicle follows its plan exactly."""

    lidar: Lidar = LEAN_LIDAR
    period: float = PERIOD
    thinnest: float = THINNEST
    clearance: float = CLEARANCE
    conditions: Conditions | None = None


def split_site(split: str, kind: str, index: int) -> World:
    """Return a generated world of a split, by its number there."""
    seed = first_seed(split) + integer("a world's number", index, least=0, most=999_999)
    return load_world(f"{choice('kind of world', kind, KINDS)}:{seed}")


class Site:
    """A world, with the whole map for drawing queries and for the expert."""

    def __init__(self, world: World, clearance: float, split: str) -> None:
        self.world, self._split = world, SPLITS.index(split)
        self.planner = Planner(world, "flight", clearance)

    def query(self, number: int) -> Ends:
        """Return the ends of a query, which depend on its number and the split alone."""
        return draw_queries(self.planner, 1, 2 * number + self._split)[0]

    def time_between(self, start: ArrayLike, goal: ArrayLike) -> float:
        """Return the flight time with the whole map, s, or infinity."""
        try:
            return self.planner.plan(start, goal).duration
        except PlanningError:
            return math.inf


class Expedition:
    """One flight. `proceed` flies it to its next choice of frontier, or to its end.

    Attributes:
        time: flown so far, s.
        path: the positions so far, one for each cycle.
        outcome: once it has ended, as in `NavigationLog`.
    """

    def __init__(
        self, site: Site, ends: Ends, terms: Terms, policy: PolicyLike, seed: int = 0
    ) -> None:
        self.site = site
        start, self.goal = np.array(ends)
        self.navigator = Navigator(
            site.world.bounds,
            start,
            clearance=terms.clearance,
            lidar=terms.lidar,
            thinnest=terms.thinnest,
            policy=policy,
        )
        self.time, self.path = 0.0, [start]
        self.outcome: str | None = None
        link = NavigatorLink(self.navigator, terms.lidar, self.goal, np.empty((0, 3)))
        hovering = hover(start, 0.0, terms.period)
        self._plant = (
            Follower(site.world, start, terms.lidar, seed)
            if terms.conditions is None
            else Airborne(site.world, hovering, terms.conditions, seed, lidar=terms.lidar)
        )
        self._loop = ReplanningLoop(self._plant, link, terms.period, 0.0, _TIMEOUT)
        self._simulated = terms.conditions and ClosedLoop(self._loop, hovering)

    def proceed(self) -> Frontiers | None:
        """Return the frontiers of the next choice, which the policy makes as the flight goes on."""
        while not self.outcome:
            self.outcome = self._cycle()
            if self._plant.t > 0:
                self.time = on_tick(self._plant.t)
                self.path.append(self._plant.truth.position)
            if not self.outcome and (frontiers := self.navigator.frontiers):
                return frontiers
        return None

    def finish(self) -> float:
        """Fly to the end, and return the time that it took."""
        while self.proceed():
            pass
        return self.time

    def _cycle(self) -> str | None:
        """Fly to the next scan and replan. Return the outcome if that ends the flight."""
        if self._simulated:
            return None if self._simulated.cycle() else self._simulated.outcome
        if not (answer := self._loop.cycle()):
            return TIMED_OUT
        if self.navigator.status == "moving" or answer.trajectory.sample(0.0, 1).any():
            return None
        return ARRIVED if self.navigator.status == ARRIVED else BLOCKED
