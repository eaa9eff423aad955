"""What a learned heuristic sees of a search node: numbers of about unit size.

They are taken in the frame of the leg ahead: along it, towards the side that the node is drifting
to, and normal to both. So they do not depend on where the map lies or which way it faces.
"""

import math

from ...core.arrays import Floats
from ...core.kernels.directions import axis_vector, perpendicular, unit
from ...core.kernels.jit import inline, inner
from ...core.kernels.vectors import Vec, cross, dot, load, norm
from ..maps.space import Space, distance_bound, wall_gaps
from .edge_checks import Problem
from .graph import Graph, layer_size

# Stored models depend on this order and on the scales below.
FEATURES = (
    "cost_so_far",  # in 5 ρ seconds, as is the next
    "bound",
    "bound_above_layer",  # over the least bound at this waypoint, in ρ seconds
    "is_goal",
    "legs_left",  # in fives
    "distance_left",  # in 30 m
    "root_lengths_left",  # Σ √length in tens, which is how slow flight times grow
    "turning_left",  # Σ (1 - cos turn), in twos
    "velocity_along",  # in speed limits, as are the next two
    "velocity_aside",
    "speed_soon",  # after 0.25 s at this acceleration
    "acceleration_along",  # in 10 m/s², as are the next three
    "acceleration_aside",
    "acceleration_normal",
    "acceleration_up",
    "climb",  # sine of the leg's slope
    "is_last_leg",
    "length_1",  # √(length / 10 m) of the next three legs; zero past the goal
    "length_2",
    "length_3",
    "turn_1",  # √(1 - cos turn) at the end of each
    "turn_2",
    "turn_3",
    "turn_aside",  # the second leg's direction in this frame
    "turn_normal",
    "room_here",  # distance beyond the clearance in 0.3 m, from -1 to 2, as are all that follow
    "room_next",
    "room_leg_1",  # the least along the next two legs
    "room_leg_2",
    "room_drift_quick",  # the least along a quick, a middling and a slow drift back to the leg
    "room_drift",
    "room_drift_slow",
    "room_coasting",  # the least over 0.3 s at this acceleration
    "drift",  # how far the middling drift leaves the leg, in metres
)
COST_UNIT = 5.0  # ρ seconds
_PROBES = 6


@inner
def _room(space: Space, p: Vec) -> float:
    gaps = wall_gaps(space, p)
    room = math.sqrt(max(distance_bound(space, p), 0.0)) - space.clearance
    return min(max(min(room, gaps[0], gaps[1], gaps[2]) / 0.3, -1.0), 2.0)


@inner
def _least_room(space: Space, p: Vec, step: Vec, first: Vec, second: Vec) -> float:
    """Probe the curve p + s step + s (1 - s)² (first + s second)."""
    least = 2.0
    for n in range(_PROBES):
        s = (n + 1.0) / (_PROBES + 1.0)
        bulge = (s * (1.0 - s) * (1.0 - s)) * (first + s * second)
        least = min(least, _room(space, p + s * step + bulge))
    return least


@inline
def _leg(graph: Graph, layer: int) -> Vec:
    last = len(graph.waypoints) - 1
    return load(graph.waypoints, min(layer + 1, last)) - load(graph.waypoints, min(layer, last))


@inner
def describe(graph: Graph, problem: Problem, node: int, x: Floats) -> None:
    """Fill `x` with the `FEATURES` of a node whose edge is proved."""
    space, rules, weight = problem.space, problem.rules, problem.kind.time_weight
    width = len(graph.samples)
    layer, last = node // width, len(graph.waypoints) - 1
    least = math.inf
    for other in range(layer * width, layer * width + layer_size(graph, layer)):
        least = min(least, graph.to_go[other])
    x[0], x[1] = graph.so_far[node] / (COST_UNIT * weight), graph.to_go[node] / (COST_UNIT * weight)
    x[2], x[3] = (graph.to_go[node] - least) / weight, 1.0 if layer == last else 0.0
    x[4], x[5], x[6], x[7] = 0.2 * (last - layer), 0.0, 0.0, 0.0
    for n in range(max(last - layer, 3)):
        leg = _leg(graph, layer + n)
        way = unit(leg, 0.0 * leg)
        turn = max(dot(way, way) - dot(way, unit(_leg(graph, layer + n + 1), way)), 0.0)
        x[5] += norm(leg) / 30.0
        x[6] += 0.1 * math.sqrt(norm(leg))
        x[7] += 0.5 * turn
        if n < 3:
            x[17 + n], x[20 + n] = math.sqrt(0.1 * norm(leg)), math.sqrt(turn)

    p, v, a = (
        load(graph.waypoints, layer),
        load(graph.velocity, node),
        load(graph.acceleration, node),
    )
    leg, onward = _leg(graph, layer), _leg(graph, layer + 1)
    along = unit(leg, axis_vector(0))
    slip, swerve, zero = v - dot(v, along) * along, a - dot(a, along) * along, 0.0 * v
    aside = unit(slip, unit(swerve, perpendicular(along)))
    normal = cross(along, aside)
    normal = normal if dot(normal, a) >= 0.0 else -normal
    x[8], x[9] = dot(v, along) / rules.speed, dot(v, aside) / rules.speed
    x[10] = norm(v + 0.25 * a) / rules.speed
    x[11], x[12], x[13] = 0.1 * dot(a, along), 0.1 * dot(a, aside), 0.1 * dot(a, normal)
    x[14], x[15], x[16] = 0.1 * a[2], along[2], 1.0 if layer == last - 1 else 0.0
    x[23], x[24] = dot(unit(onward, zero), aside), dot(unit(onward, zero), normal)
    x[25], x[26] = _room(space, p), _room(space, p + leg)
    x[27] = _least_room(space, p, leg, zero, zero)
    x[28] = _least_room(space, p + leg, onward, zero, zero)
    time = norm(leg) / (0.5 * norm(v) + 0.25 * rules.speed)
    for n in range(3):
        t = time * (0.75 + 0.25 * n)
        x[29 + n] = _least_room(space, p, leg, t * slip, t * slip + (0.35 * t * t) * swerve)
    x[32] = min(_room(space, p + 0.15 * v + 0.011 * a), _room(space, p + 0.3 * v + 0.045 * a))
    x[33] = min(norm(0.2 * time * slip + (0.02 * time * time) * swerve), 3.0)
