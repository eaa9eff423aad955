"""A chain of pieces in the planner's local frame, and the proofs of a whole chain."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.jit import hot_kernel
from ..maps.space import Space
from .clearance import piece_is_clear
from .limits import holds_limits
from .pieces import TERMS, read_piece
from .rules import Rules

LEGAL, BREAKS_LIMIT, COLLIDES = 0, 1, 2
_BINOMIALS = np.array([[math.comb(k, m) for m in range(TERMS)] for k in range(TERMS)], float)
_LOWERED = np.maximum(np.subtract.outer(np.arange(TERMS), np.arange(TERMS)), 0)


class Chain(NamedTuple):
    """(n,) durations and (n, 3, 8) coefficients."""

    durations: Floats
    pieces: Floats

    @staticmethod
    def still(position: Floats, *durations: float) -> "Chain":
        """Return pieces that hover at one place."""
        pieces = np.zeros((len(durations), 3, TERMS))
        pieces[:, :, 0] = position
        return Chain(np.array(durations), pieces)

    def slowed(self, factor: float) -> "Chain":
        """Return the same path flown in `factor` times the time."""
        return Chain(factor * self.durations, self.pieces / factor ** np.arange(TERMS))

    def after(self, time: float) -> "Chain":
        """Return what is left from a time before the end on."""
        starts = np.cumsum(self.durations) - self.durations
        n = max(int(np.searchsorted(starts, time + 1e-9, "right")) - 1, 0)
        durations, pieces, offset = (
            self.durations[n:].copy(),
            self.pieces[n:].copy(),
            time - starts[n],
        )
        durations[0], pieces[0] = durations[0] - offset, shifted(pieces[0], np.array(offset))
        return Chain(durations, pieces)

    def until(self, time: float) -> "Chain":
        """Return the part before a time that is above zero."""
        ends = np.cumsum(self.durations)
        n = min(int(np.searchsorted(ends, time - 1e-9)), len(ends) - 1)
        durations = self.durations[: n + 1].copy()
        durations[n] += time - ends[n]
        return Chain(durations, self.pieces[: n + 1])

    def then(self, other: "Chain") -> "Chain":
        """Return this chain followed by another."""
        return Chain(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


def shifted(pieces: Floats, offsets: Floats) -> Floats:
    """Return (..., 3, 8) pieces with their clocks started `offsets` (...) later."""
    return pieces @ (_BINOMIALS * offsets[..., None, None] ** _LOWERED)


def objective(durations: Floats, coefficients: Floats, order: int, time_weight: float) -> float:
    """Return ρ T plus the integral of the squared `order`-th derivative."""
    powers = np.arange(coefficients.shape[2] - order)
    scale = [math.perm(order + k, order) for k in powers] * durations[:, None] ** powers
    terms = coefficients[:, :, order:] * scale[:, None, :]
    efforts = (terms @ (1.0 / (powers[:, None] + powers + 1)) * terms).sum(axis=(1, 2))
    return float(time_weight * durations.sum() + efforts @ durations)


def is_better(new: Chain, old: Chain, order: int, time_weight: float) -> bool:
    """Tell whether a chain costs less than another, and lasts no longer."""
    quick = new.durations.sum() <= old.durations.sum()
    return quick and objective(*new, order, time_weight) < objective(*old, order, time_weight)


def judge(space: Space, rules: Rules, chain: Chain) -> int:
    """Prove a chain `LEGAL`, or tell what could not be proved; the clearance goes first."""
    verdicts = np.empty(len(chain.durations), np.int64)
    judge_pieces(space, rules, chain, verdicts)
    return min(int(verdicts.max(initial=LEGAL)), COLLIDES)


@hot_kernel
def judge_pieces(space: Space, rules: Rules, chain: Chain, verdicts: Ints) -> None:
    """Give each piece's faults, as a sum of `BREAKS_LIMIT` and `COLLIDES`."""
    for n in range(len(chain.durations)):
        piece, duration = read_piece(chain.pieces[n]), chain.durations[n]
        verdicts[n] = 0 if piece_is_clear(space, piece, duration, 0.0) else COLLIDES
        verdicts[n] += 0 if holds_limits(rules, piece, duration) else BREAKS_LIMIT
