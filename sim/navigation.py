"""A flight through unknown space: the flight loop, with a sensor and a navigator joined to it."""

import math
from collections import deque
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..controllers.signals import CONTROL_PERIOD, Controller
from ..core import InputError, Lidar, Limits, Trajectory, Vehicle
from ..core.arrays import Floats
from ..core.checks import array, integer, number
from ..planner import Navigator
from ..planner.errors import place
from ..planner.navigation.way_costs import WayHeuristic
from ..worlds import World
from .conditions import Conditions, as_conditions
from .flight import LONGEST_FLIGHT, Simulation, check_kinds, stops
from .logs.flight_log import FlightLog
from .logs.navigation_log import (
    ARRIVED,
    BLOCKED,
    CRASHED,
    TIMED_OUT,
    Commitment,
    NavigationLog,
    hover,
)
from .logs.sightings import Sightings
from .loop.step import LOG_COLUMNS, STEPS_PER_CONTROL
from .parts.controller import check_controller
from .parts.navigator import Consultant
from .physics.bullet import TIME_STEP
from .sensors.scanner import Scanner, sensor_pose

_DEFAULT_VEHICLE = Vehicle()
_THERE, _AT_REST = 0.05, 0.05  # m and m/s, of a reference that rests at the goal
_BESIDE = 0.25  # m, if the navigator says that it has arrived: noisy hits can crowd a goal
_NEAR = 0.5  # m within which the true vehicle is at the goal or a via point
_PATIENCE = 3.0  # s for which a navigator may stay blocked, as a later scan can clear its way


class Errand(NamedTuple):
    """What a closed loop is to do. The times are whole control periods, s."""

    start: Floats
    via: Floats
    goal: Floats
    yaw: float
    lidar: Lidar
    period: float
    delay: float
    timeout: float


def navigate(
    world: World,
    start: ArrayLike,
    goal: ArrayLike,
    lidar: Lidar | str = "mid360",
    conditions: str | Conditions = "calm",
    seed: int = 0,
    *,
    navigator: Any = None,
    via: ArrayLike = (),
    yaw: float = 0.0,
    profile: str = "flight",
    clearance: float = 0.3,
    limits: Limits | None = None,
    heuristic: WayHeuristic = "plain",
    vehicle: Vehicle = _DEFAULT_VEHICLE,
    controller: str | Controller = "indi",
    period: float = 0.1,
    delay: float = 0.05,
    timeout: float | None = None,
) -> FlightLog:
    """Fly from a hover to a goal in simulation, seeing the world only through a sensor.

    Rays leave the true pose, and the navigator gets their hits as placed by the estimated one. The
    log's `navigation` tells how it ended. `conditions`, `seed`, `vehicle` and `controller` are as
    in `fly`; the seed also decides the sensor's noise.

    Args:
        navigator: a fresh `Navigator` for the same start and lidar, or any object with its
            `observe` and `replan`. What yours raises reaches you unchanged.
        via: (n, 3) points to pass first.
        yaw: at the start, rad.
        profile, clearance, limits, heuristic: of the `Navigator` that is made if none is given.
        period: between scans, s. Like `delay`, it is rounded to the controller's 2 ms.
        delay: from a scan until the commitment made from it takes over, s, however long that took.
        timeout: simulated time after which no more is planned, s. By default it is two minutes,
            and a second for each metre in a straight line.
    """
    check_kinds((world, World), (vehicle, Vehicle))
    check_controller(controller)
    lidar = Lidar.preset(lidar) if isinstance(lidar, str) else lidar
    check_kinds((lidar, Lidar))
    terms, seed = as_conditions(conditions), integer("seed", seed)
    start, goal = array("start", start, (3,)), array("goal", goal, (3,))
    via, yaw = array("via", via, (None, 3)), number("yaw", yaw, least=-1e6, most=1e6)
    if timeout is None:
        way = np.linalg.norm(np.diff(np.vstack([start, via, goal]), axis=0), axis=1).sum()
        timeout = min(120.0 + way, LONGEST_FLIGHT)
    errand = Errand(
        start,
        via,
        goal,
        yaw,
        lidar,
        _whole(number("period", period, least=0.01, most=10)),
        _whole(number("delay", delay, least=0, most=10)),
        _whole(number("timeout", timeout, least=0.01, most=LONGEST_FLIGHT)),
    )
    if navigator is None:
        navigator = Navigator(
            world.bounds,
            start,
            profile,
            clearance,
            limits,
            lidar,
            vehicle=vehicle,
            yaw=yaw,
            heuristic=heuristic,
        )
    elif isinstance(navigator, Navigator) and _expects_more(navigator.lidar, lidar):
        raise InputError(
            "the navigator was made for another sensor, and would take what this one cannot see "
            "as free; give navigate lidar=navigator.lidar",
            lidar,
        )
    consultant = Consultant(navigator, lidar, goal, via)
    if (room := world.distance([start])[0]) <= vehicle.radius or world.inside([start])[0]:
        where = "inside a solid" if room > vehicle.radius else f"{room:.2g} m from an obstacle"
        raise InputError(
            f"the start {place(start)} is {where}, and a flight through unknown space begins in "
            "a hover; move it into open air",
            start,
        )
    return ClosedLoop(world, errand, consultant, terms, seed, vehicle, controller).run()


def _expects_more(assumed: Lidar, real: Lidar) -> bool:
    wider = np.subtract([assumed.elevation, assumed.azimuth], [real.elevation, real.azimuth])
    return bool((wider * [-1, 1] > 0).any() or assumed.reach > real.reach or assumed.gap < real.gap)


