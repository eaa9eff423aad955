"""Flights of the real navigator that halt at each choice of way."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core import Lidar, Trajectory, Vehicle
from ...core.checks import choice, integer
from ...core.flatness import attitude_xyzw
from ...core.vehicle import GRAVITY
from ...planner import Navigator, Planner, PlanningError, Ways
from ...planner.navigation.way_costs import WayHeuristic
from ...sim import Conditions
from ...sim.logs.navigation_log import ARRIVED, BLOCKED, TIMED_OUT
from ...sim.navigation import ClosedLoop, Errand
from ...sim.parts.navigator import Consultant
from ...sim.sensors.scanner import Scanner, sensor_pose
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
    clearance: float = 0.3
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
    """One flight. `proceed` flies it to its next choice of way, or to its end.

    Attributes:
        time: flown so far, s.
        path: the positions so far, one for each cycle.
        outcome: once it has ended, as in `NavigationLog`.
    """

    def __init__(
        self, site: Site, ends: Ends, terms: Terms, heuristic: WayHeuristic, seed: int = 0
    ) -> None:
        self.site, self._terms, self._seed = site, terms, seed
        start, self.goal = np.array(ends)
        self.navigator = Navigator(
            site.world.bounds,
            start,
            clearance=terms.clearance,
            lidar=terms.lidar,
            thinnest=terms.thinnest,
            heuristic=heuristic,
        )
        self.time, self.path = 0.0, [start]
        self.outcome: str | None = None
        self._cycles = self._exactly() if terms.conditions is None else self._simulated()

    def proceed(self) -> Ways | None:
        """Return the ways of the next choice, which the heuristic makes as the flight goes on."""
        return next((ways for _ in self._cycles if (ways := self.navigator.ways)), None)

    def finish(self) -> float:
        """Fly to the end, and return the time that it took."""
        while self.proceed():
            pass
        return self.time

    def close(self) -> None:
        """Give the flight up."""
        self._cycles.close()

    def _exactly(self) -> Generator[None]:
        lidar, period, navigator = self._terms.lidar, self._terms.period, self.navigator
        scanner = Scanner(self.site.world, lidar, np.random.default_rng(self._seed))
        pose = sensor_pose((0.0, 0.0, 0.0, 1.0), lidar)
        while self.time < _TIMEOUT:
            here = self.path[-1]
            hits = np.einsum("nj,ij->ni", scanner.scan(here, pose[0]), pose[0])
            navigator.observe(hits + here, here, pose[1])
            path = navigator.replan(self.goal, self.time)
            if navigator.status != "moving" and not path.sample(0.0, 1).any():
                self.outcome = ARRIVED if navigator.status == ARRIVED else BLOCKED
                return
            yield
            self.path.append(path.sample(period))
            pose = pose if lidar.spherical else sensor_pose(_attitude(path, period), lidar)
            self.time = period * (len(self.path) - 1)
        self.outcome = TIMED_OUT

    def _simulated(self) -> Generator[None]:
        terms, start, nowhere = self._terms, self.path[0], np.empty((0, 3))
        assert terms.conditions
        loop = ClosedLoop(
            self.site.world,
            Errand(start, nowhere, self.goal, 0.0, terms.lidar, terms.period, 0.0, _TIMEOUT),
            Consultant(self.navigator, terms.lidar, self.goal, nowhere),
            terms.conditions,
            self._seed,
            Vehicle(),
            "indi",
        )
        for self.time, position in loop.pauses():
            self.path.append(position)
            yield
        navigation = loop.log().navigation
        assert navigation
        self.outcome = navigation.outcome


def _attitude(path: Trajectory, time: float) -> tuple[float, ...]:
    thrust = path.sample(time, 2) + np.array([0.0, 0.0, GRAVITY])
    return attitude_xyzw(thrust, float(path.sample_yaw(time)))
