"""What a waypoint's velocities are proposed from: its legs, the room round them, and the limits.

Nothing here has a unit, or depends on the map's origin, heading or handedness. With V the top speed
and ρ the time weight, time is in units of T = (V² / ρ)^¼ and length in V T, in which all primitives
of order 3 look alike. Directions are in the waypoint's frame.
"""

import math

from ...core.arrays import Floats
from ...core.kernels.directions import perpendicular, unit
from ...core.kernels.jit import inline, inner
from ...core.kernels.vectors import Vec, cross, dot, load, norm, vec
from ...core.vehicle import GRAVITY
from ..maps.field import interpolate
from ..maps.pages import Space, near
from .edge_checks import Problem
from .graph import reachable_speed

# Where each group begins in a waypoint's row:
# - TERMS: logarithms of gravity, of the greatest sideways, upward and downward accelerations, of
#   the jerk that the body rate allows and of the speed limit; the drag at top speed; and the
#   logarithm of the route's longest leg, if that is above 1.
# - LEGS: two legs before the waypoint and two after. For each, 1 if it exists, the logarithm of its
#   length, and its direction.
# - ENDS: logarithms of the distances from the start and to the goal.
# - UP: the vertical.
# - ROOM: for each third of the two nearest legs, how closely obstacles press on it from inside the
#   turn, outside, above and below: 1 at the clearance, and 0 if there are none.
TERMS, LEGS, ENDS, UP, ROOM, INPUTS = 0, 8, 28, 30, 33, 57
_PROBES = 3  # in each third of a leg
_TIGHT = 0.03  # room at which an obstacle presses by half
_SHORTEST, _LONGEST = 0.01, 6.0

Frame = tuple[Vec, Vec, Vec]


@inline
def _leg(waypoints: Floats, leg: int) -> Vec:
    if 0 <= leg < len(waypoints) - 1:
        return load(waypoints, leg + 1) - load(waypoints, leg)
    return vec(0.0, 0.0, 0.0)


@inner
def upright_frame(waypoints: Floats, layer: int) -> Frame:
    """Return a waypoint's bisector, the inside of its turn, and their upward normal.

    Where the path is straight, the neighbours' turns decide the inside, and then the vertical.
    """
    arriving = unit(_leg(waypoints, layer - 1), vec(1.0, 0.0, 0.0))
    leaving = unit(_leg(waypoints, layer), arriving)
    before = unit(_leg(waypoints, layer - 2), arriving)
    after = unit(_leg(waypoints, layer + 1), leaving)
    ahead = unit(arriving + leaving, perpendicular(arriving))
    bend = leaving - arriving + 1e-3 * (after - before) + vec(0.0, 0.0, 1e-5)
    inward = unit(bend - dot(bend, ahead) * ahead, perpendicular(ahead))
    normal = cross(ahead, inward)
    return ahead, inward, (1.0 if normal[2] >= 0.0 else -1.0) * normal


@inner
def top_speed(problem: Problem, waypoints: Floats) -> float:
    """Return the unit of speed: the limit, unless the flight cannot come near it."""
    length = 0.0
    for leg in range(len(waypoints) - 1):
        length += norm(_leg(waypoints, leg))
    return min(problem.rules.speed, reachable_speed(length, problem.kind.time_weight))


@inline
def _put(row: Floats, at: int, frame: Frame, direction: Vec) -> None:
    row[at], row[at + 1] = dot(direction, frame[0]), dot(direction, frame[1])
    row[at + 2] = dot(direction, frame[2])


@inline
def _log_length(length: float) -> float:
    return math.log(min(max(length, _SHORTEST), _LONGEST))


@inline
def _pressure(space: Space, p: Vec, tight: float) -> Vec:
    """Return the direction to the nearest obstacle, scaled by how closely it presses."""
    squared, _, slope = interpolate(space, p, True)
    if squared < near(space) ** 2:
        squared, _, slope = interpolate(space, p, False)
    room, towards = math.sqrt(squared) - space.clearance, unit(-1.0 * slope, vec(0.0, 0.0, 0.0))
    below, above = p[2], space.size[2] - p[2]
    if min(below, above) < room:
        room, towards = min(below, above), vec(0.0, 0.0, 1.0 if above < below else -1.0)
    return (tight / (tight + max(room, 0.0))) * towards


@inline
def _put_room(space: Space, start: Vec, leg: Vec, frame: Frame, tight: float, row: Floats) -> None:
    along = unit(leg, frame[0])
    inward = dot(along, frame[0]) * frame[1] - dot(along, frame[1]) * frame[0]
    for third in range(3):
        inside = outside = above = below = 0.0
        for n in range(_PROBES):
            share = (third * _PROBES + n + 0.5) / (3 * _PROBES)
            press = _pressure(space, start + share * leg, tight)
            across, up = dot(press, inward), dot(press, frame[2])
            inside, outside = max(inside, across), max(outside, -across)
            above, below = max(above, up), max(below, -up)
        row[4 * third], row[4 * third + 1] = inside, outside
        row[4 * third + 2], row[4 * third + 3] = above, below


@inline
def put_terms(problem: Problem, waypoints: Floats, row: Floats) -> float:
    """Fill a row's `TERMS`, and return the unit of length."""
    rules, jerk = problem.rules, math.sqrt(problem.kind.time_weight)
    speed, longest = top_speed(problem, waypoints), 1e-9
    for leg in range(len(waypoints) - 1):
        longest = max(longest, norm(_leg(waypoints, leg)))
    push = math.sqrt(speed * jerk)  # the unit of acceleration
    level = math.sqrt(max(rules.thrust_max**2 - GRAVITY**2, 1e-9))
    row[0] = math.log(GRAVITY / push)
    row[1] = math.log(min(level, GRAVITY * rules.sin_tilt / max(rules.cos_tilt, 1e-9)) / push)
    row[2] = math.log(max(rules.thrust_max - GRAVITY, 1e-9) / push)
    row[3] = math.log(max(GRAVITY - rules.thrust_min, 1e-9) / push)
    row[4] = math.log(GRAVITY * rules.body_rate / jerk)
    row[5] = math.log(rules.speed / speed)
    row[6] = (rules.airframe.drag_linear + rules.airframe.drag_quadratic * speed) * speed / push
    size = speed * speed / push
    row[7] = math.log(max(longest / size, 1.0))
    return size


@inline
def put_surroundings(space: Space, waypoints: Floats, layer: int, size: float, row: Floats) -> None:
    """Fill the rest of an interior waypoint's row. `size` is the unit of length."""
    frame, behind, ahead = upright_frame(waypoints, layer), 0.0, 0.0
    for n in range(4):
        leg, at = _leg(waypoints, layer - 2 + n), LEGS + 5 * n
        length = norm(leg)
        row[at] = 1.0 if length > 0.0 else 0.0
        row[at + 1] = row[at] * _log_length(length / size)
        _put(row, at + 2, frame, unit(leg, leg))
    for n in range(max(layer - 8, 0), min(layer + 8, len(waypoints) - 1)):
        length = norm(_leg(waypoints, n))
        behind, ahead = (behind + length, ahead) if n < layer else (behind, ahead + length)
    row[ENDS], row[ENDS + 1] = _log_length(behind / size), _log_length(ahead / size)
    _put(row, UP, frame, vec(0.0, 0.0, 1.0))
    for n in range(2):
        start, leg = load(waypoints, layer - 1 + n), _leg(waypoints, layer - 1 + n)
        _put_room(space, start, leg, frame, _TIGHT * size, row[ROOM + 12 * n :])
