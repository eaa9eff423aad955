"""A route that is quick to fly rather than short: a beam search that prices turning.

Each particle flies at a nominal speed and steers by jerk across its path. A step costs ρ times its
time, stretched where the turn is too tight for that speed, plus its squared jerk. The estimate of
the rest adds the distance along a coarse guide to what it takes to turn onto it: for a running cost
of ρ ψ² / 2 + (v ψ'')² that is v² (√2 ω³ ψ² + 2 ω² ψ ψ' + √2 ω ψ'²), with ω⁴ = ρ / (2 v²).
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.directions import perpendicular, unit
from ...core.kernels.heap import Heap, lift, new_heap, pop
from ...core.kernels.jit import hot_kernel, inline
from ...core.kernels.vectors import Vec, cross, dot, load, norm, put, vec
from ..maps.space import Space
from ..proofs.clearance import in_sight
from .polylines import leg_lengths

_CHILDREN = 6
_TICK = 0.13  # s that a step takes, within the next two
_SHORTEST, _LONGEST = 0.5, 2.5  # m
_GUIDE = 2.5  # m by which the guide may stray from the shortest path
_LOST = 2.0  # m
_ROOT_TWO = math.sqrt(2.0)
_PLACE, _WAY, _TURN, _TALLY = range(4)  # a particle's rows; the last is cost and guide's leg


class Pace(NamedTuple):
    """How the route will be flown: ρ, the cruising speed, and the acceleration at hand, m/s²."""

    time_weight: float
    cruise: float
    acceleration: float


class _Beam(NamedTuple):
    """`kept` and `offspring` hold four rows a particle; `places` and `parents` are by level."""

    kept: Floats
    offspring: Floats
    places: Floats
    parents: Ints
    heap: Heap
    taken: Ints


def smooth_route(
    space: Space, path: Floats, state: Floats, pace: Pace, width: int
) -> Floats | None:
    """Return a collision-free polyline with the ends of `path`, if `width` particles find one.

    `state` holds the velocity and acceleration at the start.
    """
    corners = path[_salient(path, 0, len(path) - 1)]
    legs = leg_lengths(corners)
    guide = np.column_stack([corners, np.append(np.cumsum(legs[::-1])[::-1], 0.0)])
    levels = int(1.4 * legs.sum() / max(_SHORTEST, 0.5 * min(_TICK * pace.cruise, _LONGEST))) + 30
    beam = _Beam(
        np.empty((4 * width, 3)),
        np.empty((4 * width * _CHILDREN, 3)),
        np.empty((levels, width, 3)),
        np.empty((levels, width), np.int32),
        new_heap(width * _CHILDREN),
        np.zeros(64 * width + 1, np.int32),
    )
    count = _search(space, np.ascontiguousarray(guide), np.ascontiguousarray(state), pace, beam)
    return np.vstack([beam.places[:count, 0], path[-1]]) if count else None


def _salient(path: Floats, first: int, last: int) -> list[int]:
    """Return the corners that Douglas and Peucker's rule keeps."""
    way, offsets = path[last] - path[first], path[first : last + 1] - path[first]
    shares = np.clip(offsets @ way / max(way @ way, 1e-12), 0.0, 1.0)
    misses = np.square(offsets - shares[:, None] * way).sum(axis=1)
    if misses.max() < _GUIDE**2:
        return [first, last]
    corner = first + int(misses.argmax())
    return _salient(path, first, corner)[:-1] + _salient(path, corner, last)


@inline
def _scatter(n: int, stride: float) -> float:
    """Return the n-th number of an evenly spread sequence between 0 and 1."""
    x = n * stride
    return x - math.floor(x)


@inline
def _aim(guide: Floats, leg: int, p: Vec, ahead: float) -> tuple[int, Vec, float]:
    """Return the guide's leg that `p` has reached, the way to steer, and the distance left."""
    last, left = len(guide) - 1, 0.0
    while True:
        way = unit(load(guide, leg + 1) - load(guide, leg), 0.0 * p)
        left = dot(load(guide, leg + 1) - p, way)
        if leg + 1 == last:
            break
        onward = unit(load(guide, leg + 2) - load(guide, leg + 1), way)
        if dot(p - load(guide, leg + 1), way + onward) < 0.0:
            break
        leg += 1
    target, rest = load(guide, leg + 1), guide[leg + 1, 3]
    if leg + 1 < last and left < ahead:
        length = rest - guide[leg + 2, 3]
        beyond = min(ahead - left, length)
        target, rest = target + (beyond / length) * (load(guide, leg + 2) - target), rest - beyond
    return leg, unit(target - p, way), norm(target - p) + rest


