"""Recovery from a moving start that no primitive can leave: find a legal way to come to rest.

A beam search takes short steps that each turn the acceleration towards a new value, and from every
state it reaches tries to stop in one piece. All of its pieces are proved.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.vehicle import GRAVITY
from ..maps.space import Space, measure_room
from ..proofs.chain import LEGAL, Chain, judge
from ..proofs.pieces import TERMS
from ..proofs.rules import Rules

_BEAM, _DEPTH = 16, 24
WAYS = np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=3)))
WAYS /= np.maximum(np.linalg.norm(WAYS, axis=1, keepdims=True), 1.0)
_FALLING = np.array([[math.perm(k, d) for k in range(TERMS)] for d in range(4)], float)


class _Branch(NamedTuple):
    state: Floats  # position, velocity, acceleration, jerk
    chain: Chain


def _derivatives(duration: float) -> Floats:
    """Return the matrix from a piece's coefficients to its final position, ... jerk."""
    return _FALLING * duration ** np.maximum(np.arange(TERMS) - np.arange(4)[:, None], 0)


def end_states(pieces: Floats, duration: float) -> Floats:
    """Return position to jerk, (..., 4, 3), at the end of (..., 3, 8) pieces."""
    return _derivatives(duration) @ np.swapaxes(pieces, -1, -2)


def steer(state: Floats, order: int, ends: Floats, first: int, duration: float) -> Floats:
    """Return pieces from `state` whose derivatives from `first` up end at each of `ends`."""
    pieces = np.zeros((len(ends), 3, TERMS))
    pieces[:, :, :order] = state[:order].T / [1, 1, 2, 6][:order]
    rows = _derivatives(duration)[first:order]
    free = slice(order, order + len(rows))
    pieces[:, :, free] = (ends[:, :, : len(rows)] - pieces @ rows.T) @ np.linalg.inv(
        rows[:, free]
    ).T
    return pieces


def brake_to_rest(
    space: Space, rules: Rules, state: Floats, order: int, allowed: Callable[[Chain], bool]
) -> tuple[Chain, Floats] | None:
    """Return a proved chain from `state` (4, 3) to rest and where it ends, if one is found."""
    order = max(order, 3)

    def extend(branch: _Branch, piece: Floats, duration: float) -> _Branch | None:
        step = Chain(np.array([duration]), piece[None].copy())
        if judge(space, rules, step) != LEGAL or not allowed(step):
            return None
        return _Branch(end_states(piece, duration), branch.chain.then(step))

    beam = [_Branch(state, Chain(np.empty(0), np.empty((0, 3, TERMS))))]
    # What the limits allow in level flight sets the size and pace of the steps.
    level = math.sqrt(rules.thrust_max**2 - GRAVITY**2)
    sideways = min(level, GRAVITY * rules.sin_tilt / rules.cos_tilt)
    jerk = 0.6 * GRAVITY * rules.body_rate
    tick = 0.22 * sideways / jerk
    for _ in range(_DEPTH):
        children = []
        for branch in beam:
            speed = float(np.linalg.norm(branch.state[1]))
            for duration in (
                3 * min(tick, 0.1) + speed / sideways + math.sqrt(speed / jerk)
            ) * np.array([1.0, 1.3, 1.7, 2.4, 4.0]):
                piece = steer(branch.state, order, np.zeros((1, 3, 3)), 1, duration)[0]
                if stopped := extend(branch, piece, duration):
                    return stopped.chain, stopped.state[0]
            against = -branch.state[1] / max(speed, 1e-9)
            for ticks, share in ((1, 1.0), (2, 1.0), (2, 0.35)):
                duration, change = (
                    ticks * min(max(tick, 0.05), 0.2),
                    share * ticks * jerk * min(tick, 0.2),
                )
                ends = np.zeros((len(WAYS) + 1, 3, 2))
                ends[:, :, 0] = branch.state[2] + change * np.vstack([WAYS, against])
                pieces = steer(branch.state, order, ends, 2, duration)
                children += [c for piece in pieces if (c := extend(branch, piece, duration))]
        if not children:
            return None
        beam = _most_promising(space, children)
    return None


def _most_promising(space: Space, branches: list[_Branch]) -> list[_Branch]:
    """Keep the branches that are slowing down and have room ahead."""
    p, v, a, _ = np.array([branch.state for branch in branches]).transpose(1, 0, 2)
    scores, room = np.linalg.norm(v + 0.25 * a, axis=1), np.empty(len(branches))
    clear = np.ones(len(branches), bool)
    for t in np.arange(1, 21) * 0.025:
        measure_room(space, p + t * v + 0.5 * t * t * a, room)
        clear &= room > 0
        scores -= 0.6 * clear
    return [branches[n] for n in np.argsort(scores, kind="stable")[:_BEAM]]
