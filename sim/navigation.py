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
from ..core.limits import CLEARANCE
from ..planner import Navigator, NavigatorOptions
from ..planner.errors import place
from ..planner.navigation.exploration.policies import PolicyLike
from ..worlds import World
from .conditions import Conditions
from .logs.flight_log import LONGEST_FLIGHT, FlightLog
from .logs.navigation_log import Commitment, hover
from .parts.estimator import Estimator
from .parts.force import Force
from .parts.navigator import NavigatorLink
from .parts.sensor import RangeSensor
from .replanning.airborne import Airborne
from .replanning.closed_loop import ClosedLoop
from .replanning.lateness import Lateness
from .replanning.loop import ReplanningLoop, on_tick
from .replanning.mission import MissionOptions
from .simulator import DEFAULT_VEHICLE, obstruction

_SAME_STATE = 1e-3  # m, m/s and m/s² by which a first answer may differ from a moving start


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
    clearance: float = CLEARANCE,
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
    mission: MissionOptions | None = None,
    late: float | str = 0.0,
) -> FlightLog:
    """Fly to a goal in simulation, seeing the world only through a sensor.

    Rays leave the true pose, and the navigator gets their hits as placed by the estimated one. The
    log's `navigation` tells how it ended. Arguments that are not listed are those of `Simulator`.
    What a part of yours raises reaches you as it is, with the log so far as its `flight_log`.

    Args:
        navigator: a fresh `Navigator` for the same start and lidar, or any `NavigatorProtocol`.
        via: (n, 3) points to pass first.
        profile, clearance, limits, policy: of the `Navigator` that is made if none is given.
        heuristic: an alias of `policy`.
        period: between scans, s. Like `delay`, it is rounded to the controller's 2 ms.
        delay: from a scan until the commitment made from it takes over, s.
        timeout: simulated time after which no more is planned, s. By default it is two minutes,
            and a second for each metre in a straight line.
        mission: a take-off, a landing, a moving start, constraints and known obstacles. By default
            the flight is from a hover to a hover.
        late: the seeded share of cycles that miss their turn; or "measured", for those whose real
            time exceeds the delay. The vehicle then flies on along its last commitment.
    """
    mission = MissionOptions() if mission is None else mission
    check_kinds((world, World), (vehicle, Vehicle), (mission, MissionOptions))
    lateness = Lateness(late, seed)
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
            options=NavigatorOptions(period=on_tick(times[0]), delay=on_tick(times[1])),
            **navigator_arguments(mission),
        )
    elif mission.constraints or mission.known:
        raise InputError(
            "constraints and known obstacles are for the navigator that navigate makes; give them "
            "to your own when you make it, and leave them out of the mission"
        )
    _check_sensor(navigator, lidar)
    link = NavigatorLink(navigator, lidar, goal, via, land=mission.land)
    if not mission.take_off:
        _check_in_air(world, start, vehicle)
    opening = [_way_to_a_stop(link, start, mission)] if mission.starts_moving else []
    first = opening[0].trajectory if opening else hover(start, yaw, period)
    simulator = Airborne(
        world,
        first,
        conditions,
        seed,
        vehicle=vehicle,
        lidar=lidar,
        controller=controller,
        estimator=estimator,
        sensor=sensor,
        forces=forces,
        scan_period=period,
        take_off=start if mission.take_off else None,
        land=goal if mission.land else None,
    )
    loop = ReplanningLoop(simulator, link, *times, lateness)
    loop.flown += opening
    return ClosedLoop(loop, first).run()


def navigator_arguments(mission: MissionOptions) -> dict[str, Any]:
    """Return what a `Navigator` takes of a mission when it is made."""
    names = "take_off", "velocity", "acceleration", "constraints", "known"
    return {name: getattr(mission, name) for name in names}


def _way_to_a_stop(link: NavigatorLink, start: Floats, mission: MissionOptions) -> Commitment:
    """Return the navigator's answer before any scan, which a moving vehicle is flying at t = 0."""
    answer = link.answer(0.0)
    state = {"position": start, "velocity": mission.velocity, "acceleration": mission.acceleration}
    for order, (name, wanted) in enumerate(state.items()):
        found = answer.trajectory.sample(0.0, order)
        if not np.linalg.norm(found - wanted) <= _SAME_STATE:
            raise InputError(
                f"the start's {name} is {place(wanted)}, but the navigator's answer for 0 s begins "
                f"with {place(found)}; make the navigator with the same start and motion"
            )
    return answer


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
            f"the start {place(start)} is {where}, and without a take-off a flight begins in a "
            "hover; move it into open air, or take off from the floor",
            start,
        )
