"""From settings to a measured plan or flight."""

import logging
import os
import warnings
from dataclasses import asdict, dataclass, replace

import numpy as np

from ..controllers import CONTROLLERS, Controller
from ..core import InputError, StitcherWarning, Trajectory
from ..core.arrays import Floats
from ..core.checks import show
from ..core.files import PathLike
from ..planner import SearchResult
from ..sim import FlightLog, fly
from ..sim.conditions import as_conditions
from ..worlds import World
from ..worlds.world import MAX_COORDINATE
from .audit import LimitAudit, audit
from .exchange import read_trajectory
from .histories import History, Tracking, flown_history, planned_history, tracking, with_constraints
from .joins import jumps
from .metrics import Metrics, Setup, flight_metrics, plan_metrics
from .opening import open_world
from .presets import in_words
from .settings import (
    OWN_CONTROLLER,
    Settings,
    filled_in,
    make_planner,
    options_of,
)
from .settings_file import anchored

TRAJECTORY = "trajectory.json"  # in a run folder

_log = logging.getLogger("stitcher.run")


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """A plan, its flight if it was flown, and what was measured on them.

    Attributes:
        settings: complete, with the picked route, the planner's defaults and absolute paths.
        bounds: (2, 3) the settings' bounds, or else the world's.
        result: None if the trajectory came from a file.
        log, flown, tracking: None if the run was only planned.
    """

    settings: Settings
    world: World
    bounds: Floats
    trajectory: Trajectory
    result: SearchResult | None
    planned: History
    metrics: Metrics
    log: FlightLog | None = None
    flown: History | None = None
    tracking: Tracking | None = None


def plan_run(settings: Settings) -> Run:
    """Load the world, plan across it or read the settings' trajectory, and audit the plan."""
    settings = replace(settings, planner=filled_in(settings.planner))
    if settings.trajectory is None:
        world = open_world(settings)
        settings, result = _search(settings, world)
        trajectory = result.trajectory
    else:
        trajectory, result = read_plan(settings.trajectory), None
        world = open_world(settings, _visited(trajectory))
        settings = replace(settings, trajectory=anchored(settings.trajectory))
    options, bounds = options_of(settings.planner), world.bounds
    planned = planned_history(trajectory, world, bounds, settings.vehicle, drag=options.drag)
    planned = with_constraints(planned, settings)
    return Run(
        settings=replace(settings, world=anchored(settings.world)),
        world=world,
        bounds=bounds,
        trajectory=trajectory,
        result=result,
        planned=planned,
        metrics=Metrics(
            plan=plan_metrics(trajectory, planned, result, drag=options.drag),
            flight=None,
            limits=_audit(settings, planned),
            jumps=jumps(trajectory, order=options.order, motors=options.motor_limits),
        ),
    )


def fly_run(settings: Settings, *, controller: Controller | None = None) -> Run:
    """Do as `plan_run` does, then fly the plan in simulation and measure the flight.

    Args:
        controller: your own, in place of the one that the settings name. The run's settings then
            name "python", and repeat the flight only if it is given again.
    """
    if isinstance(controller, str):
        settings, controller = replace(settings, controller=controller), None
    name = settings.controller
    if controller is not None:
        if isinstance(controller, type):
            raise InputError(f"give an instance of the controller, not {show(controller)}")
        name = f"{getattr(controller, '__name__', type(controller).__name__)} (Python)"
        settings = replace(settings, controller=OWN_CONTROLLER)
    elif name == OWN_CONTROLLER:
        raise InputError(
            "these settings were flown with a controller written in Python; give it to fly_run "
            f"again, or choose the controller {' or '.join(CONTROLLERS)}"
        )
    vehicle, conditions = settings.vehicle, as_conditions(settings.conditions)
    clearance = filled_in(settings.planner).clearance or 0.0
    if clearance <= vehicle.radius:
        message = (
            f"a clearance of {clearance:g} m is within the vehicle's radius of {vehicle.radius:g} m"
            ", so even a perfect flight may crash; raise it"
        )
        warnings.warn(message, StitcherWarning, stacklevel=2)

    run = plan_run(settings)
    pilot = settings.controller if controller is None else controller
    log = fly(
        run.world, run.trajectory, conditions, settings.seed, vehicle=vehicle, controller=pilot
    )
    flown = with_constraints(flown_history(log, run.world, run.bounds), settings)
    errors = tracking(log, run.trajectory, vehicle)
    strength, true = log.rotor_strength, log.vehicle
    motors = float(strength.min() * true.motor_min), float(strength.max() * true.motor_max)
    metrics = replace(
        run.metrics,
        setup=Setup(
            conditions=in_words(conditions),
            controller=name,
            vehicle=in_words(vehicle),
            seed=settings.seed,
            true_vehicle=true,
            rotor_strength=tuple(strength.tolist()),
        ),
        flight=flight_metrics(log, errors, run.planned, vehicle),
        limits=_audit(run.settings, run.planned, flown, motors),
    )
    return replace(run, metrics=metrics, log=log, flown=flown, tracking=errors)


def read_plan(source: PathLike) -> Trajectory:
    """Read a trajectory file of any known format, or the plan in a run folder."""
    inside = os.path.join(source, TRAJECTORY)
    with np.errstate(all="ignore"):  # the audit names an overflow
        return read_trajectory(inside if os.fspath(source) and os.path.isdir(source) else source)


def _visited(trajectory: Trajectory) -> Floats:
    """Return positions along each piece, but for any that overflow: the audit names those."""
    times = trajectory.durations[:, None] * np.linspace(0.0, 1.0, 200)
    with np.errstate(all="ignore"):
        powers = times[..., None] ** np.arange(trajectory.coefficients.shape[2])
        positions = np.einsum("ntk,nak->nta", powers, trajectory.coefficients).reshape(-1, 3)
    return positions[(np.abs(positions) < MAX_COORDINATE / 2).all(axis=1)]


def _search(settings: Settings, world: World) -> tuple[Settings, SearchResult]:
    """Plan the mission, and return the settings with the route that was flown."""
    planner, mission = make_planner(settings, world), settings.mission
    if mission.start is None:
        start, goal = planner.pick_route(settings.seed)
        ends = (" ".join(str(float(x)) for x in point) for point in (start, goal))
        _log.info("seed %d picks --start %s --goal %s", settings.seed, *ends)
        mission = replace(mission, start=start, goal=goal)
    planner.search(**asdict(mission))  # loads or compiles the kernels, which is not planning time
    return replace(settings, mission=mission), planner.search(**asdict(mission))


def _audit(
    settings: Settings,
    planned: History,
    flown: History | None = None,
    flown_motors: tuple[float, float] | None = None,
) -> tuple[LimitAudit, ...]:
    return audit(
        planned,
        flown,
        settings.limits,
        settings.planner.clearance or 0.0,
        settings.vehicle,
        motors=bool(settings.planner.motor_limits),
        flown_motors=flown_motors,
    )
