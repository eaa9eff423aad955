"""The distinct frontiers from what has been seen into what has not, and their features.

Two floods cover a window of the floor plan: one from the vehicle through free cells, and one from
the goal that takes unknown cells as free. A frontier is a free cell from which the second leads on
into the unknown.
"""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.kernels.heap import Heap, lift, new_heap, pop
from ....core.kernels.jit import hot_kernel, inline, inner
from .floor_plan import CELL, FREE, LIKELY, WALL, FloorPlan

FRONTIER_FEATURES = (
    "present",  # 1 for the way that the vehicle is on
    "seen",  # m from the vehicle to the way's edge of the unknown, through free cells
    "hoped",  # m from there to the goal, if unknown cells are free
    "unknown",  # m of that through unknown cells
    "straight",  # m from the edge to the goal in a straight line
    "detour",  # m by which `seen` and `hoped` exceed the present frontier's
    "speed",  # m/s of the vehicle
    "turn",  # m/s: its speed times one less the cosine of the turn that the way asks for
    "width",  # m at the narrowest place near the edge, up to 4
    "seen_doors",  # doorways before the edge
    "hoped_doors",  # and after it
    "bend",  # cosine of the angle at the edge between the way in and the goal
    "ahead",  # m from the edge to a wall or the bounds, straight on, up to 20
    "walled",  # share of all bearings from beyond the edge that meet a wall within 8 m
    "walled_ahead",  # the same for the bearings towards the goal
    "unseen_about",  # share of the cells along those bearings that are unknown
    "grazed",  # cells on the way to the goal that are likely part of a wall
)
MOST_FRONTIERS = 8
_WINDOW = 28.0  # m about the vehicle
_DEEP, _APART = (
    2.0,
    2.4,
)  # m that a frontier leads into the unknown at least; m between two frontiers
_HUGGING = 3.0  # times its length that a step beside a wall costs, so few leak through a sparse one
_UNLIKELY = 6.0  # m that it costs to cross what is likely a wall
DOOR, _WIDEST = 1.45, 4.0  # m
_BEYOND = 8  # cells past the edge, of the place to aim at


class Frontiers(NamedTuple):
    """A choice among frontiers, of which the first is the present one. It holds only what was seen.

    Attributes:
        features: (n, len(FRONTIER_FEATURES)).
        edges, aims: (n, 2) x and y at which each leaves what was seen, and a little beyond.
        cells: the plan view about the vehicle, by x then y, in squares of 0.3 m: 0 unknown,
            1 likely a wall, 2 free, 3 a wall or the window's rim.
        corner: x and y of the middle of `cells[0, 0]`.
    """

    features: Floats
    edges: Floats
    aims: Floats
    cells: Ints
    corner: Floats


class Flood(NamedTuple):
    """For each cell, the cost to the source, the next cell, and the m of unknown ones that lead."""

    costs: Floats
    onward: Ints
    depths: Floats


def find_frontiers(plan: FloorPlan, state: Floats, route: Floats) -> Frontiers | None:
    """Return the way of a `route` of close points, then others. None if there is no choice."""
    states, corner = plan.window(state[0], _WINDOW)
    cells, shape = states.ravel(), np.array(states.shape)
    along = np.clip(np.rint((route[:, :2] - corner) / CELL), 1, shape - 2).astype(int)
    passed = states[along[:, 0], along[:, 1]] < FREE
    deep = np.flatnonzero(np.convolve(passed, np.ones(5), "valid") == 5) if len(passed) > 4 else []
    if not len(deep):
        return None
    ends = (np.array([state[0, :2], route[-1, :2]]) - corner) / CELL
    near, far = (
        Flood(np.empty(cells.size), np.empty(cells.size, np.int32), np.empty(cells.size))
        for _ in ends
    )
    heap = new_heap(cells.size)
    _flood(states, ends[0], False, heap, near)
    _flood(states, ends[1], True, heap, far)
    reached = np.flatnonzero((near.costs + far.costs < math.inf) & (cells == FREE))
    edges = reached[far.depths[far.onward[reached]] >= _DEEP]
    if len(edges) < 2:
        return None
    spots = np.column_stack(np.divmod(edges, shape[1]))
    gaps = np.linalg.norm(spots - along[max(deep[0] - 1, 0)], axis=1) * CELL
    if gaps.min() > _APART:
        return None  # the route takes a frontier that a plan view does not show
    scores, chosen = near.costs[edges] + 1.5 * far.costs[edges], [int(gaps.argmin())]
    while len(chosen) < MOST_FRONTIERS:
        scores[np.square(spots - spots[chosen[-1]]).sum(axis=1) < (_APART / CELL) ** 2] = math.inf
        if scores.min() == math.inf:
            break
        chosen.append(int(scores.argmin()))
    if len(chosen) < 2:
        return None
    features, aims = np.empty((len(chosen), len(FRONTIER_FEATURES))), np.empty((len(chosen), 2))
    _describe(states, near, far, edges[chosen], np.array([*ends, state[1, :2]]), features, aims)
    return Frontiers(features, corner + CELL * spots[chosen], corner + CELL * aims, states, corner)


