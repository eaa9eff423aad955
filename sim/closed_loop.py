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
from ..core.checks import array, integer, number, show
from ..core.kernels.jit import working_time
from ..planner import Navigator
from ..planner.errors import place
from ..worlds import World
from .bullet import TIME_STEP
from .conditions import Conditions, as_conditions
from .flight import LONGEST_FLIGHT, Simulation, check_kinds
from .log import FlightLog
from .navigation_log import ARRIVED, BLOCKED, CRASHED, TIMED_OUT, Commitment, NavigationLog, hover
from .pilot import check_controller
from .scanner import Scanner, sensor_pose
from .step import STEPS_PER_CONTROL

_DEFAULT_VEHICLE = Vehicle()
_THERE, _AT_REST = 0.05, 0.05  # m and m/s, for a navigator that has no status
_PATIENCE = 3.0  # s for which a navigator may stay blocked, as a later scan can clear its way
_KEPT_HITS, _KEPT_CUBE = 4000, 0.12  # of each scan for the log, and of those one in a cube, m
_PLAN_POINTS = 40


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
        navigator: a fresh `Navigator`, or any object with its `observe` and `replan`. What yours
            raises reaches you unchanged.
        via: (n, 3) points to pass first.
        yaw: at the start, rad.
        profile, clearance, limits: of the `Navigator` that is made if none is given.
        period: between scans, s.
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
            world.bounds, start, profile, clearance, limits, lidar, vehicle=vehicle, yaw=yaw
        )
    elif isinstance(navigator, type) or not all(
        callable(getattr(navigator, name, None)) for name in ("observe", "replan")
    ):
        raise InputError(
            f"navigator must be an object with observe and replan, not {show(navigator)}", navigator
        )
    if (room := world.distance([start])[0]) <= vehicle.radius or world.inside([start])[0]:
        where = "inside a solid" if room > vehicle.radius else f"{room:.2g} m from an obstacle"
        raise InputError(
            f"the start {place(start)} is {where}, and a flight through unknown space begins in "
            "a hover; move it into open air",
            start,
        )
    return ClosedLoop(world, errand, navigator, terms, seed, vehicle, controller).run()


def _whole(time: float) -> float:
    return round(round(time / CONTROL_PERIOD) * CONTROL_PERIOD, 9)


