"""What a policy is told of each frontier.

Trained models depend on the order of the features and on every constant here.
"""

import math

from ....core.arrays import Floats, Ints
from ....core.kernels.jit import hot_kernel, inline, inner
from .floor_plan import CELL, FREE, LIKELY, WALL
from .wavefront import Wavefront, follow

FRONTIER_FEATURES = (
    "present",  # 1 for the frontier that the route passes
    "seen",  # m from the vehicle to the frontier, through free cells
    "hoped",  # m from there to the goal, if unknown cells are free
    "unknown",  # m of that through unknown cells
    "straight",  # m from the frontier to the goal in a straight line
    "detour",  # m by which `seen` and `hoped` exceed the present frontier's
    "speed",  # m/s of the vehicle
    "turn",  # m/s: its speed times one less the cosine of the turn towards the frontier
    "width",  # m at the narrowest place near the frontier, up to 4
    "seen_doors",  # doorways before the frontier
    "hoped_doors",  # and after it
    "bend",  # cosine of the angle at the frontier between the path in and the goal
    "ahead",  # m from the frontier to a wall or the bounds, straight on, up to 20
    "walled",  # share of all bearings from beyond the frontier that meet a wall within 8 m
    "walled_ahead",  # the same for the bearings towards the goal
    "unseen_about",  # share of the cells along all those bearings that are unknown
    "grazed",  # cells on the path to the goal that are likely part of a wall
)
# A kernel cannot look a column up by its name.
_PRESENT = FRONTIER_FEATURES.index("present")
_SEEN = FRONTIER_FEATURES.index("seen")
_HOPED = FRONTIER_FEATURES.index("hoped")
_UNKNOWN = FRONTIER_FEATURES.index("unknown")
_STRAIGHT = FRONTIER_FEATURES.index("straight")
_DETOUR = FRONTIER_FEATURES.index("detour")
_SPEED = FRONTIER_FEATURES.index("speed")
_TURN = FRONTIER_FEATURES.index("turn")
_WIDTH = FRONTIER_FEATURES.index("width")
_SEEN_DOORS = FRONTIER_FEATURES.index("seen_doors")
_HOPED_DOORS = FRONTIER_FEATURES.index("hoped_doors")
_BEND = FRONTIER_FEATURES.index("bend")
_AHEAD = FRONTIER_FEATURES.index("ahead")
_WALLED = FRONTIER_FEATURES.index("walled")
_WALLED_AHEAD = FRONTIER_FEATURES.index("walled_ahead")
_UNSEEN_ABOUT = FRONTIER_FEATURES.index("unseen_about")
_GRAZED = FRONTIER_FEATURES.index("grazed")

DOOR_WIDTH = 1.45  # m; a narrower gap between walls is a doorway
_DOOR_SPACING = 1.5  # m of path within which narrow places are one doorway
_WALL_REACH = 5  # cells about a gap in which its walls are counted
_WALL_CELLS = 5  # of wall there at least, which is more than two trunks or posts fill
_WIDEST = 4.0  # m, of `width`
_WIDTH_REACH = 3.0  # m of path on either side of the frontier that count for `width`
_AHEAD_REACH = 20.0  # m, of `ahead`
_WALLED_REACH = 8.0  # m, of `walled`
_BEARINGS = 16
_TOWARDS = 0.5  # the cosine of 60°, within which a bearing is towards the goal
# A direction is taken over several steps, as a single one is a multiple of 45°.
_LEAVING_STEPS = 10  # from the vehicle
_ARRIVING_STEPS = 8  # before the frontier
_BEYOND_STEPS = 3  # past the frontier, to the cell from which bearings are taken
_AIM_STEPS = 8  # past the frontier, to the place to aim at
_TINY = 1e-9  # keeps a direction of no length from dividing by zero

_Pair = tuple[float, float]


@hot_kernel
def describe(
    states: Ints,
    from_vehicle: Wavefront,
    from_goal: Wavefront,
    cells: Ints,
    goal: _Pair,
    velocity: _Pair,
    features: Floats,
    aims: Floats,
) -> None:
    """Fill in a row of `features` and `aims` for each frontier's cell. Places are in cells."""
    width = states.shape[1]
    speed = math.hypot(velocity[0], velocity[1])
    for k in range(len(cells)):
        cell = cells[k]
        seen, _, seen_doors, width_before, steps = _walk(states, from_vehicle, cell)
        hoped, unknown, hoped_doors, width_after, _ = _walk(states, from_goal, cell)
        beyond = follow(from_goal, cell, _BEYOND_STEPS)
        arriving = _offset(states, follow(from_vehicle, cell, _ARRIVING_STEPS), beyond)
        leaving = _leaving(states, from_vehicle, from_goal, cell, steps)
        to_goal = goal[0] - cell // width, goal[1] - cell % width
        size = math.hypot(arriving[0], arriving[1]) + _TINY
        ahead, _ = _free_run(states, cell, arriving[0] / size, arriving[1] / size, _AHEAD_REACH)
        walled, walled_ahead, unseen_about = _look_about(states, beyond, to_goal)

        row = features[k]
        row[_PRESENT] = 0.0 if k else 1.0
        row[_SEEN] = seen
        row[_HOPED] = hoped
        row[_UNKNOWN] = unknown
        row[_STRAIGHT] = CELL * math.hypot(to_goal[0], to_goal[1])
        row[_DETOUR] = seen + hoped - features[0, _SEEN] - features[0, _HOPED]
        row[_SPEED] = speed
        row[_TURN] = speed * (1.0 - _cosine(velocity, leaving))
        row[_WIDTH] = min(width_before, width_after)
        row[_SEEN_DOORS] = seen_doors
        row[_HOPED_DOORS] = hoped_doors
        row[_BEND] = _cosine(arriving, to_goal)
        row[_AHEAD] = ahead
        row[_WALLED] = walled
        row[_WALLED_AHEAD] = walled_ahead
        row[_UNSEEN_ABOUT] = unseen_about
        row[_GRAZED] = _likely_walls_on(states, from_goal, cell)

        aim = follow(from_goal, cell, _AIM_STEPS)
        aims[k, 0] = aim // width
        aims[k, 1] = aim % width


