"""The audit of every commitment as a whole, flown or not, against the true world."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...core import Trajectory
from ...core.arrays import Bools, Floats
from ...sim.logs.navigation_log import Commitment, NavigationLog, joined
from ...worlds import World
from ...worlds.geometry.floor import PAD
from ..settings.groups import Settings
from ..settings.planning import options_of
from .audit import against, audit
from .floor import Floor
from .histories import History, planned_history, with_constraints
from .joins import at_rest, broken_joins

# Each way to fail, by its field of `CommitmentAudit`, and what such commitments do.
FAULTS = {
    "not_at_rest": "not ending at rest",
    "discontinuous": "jumping from the last one or within itself",
    "beyond_limits": "breaking a limit",
    "touching": "touching an obstacle",
}
_STEP = 5e-3  # s between the samples that are held against the limits
_BATCH = 64  # commitments that are sampled at once
_FIRST_STRIDE, _PRECISION = 1.0, 1e-3  # m, of the search for the least clearance
_AFTER = 1e-6  # s


@dataclass(frozen=True, kw_only=True)
class CommitmentAudit:
    """How many of a flight's commitments fail, and how near to an obstacle any of them leads.

    Attributes:
        count, failed: all commitments, and those with any of the four faults.
        not_at_rest, discontinuous, beyond_limits: those that end in motion, that do not continue
            the last one or jump within, and that break a limit, a speed zone, or the clearance
            of the bounds or of a keep-out.
        touching: those that come within the vehicle's radius of the true world.
        first_failed_at: when the first that fails takes over, s.
        least_clearance: of any, from the true world, m; None without obstacles or commitments.
    """

    count: int
    failed: int
    not_at_rest: int
    discontinuous: int
    beyond_limits: int
    touching: int
    first_failed_at: float | None
    least_clearance: float | None


def audit_commitments(log: NavigationLog, world: World, settings: Settings) -> CommitmentAudit:
    """Check all of each commitment, without the floor of a take-off or a landing."""
    commitments, options = log.commitments, options_of(settings.planner)
    times = np.array([each.time for each in commitments])
    faults, least = np.zeros((len(FAULTS), len(times)), dtype=bool), math.inf
    asked = settings.planner.clearance or 0.0
    floors = [Floor(world, world.bounds, foot, asked) for foot in _feet(log, settings)]
    for first in range(0, len(times), _BATCH):
        rows = slice(first, first + _BATCH)
        faults[:, rows], least = _audit_batch(commitments[rows], world, settings, floors, least)
    # Each hand-over is a join of the reference.
    jumping = broken_joins(log.reference, order=options.order, motors=options.motor_limits)
    joins = np.cumsum(log.reference.durations)[:-1][jumping]
    faults[1] |= np.searchsorted(joins, times + _AFTER) > np.searchsorted(joins, times - _AFTER)
    failed = faults.any(axis=0)
    return CommitmentAudit(
        count=len(times),
        failed=int(failed.sum()),
        **dict(zip(FAULTS, faults.sum(axis=1).tolist(), strict=True)),
        first_failed_at=float(times[failed][0]) if failed.any() else None,
        least_clearance=least if math.isfinite(least) else None,
    )


def _feet(log: NavigationLog, settings: Settings) -> list[Floats]:
    """Return where the flight stands on the floor. A landing may be anywhere on the goal's pad."""
    feet = [log.start] * settings.mission.take_off
    if settings.mission.land:
        end = log.reference.sample(log.reference.duration)
        landed = math.dist(end[:2], log.goal[:2]) <= PAD
        feet.append(np.array([*end[:2], log.goal[2]]) if landed else log.goal)
    return feet


def _audit_batch(
    commitments: Sequence[Commitment],
    world: World,
    settings: Settings,
    floors: list[Floor],
    least: float,
) -> tuple[Bools, float]:
    """Return the faults (4, n) of commitments laid end to end, and the least clearance so far."""
    options, vehicle = options_of(settings.planner), settings.vehicle
    path = joined([each.trajectory for each in commitments])
    pieces = [len(each.trajectory.durations) for each in commitments]
    joins, last = np.cumsum(path.durations), np.cumsum(pieces) - 1

    def owning(t: Floats) -> Bools:
        owners = np.searchsorted(joins[last[:-1]], t, side="right")
        return np.bincount(owners, minlength=len(commitments)) > 0

    jumping = broken_joins(path, order=options.order, motors=options.motor_limits)
    jumping[last[:-1]] = False
    empty = World.from_points([], world.bounds)
    history = planned_history(path, empty, world.bounds, vehicle, drag=options.drag, step=_STEP)
    history = with_constraints(history, settings)
    asked = settings.limits, settings.planner.clearance or 0.0, vehicle
    for floor in floors:
        history = floor.left_out_of(history, floor.in_column(history.position))

    def distance(position: Floats) -> Floats:
        found = world.distance(position)
        for floor in floors:
            found = floor.clearance(position, found, floor.in_column(position))
        return found

    beyond = np.zeros(len(history.t), dtype=bool)
    for limit in audit(history, None, *asked, motors=options.motor_limits):
        if limit.broken:
            values = getattr(history, limit.quantity.name)
            beyond |= against(values, limit.asked, upper=limit.upper)[1] > 0
    t, clearance = _near_places(path, history, joins[last[:-1]], distance, vehicle.radius, least)
    faults = (
        ~at_rest(path)[last],
        owning(joins[:-1][jumping]),
        owning(history.t[beyond]),
        owning(t[clearance < vehicle.radius]),
    )
    return np.array(faults), min(least, float(clearance.min()))


def _near_places(
    path: Trajectory,
    history: History,
    breaks: Floats,
    distance: Callable[[Floats], Floats],
    radius: float,
    least: float,
) -> tuple[Floats, Floats]:
    """Return times and clearances that hold the least, and each part's contact if it has one.

    The path's parts meet at the times `breaks`. Only those stretches are halved that could hold a
    contact or a clearance under `least`, so most of the path is asked about once a metre.
    """
    steps = np.linalg.norm(np.diff(history.position, axis=0), axis=1)
    steps[np.isin(history.t[1:], breaks)] = 0.0
    covered = np.append(0.0, np.cumsum(steps))
    strides = np.flatnonzero(np.diff(covered // _FIRST_STRIDE))
    ends = [0.0, path.duration], breaks, np.nextafter(breaks, 0.0), history.t[strides]
    t = np.unique(np.concatenate(ends))
    clearance = distance(path.sample(t))
    while np.isfinite(clearance).all():
        part = np.searchsorted(breaks, t, side="right")
        chord = np.linalg.norm(np.diff(path.sample(t), axis=0), axis=1)
        arc = np.maximum(np.diff(np.interp(t, history.t, covered)), chord)
        # No obstacle is nearer to the chord than the first, nor the path further from it.
        nearer = np.minimum(clearance[:-1], clearance[1:])
        bound = np.sqrt(np.maximum(nearer**2 - chord**2 / 4, 0)) - np.sqrt(arc**2 - chord**2) / 2
        untouched = ~np.isin(part[1:], part[clearance < radius])
        wanted = (bound < min(least, clearance.min()) - _PRECISION) | (untouched & (bound < radius))
        wanted &= (part[:-1] == part[1:]) & (arc > _PRECISION) & (np.diff(t) > _AFTER)
        if not len(rows := np.flatnonzero(wanted)):
            break
        middle = (t[rows] + t[rows + 1]) / 2
        t = np.insert(t, rows + 1, middle)
        clearance = np.insert(clearance, rows + 1, distance(path.sample(middle)))
    return t, clearance