class ClosedLoop(Simulation):
    """A simulation that pauses to scan, and to change its trajectory."""

    def __init__(
        self,
        world: World,
        errand: Errand,
        navigator: Any,
        conditions: Conditions,
        seed: int,
        nominal: Vehicle,
        controller: str | Controller,
    ) -> None:
        waiting = hover(errand.start, errand.yaw, errand.period)
        super().__init__(world, waiting, conditions, seed, nominal, controller)
        self._errand, self._navigator = errand, navigator
        # A stream of its own leaves the wind and the vehicle as `fly` draws them from this seed.
        rng = np.random.default_rng([seed < 0, abs(seed), 1])
        self._scanner = Scanner(world, errand.lidar, rng)
        self._commitments: list[Commitment] = []
        self._waiting: deque[Commitment] = deque()
        self._seen: list[Floats] = []
        self._ending: tuple[str, str] | None = None
        self._blocked_since = math.inf
        self._flight.pause, self._flight.open_ended = 0, 1

    def run(self) -> FlightLog:
        """Fly. A simulation runs once."""
        log, errand = super().run(), self._errand
        ending = (CRASHED, str(log.crash)) if log.crash else self._ending
        assert ending
        seen, scans = _first_in_each_cube(self._seen, errand.start)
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
            seen_at=errand.period * scans,
        )
        return replace(log, navigation=navigation)

    def _attend(self) -> None:
        now, errand = (self._flight.step - 1) * TIME_STEP + 1e-6, self._errand
        if not self._ending and (scanned := len(self._seen) * errand.period) < now:
            self._cycle(scanned)
        if self._waiting and self._waiting[0].time < now:
            self._commitments.append(commitment := self._waiting.popleft())
            self.follow(commitment.trajectory, commitment.time)
        due = [each.time for each in self._waiting]
        due += [] if self._ending else [len(self._seen) * errand.period]
        if due:
            self._flight.pause = STEPS_PER_CONTROL * round(min(due) / CONTROL_PERIOD)
            self.last_until(min(due))
        else:
            last = self._commitments[-1:]
            self.last_until(max([now, *(c.time + c.trajectory.duration for c in last)]))
            self._flight.open_ended = 0

    def _cycle(self, now: float) -> None:
        """Scan, ask the navigator, and queue its answer or end the flight."""
        errand, navigator, flight = self._errand, self._navigator, self._flight
        if now >= errand.timeout:
            self._ending = TIMED_OUT, f"the goal was not reached within {errand.timeout:g} s"
            return
        true, believed = flight.body, flight.measurement
        rotation = sensor_pose(true.quaternion_xyzw, errand.lidar)[0]
        hits = self._scanner.scan(self._origin + true.position, rotation)
        rotation, quaternion = sensor_pose(believed.quaternion_xyzw, errand.lidar)
        position = self._origin + believed.position
        points = hits @ rotation.T + position
        self._seen.append(points[:: len(points) // _KEPT_HITS + 1].copy())

        # A user's navigator for a sphere, or without via points, need not take those arguments.
        facing = {} if errand.lidar.spherical else {"quaternion_xyzw": quaternion}
        passing = {"via": errand.via.copy()} if len(errand.via) else {}
        at, began = round(now + errand.delay, 9), working_time()
        navigator.observe(points, position, **facing)
        trajectory = navigator.replan(errand.goal.copy(), at=at, **passing)
        spent = working_time() - began
        if not isinstance(trajectory, Trajectory):
            raise InputError(f"replan must return a Trajectory, not {show(trajectory)}", trajectory)
        if trajectory.duration > LONGEST_FLIGHT:
            raise InputError(
                f"replan returned {trajectory.duration:g} s of flight, and the most is "
                f"{LONGEST_FLIGHT:g} s; give its times in seconds",
                trajectory,
            )
        self._ending = self._verdict(trajectory, now)
        if not self._ending:
            self._waiting.append(_commitment(navigator, trajectory, at, spent))

    def _verdict(self, trajectory: Trajectory, now: float) -> tuple[str, str] | None:
        """Return the outcome and its reason, if the navigator's answer ends the flight."""
        status, errand = getattr(self._navigator, "status", None), self._errand
        with np.errstate(all="ignore"):
            resting = np.linalg.norm(trajectory.sample(0.0, 1)) < _AT_REST
            gaps = np.linalg.norm(trajectory.sample([0, math.inf]) - errand.goal, axis=1)
        # A round trip starts at its goal too.
        due = status == ARRIVED or (status is None and (now > 0 or not len(errand.via)))
        if due and resting and gaps.max() < _THERE:
            return ARRIVED, "at the goal"
        self._blocked_since = min(self._blocked_since, now) if status == BLOCKED else math.inf
        if resting and now - self._blocked_since >= _PATIENCE:
            return BLOCKED, str(getattr(self._navigator, "reason", "the navigator is blocked"))
        return None


def _commitment(navigator: Any, trajectory: Trajectory, at: float, spent: float) -> Commitment:
    """Record an answer, with the plan and the start of the brake if the navigator tells them."""
    plan, brakes_at = getattr(navigator, "plan", None), getattr(navigator, "brakes_at", None)
    points = np.empty((0, 3))
    if isinstance(plan, Trajectory):
        points = plan.sample(np.linspace(0.0, plan.duration, _PLAN_POINTS))
    until = trajectory.duration
    if isinstance(brakes_at, int | float) and 0 <= brakes_at < until:
        until = float(brakes_at)
    return Commitment(
        time=at, trajectory=trajectory, brakes_at=until, plan=points, compute_time=spent
    )


def _first_in_each_cube(scans: list[Floats], origin: Floats) -> tuple[Floats, Floats]:
    """Return the first hit in each cube, and the number of its scan."""
    points = np.vstack([np.empty((0, 3)), *scans])
    cubes = np.floor((points - origin) / _KEPT_CUBE).astype(np.int64) & 0x1FFFFF
    first = np.sort(np.unique(cubes @ [1, 1 << 21, 1 << 42], return_index=True)[1])
    return points[first], np.repeat(np.arange(len(scans), dtype=float), [*map(len, scans)])[first]
