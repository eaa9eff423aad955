"""One polynomial piece as kernels hold it: eight coefficient vectors, in ascending powers."""

from typing import TypeAlias

import numpy as np

from ...core.arrays import Floats
from ...core.kernels.jit import inline
from ...core.kernels.vectors import Vec, vec

TERMS = 8
Piece: TypeAlias = tuple[Vec, Vec, Vec, Vec, Vec, Vec, Vec, Vec]


@inline
def line(start: Vec, end: Vec) -> Piece:
    """Return the straight piece that takes one second from `start` to `end`."""
    zero = vec(0.0, 0.0, 0.0)
    return start, end - start, zero, zero, zero, zero, zero, zero


@inline
def _column(rows: Floats, k: int) -> Vec:
    return vec(rows[0, k], rows[1, k], rows[2, k])


@inline
def read_piece(rows: Floats) -> Piece:
    """Read a piece from a (3, 8) array."""
    c0, c1, c2, c3 = _column(rows, 0), _column(rows, 1), _column(rows, 2), _column(rows, 3)
    return c0, c1, c2, c3, _column(rows, 4), _column(rows, 5), _column(rows, 6), _column(rows, 7)


@inline
def write_piece(rows: Floats, piece: Piece) -> None:
    """Write a piece to a (3, 8) array."""
    for k in range(TERMS):
        term = piece[k]
        rows[0, k], rows[1, k], rows[2, k] = term[0], term[1], term[2]


@inline
def position_at(c: Piece, t: float) -> Vec:
    """Return the position at time `t`."""
    low = c[0] + t * c[1] + (t * t) * (c[2] + t * c[3])
    return low + (t * t * t * t) * (c[4] + t * c[5] + (t * t) * (c[6] + t * c[7]))


@inline
def motion_at(c: Piece, t: float) -> tuple[Vec, Vec, Vec, Vec, Vec]:
    """Return position, velocity, acceleration, jerk and snap at time `t`."""
    p = c[7]
    v = a = j = s = vec(0.0, 0.0, 0.0)
    for term in (c[6], c[5], c[4], c[3], c[2], c[1], c[0]):
        s, j, a, v, p = s * t + j, j * t + a, a * t + v, v * t + p, p * t + term
    return p, v, 2.0 * a, 6.0 * j, 24.0 * s


@inline
def _magnitudes(a: Vec) -> Vec:
    return vec(abs(a[0]), abs(a[1]), abs(a[2]))


@inline
def crackle_bound(c: Piece, duration: float) -> Vec:
    """Bound each axis of the fifth derivative over the piece, by its Bernstein coefficients."""
    first = 120.0 * c[5]
    middle = first + (360.0 * duration) * c[6]
    last = first + duration * (720.0 * c[6] + (2520.0 * duration) * c[7])
    return vec(
        max(abs(first[0]), abs(middle[0]), abs(last[0])),
        max(abs(first[1]), abs(middle[1]), abs(last[1])),
        max(abs(first[2]), abs(middle[2]), abs(last[2])),
    )


@inline
def acceleration_bound(c: Piece, duration: float) -> Vec:
    """Bound each axis of the acceleration over the piece, by Taylor's theorem at its middle."""
    h = 0.5 * duration
    _, _, a, j, s = motion_at(c, h)
    tail = _magnitudes(s) + (h / 3.0) * crackle_bound(c, duration)
    return _magnitudes(a) + h * (_magnitudes(j) + (0.5 * h) * tail)


def padded(coefficients: Floats) -> Floats:
    """Return a writable copy of polynomial coefficients with the last axis filled up to eight."""
    full = np.zeros((*coefficients.shape[:-1], TERMS))
    full[..., : coefficients.shape[-1]] = coefficients
    return full
