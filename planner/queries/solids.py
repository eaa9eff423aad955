"""Stops that lie inside a solid, and the nearest free place. The map itself knows only surfaces."""

import math

import numpy as np

from ...core import Trajectory
from ...core.arrays import Floats
from ...worlds import World
from ...worlds.geometry.ground import Ground
from ..errors import NoTrajectoryError, TooCloseError, place
from ..maps.space import measure_room
from ..paths.prepared_map import PreparedMap
from ..proofs.constraint_set import ConstraintSet
from .mission import Mission

_SUNK = 0.05  # m that a take-off or a landing may lie under its floor
_ON = 1e-6  # m within which a point is on a surface, and so on neither side
_SPARE = 0.02  # m of room beyond the clearance, at a place that is offered
_WAYS = 600
_GROWTH = 1.1  # of the distance at which free places are looked for
_POLISHES = 12


def refuse_buried(
    mission: Mission, world: World, prepared: PreparedMap, constraints: ConstraintSet
) -> None:
    """Raise `TooCloseError` for the first stop within the bounds that lies inside a solid."""
    stops = mission.stops[: mission.lap + 1]
    if any(mission.floor):
        stops = stops.copy()
        stops[[0, -1], 2] += _SUNK * np.array(mission.floor)
    assert world.interior
    for index, buried in enumerate(world.interior.holds(stops).tolist()):
        if not buried:
            continue
        point, tried, (low, high) = mission.stops[index], stops[[index]], prepared.bounds
        if (point < low).any() or (point > high).any():
            return  # which the query says
        if not world.inside(tried)[0] or world.distance(tried)[0] <= _ON:
            continue
        under = world.ground is not None and world.ground.covers(tried)[0]
        where = "inside an obstacle" + (", under the ground" if under else "")
        free = nearest_free(point, world, prepared, constraints)
        cure = "no free place was found, so widen the bounds or lower the clearance"
        if free is not None:
            away = math.dist(free, point)
            cure = f"the nearest free point is {place(free)}, {away:.2f} m away"
        message = f"{mission.name(index)} {place(point)} is {where}; {cure}"
        raise TooCloseError(message, point.copy(), 0.0, free)


def nearest_free(
    point: Floats, world: World, prepared: PreparedMap, constraints: ConstraintSet
) -> Floats | None:
    """Return the point if it is free, or else the nearest place found that is, to the millimetre.

    Ever larger spheres are sampled, so a very small pocket can be missed.
    """
    inset = prepared.space.clearance + 2 * _SPARE
    low, high = prepared.bounds[0] + inset, prepared.bounds[1] - inset

    def best_of(places: Floats, spare: float = _SPARE) -> Floats | None:
        places = places.round(3)
        if world.interior:
            places = places[~world.interior.holds(places)]
        local, room = places - prepared.origin, np.empty(len(places))
        measure_room(prepared.space, local, room)
        order = np.linalg.norm(places - point, axis=1).argsort()
        rows = (n for n in order[room[order] >= spare] if not constraints.forbids(local[n]))
        return next((places[n] for n in rows), None)

    ways = np.random.default_rng(0).standard_normal((_WAYS, 3))
    ways = np.vstack([np.eye(3), -np.eye(3), ways / np.linalg.norm(ways, axis=1)[:, None]])
    best, radius = best_of(point[None], 0.0), 0.05
    if best is not None:
        return best
    while (best := best_of(np.clip(point + radius * ways, low, high))) is None:
        if (radius := radius * _GROWTH) > _GROWTH * math.dist(low, high):
            return None
    for n in range(_POLISHES):
        nearer = best_of(np.vstack([best, best + 0.3 * 0.7**n * radius * ways]))
        best = best if nearer is None else nearer
    return best


def refuse_underground(trajectory: Trajectory, ground: Ground, speed: float) -> None:
    """Raise `NoTrajectoryError` if a plan has found a way under a ground too large to seal."""
    count = min(math.ceil(trajectory.duration * speed / 0.2), 100_000) + 2
    path = trajectory.sample(np.linspace(0.0, trajectory.duration, count))
    if (under := ground.covers(path + np.array([0.0, 0.0, _SUNK]))).any():
        point = path[under.argmax()]
        raise NoTrajectoryError(
            f"the plan passes under the ground at {place(point)}, through a gap in a terrain too "
            "large to seal; crop it with bounds, raise the clearance or add a via point above",
            point,
        )