@inline
def _breed(
    beam: _Beam, guide: Floats, pace: Pace, count: int, speed: float, dt: float, seed: int
) -> int:
    """Queue the children of the `count` particles, by cost so far plus estimate."""
    weight, size, children = pace.time_weight, 0, len(beam.offspring) // 4 // count
    omega = math.sqrt(math.sqrt(0.5 * weight) / speed)
    for parent in range(count):
        p, way = load(beam.kept, 4 * parent), load(beam.kept, 4 * parent + _WAY)
        turn, tally = load(beam.kept, 4 * parent + _TURN), load(beam.kept, 4 * parent + _TALLY)
        leg, wanted, _ = _aim(guide, int(tally[1]), p, 1.0 + 0.3 * speed)
        steer = (omega * omega * speed) * (wanted - dot(wanted, way) * way) - (
            _ROOT_TWO * omega
        ) * turn
        side = perpendicular(way)
        for child in range(children):
            n = seed + size
            jerk = math.sqrt(weight) * 2.0 * _scatter(n, 0.8191725134) ** 2 if child else 0.0
            across = (1.0 if child & 1 else -1.0) * side
            kick = across + (2.0 * _scatter(n, 0.6710436067) - 1.0) * cross(way, side)
            push = _scatter(n, 0.5497004779) * steer + jerk * kick if child else steer
            new_turn = turn + dt * push
            new_way = unit(speed * way + (0.5 * dt) * (turn + new_turn), way)
            new_turn = new_turn - dot(new_turn, new_way) * new_way
            place = p + (speed * dt) * unit(way + new_way, way)
            tight = max(math.sqrt(norm(new_turn) / pace.acceleration) - 1.0, 0.0)
            cost = tally[0] + dt * (weight * (1.0 + 3.0 * tight) + dot(push, push))
            _, wanted, left = _aim(guide, leg, place, 1.0 + 0.3 * speed)
            off = speed * (new_way - wanted)
            turning = _ROOT_TWO * (omega * omega * dot(off, off) + dot(new_turn, new_turn))
            turning = omega * (turning + 2.0 * omega * dot(off, new_turn))
            put(beam.offspring, 4 * size, place)
            put(beam.offspring, 4 * size + _WAY, new_way)
            put(beam.offspring, 4 * size + _TURN, new_turn)
            put(beam.offspring, 4 * size + _TALLY, vec(cost, leg, left))
            lift(beam.heap, size, cost + turning + weight * left / speed, size)
            size += 1
    return size


@inline
def _slot(beam: _Beam, place: Vec, way: Vec, length: float) -> int:
    """Hash a particle's place and direction, so that near twins do not fill the beam."""
    a, b = place * (1.0 / (0.1 + 0.1 * length)), way * (8.0 + 8.0 * length)
    key = 0
    for axis in range(3):
        coarser = 0.5 if axis == 2 else 1.0
        key = (key * 7919 + math.floor(coarser * a[axis])) * 131 + math.floor(coarser * b[axis])
    return key % len(beam.taken)


@hot_kernel
def _search(space: Space, guide: Floats, state: Floats, pace: Pace, beam: _Beam) -> int:
    """Leave the best route in the first column of `places`, and return its number of points."""
    start, goal, width = load(guide, 0), load(guide, len(guide) - 1), beam.places.shape[1]
    speed, left = norm(load(state, 0)), guide[0, 3]
    lag, nearest = 0.0, left  # how far the beam has fallen behind a modest headway
    count = 1 if speed > 1.0 else width
    for n in range(count):
        way = unit(load(state, 0), start)
        if count > 1:  # from rest, in any direction that is not far off the guide
            spread = vec(
                _scatter(n, 0.8191725134), _scatter(n, 0.6710436067), _scatter(n, 0.5497004779)
            )
            spread = 1.6 * (spread - vec(0.5, 0.5, 0.5))
            way = unit(load(guide, 1) - start, start) + vec(spread[0], spread[1], 0.4 * spread[2])
            way = unit(way, vec(1.0, 0.0, 0.0))
        put(beam.kept, 4 * n, start)
        put(beam.kept, 4 * n + _WAY, way)
        put(beam.kept, 4 * n + _TURN, load(state, 1) - dot(load(state, 1), way) * way)
        put(beam.kept, 4 * n + _TALLY, 0.0 * way)
        put(beam.places[0], n, start)
    for level in range(1, len(beam.places)):
        length = min(max(_TICK * speed, _SHORTEST), _LONGEST)
        change = 2.0 * pace.acceleration * length
        square = min(max(pace.cruise**2, speed * speed - change), speed * speed + change)
        speed = math.sqrt(max(min(square, 1.5 * pace.acceleration * left), 1.0))
        size = _breed(beam, guide, pace, count, speed, length / speed, level * 7919)
        children, count = size // count, 0
        while size and count < width:
            child = pop(beam.heap, size)
            size -= 1
            place, parent = load(beam.offspring, 4 * child), child // children
            slot = _slot(beam, place, load(beam.offspring, 4 * child + _WAY), length)
            if beam.taken[slot] == level or not in_sight(
                space, place, load(beam.places[level - 1], parent), 0.01
            ):
                continue
            for row in range(4):
                put(beam.kept, 4 * count + row, load(beam.offspring, 4 * child + row))
            put(beam.places[level], count, place)
            beam.taken[slot], beam.parents[level, count] = level, parent
            if norm(place - goal) < 2.0 + length and in_sight(space, place, goal, 0.0):
                for back in range(level, -1, -1):
                    put(beam.places[back], 0, load(beam.places[back], count))
                    count = beam.parents[back, count]
                return level + 1
            count += 1
        left = beam.kept[_TALLY, 2]
        lag = max(lag + 0.6 * length - (nearest - left), 0.0) if level > 1 else 0.0
        if count == 0 or lag > _LOST + 0.5 * speed:
            return 0
        nearest = left
    return 0
