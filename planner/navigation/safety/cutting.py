"""Where to leave the exploratory trajectory, the `plan`, for a backup trajectory.

As in FASTER (Tordesillas and How), it is followed for as long as a proved backup from it still
comes to rest in space known free.
"""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.kernels.jit import hot_kernel, inline, inner
from ....core.kernels.vectors import Vec, load, norm, put
from ...maps.space import Space
from ...proofs.chain import Chain
from ...proofs.clearance import piece_is_clear
from ...proofs.limits import holds_limits
from ...proofs.pieces import TERMS, Piece, acceleration_bound, motion_at, read_piece
from ...proofs.rules import Rules
from ...stitching.primitives import State
from ..perception.known_free import STRIDE, KnownFree, is_known_free
from .backup import PIECES, write_backup

_TICK = 0.0125  # s between the times at which a backup is tried
_MOST_TICKS = 80.0  # on a long plan they lie farther apart, which bounds a cycle's work
_EFFORTS = (1.0, 0.92, 0.75, 0.55, 0.3)  # tried in turn, until a backup holds the limits
_LONGEST_AIM = 2.0  # s along the plan within which a backup's end is sought; few last longer
_MOST_POINTS = 1000


class Cut(NamedTuple):
    """A chain that ends at rest, and for how long it follows the plan before its backup begins."""

    chain: Chain
    follows: float


def cut_safely(
    space: Space, rules: Rules, known: KnownFree, plan: Chain, clear: float, leeway: float
) -> tuple[Cut | None, Floats | None]:
    """Return the most that can be committed of a plan, and its first place not known free.

    The plan holds the limits, and keeps the clearance until the time `clear`. A backup ends
    `leeway` short of that place.
    """
    backup = Chain(np.empty(PIECES), np.empty((PIECES, 3, TERMS)))
    unseen = plan.pieces[:1, :, 0].copy()
    follows = _latest_backup(space, rules, known, plan, clear, leeway, backup, unseen)
    if follows == math.inf:
        return Cut(plan, float(plan.durations.sum())), None
    if follows < 0.0:
        return None, unseen[0]
    return Cut(plan.until(follows).then(backup) if follows else backup, follows), unseen[0]


def points_along(chain: Chain, spacing: float) -> Floats:
    """Return up to a thousand points along a chain, at most `spacing` apart."""
    points = np.empty((_MOST_POINTS, 3))
    return points[: mark_out(chain, spacing, points)]


@hot_kernel
def time_clear(space: Space, chain: Chain, margin: float) -> float:
    """Return when the first piece begins that lacks the clearance plus `margin`; else infinity."""
    begun = 0.0
    for n in range(len(chain.durations)):
        if not piece_is_clear(space, read_piece(chain.pieces[n]), chain.durations[n], margin):
            return begun
        begun += chain.durations[n]
    return math.inf


@hot_kernel
def is_all_known_free(known: KnownFree, chain: Chain) -> bool:
    """Tell whether the whole of a chain lies in space known free."""
    for n in range(len(chain.durations)):
        if _time_known_free(known, read_piece(chain.pieces[n]), chain.durations[n])[0] < math.inf:
            return False
    return True


@hot_kernel
def mark_out(chain: Chain, spacing: float, points: Floats) -> int:
    """Fill in points along a chain, with its ends, at most `spacing` apart. Count them."""
    count = 0
    for n in range(len(chain.durations)):
        piece = read_piece(chain.pieces[n])
        duration = chain.durations[n]
        t = 0.0
        most = norm(acceleration_bound(piece, duration))
        while t < duration and count < len(points) - 1:
            p, v = motion_at(piece, t)[:2]
            put(points, count, p)
            count += 1
            t += _time_for(spacing, norm(v), most)
    put(points, count, motion_at(read_piece(chain.pieces[-1]), chain.durations[-1])[0])
    return count + 1


@inline
def _time_for(distance: float, speed: float, most: float) -> float:
    """Return the least time to cover a distance, from a speed, at the `most` acceleration."""
    return 2.0 * distance / (speed + math.sqrt(speed * speed + 2.0 * most * distance) + 1e-300)


@inner
def _time_known_free(known: KnownFree, piece: Piece, duration: float) -> tuple[float, Vec]:
    """Return until when a piece is known free, or infinity, and the first place that is not."""
    most = norm(acceleration_bound(piece, duration))
    t = 0.0
    before = -1.0  # the last time that was found free
    while before < duration:
        p, v = motion_at(piece, t)[:2]
        if not is_known_free(known, p):
            return max(before, 0.0), p
        before = t
        t = min(t + _time_for(STRIDE, norm(v), most), duration)
    return math.inf, piece[0]


@inline
def _state_at(chain: Chain, t: float) -> State:
    n = 0
    while n < len(chain.durations) - 1 and t > chain.durations[n]:
        t -= chain.durations[n]
        n += 1
    return motion_at(read_piece(chain.pieces[n]), min(t, chain.durations[n]))[:4]


@inner
def _backup_fits(
    space: Space,
    rules: Rules,
    known: KnownFree,
    plan: Chain,
    t: float,
    edge: Vec,
    leeway: float,
    backup: Chain,
) -> bool:
    """Look for a backup that leaves the plan at `t`, straight or along the plan's bend.

    It must end `leeway` or more from the `edge` of what is known free.
    """
    state = _state_at(plan, t)
    target = state[0]
    for aimed in range(2):
        for effort in _EFFORTS:
            end = write_backup(rules, state, effort, state[0], False, backup)
            if aimed:  # at the place on the plan that is as far away as the straight backup's end
                later = t
                while later < t + _LONGEST_AIM and norm(target - state[0]) < norm(end - state[0]):
                    later += 0.5 * _TICK
                    target = _state_at(plan, later)[0]
                end = write_backup(rules, state, effort, target, True, backup)
            if norm(end - edge) < leeway or not is_known_free(known, end):
                break  # a gentler backup only goes farther
            legal = True
            for n in range(PIECES):
                legal = legal and holds_limits(
                    rules, read_piece(backup.pieces[n]), backup.durations[n]
                )
            if not legal:
                continue
            for n in range(PIECES):
                piece = read_piece(backup.pieces[n])
                duration = backup.durations[n]
                legal = (
                    legal
                    and piece_is_clear(space, piece, duration, 0.0)
                    and _time_known_free(known, piece, duration)[0] == math.inf
                )
            if legal:
                return True
            break
    return False


@hot_kernel
def _latest_backup(
    space: Space,
    rules: Rules,
    known: KnownFree,
    plan: Chain,
    clear: float,
    leeway: float,
    backup: Chain,
    unseen: Floats,
) -> float:
    """Write the latest backup that fits, and return when it leaves the plan.

    That is infinity if the whole plan is safe, and -1 if no backup fits. `unseen` gets the plan's
    first place that is not known free.
    """
    until = 0.0
    time = math.inf
    for n in range(len(plan.durations)):
        time, place = _time_known_free(known, read_piece(plan.pieces[n]), plan.durations[n])
        until += min(time, plan.durations[n])
        if time < math.inf:
            put(unseen, 0, place)
            break
    if min(time, clear) == math.inf:
        return math.inf
    until = min(until, clear)
    edge = load(unseen, 0)
    if time == math.inf:  # an obstacle ends the plan, and there is no unknown space to look into
        leeway = 0.0
    tick = max(_TICK, until / _MOST_TICKS)
    for n in range(int(until / tick), -1, -1):
        if _backup_fits(space, rules, known, plan, n * tick, edge, leeway, backup):
            return n * tick
    return -1.0