@inner
def _walk(states: Ints, wave: Wavefront, cell: int) -> tuple[float, float, float, float, int]:
    """Follow the path from a cell to the source.

    Return the m, those through unknown cells, the doorways, the width near the cell, and the steps.
    """
    width = states.shape[1]
    length = unknown = doors = 0.0
    narrowest = _WIDEST
    last_door = -math.inf
    steps = 0
    while wave.onward[cell] != cell:
        across = _width_at(states, cell)
        if across < DOOR_WIDTH and _is_by_walls(states, cell):
            doors += length - last_door > _DOOR_SPACING
            last_door = length
        if length < _WIDTH_REACH:
            narrowest = min(narrowest, across)
        x, y = _offset(states, cell, wave.onward[cell])
        cell = wave.onward[cell]
        length += CELL * math.hypot(x, y)
        unknown += CELL * math.hypot(x, y) * (states[cell // width, cell % width] < FREE)
        steps += 1
    rest = wave.costs[cell]  # to a source outside the window
    return length + rest, unknown + rest, doors, narrowest, steps


@inner
def _leaving(
    states: Ints, from_vehicle: Wavefront, from_goal: Wavefront, cell: int, steps: int
) -> _Pair:
    """Return the direction in which the vehicle sets off for a frontier that is `steps` away."""
    if steps > _LEAVING_STEPS:
        soon = follow(from_vehicle, cell, steps - _LEAVING_STEPS)
    else:
        soon = follow(from_goal, cell, _LEAVING_STEPS - steps)
    return _offset(states, follow(from_vehicle, cell, steps), soon)


@inner
def _look_about(states: Ints, cell: int, to_goal: _Pair) -> tuple[float, float, float]:
    """Return `walled`, `walled_ahead` and `unseen_about` at a cell."""
    walled = ahead = walled_ahead = unknown = 0
    looked = 0.0  # cells
    for k in range(_BEARINGS):
        bearing = _bearing(k)
        run, count = _free_run(states, cell, bearing[0], bearing[1], _WALLED_REACH)
        meets_wall = run < _WALLED_REACH
        walled += meets_wall
        unknown += count
        looked += run / CELL
        if _cosine(bearing, to_goal) > _TOWARDS:
            ahead += 1
            walled_ahead += meets_wall
    return walled / _BEARINGS, walled_ahead / max(ahead, 1), unknown / looked


@inner
def _likely_walls_on(states: Ints, wave: Wavefront, cell: int) -> int:
    width = states.shape[1]
    count = 0
    while wave.onward[cell] != cell:
        cell = wave.onward[cell]
        count += states[cell // width, cell % width] == LIKELY
    return count


@inner
def _free_run(states: Ints, cell: int, x: float, y: float, most: float) -> tuple[float, int]:
    """Return the m from a cell to a wall along a unit vector, and count the unknown cells."""
    width = states.shape[1]
    unknown = 0
    for step in range(1, int(most / CELL) + 1):
        state = states[round(cell // width + step * x), round(cell % width + step * y)]
        if state in (WALL, LIKELY):
            return step * CELL, unknown
        unknown += 1 if state < FREE else 0
    return most, unknown


@inner
def _width_at(states: Ints, cell: int) -> float:
    """Return the least distance between walls on opposite sides of a cell."""
    least = _WIDEST
    for k in range(_BEARINGS // 2):
        x, y = _bearing(k)
        forth, _ = _free_run(states, cell, x, y, least + CELL)
        back, _ = _free_run(states, cell, -x, -y, least + CELL)
        least = min(least, forth + back - 0.5 * CELL)  # the runs end inside the walls' cells
    return least


@inner
def _is_by_walls(states: Ints, cell: int) -> bool:
    rows, width = states.shape
    i = cell // width
    j = cell % width
    count = 0
    for a in range(max(i - _WALL_REACH, 1), min(i + _WALL_REACH + 1, rows - 1)):
        for b in range(max(j - _WALL_REACH, 1), min(j + _WALL_REACH + 1, width - 1)):
            count += states[a, b] == WALL
    return count >= _WALL_CELLS


@inline
def _bearing(k: int) -> _Pair:
    angle = k * math.tau / _BEARINGS
    return math.cos(angle), math.sin(angle)


@inline
def _offset(states: Ints, first: int, second: int) -> _Pair:
    width = states.shape[1]
    return float(second // width - first // width), float(second % width - first % width)


@inline
def _cosine(a: _Pair, b: _Pair) -> float:
    return (a[0] * b[0] + a[1] * b[1]) / (math.hypot(a[0], a[1]) * math.hypot(b[0], b[1]) + _TINY)
