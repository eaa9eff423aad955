"""From settings to a measured plan or flight."""

import logging
import os
import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ...controllers.signals import Controller
from ...core import InputError, StitcherWarning, Trajectory
from ...core.arrays import Floats
from ...core.checks import show
from ...core.files.user_files import PathLike
from ...core.progress import progress
from ...planner import Planner, SearchResult
from ...sim import fly
from ...sim.simulator import flyable
from ...worlds import World
from ...worlds.world import MAX_COORDINATE
from ..exchange.notes import warn
from ..exchange.readers import read_with_notes
from ..measures.measurement import Measured, measure_flight, measure_plan
from ..measures.metrics import with_notes, with_search
from ..settings.groups import Settings, make_planner, reading_of
from ..settings.moved_files import anchored
from ..settings.part_names import OWN
from ..settings.parts import Objects, check_parts, make_parts, with_parts
from ..settings.planning import filled_in
from .file_names import TRAJECTORY
from .opened_world import open_world
from .unknown_flight import fly_unknown

_log = logging.getLogger("stitcher.run")


@dataclass(frozen=True, eq=False, kw_only=True)
class Run(Measured):
    """A measured plan or flight, with the world that it was made in.

    Attributes:
        result: None if the trajectory came from a file, or was made in flight.
    """

    world: World
    result: SearchResult | None


def plan_run(settings: Settings) -> Run:
    """Load the world, plan across it or read the settings' trajectory, and audit the plan."""
    return _plan_run(settings, to_fly=False)


def _plan_run(settings: Settings, *, to_fly: bool) -> Run:
    if settings.unknown:
        raise InputError(
            "in unknown space the plan is made in flight; use stitcher fly or fly_run, or plan "
            "on the known map with unknown turned off (--no-unknown)"
        )
    if settings.trajectory is None:
        world = open_world(settings)
        return planned_run(settings, make_planner(settings, world), to_fly=to_fly)
    trajectory, notes = _read_noted(settings.trajectory, **reading_of(settings))
    if to_fly:
        flyable(trajectory)
    world = open_world(settings, _visited(trajectory))
    run = audited(replace(settings, trajectory=anchored(settings.trajectory)), world, trajectory)
    return replace(run, metrics=with_notes(run.metrics, notes))


def planned_run(settings: Settings, planner: Planner, *, to_fly: bool = False) -> Run:
    """Plan the settings' mission with the planner that was made from them.

    A plan `to_fly` that is too long for that is refused before its audit, which would be slow.
    """
    settings = with_route(settings, planner)
    result = planner.search(**asdict(settings.mission))
    if to_fly:
        flyable(result.trajectory)
    return audited(settings, planner.world, result)


def audited(settings: Settings, world: World, plan: SearchResult | Trajectory) -> Run:
    """Return the run of a plan that was made or given with these settings."""
    settings = _complete(settings)
    result, trajectory = (None, plan) if isinstance(plan, Trajectory) else (plan, plan.trajectory)
    run = Run(**vars(measure_plan(settings, world, trajectory)), world=world, result=result)
    return run if result is None else replace(run, metrics=with_search(run.metrics, result))


def _complete(settings: Settings) -> Settings:
    if known := settings.navigation.known:
        settings = replace(settings, navigation=replace(settings.navigation, known=anchored(known)))
    return replace(settings, world=anchored(settings.world), planner=filled_in(settings.planner))


