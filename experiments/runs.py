"""From settings to a measured plan or flight."""

import logging
import warnings
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING

from ..core import StitcherWarning
from ..planner import SearchResult
from ..worlds import World, load_world
from .audit import audit
from .histories import History, Tracking, flown_history, planned_history, tracking, with_constraints
from .metrics import Metrics, flight_metrics, plan_metrics
from .settings import Settings, filled_in, make_planner

if TYPE_CHECKING:
    from ..sim import FlightLog

_log = logging.getLogger("stitcher.run")


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """A plan, its flight if it was flown, and what was measured on them.

    Attributes:
        settings: complete, with the picked route and the planner's defaults filled in.
        log, flown, tracking: None if the run was only planned.
    """

    settings: Settings
    world: World
    result: SearchResult
    planned: History
    metrics: Metrics
    log: "FlightLog | None" = None
    flown: History | None = None
    tracking: Tracking | None = None


def plan_run(settings: Settings) -> Run:
    """Load the world, plan across it and measure the plan."""
    return _run(settings, flying=False)


def fly_run(settings: Settings) -> Run:
    """Plan as `plan_run` does, then fly the plan in simulation and measure the flight."""
    return _run(settings, flying=True)


def _run(settings: Settings, *, flying: bool) -> Run:
    planner = make_planner(settings, load_world(settings.world))
    world, bounds, vehicle, options = (
        planner.world,
        planner.bounds,
        planner.vehicle,
        planner.options,
    )
    clearance, mission = planner.clearance, settings.mission
    if flying and clearance <= vehicle.radius:
        message = (
            f"a clearance of {clearance:g} m is within the vehicle's radius of {vehicle.radius:g} m"
            ", so even a perfect flight may crash; raise it"
        )
        warnings.warn(message, StitcherWarning, stacklevel=3)
    if mission.start is None:
        start, goal = planner.pick_route(settings.seed)
        ends = (" ".join(str(float(x)) for x in point) for point in (start, goal))
        _log.info("seed %d picks --start %s --goal %s", settings.seed, *ends)
        mission = replace(mission, start=start, goal=goal)
    planner.search(**asdict(mission))  # loads or compiles the kernels, which is not planning time
    result = planner.search(**asdict(mission))
    planned = planned_history(result.trajectory, world, bounds, vehicle, drag=options.drag)
    planned = with_constraints(planned, settings)

    log = flown = errors = flight = None
    if flying:
        from ..sim import fly  # planning alone does not pay for the simulator's import

        log = fly(world, result.trajectory, settings.conditions, settings.seed, vehicle=vehicle)
        flown = with_constraints(flown_history(log, world, bounds, vehicle), settings)
        errors = tracking(log, result.trajectory, vehicle)
        flight = flight_metrics(log, errors, planned, vehicle)

    limits = audit(planned, flown, planner.limits, clearance, vehicle, motors=options.motor_limits)
    return Run(
        settings=replace(settings, mission=mission, planner=filled_in(settings.planner, planner)),
        world=world,
        result=result,
        planned=planned,
        metrics=Metrics(plan=plan_metrics(result, planned), flight=flight, limits=limits),
        log=log,
        flown=flown,
        tracking=errors,
    )
