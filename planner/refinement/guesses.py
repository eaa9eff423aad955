"""Where refinement starts: a chain that need not be legal, and when it passes its stops."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.jit import hot_kernel
from ...core.kernels.vectors import dot, load, norm
from ...core.vehicle import GRAVITY
from ..paths.polylines import leg_lengths
from ..proofs.chain import Chain
from ..proofs.pieces import TERMS, line, write_piece
from ..proofs.rules import Rules

_STRIDE = 0.4  # m between the points at which a polyline's speed is set
_CUT = 0.12  # m by which a corner is taken to be cut


class Guess(NamedTuple):
    """A chain, and the times at which it passes the via points.

    A `rough` one has corners, and a `legal` one holds every limit.
    """

    chain: Chain
    times: Floats
    rough: bool = False
    legal: bool = False


def usual_acceleration(rules: Rules, time_weight: float) -> float:
    """Return about the acceleration that a best flight uses to gain speed, m/s²."""
    level = math.sqrt(rules.thrust_max**2 - GRAVITY**2)
    legal = min(level, GRAVITY * rules.sin_tilt / rules.cos_tilt)
    return min(0.7 * legal, 0.45 * math.sqrt(rules.speed) * time_weight**0.25)


def along_polyline(
    corners: Floats, speed: float, rules: Rules, time_weight: float, via: Floats
) -> Guess:
    """Follow a polyline from `speed` to rest, slowing down for its corners, which include `via`."""
    lengths = leg_lengths(corners)
    stride = max(min(_STRIDE, lengths.sum() / 8), lengths.sum() / 4000, 1e-9)
    parts = np.ceil(lengths / stride).astype(np.int64)
    count = int(parts.sum())
    chain = Chain(np.empty(count), np.empty((count, 3, TERMS)))
    pace = (speed, rules.speed, usual_acceleration(rules, time_weight))
    _time_polyline(np.ascontiguousarray(corners), parts, pace, np.empty(count + 1), chain)
    times = np.concatenate([[0.0], np.cumsum(chain.durations)])[np.cumsum(parts)]
    return Guess(chain, times[rows_of(via, corners[1:])], True)


def rows_of(points: Floats, among: Floats) -> list[int]:
    """Return where each of `points` is among other rows, which hold them in that order."""
    rows, found = among.tolist(), [-1]
    for point in points.tolist():
        found.append(rows.index(point, found[-1] + 1))
    return found[1:]


@hot_kernel
def _time_polyline(
    corners: Floats, parts: Ints, pace: tuple[float, float, float], squares: Floats, chain: Chain
) -> None:
    first, top, acceleration = pace
    n, before, last_length = 0, load(corners, 0), 0.0
    for leg in range(len(parts)):
        if parts[leg] == 0:
            continue
        a, step = load(corners, leg), load(corners, leg + 1) - load(corners, leg)
        length, way = norm(step), step / norm(step)
        for part in range(parts[leg]):
            ends = a + (part / parts[leg]) * step, a + ((part + 1) / parts[leg]) * step
            write_piece(chain.pieces[n], line(*ends))
            chain.durations[n], squares[n] = length / parts[leg], top * top
            if n and part == 0:
                cos = math.sqrt(min(max(0.5 + 0.5 * dot(before, way), 1e-6), 1.0 - 1e-12))
                fits = 0.5 * min(length, last_length) * cos / math.sqrt(1.0 - cos * cos)
                squares[n] = min(
                    top * top, 1.5 * acceleration * min(_CUT * cos / (1.0 - cos), fits)
                )
            n += 1
        before, last_length = way, length
    squares[0], squares[n] = first * first, 0.0
    for k in range(n - 1, 0, -1):
        squares[k] = min(squares[k], squares[k + 1] + 2.0 * acceleration * chain.durations[k])
    for k in range(n):
        change = 2.0 * acceleration * chain.durations[k]
        squares[k + 1] = max(min(squares[k + 1], squares[k] + change), squares[k] - 2.0 * change)
        chain.durations[k] /= max(0.5 * (math.sqrt(squares[k]) + math.sqrt(squares[k + 1])), 1e-9)
        for axis in range(3):
            chain.pieces[k, axis, 1] /= chain.durations[k]
