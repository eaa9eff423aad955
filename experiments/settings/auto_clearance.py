"""The clearance that a vehicle needs in its conditions, found from trial flights in open air.

A plan keeps its clearance, so a flight can only touch something if it strays from the plan's path
by more than the clearance less the vehicle's radius. The largest such distance in a flight is an
extreme value: a Gumbel distribution is fitted to those of the trials, and read far in its tail.
A vehicle that runs out of thrust strays in another way, so the weakest are tried as well.
"""

import functools
import logging
import math
import warnings
from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np

from ...controllers.signals import Controller
from ...core import InputError, Trajectory, Vehicle
from ...core.arrays import Floats
from ...core.checks import show
from ...core.progress import progress
from ...planner import PlanningError
from ...sim import Conditions, FlightLog, fly
from ...sim.conditions import as_conditions
from ...sim.physics.mismatch import draw_vehicle
from ...worlds import World
from .groups import NO_MAP, Settings, make_planner
from .mission import MissionSettings
from .part_names import OWN
from .parts import Objects, check_parts, make_parts, with_parts
from .planning import PlannerSettings, options_of
from .presets import in_words

TRIALS = 48
_WEAK, _DRAWS = 24, 1000  # more trials, of the weakest vehicles among so many drawn
RARITY = 10_000  # flights for each one that strays beyond the margin
_OVER_WORST = 1.25  # times the worst trial, in case that is of a rarer kind than the fit knows
_LEAST_MARGIN = 0.02  # m
# A trial's legs take this long at the speed limit (s): from sharp corners to a straight run.
_LEGS, _LEG_TIMES, _FASTEST = 3, (0.2, 2.5), 25.0

_log = logging.getLogger("stitcher.run")


def find_clearance(settings: Settings, *, controller: Controller | None = None) -> float:
    """Return the clearance (m) that these settings need, from seeded simulated flights.

    It follows from the vehicle, controller, estimator, forces, conditions, limits, profile and
    heading. The world, route and seed play no part.

    Args:
        controller: your own, in place of the one that the settings name. It flies all the trials.
    """
    if not isinstance(settings, Settings):
        raise InputError(f"settings must be a Settings, not {show(settings)}", settings)
    if controller is None and settings.controller == OWN:
        raise InputError("the trial flights need your controller; give it to find_clearance")
    options = replace(options_of(settings.planner), resolution=None)
    deciding = Settings(
        world=NO_MAP,
        conditions=settings.conditions,
        controller=settings.controller,
        estimator=settings.estimator,
        forces=settings.forces,
        mission=MissionSettings(heading=settings.mission.heading),
        planner=PlannerSettings(profile=settings.planner.profile, **asdict(options)),
        limits=settings.limits,
        vehicle=settings.vehicle,
    )
    if controller is not None:
        return _find(*with_parts(deciding, controller=[controller]))
    check_parts(deciding)
    return _remembered(deciding)


def margin_for(peaks: Floats) -> float:
    """Return the distance (m) that one flight in `RARITY` passes, given some flights' largest."""
    scale = peaks.std(ddof=1) * math.sqrt(6) / math.pi
    tail = peaks.mean() + scale * (math.log(RARITY) - np.euler_gamma)
    return float(max(tail, _OVER_WORST * peaks.max(), _LEAST_MARGIN))


def stray(plan: Trajectory, log: FlightLog) -> float:
    """Return a flight's largest distance from the plan's path, m. To be late is no danger."""
    from scipy.spatial import KDTree

    path = plan.sample(np.linspace(0.0, plan.duration, math.ceil(plan.duration / 5e-4)))
    return float(KDTree(path, compact_nodes=False).query(log.position[::5])[0].max())


@functools.lru_cache(maxsize=256)
def _remembered(settings: Settings) -> float:
    return _find(settings, {})


def _find(settings: Settings, objects: Objects) -> float:
    peaks, conditions, vehicle = [], as_conditions(settings.conditions), settings.vehicle
    with progress("Finding the clearance", TRIALS + _WEAK) as advance:
        weak, plans = _weakest_draws(vehicle, conditions), [*_trials(settings)]
        longest = sorted(plans, key=lambda trial: -trial[1].duration)
        trials = [*enumerate(plans), *zip(weak, longest, strict=False)]
        for number, (seed, (world, plan)) in enumerate(trials, 1):
            parts = make_parts(replace(settings, seed=seed), world, plan, objects)
            log = fly(world, plan, conditions, seed, vehicle=vehicle, **parts)
            if log.crashed:
                raise InputError(
                    f"no clearance is enough: the vehicle lost its plan in trial {number}; "
                    "use the flight profile, lower limits or milder conditions"
                )
            peaks.append(stray(plan, log))
            advance(1)
    margin = max(margin_for(np.array(peaks[:TRIALS])), _OVER_WORST * max(peaks))
    clearance = math.ceil(100 * (vehicle.radius + margin) - 1e-9) / 100
    _log.info(
        "found a clearance of %g m for %s conditions: %d simulated trials strayed by up to "
        "%.2f m, and the radius is %g m. Gaps under %g m are closed",
        *(clearance, in_words(conditions), len(peaks), max(peaks), vehicle.radius, 2 * clearance),
    )
    return clearance


def _weakest_draws(vehicle: Vehicle, conditions: Conditions) -> list[int]:
    """Return the seeds whose true vehicles have the least thrust to spare."""

    def spare(seed: int) -> float:
        drawn, strengths = draw_vehicle(vehicle, conditions, np.random.default_rng([False, seed]))
        return float(np.min(strengths)) / drawn.mass

    return sorted(range(TRIALS, TRIALS + _DRAWS), key=spare)[:_WEAK]


def _trials(settings: Settings) -> Iterator[tuple[World, Trajectory]]:
    """Plan `TRIALS` flights through random points in empty space."""
    rng, speed = np.random.default_rng(0), min(settings.limits.speed, _FASTEST)
    reach = _LEGS * _LEG_TIMES[1] * speed + 10.0
    world, left = World.from_points([], [[-reach] * 3, [reach] * 3]), TRIALS
    with warnings.catch_warnings(action="ignore"):  # the run's own planner gives them
        planner = make_planner(settings, world)
    for _ in range(4 * TRIALS):
        ways = rng.standard_normal((_LEGS, 3)) * [1.0, 1.0, 0.3]
        lengths = speed * np.exp(rng.uniform(*np.log(_LEG_TIMES).tolist(), size=(_LEGS, 1)))
        *via, goal = np.cumsum(lengths * ways / np.linalg.norm(ways, axis=1)[:, None], axis=0)
        try:
            plan = planner.plan((0, 0, 0), goal, via=via, heading=settings.mission.heading)
        except PlanningError:
            continue
        yield world, plan
        if not (left := left - 1):
            return
    raise InputError(
        "too few trial flights can be planned to find a clearance; give it in metres, or turn "
        "recovery on"
    )
