"""Stage 1's last step: thin a collision-free polyline to few waypoints, by line of sight."""

import math
from itertools import pairwise

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.kernels.jit import hot_kernel, inline, inner
from ...core.kernels.vectors import Vec, dot, load, norm, put, vec
from ..maps.cells import SPARE
from ..maps.space import Space, room_at
from ..proofs.clearance import in_sight
from .polylines import leg_lengths

_STRIDE = 3  # points skipped at a time along a long path
_ROUNDS = 2


def sparsify(space: Space, path: Floats, margin: float) -> Floats:
    """Return few waypoints whose legs keep `margin` beyond the clearance where there is room."""
    if len(path) == 2:
        return path
    points = np.empty((len(path), 4))
    points[:, :3] = path
    return points[: _thin(space, points, margin), :3]


@inline
def _sees(space: Space, a: Vec, a_room: float, b: Vec, b_room: float, margin: float) -> bool:
    room = max(min(a_room, b_room), 0.0)
    return in_sight(space, a, b, max(min(margin, 0.7 * room), min(SPARE, room)))


@inline
def _linked(space: Space, points: Floats, m: int, n: int, margin: float) -> bool:
    return _sees(space, load(points, m), points[m, 3], load(points, n), points[n, 3], margin)


@inner
def _skip_ahead(space: Space, points: Floats, count: int, margin: float) -> int:
    """Keep, from each kept point, only the farthest one in sight. Return how many remain."""
    kept, here = 1, 0
    while here < count - 1:
        farthest, n, stride = here + 1, here + 1, _STRIDE if count > 4 * _STRIDE else 1
        while n < min(count - 1, farthest + 2 * stride):
            n = min(n + stride, count - 1)
            if _linked(space, points, n, kept - 1, margin):
                farthest = n
        for n in range(min(farthest + stride, count) - 1, farthest, -1):
            if _linked(space, points, n, kept - 1, margin):
                farthest = n
                break
        for column in range(4):
            points[kept, column] = points[farthest, column]
        kept, here = kept + 1, farthest
    return kept


@inner
def _try_move(space: Space, points: Floats, n: int, after: int, to: Vec, margin: float) -> bool:
    """Move point `n` if it then sees the one before it and point `after`, and loses no room."""
    room = room_at(space, to, 1.0)
    if not (
        room >= max(min(margin, points[n, 3]), SPARE)
        and _sees(space, to, room, load(points, n - 1), points[n - 1, 3], margin)
        and _sees(space, to, room, load(points, after), points[after, 3], margin)
    ):
        return False
    put(points, n, to)
    points[n, 3] = room
    return True


@inner
def _straighten(space: Space, points: Floats, n: int, margin: float) -> None:
    """Move a waypoint so as to shorten the path: to the chord, and along each of its legs."""
    before, after = load(points, n - 1), load(points, n + 1)
    for way in range(4):
        here = load(points, n)
        share = norm(here - before) / max(norm(here - before) + norm(after - here), 1e-12)
        step = before + share * (after - before) - here
        if way == 0:
            step = vec(0.0, 0.0, step[2])
        elif way > 1:
            step = 0.5 * ((before if way == 2 else after) - here)
        for _ in range(3):
            if norm(step) < 1.5 * space.step or _try_move(
                space, points, n, n + 1, here + step, margin
            ):
                break
            step = 0.4 * step


@inner
def _merge(space: Space, points: Floats, n: int, margin: float) -> bool:
    """Replace waypoints n and n + 1 by one at n, where their outer legs would meet."""
    a, b = load(points, n), load(points, n + 1)
    if _try_move(space, points, n, n + 2, 0.5 * (a + b), margin):
        return True
    u, w = a - load(points, n - 1), b - load(points, n + 2)
    uu, uw, ww, gap = dot(u, u), dot(u, w), dot(w, w), b - a
    skew = uu * ww - uw * uw
    if not skew > 1e-9 * uu * ww:
        return False
    s, t = (
        (dot(gap, u) * ww - dot(gap, w) * uw) / skew,
        (dot(gap, u) * uw - dot(gap, w) * uu) / skew,
    )
    corner = 0.5 * (a + s * u + b + t * w)
    detour = norm(corner - a) + norm(b - corner) - norm(gap)
    return detour < 1.0 and _try_move(space, points, n, n + 2, corner, margin)


@hot_kernel
def _thin(space: Space, points: Floats, margin: float) -> int:
    """Thin in place rows of a position and its room, and return how many remain."""
    for n in range(len(points)):
        points[n, 3] = room_at(space, load(points, n), 1.0)
    count = _skip_ahead(space, points, len(points), margin)
    for _ in range(_ROUNDS):
        n = 1
        while n < count - 1:
            if n < count - 2 and _merge(space, points, n, margin):
                count -= 1
                for m in range(n + 1, count):
                    for column in range(4):
                        points[m, column] = points[m + 1, column]
            _straighten(space, points, n, margin)
            n += 1
        # A waypoint costs more flight time than a close pass does.
        count = _skip_ahead(space, points, count, 0.5 * margin)
    return count


def split_long_legs(rows: list[list[float]], longest: float, most: int) -> Floats:
    """Cut each leg evenly into parts of at most `longest`, but into no more than `most`."""
    result = rows[:1]
    for a, b in pairwise(rows):
        parts = min(math.ceil(math.dist(a, b) / longest), most)
        for part in range(1, parts):
            result.append([x + (y - x) * part / parts for x, y in zip(a, b, strict=True)])
        result.append(b)
    return np.array(result)


def look_ahead(space: Space, start: Floats, velocity: Floats, seconds: float) -> Floats:
    """Return where a moving start is in `seconds`, or the farthest place in sight near that way."""
    points = np.array([start, seconds * velocity])
    _pull_into_sight(space, points)
    return points[1]


@hot_kernel
def _pull_into_sight(space: Space, points: Floats) -> None:
    start, step = load(points, 0), load(points, 1)
    put(points, 1, start)
    for _ in range(8):
        for n in range(18):  # ever farther to each side, level or not
            aside = 0.07 * ((n + 2) // 4) * (1.0 if n & 2 else -1.0)
            place = start + vec(
                step[0] - aside * step[1], step[1] + aside * step[0], 0.0 if n & 1 else step[2]
            )
            if room_at(space, place, 1.0) > 0.05 and in_sight(space, start, place, 0.0):
                put(points, 1, place)
                return
        step = 0.75 * step


def same_way(space: Space, first: Floats, second: Floats) -> bool:
    """Tell whether no obstacle stands between two polylines with the same ends."""
    rungs = []
    for path in (first, second):
        along = np.concatenate([[0.0], np.cumsum(leg_lengths(path))])
        count = len(rungs[0]) if rungs else min(int(along[-1] / 0.3) + 2, 4000)
        at = np.linspace(0, along[-1], count)
        rungs.append(np.column_stack([np.interp(at, along, axis) for axis in path.T]))
    # Rungs may shave a corner that both routes go round.
    return bool(sight_lines(space, rungs[0], rungs[1], -0.5 * space.clearance).all())


def sight_lines(space: Space, starts: Floats, ends: Floats, margin: float) -> Bools:
    """Tell which segments keep the clearance plus `margin`."""
    clear = np.empty(len(starts), bool)
    _look(space, np.ascontiguousarray(starts), np.ascontiguousarray(ends), margin, clear)
    return clear


@hot_kernel
def _look(space: Space, starts: Floats, ends: Floats, margin: float, clear: Bools) -> None:
    for n in range(len(clear)):
        clear[n] = in_sight(space, load(starts, n), load(ends, n), margin)