def _whole(time: float) -> float:
    return round(round(time / CONTROL_PERIOD) * CONTROL_PERIOD, 9)


class ClosedLoop(Simulation):
    """A simulation that pauses to scan, and to change its trajectory."""

    def __init__(
        self,
        world: World,
        errand: Errand,
        consultant: Consultant,
        conditions: Conditions,
        seed: int,
        nominal: Vehicle,
        controller: str | Controller,
    ) -> None:
        waiting = hover(errand.start, errand.yaw, errand.period)
        super().__init__(world, waiting, conditions, seed, nominal, controller)
        self._errand, self._consultant = errand, consultant
        # It neither takes off nor lands, so the floor under its start is an obstacle too.
        for pad in self._pads:
            pad.begins = pad.ends = 0.0
        self._pads = []
        # A stream of its own leaves the wind and the vehicle as `fly` draws them from this seed.
        rng = np.random.default_rng([seed < 0, abs(seed), 1])
        self._scanner = Scanner(world, errand.lidar, rng)
        self._commitments: list[Commitment] = []
        self._waiting: deque[Commitment] = deque()
        self._seen, self._next_scan = Sightings(errand.start), 0.0
        self._ending: tuple[str, str] | None = None
        self._blocked_since = math.inf
        self._flight.pause, self._flight.open_ended = 0, 1

    def log(self) -> FlightLog:
        """Return the log of a flight that has ended. Ask once."""
        log, errand = super().log(), self._errand
        ending = (CRASHED, str(log.crash)) if log.crash else self._ending
        assert ending
        seen, seen_at = self._seen.thinned()
        navigation = NavigationLog(
            start=errand.start,
            goal=errand.goal,
            yaw=errand.yaw,
            lidar=errand.lidar,
            period=errand.period,
            delay=errand.delay,
            outcome=ending[0],
            reason=ending[1],
            commitments=tuple(self._commitments),
            seen=seen,
            seen_at=seen_at,
        )
        return replace(log, navigation=navigation)

    def _attend(self) -> None:
        now = _whole((self._flight.step - 1) * TIME_STEP)
        if not self._ending and now >= self._next_scan:
            self._cycle(now)
            self._next_scan = _whole(now + self._errand.period)
        if self._waiting and now >= self._waiting[0].time:
            self._commitments.append(commitment := self._waiting.popleft())
            self.follow(commitment.trajectory)
        due = [self._waiting[0].time] if self._waiting else []
        due += [] if self._ending else [self._next_scan]
        if due:
            self._flight.pause = STEPS_PER_CONTROL * round(min(due) / CONTROL_PERIOD)
            self.last_until(min(due))
        else:
            began, last = self._latest()
            self.last_until(max(now, began + last.duration), stops(last))
            self._flight.open_ended = 0

    def _latest(self) -> tuple[float, Trajectory]:
        """Return the newest commitment's time and trajectory, though it may still be waiting."""
        if known := self._waiting or self._commitments:
            return known[-1].time, known[-1].trajectory
        return 0.0, hover(self._errand.start, self._errand.yaw, self._errand.period)

    def _cycle(self, now: float) -> None:
        """Scan, ask the navigator, and queue its answer or end the flight."""
        errand, consultant, flight = self._errand, self._consultant, self._flight
        if now >= errand.timeout:
            self._ending = TIMED_OUT, f"the goal was not reached within {errand.timeout:g} s"
            return
        true, believed = flight.body, flight.measurement
        here = self._origin + true.position
        hits = self._scanner.scan(here, sensor_pose(true.quaternion_xyzw, errand.lidar)[0])
        rotation, quaternion = sensor_pose(believed.quaternion_xyzw, errand.lidar)
        position = self._origin + believed.position
        points = np.einsum("nj,ij->ni", hits, rotation) + position  # @ may start threads
        self._seen.add(points, now)
        answer = consultant.ask(points, position, quaternion, _whole(now + errand.delay))

        with np.errstate(all="ignore"):
            resting = np.linalg.norm(answer.trajectory.sample(0.0, 1)) < _AT_REST
            done = resting and self._leaves_nothing_to_fly(answer)
        blocked = consultant.status == BLOCKED
        self._blocked_since = min(self._blocked_since, now) if blocked else math.inf
        if done:
            if math.dist(here, errand.goal) < _NEAR:
                self._ending = ARRIVED, "at the goal"
        elif resting and now - self._blocked_since > _PATIENCE - TIME_STEP:
            self._ending = BLOCKED, consultant.reason
        else:
            self._waiting.append(answer)

    def _leaves_nothing_to_fly(self, answer: Commitment) -> bool:
        """Tell whether an answer stays at the goal, as the commitment before it would."""
        if (status := self._consultant.status) not in (None, ARRIVED):
            return False
        (began, last), near = self._latest(), _BESIDE if status == ARRIVED else _THERE
        for path, first in ((answer.trajectory, 0.0), (last, answer.time - began)):
            rest = path.sample(np.linspace(first, max(first, path.duration), 50))
            if not np.linalg.norm(rest - self._errand.goal, axis=1).max() < near:
                return False
        return status == ARRIVED or self._passed_via_points()

    def _passed_via_points(self) -> bool:
        """Tell whether the vehicle did, in their order: a round trip starts at its goal too."""
        flown = self._log[: self._flight.rows, LOG_COLUMNS["position"]]
        for point in self._errand.via - self._origin:
            if not (near := np.linalg.norm(flown - point, axis=1) < _NEAR).any():
                return False
            flown = flown[near.argmax() :]
        return True
