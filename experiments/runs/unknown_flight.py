"""From settings to a flight through unknown space, measured beside the known-map plan."""

import warnings
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ...core import InputError, StitcherWarning
from ...core.lidar import as_lidar
from ...core.progress import progress
from ...planner import Navigator, OutOfBoundsError, Planner, PlanningError, TooCloseError
from ...planner.errors import place
from ...sim import navigate
from ...sim.navigation import navigator_arguments
from ...worlds import World
from ...worlds.geometry.floor import ROUGHNESS
from ..measures.commitments import audit_commitments
from ..measures.histories import planned_history
from ..measures.measurement import Measured, measure_flight, measure_plan, with_navigation
from ..measures.metrics import plan_metrics
from ..measures.navigation import KnownPlan
from ..settings.groups import Settings
from ..settings.model_files import for_navigator
from ..settings.parts import mission_options
from ..settings.planning import options_of


def fly_unknown(
    settings: Settings,
    planner: Planner,
    parts: dict[str, Any],
    name: str,
    model: Any = None,
) -> Measured:
    """Fly complete settings in closed loop, with `parts` whose controller has that `name`.

    The `planner` has the whole map, and gives only the plan to compare with. A `model` stands for
    the file that the settings name.
    """
    world, mission, loop = planner.world, settings.mission, settings.navigation
    assert mission.start and mission.goal
    if not mission.take_off:
        _check_in_air(world, "start", mission.start, planner.clearance)
    if not mission.land:
        _check_in_air(world, "goal", mission.goal, planner.clearance)
    options = mission_options(settings, with_known="navigator" not in parts)
    lidar, yaw = as_lidar(settings.lidar), mission.yaw or 0.0
    policy = model or for_navigator(settings.planner.heuristic)
    known = _known_plan(settings, planner)
    if "navigator" not in parts:
        parts["navigator"] = Navigator(
            world.bounds,
            mission.start,
            str(settings.planner.profile),
            planner.clearance,
            settings.limits,
            lidar,
            vehicle=settings.vehicle,
            thinnest=loop.thinnest,
            yaw=yaw,
            policy=policy,
            options=loop.options,
            **navigator_arguments(options),
            **asdict(options_of(settings.planner)),
        )
    with progress("Flying through unknown space", None):
        log = navigate(
            world,
            mission.start,
            mission.goal,
            lidar,
            settings.conditions,
            settings.seed,
            via=([*mission.via, mission.goal] * mission.laps)[:-1],
            yaw=yaw,
            vehicle=settings.vehicle,
            period=loop.period,
            delay=loop.delay,
            timeout=loop.timeout,
            mission=replace(options, constraints=(), known=None),  # the navigator has them
            late=loop.late,
            **parts,
        )
        assert log.navigation
        plan = measure_plan(settings, world, log.navigation.reference)
        audit = audit_commitments(log.navigation, world, settings)
        return with_navigation(measure_flight(plan, world, log, name), audit, known)


def _known_plan(settings: Settings, planner: Planner) -> KnownPlan | None:
    try:
        trajectory = planner.plan(**asdict(settings.mission))
    except OutOfBoundsError:  # the bounds are no secret to the navigator
        raise
    except TooCloseError as error:
        if error.free is not None:  # inside a solid: a navigator may be sent there, to find it out
            if np.array_equal(np.asarray(error.point), np.asarray(settings.mission.start)):
                raise InputError(str(error), error.point) from error
            warnings.warn(str(error), StitcherWarning, stacklevel=3)
        return None
    except PlanningError:
        return None
    empty = World.from_points([], planner.world.bounds)
    history = planned_history(trajectory, empty, empty.bounds, settings.vehicle, drag=False)
    return KnownPlan(trajectory.duration, plan_metrics(trajectory, history, drag=False).length)


def _check_in_air(world: World, name: str, point: tuple[float, ...], clearance: float) -> None:
    """Refuse a point that lacks its clearance only for the floor, or the bottom of the bounds."""
    here, up = np.array(point), np.array([0.0, 0.0, clearance + ROUGHNESS])
    room, above = world.distance([here, here + up])
    low = -ROUGHNESS <= here[2] - world.bounds[0, 2] < clearance - 1e-9
    # On a floor, a point gains about as much room as it is raised by.
    rises = room < clearance <= above and above - room > up[2] - 2 * ROUGHNESS
    if low or (rises and not world.inside([here + up])[0]):
        flag = "--take-off" if name == "start" else "--land"
        raise InputError(
            f"the {name} {place(here)} is on or near the floor; add {flag}, or raise it to "
            f"{clearance:g} m above it or more",
            point,
        )
