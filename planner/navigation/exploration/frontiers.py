"""The frontiers between free and unknown space that lead on towards the goal.

Two wavefronts cover a window of the floor plan: one from the vehicle through free cells, and one
from the goal that takes unknown cells as free. A frontier is a cell that the first reaches, and
from which the path of the second leads into the unknown.
"""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.kernels.heap import new_heap
from .floor_plan import CELL, FREE, FloorPlan
from .frontier_features import FRONTIER_FEATURES, describe
from .wavefront import LEAST_DEPTH, new_wavefront, spread

MOST_FRONTIERS = 8
_WINDOW = 28.0  # m about the vehicle
_APART = 2.4  # m between two frontiers at least, so that a doorway holds only one
_UNKNOWN_RUN = 5  # points of a route in unknown cells, one after another, that are no mere gap
_GREED = 1.5  # weight of the cost to the goal, so that frontiers nearer to it are offered first


class Frontiers(NamedTuple):
    """A choice among frontiers, of which the first is the route's. It holds only what was seen.

    Attributes:
        features: (n, len(FRONTIER_FEATURES)).
        edges, aims: (n, 2) x and y of each frontier, and of a place a little beyond it.
        cells: the floor plan about the vehicle, by x then y, in squares of 0.3 m: 0 unknown,
            1 likely a wall, 2 free, 3 a wall or the window's rim.
        corner: x and y of the middle of `cells[0, 0]`.
    """

    features: Floats
    edges: Floats
    aims: Floats
    cells: Ints
    corner: Floats


def find_frontiers(plan: FloorPlan, state: Floats, route: Floats) -> Frontiers | None:
    """Return the frontier of a `route` of close points, then others. None if there is no choice."""
    position, velocity = state[:2]
    states, corner = plan.window(position, _WINDOW)
    route_exit = _exit_of(states, (route[:, :2] - corner) / CELL)
    if route_exit is None:
        return None
    goal = (route[-1, :2] - corner) / CELL
    from_vehicle = new_wavefront(states.size)
    from_goal = new_wavefront(states.size)
    heap = new_heap(states.size)
    spread(states, (position[:2] - corner) / CELL, False, heap, from_vehicle)
    spread(states, goal, True, heap, from_goal)

    connected = from_vehicle.costs + from_goal.costs < math.inf
    reached = np.flatnonzero(connected & (states.ravel() == FREE))
    cells = reached[from_goal.depths[from_goal.onward[reached]] >= LEAST_DEPTH]
    if not len(cells):
        return None
    spots = np.column_stack(np.divmod(cells, states.shape[1]))
    gaps = np.linalg.norm(spots - route_exit, axis=1) * CELL
    if gaps.min() > _APART:
        return None  # the route leads over or under something, which a floor plan does not show
    scores = from_vehicle.costs[cells] + _GREED * from_goal.costs[cells]
    chosen = _best_apart(spots, scores, int(gaps.argmin()))
    if len(chosen) < 2:
        return None

    features = np.empty((len(chosen), len(FRONTIER_FEATURES)))
    aims = np.empty((len(chosen), 2))
    describe(
        states, from_vehicle, from_goal, cells[chosen], _xy(goal), _xy(velocity), features, aims
    )
    return Frontiers(features, corner + CELL * spots[chosen], corner + CELL * aims, states, corner)


def _xy(vector: Floats) -> tuple[float, float]:
    return float(vector[0]), float(vector[1])


def _exit_of(states: Ints, route: Floats) -> Ints | None:
    """Return the last cell before a route, given in cells, enters the unknown, if it does."""
    if len(route) < _UNKNOWN_RUN:
        return None
    along = np.clip(np.rint(route), 1, np.array(states.shape) - 2).astype(int)  # inside the rim
    unknown = states[along[:, 0], along[:, 1]] < FREE
    runs = np.flatnonzero(np.convolve(unknown, np.ones(_UNKNOWN_RUN), "valid") == _UNKNOWN_RUN)
    return along[max(runs[0] - 1, 0)] if len(runs) else None


def _best_apart(spots: Ints, scores: Floats, first: int) -> list[int]:
    """Return `first`, then the rows of least score that keep apart from those before them."""
    chosen = [first]
    while len(chosen) < MOST_FRONTIERS:
        too_near = np.square(spots - spots[chosen[-1]]).sum(axis=1) < (_APART / CELL) ** 2
        scores = np.where(too_near, math.inf, scores)
        if scores.min() == math.inf:
            break
        chosen.append(int(scores.argmin()))
    return chosen
