"""A run as a ROS 2 bag: which of its parts goes on which topic."""

import math
import warnings

import numpy as np
from scipy.spatial.transform import Rotation

from ...core import InputError, Trajectory, Vehicle
from ...core.arrays import Floats
from ...core.demands import demands
from ...core.files.user_files import PathLike
from ...core.progress import progress
from ...sim import FlightLog
from ...sim.logs.navigation_log import NavigationLog
from ..exchange.mcap_writer import BODY, Topic, Topics, write_mcap
from ..exchange.notes import warn
from ..exchange.writers import MOST_ROWS, STEP
from ..report.content.record import Record
from ..report.content.thinning import even_rows
from ..runs.opened_world import open_world

MOST_POINTS = 1_000_000  # of the map: 12 MB, which viewers still turn smoothly
_PATH_STEP, _MOST_POSES = 0.05, 5000  # s between a drawn path's poses, and their number
_Poses = tuple[Floats, Floats, Floats]


def write_bag(path: PathLike, plan: Trajectory, vehicle: Vehicle, run: Record | None) -> None:
    """Write a plan as MCAP, with the map, the flight and the scans of its run if it has them."""
    make, log, notes = Topics(plan.sample(0.0)), run and run.log, []
    topics = [make.anchor()]
    with progress("Writing the bag", None):
        if run and run.scene.points:
            topics.append(make.clouds("/map", [(0.0, _obstacles(run, notes))], latched=True))
        drawn = _poses(plan, _times(plan, _PATH_STEP, _MOST_POSES), vehicle)
        wanted = _poses(plan, log.t if log else _times(plan, STEP, MOST_ROWS), vehicle)
        topics += make.paths("/plan", [drawn]), make.poses("/setpoint", *wanted)
        topics += _flight(make, log) if log else [make.transforms(BODY, *wanted)]
        if log and log.navigation:
            topics += _navigation(make, log.navigation, vehicle)
        write_mcap(path, topics)
    if make.origin.any():
        origin = ", ".join(f"{x:.0f}" for x in make.origin)
        notes.append(f"view it in the frame map, whose origin is at ({origin}) in the frame world")
    warn(path, notes)


def _times(plan: Trajectory, step: float, most: int) -> Floats:
    return np.linspace(0.0, plan.duration, min(math.ceil(plan.duration / step), most) + 1)


def _poses(plan: Trajectory, t: Floats, vehicle: Vehicle) -> _Poses:
    with np.errstate(all="ignore"):
        wanted = demands(plan, t, vehicle, drag=True)
    if not (np.isfinite(wanted.position).all() and np.isfinite(wanted.quaternion_xyzw).all()):
        raise InputError(
            "the trajectory turns exactly upside down or overflows, so it has no finite poses; "
            "write it as json"
        )
    return t, wanted.position, wanted.quaternion_xyzw


def _flight(make: Topics, log: FlightLog) -> list[Topic]:
    t, position, xyzw = log.t, log.position, log.quaternion_xyzw
    velocity = Rotation.from_quat(xyzw.copy()).inv().apply(log.velocity.copy())
    rows = even_rows(len(t), min(math.ceil(t[-1] / _PATH_STEP), _MOST_POSES) + 1)
    return [
        make.paths("/flown", [(t[rows], position[rows], xyzw[rows])]),
        make.transforms(BODY, t, position, xyzw),
        make.odometry("/odom", t, position, xyzw, np.hstack([velocity, log.body_rate])),
    ]


def _navigation(make: Topics, navigation: NavigationLog, vehicle: Vehicle) -> list[Topic]:
    times, firsts = np.unique(navigation.seen_at, return_index=True)
    scans = zip(times, np.split(navigation.seen, firsts)[1:], strict=True)
    committed, exploratory = [], []
    for each in navigation.commitments:
        own = _times(each.trajectory, _PATH_STEP, _MOST_POSES)
        committed.append((each.time + own, *_poses(each.trajectory, own, vehicle)[1:]))
        if count := len(each.plan):
            level = np.tile([0.0, 0.0, 0.0, 1.0], (count, 1))
            exploratory.append((np.full(count, each.time), each.plan, level))
    return [
        make.clouds("/scan", scans, latched=False),
        make.paths("/commitment", committed),
        make.paths("/hopeful_plan", exploratory),
    ]


def _obstacles(run: Record, notes: list[str]) -> Floats:
    """Return the world's points. A run folder only names its world, which may be gone by now."""
    try:
        points = _world_points(run)
    except InputError as error:
        cause = str(error).partition("; ")[0]
        notes.append(f"its map holds only the report's coarse obstacles near the path ({cause})")
        return np.vstack([run.scene.lower.vertices, run.scene.upper.vertices])
    if len(points) <= MOST_POINTS:
        return points
    notes.append(f"its map holds {MOST_POINTS:,} of the world's {len(points):,} points")
    return points[np.sort(np.random.default_rng(0).choice(len(points), MOST_POINTS, replace=False))]


def _world_points(run: Record) -> Floats:
    settings, planned = run.settings, run.planned
    given = settings.trajectory is not None
    with warnings.catch_warnings(action="ignore"):  # they were given when the run was made
        world = open_world(settings, planned.position if given else None)
    rows = even_rows(len(planned.t), 50)
    distance = world.distance(planned.position[rows])
    # A given trajectory's samples set the crop, so there the count may differ a little.
    counted = len(world.points) == run.scene.points or (given and settings.planner.bounds)
    if not (counted and np.allclose(distance, np.abs(planned.clearance[rows]), atol=1e-3)):
        raise InputError(f"{settings.world} has changed since the run")
    return world.points
