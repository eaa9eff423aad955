"""A committed trajectory, and the vehicle's place on it."""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ...proofs.chain import Chain
from ...stitching.braking import end_states

_HOVER = 0.1  # s that a commitment lasts if there is nowhere to go
_ROUNDING = 1e-9  # that a trajectory from rest may have in its velocity, acceleration and jerk
_NO_TIME = 1e-6  # s; a piece that is shorter could not be told from its end
_FACTORIALS = np.array([1, 1, 2, 6])


class Commitment(NamedTuple):
    """A chain that ends at rest, from the present time on.

    Attributes:
        yaw: (pieces, 3) coefficients.
        follows: for how long it follows the exploratory trajectory, before its backup; s.
        is_step: whether it is a move of its own from rest to rest, which has no backup.
    """

    chain: Chain
    yaw: Floats
    follows: float = 0.0
    is_step: bool = False

    @staticmethod
    def at_yaw(
        chain: Chain, yaw: float, follows: float = 0.0, *, step: bool = False
    ) -> "Commitment":
        """Return the commitment to a chain, without a turn."""
        return Commitment(chain, np.tile([yaw, 0.0, 0.0], (len(chain.durations), 1)), follows, step)

    @staticmethod
    def hover(position: Floats, yaw: float) -> "Commitment":
        """Return the commitment to stay."""
        return Commitment.at_yaw(Chain.still(position, _HOVER), yaw)

    @property
    def duration(self) -> float:
        """Until it rests, s."""
        return float(self.chain.durations.sum())

    @property
    def state(self) -> Floats:
        """(4, 3) the present position, velocity, acceleration and jerk; exactly zero at rest."""
        state = np.ascontiguousarray((self.chain.pieces[0, :, :4] * _FACTORIALS).T)
        state[1:] *= np.abs(state[1:]).max() >= _ROUNDING
        return state

    @property
    def end(self) -> Floats:
        """Where it rests."""
        return end_states(self.chain.pieces[-1], self.chain.durations[-1])[0]

    @property
    def is_turning(self) -> bool:
        """Whether the yaw has yet to come to rest."""
        return bool(self.yaw[:, 1:].any())

    @property
    def backup_at(self) -> float:
        """When its backup begins, s; its duration if it has none."""
        moving = np.linalg.norm(self.chain.pieces[0, :, 1]) > _NO_TIME
        if self.follows > 0 or (moving and not self.is_step):
            return min(max(self.follows, 0.0), self.duration)
        return self.duration

    def after(self, time: float) -> "Commitment":
        """Return what is left once the vehicle has flown it for some time."""
        chain = self.chain
        if time >= self.duration - _NO_TIME:
            last_yaw = np.polyval(self.yaw[-1, ::-1], chain.durations[-1])
            return Commitment.hover(self.end, float(last_yaw))
        rest = chain.after(time)
        yaw = self.yaw[-len(rest.durations) :].copy()
        t = chain.durations[-len(rest.durations)] - rest.durations[0]
        angle, rate, half = yaw[0]
        yaw[0] = angle + t * (rate + t * half), rate + 2 * t * half, half
        return Commitment(rest, yaw, self.follows - time, self.is_step)

    def called_off(self) -> "Commitment":
        """At rest, return it without a departure that is due this very moment. A turn goes on."""
        chain = self.chain
        return Commitment(Chain.still(chain.pieces[0, :, 0], *chain.durations), self.yaw)
