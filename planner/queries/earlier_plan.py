"""What is left of an earlier plan, from the state at which a new one starts."""

import math

import numpy as np

from ...core import InputError, Trajectory
from ...core.arrays import Bools, Floats
from ...core.kernels.jit import kernel
from ...core.kernels.vectors import dot, load, put
from ..paths.polylines import length_of
from ..proofs.chain import Chain
from ..proofs.pieces import TERMS, motion_at, padded, read_piece
from ..refinement.guesses import Guess

SAME = 1e-6  # in SI units: a state or a place that is matched
_NEAR = 1.0  # m from its stops within which an earlier plan is a useful guess
_DETOUR = 1.25, 2.0  # times a path's length, plus metres, beyond which a plan strays from it
_STEP = 0.05  # s between the times at which a nearest state is looked for


def as_chain(trajectory: Trajectory, origin: Floats) -> Chain:
    """Return a user's trajectory in the planner's frame."""
    if trajectory.coefficients.shape[2] > TERMS:
        raise InputError(
            f"previous must have polynomials of degree {TERMS - 1} at most, as plans do"
        )
    chain = Chain(trajectory.durations.copy(), padded(trajectory.coefficients))
    chain.pieces[:, :, 0] -= origin
    return chain


def nearest_time(
    chain: Chain, state: Floats, known: Bools, after: float = 0.0
) -> tuple[float, Floats]:
    """Return when a chain comes nearest to a (4, 3) state, and its state then.

    Only the rows that are `known` count. Of several exact passes, the first from `after` on wins.
    """
    found = np.empty((4, 3))
    weights = np.where(known, [1.0, 1e-2, 1e-4, 0.0], 0.0)
    return _nearest(chain, np.array(state), weights, after, found), found


def passing_times(chain: Chain, points: Floats) -> tuple[Floats, float]:
    """Return when a chain comes nearest to each point in turn, and the largest miss."""
    times, wanted, worst = [0.0], np.zeros((4, 3)), 0.0
    for point in points:
        wanted[0] = point
        time, found = nearest_time(chain, wanted, np.arange(4) == 0, times[-1])
        times.append(time)
        worst = max(worst, math.dist(found[0], point))
    return np.array(times[1:]), worst


def as_guess(chain: Chain, stops: Floats, motion: Floats, order: int) -> tuple[Guess | None, bool]:
    """Return a chain as a guess if it serves these stops, and whether it is a whole plan for them.

    That is so if it leads from the start's `motion` to rest, continuous in `order` derivatives.
    """
    ends, starts = np.empty((2, len(chain.durations), 4, 3))
    _end_states(chain, starts, ends)
    times, miss = passing_times(chain, stops[1:-1])
    if not max(miss, math.dist(ends[-1, 0], stops[-1]), math.dist(starts[0, 0], stops[0])) < _NEAR:
        return None, False
    first, last = np.vstack([stops[0], motion]), np.vstack([stops[-1], np.zeros((3, 3))])
    jumps = np.concatenate([starts, last[None]]) - np.concatenate([first[None], ends])
    return Guess(chain, times, legal=True), max(miss, np.abs(jumps[:, :order]).max()) <= SAME


def strays(chain: Chain, corners: Floats) -> bool:
    """Tell whether a chain is much longer than a polyline with the same ends."""
    joins = np.vstack([chain.pieces[:, :, 0], corners[-1]])
    return length_of(joins) > _DETOUR[0] * length_of(corners) + _DETOUR[1]


@kernel
def _end_states(chain: Chain, starts: Floats, ends: Floats) -> None:
    for n in range(len(starts)):
        piece = read_piece(chain.pieces[n])
        first, last = motion_at(piece, 0.0), motion_at(piece, chain.durations[n])
        for row in range(4):
            put(starts[n], row, first[row])
            put(ends[n], row, last[row])


@kernel
def _nearest(chain: Chain, state: Floats, weights: Floats, after: float, found: Floats) -> float:
    best, when, begun = math.inf, after, 0.0
    for n in range(len(chain.durations)):
        piece, duration = read_piece(chain.pieces[n]), chain.durations[n]
        parts, first = min(math.ceil(duration / _STEP), 200), max(after - begun, 0.0)
        for part in range(parts if first <= duration else 0):
            t = max(duration * part / parts, first)
            for _ in range(60):  # Gauss-Newton, which is slow only where the path halts
                motion, miss, slope, curve = motion_at(piece, t), 0.0, 0.0, 1e-300
                for row in range(3):
                    gap = motion[row] - load(state, row)
                    miss += weights[row] * dot(gap, gap)
                    slope += weights[row] * dot(gap, motion[row + 1])
                    curve += weights[row] * dot(motion[row + 1], motion[row + 1])
                if miss < best:
                    best, when = miss, begun + t
                    for row in range(4):
                        put(found, row, motion[row])
                if miss < 1e-17 and begun + t == 0.0:  # at rest, a little later is as near
                    return 0.0
                later = min(max(t - slope / curve, first), duration)
                if abs(later - t) < 1e-14 or abs(later - t) > 2.0 * duration / parts:
                    break
                t = later
        begun += duration
        if best < 1e-16 and when < begun:
            break
    return when
