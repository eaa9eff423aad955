"""A flight through unknown space, cut down to what a replay shows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....sim.logs.navigation_log import Commitment, NavigationLog
from .thinning import even_rows

_CELL = 0.2  # m
_LAYERS = (-4, -3, -2, 2, 3, 4)  # noise can spread a floor over two layers, but no further
_LINE_POINTS = 14
_NO_LINE = np.empty((0, 3))


class Cycle(NamedTuple):
    """One commitment as lines of (n, 3) points, any of which may be empty.

    Attributes:
        time, brakes_at: when it takes over and when its brake would begin, in the flight's time, s.
        plan: the exploratory trajectory.
        committed, brake: the commitment before and after `brakes_at`.
    """

    time: float
    brakes_at: float
    plan: Floats
    committed: Floats
    brake: Floats


@dataclass(frozen=True, eq=False)
class Seen:
    """Hits (n, 3) in the order of their times (n,), and which are on walls or the like (n,)."""

    points: Floats
    times: Floats
    upright: Bools


def cycle_of(commitment: Commitment) -> Cycle:
    """Sample a commitment."""
    path, time, leaves = commitment.trajectory, commitment.time, commitment.brakes_at

    def line(first: float, last: float) -> Floats:
        # A long commitment is a whole route, as from a navigator that plans only once.
        count = int(np.clip(4 * (last - first), _LINE_POINTS, 5 * _LINE_POINTS))
        with np.errstate(all="ignore"):
            return _finite(path.sample(np.linspace(first, last, count if last > first else 0)))

    plan = _finite(commitment.plan)
    return Cycle(time, time + leaves, plan, line(0.0, leaves), line(leaves, path.duration))


def cycles_of(navigation: NavigationLog, most: int) -> list[Cycle]:
    """Sample up to `most` commitments, evenly spread."""
    made = navigation.commitments
    return [cycle_of(made[row]) for row in even_rows(len(made), most)] if made else []


def seen_in(navigation: NavigationLog, box: Floats, most: int) -> Seen:
    """Return up to `most` of the hits in a (2, 3) box. Floors and ceilings get a third at most."""
    inside = ((box[0] <= navigation.seen) & (navigation.seen <= box[1])).all(axis=1)
    points, times = navigation.seen[inside], navigation.seen_at[inside]
    offsets = points - box[0]
    keys = _cubes(offsets, _CELL)
    upright = np.isin(keys, np.unique(keys)[:, None] + _LAYERS)
    flat = _thinned(offsets, np.flatnonzero(~upright), most // 3)
    rows = np.union1d(flat, _thinned(offsets, np.flatnonzero(upright), most - len(flat)))
    return Seen(points[rows], times[rows], upright[rows])


def _finite(points: Floats) -> Floats:
    return points if (np.abs(points) < 1e12).all() else _NO_LINE


def _cubes(offsets: Floats, side: float) -> Ints:
    """Number the cubes so that those in a column follow each other."""
    return ((offsets / side).astype(np.int64) + 8) @ np.array([1 << 42, 1 << 21, 1])


def _thinned(offsets: Floats, rows: Ints, most: int) -> Ints:
    """Keep the first hit in ever larger cubes, so that nothing appears later than it was seen."""
    side = 0.7 * _CELL
    while len(rows) > max(most, 1):
        rows = np.sort(rows[np.unique(_cubes(offsets[rows], side), return_index=True)[1]])
        side *= 1.2
    return rows