@hot_kernel
def _flood(states: Ints, source: Floats, hopeful: bool, heap: Heap, flood: Flood) -> None:
    """Run Dijkstra's search. A source outside the window is reached straight from its rim."""
    rows, width = states.shape
    costs, onward, depths, size = flood.costs, flood.onward, flood.depths, 0
    first_i, first_j = (
        min(max(round(source[0]), 1), rows - 2),
        min(max(round(source[1]), 1), width - 2),
    )
    for i in range(rows):
        for j in range(width):
            n = i * width + j
            costs[n], onward[n], depths[n], heap.places[n] = math.inf, n, 0.0, -2
    for i in range(1, rows - 1):
        for j in range(1, width - 1):
            rim = (i == first_i and abs(i - source[0]) > 1) or (
                j == first_j and abs(j - source[1]) > 1
            )
            if (i == first_i and j == first_j) or (hopeful and rim and states[i, j] != WALL):
                n = i * width + j
                costs[n] = CELL * math.hypot(i - source[0], j - source[1])
                depths[n] = _DEEP if states[i, j] < FREE else 0.0
                lift(heap, size, costs[n], n)
                size += 1
    while size:
        n = pop(heap, size)
        i, j, size, walls = n // width, n % width, size - 1, 0
        for k in range(9):
            walls |= (states[i + k // 3 - 1, j + k % 3 - 1] == WALL) << k
        for k in range(9):
            a, b = k // 3 - 1, k % 3 - 1
            m, state = n + a * width + b, states[i + a, j + b]
            cuts = walls >> k | walls >> (3 * a + 4) | walls >> (b + 4)
            if heap.places[m] == -1 or (cuts & 1 and onward[n] != n) or state == WALL:
                continue
            step = CELL * (math.sqrt(2.0) if a and b else 1.0)
            cost = costs[n] + step * (_HUGGING if walls else 1.0) + _UNLIKELY * (state == LIKELY)
            if cost < costs[m] and (hopeful or state == FREE):
                costs[m], onward[m] = cost, n
                depths[m] = depths[n] + step if state < FREE else 0.0
                fresh = heap.places[m] == -2
                lift(heap, size if fresh else heap.places[m], cost, m)
                size += fresh


@inner
def _free_run(states: Ints, n: int, x: float, y: float, most: float) -> tuple[float, int]:
    """Return the m from a cell to a wall along a unit vector, and count the unknown cells."""
    width, unknown = states.shape[1], 0
    for step in range(1, int(most / CELL) + 1):
        state = states[round(n // width + step * x), round(n % width + step * y)]
        if state in (WALL, LIKELY):
            return step * CELL, unknown
        unknown += 1 if state < FREE else 0
    return most, unknown


@inner
def _width_at(states: Ints, n: int) -> float:
    """Return the least distance between walls on opposite sides of a cell."""
    least = _WIDEST
    for k in range(8):
        x, y = math.cos(k * math.pi / 8), math.sin(k * math.pi / 8)
        across = (
            _free_run(states, n, x, y, least + CELL)[0]
            + _free_run(states, n, -x, -y, least + CELL)[0]
        )
        least = min(least, across - 0.5 * CELL)
    return least


@inner
def _is_by_walls(states: Ints, n: int) -> bool:
    """Tell whether more stands about a cell than two trunks or posts."""
    (rows, width), count = states.shape, 0
    for i in range(max(n // width - 5, 1), min(n // width + 6, rows - 1)):
        for j in range(max(n % width - 5, 1), min(n % width + 6, width - 1)):
            count += states[i, j] == WALL
    return count >= 5


@inline
def _offset(states: Ints, first: int, second: int) -> tuple[float, float]:
    width = states.shape[1]
    return float(second // width - first // width), float(second % width - first % width)


@inline
def _cosine(a: tuple[float, float], b: tuple[float, float]) -> float:
    return (a[0] * b[0] + a[1] * b[1]) / (math.hypot(a[0], a[1]) * math.hypot(b[0], b[1]) + 1e-9)


@inner
def _walk(states: Ints, flood: Flood, n: int) -> tuple[float, float, float, float, int]:
    """Follow a flood from a cell to its source.

    Return the m, those through unknown cells, the doorways, the width near the cell, and the steps.
    """
    length = unknown = doors = 0.0
    narrowest, last_door, steps, width = _WIDEST, -math.inf, 0, states.shape[1]
    while flood.onward[n] != n:
        across = _width_at(states, n)
        if across < DOOR and _is_by_walls(states, n):
            doors, last_door = doors + (length - last_door > 1.5), length
        narrowest = min(narrowest, across) if length < 3.0 else narrowest
        x, y = _offset(states, n, flood.onward[n])
        n, length, steps = flood.onward[n], length + CELL * math.hypot(x, y), steps + 1
        unknown += CELL * math.hypot(x, y) * (states[n // width, n % width] < FREE)
    return length + flood.costs[n], unknown + flood.costs[n], doors, narrowest, steps


@inline
def _later(flood: Flood, n: int, steps: int) -> int:
    for _ in range(steps):
        n = flood.onward[n]
    return n


@hot_kernel
def _describe(
    states: Ints, near: Flood, far: Flood, edges: Ints, ends: Floats, features: Floats, aims: Floats
) -> None:
    """Fill in the frontiers. `ends` holds the vehicle's cell, the goal's, and the velocity."""
    width, velocity = states.shape[1], (ends[2, 0], ends[2, 1])
    speed = math.hypot(velocity[0], velocity[1])
    for k in range(len(edges)):
        n, row = edges[k], features[k]
        seen, _, seen_doors, before, steps = _walk(states, near, n)
        hoped, unknown, hoped_doors, after, _ = _walk(states, far, n)
        beyond, aim = _later(far, n, 3), _later(far, n, _BEYOND)
        aims[k, 0], aims[k, 1] = aim // width, aim % width
        soon = _later(near, n, steps - 10) if steps > 10 else _later(far, n, 10 - steps)
        setting_off = _offset(states, _later(near, n, steps), soon)
        arriving = _offset(states, _later(near, n, 8), beyond)
        to_goal = ends[1, 0] - n // width, ends[1, 1] - n % width
        size, walled, facing, walled_ahead, unseen, looked = math.hypot(*arriving), 0, 0, 0, 0, 0.0
        for turn in range(16):
            bearing = math.cos(turn * math.pi / 8), math.sin(turn * math.pi / 8)
            run, count = _free_run(states, beyond, bearing[0], bearing[1], 8.0)
            faces = _cosine(bearing, to_goal) > 0.5
            walled, unseen, looked = walled + (run < 8.0), unseen + count, looked + run / CELL
            facing, walled_ahead = facing + faces, walled_ahead + (faces and run < 8.0)
        row[0], row[1], row[2], row[3] = 0.0 if k else 1.0, seen, hoped, unknown
        row[4] = CELL * math.hypot(to_goal[0], to_goal[1])
        row[5] = seen + hoped - features[0, 1] - features[0, 2]
        row[6], row[7] = speed, speed * (1.0 - _cosine(velocity, setting_off))
        row[8], row[9], row[10] = min(before, after), seen_doors, hoped_doors
        row[16], cell = 0.0, n
        while far.onward[cell] != cell:
            cell = far.onward[cell]
            row[16] += states[cell // width, cell % width] == LIKELY
        row[11] = _cosine(arriving, to_goal)
        row[12] = _free_run(
            states, n, arriving[0] / (size + 1e-9), arriving[1] / (size + 1e-9), 20.0
        )[0]
        row[13], row[14], row[15] = walled / 16, walled_ahead / max(facing, 1), unseen / looked