def fly_run(
    settings: Settings,
    *,
    controller: Controller | str | None = None,
    estimator: Any = None,
    sensor: Any = None,
    navigator: Any = None,
    forces: Sequence[Any] | None = None,
) -> Run:
    """Do as `plan_run` does, then fly the plan in simulation and measure the flight.

    If the settings say `unknown`, fly in closed loop instead. The run's trajectory is then the
    reference that the commitments made up.

    Args:
        controller, estimator, sensor, navigator, forces: in place of those that the settings name.
            Each is a name, which may be `module:Thing`, or a fresh object as `fly` and `navigate`
            take it. The run's settings call an object "python", and repeat the flight only if it
            is given again. A sensor or a navigator implies `unknown`.
    """
    if not isinstance(forces, list | tuple | None):
        raise InputError(f"forces must be a list, not {show(forces)}", forces)
    single = dict(controller=controller, estimator=estimator, sensor=sensor, navigator=navigator)
    given: dict[str, Sequence[Any]] = {kind: [x] for kind, x in single.items() if x is not None}
    if forces is not None:
        given["force"] = forces
    settings, objects = with_parts(settings, **given)
    check_parts(settings, objects)
    warn_of_tight_clearance(settings)
    if settings.unknown:
        return navigated_run(settings, make_planner(settings, open_world(settings)), objects)
    return fly_plan(_plan_run(settings, to_fly=True), objects)


def navigated_run(
    settings: Settings, planner: Planner, objects: Objects | None = None, model: Any = None
) -> Run:
    """Fly the settings' mission through unknown space, beside the planner made from them."""
    settings = _complete(with_route(settings, planner))
    parts = make_parts(settings, planner.world, None, objects)
    flown = fly_unknown(settings, planner, parts, _controller_name(settings, parts), model)
    return Run(**vars(flown), world=planner.world, result=None)


def warn_of_tight_clearance(settings: Settings) -> None:
    """Warn if the vehicle does not fit in the clearance."""
    clearance, radius = filled_in(settings.planner).clearance or 0.0, settings.vehicle.radius
    if clearance <= radius:
        message = (
            f"a clearance of {clearance:g} m is within the vehicle's radius of {radius:g} m, "
            "so even a perfect flight may crash; raise it"
        )
        warnings.warn(message, StitcherWarning, stacklevel=3)


def fly_plan(run: Run, objects: Objects | None = None) -> Run:
    """Fly a run's plan as its settings say, with `objects` for the parts named "python"."""
    settings = run.settings
    parts = make_parts(settings, run.world, run.trajectory, objects)
    conditions, seed, vehicle = settings.conditions, settings.seed, settings.vehicle
    with progress("Simulating the flight", None):
        log = fly(run.world, run.trajectory, conditions, seed, vehicle=vehicle, **parts)
        return measure_flight(run, run.world, log, _controller_name(settings, parts))


def _controller_name(settings: Settings, parts: dict[str, Any]) -> str:
    if settings.controller != OWN:
        return str(settings.controller)
    controller = parts["controller"]
    return f"{getattr(controller, '__name__', type(controller).__name__)} (Python)"


def read_plan(source: PathLike, **reading: Any) -> Trajectory:
    """Read a trajectory file of any known format, or the plan in a run folder."""
    return _read_noted(source, **reading)[0]


def _read_noted(source: PathLike, **reading: Any) -> tuple[Trajectory, list[str]]:
    inside = os.path.join(source, TRAJECTORY)
    with np.errstate(all="ignore"):  # the audit names an overflow
        path = inside if os.fspath(source) and os.path.isdir(source) else source
        trajectory, notes = read_with_notes(path, **reading)
    warn(path, notes)
    return trajectory, notes


def _visited(trajectory: Trajectory) -> Floats:
    """Return positions along each piece, but for any that overflow: the audit names those."""
    times = trajectory.durations[:, None] * np.linspace(0.0, 1.0, 200)
    with np.errstate(all="ignore"):
        powers = times[..., None] ** np.arange(trajectory.coefficients.shape[2])
        positions = np.einsum("ntk,nak->nta", powers, trajectory.coefficients).reshape(-1, 3)
    return positions[(np.abs(positions) < MAX_COORDINATE / 2).all(axis=1)]


def with_route(settings: Settings, planner: Planner) -> Settings:
    """Return the settings with a start and a goal, picked from the seed if they have none."""
    if settings.mission.start is not None:
        return settings
    start, goal = planner.pick_route(settings.seed)
    ends = (" ".join(str(float(x)) for x in point) for point in (start, goal))
    _log.info("seed %d picks --start %s --goal %s", settings.seed, *ends)
    return replace(settings, mission=replace(settings.mission, start=start, goal=goal))
