"""A chain of pieces in the planner's local frame, and the proofs of a whole chain."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.kernels.jit import hot_kernel
from ..maps.space import Space
from .clearance import piece_is_clear
from .limits import holds_limits
from .pieces import TERMS, read_piece
from .rules import Rules

LEGAL, BREAKS_LIMIT, COLLIDES = 0, 1, 2


class Chain(NamedTuple):
    """(n,) durations and (n, 3, 8) coefficients."""

    durations: Floats
    pieces: Floats

    def slowed(self, factor: float) -> "Chain":
        """Return the same path flown in `factor` times the time."""
        return Chain(factor * self.durations, self.pieces / factor ** np.arange(TERMS))

    def then(self, other: "Chain") -> "Chain":
        """Return this chain followed by another."""
        return Chain(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


def objective(durations: Floats, coefficients: Floats, order: int, time_weight: float) -> float:
    """Return ρ T plus the integral of the squared `order`-th derivative."""
    powers = np.arange(coefficients.shape[2] - order)
    scale = [math.perm(order + k, order) for k in powers] * durations[:, None] ** powers
    terms = coefficients[:, :, order:] * scale[:, None, :]
    efforts = (terms @ (1.0 / (powers[:, None] + powers + 1)) * terms).sum(axis=(1, 2))
    return float(time_weight * durations.sum() + efforts @ durations)


@hot_kernel
def judge(space: Space, rules: Rules, chain: Chain) -> int:
    """Prove a chain `LEGAL`, or tell what could not be proved; the clearance goes first."""
    for n in range(len(chain.durations)):
        if not piece_is_clear(space, read_piece(chain.pieces[n]), chain.durations[n], 0.0):
            return COLLIDES
    for n in range(len(chain.durations)):
        if not holds_limits(rules, read_piece(chain.pieces[n]), chain.durations[n]):
            return BREAKS_LIMIT
    return LEGAL
