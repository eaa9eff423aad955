"""What the parts of a cycle share."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ..errors import place
from ..maps.space import Space, measure_room
from ..proofs.rules import Rules
from .perception.known_free import KnownFree
from .perception.perceived import Perceived
from .safety.commitment import Commitment
from .timing import Timing


class Situation(NamedTuple):
    """The vehicle at the time for which a cycle plans, in the map's frame.

    Attributes:
        committed: what it flies from then on, unless the cycle finds better.
        state: (4, 3) its position, velocity, acceleration and jerk then.
        rules: the limits, at its yaw then.
    """

    committed: Commitment
    state: Floats
    rules: Rules
    perceived: Perceived
    timing: Timing

    @property
    def position(self) -> Floats:
        """Where it is."""
        return self.state[0]

    @property
    def speed(self) -> float:
        """In m/s."""
        return math.hypot(*self.state[1])

    @property
    def resting(self) -> bool:
        """Whether it is at rest, though it may be turning."""
        return not self.state[1:].any()

    @property
    def space(self) -> Space:
        """The map, which changes when a wall is presumed."""
        return self.perceived.obstacles.map.space

    @property
    def known(self) -> KnownFree:
        """The evidence of free space."""
        return self.perceived.known

    @property
    def room(self) -> float:
        """How far it is beyond the clearance from hits and bounds, m."""
        return measure_room(self.space, self.state[:1].copy(), np.empty(1))

    def named(self, point: Floats) -> str:
        """Return a point in the user's coordinates, for a message."""
        return place(point + self.perceived.obstacles.map.origin)
