"""A flight through unknown space: the simulator, with a navigator in the loop."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..controllers.signals import Controller
from ..core import InputError, Lidar, Limits, Vehicle
from ..core.arrays import Floats
from ..core.checks import array, check_kinds, number
from ..core.lidar import as_lidar
from ..planner import Navigator
from ..planner.errors import place
from ..planner.navigation.exploration.policies import PolicyLike
from ..worlds import World
from .conditions import Conditions
from .logs.flight_log import LONGEST_FLIGHT, FlightLog
from .logs.navigation_log import hover
from .parts.estimator import Estimator
from .parts.force import Force
from .parts.navigator import NavigatorLink
from .parts.sensor import RangeSensor
from .replanning.closed_loop import Airborne, ClosedLoop
from .replanning.loop import ReplanningLoop
from .simulator import DEFAULT_VEHICLE, obstruction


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
    policy: PolicyLike = "plain",
    heuristic: PolicyLike = "plain",
    vehicle: Vehicle = DEFAULT_VEHICLE,
    controller: str | Controller = "indi",
    period: float = 0.1,
    delay: float = 0.05,
    timeout: float | None = None,
    estimator: str | Estimator = "observer",
    sensor: RangeSensor | str | None = None,
    forces: Iterable[Force] = (),
) -> FlightLog:
    """Fly from a hover to a goal in simulation, seeing the world only through a sensor.

    Rays leave the true pose, and the navigator gets their hits as placed by the estimated one. The
    log's `navigation` tells how it ended. Arguments that are not listed are those of `Simulator`.
    What a part of yours raises reaches you as it is, with the log so far as its `flight_log`.

    Args:
        navigator: a fresh `Navigator` for the same start and lidar, or any `NavigatorProtocol`.
        via: (n, 3) points to pass first.
        profile, clearance, limits, policy: of the `Navigator` that is made if none is given.
        heuristic: an alias of `policy`.
        period: between scans, s. Like `delay`, it is rounded to the controller's 2 ms.
        delay: from a scan until the commitment made from it takes over, s, however long that took.
        timeout: simulated time after which no more is planned, s. By default it is two minutes,
            and a second for each metre in a straight line.
    """
    check_kinds((world, World), (vehicle, Vehicle))
    lidar = as_lidar(lidar)
    start, goal = array("start", start, (3,)), array("goal", goal, (3,))
    via, yaw = array("via", via, (None, 3)), number("yaw", yaw, least=-1e6, most=1e6)
    times = _checked_times(period, delay, timeout, np.vstack([start, via, goal]))
    if navigator is None or (isinstance(navigator, str) and navigator == "stitcher"):
        navigator = Navigator(
            world.bounds,
            start,
            profile,
            clearance,
            limits,
            lidar,
            vehicle=vehicle,
            yaw=yaw,
            policy=policy,
            heuristic=heuristic,
        )
    _check_sensor(navigator, lidar)
    link = NavigatorLink(navigator, lidar, goal, via)
    _check_in_air(world, start, vehicle)
    hovering = hover(start, yaw, period)
    simulator = Airborne(
        world,
        hovering,
        conditions,
        seed,
        vehicle=vehicle,
        lidar=lidar,
        controller=controller,
        estimator=estimator,
        sensor=sensor,
        forces=forces,
        scan_period=period,
    )
    return ClosedLoop(ReplanningLoop(simulator, link, *times), hovering).run()


def _checked_times(
    period: float, delay: float, timeout: float | None, stops: Floats
) -> tuple[float, float, float]:
    if timeout is None:
        way = np.linalg.norm(np.diff(stops, axis=0), axis=1).sum()
        timeout = min(120.0 + way, LONGEST_FLIGHT)
    return (
        number("period", period, least=0.01, most=10),
        number("delay", delay, least=0, most=10),
        number("timeout", timeout, least=0.01, most=LONGEST_FLIGHT),
    )


def _check_sensor(navigator: object, real: Lidar) -> None:
    if not isinstance(navigator, Navigator):
        return
    assumed = navigator.lidar
    wider = np.subtract([assumed.elevation, assumed.azimuth], [real.elevation, real.azimuth])
    if (wider * [-1, 1] > 0).any() or assumed.reach > real.reach or assumed.gap < real.gap:
        raise InputError(
            "the navigator was made for another sensor, and would take what this one cannot see "
            "as free; give navigate lidar=navigator.lidar",
            real,
        )


def _check_in_air(world: World, start: Floats, vehicle: Vehicle) -> None:
    if where := obstruction(world, start, vehicle.radius):
        raise InputError(
            f"the start {place(start)} is {where}, and a flight through unknown space begins in "
            "a hover; move it into open air",
            start,
        )
