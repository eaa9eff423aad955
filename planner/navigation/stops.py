"""The via points and the goal."""

import math

import numpy as np

from ...core.arrays import Floats
from ..maps.local_frame import TOLERANCE
from ..maps.space import measure_room
from ..paths.prepared_map import PreparedMap
from ..proofs.chain import Chain
from .exploration.room import stand_in
from .safety.cutting import points_along

THERE = 1e-3  # m within which the goal is reached


class Stops:
    """The places that are yet to be reached, in the map's frame.

    Attributes:
        places: (n, 3) the via points not yet passed and the goal, or what stands for them.
        foot: the place on the floor under the last of them, if the vehicle is to land there.
    """

    def __init__(self, asked: Floats, via_tolerance: float, foot: Floats | None = None) -> None:
        self.foot = foot
        self.places = asked.copy()
        self._asked = asked
        self._tolerance = via_tolerance

    @property
    def goal_moved_by(self) -> float:
        """How far the place that stands for the goal is from it, m."""
        return math.dist(self.places[-1], self._asked[-1])

    def is_goal(self, position: Floats) -> bool:
        """Tell whether a position is the goal, with no via point left."""
        return len(self.places) == 1 and math.dist(position, self.places[0]) < THERE

    def is_foot(self, position: Floats) -> bool:
        """Tell whether a position is where the vehicle is to land, with no via point left."""
        if self.foot is None or len(self.places) > 1:
            return False
        return math.dist(position, (*self.places[0, :2], self.foot[2])) < THERE

    def tick_off(self, flown: Chain) -> bool:
        """Drop the via points that a flown chain has passed, and tell whether there were any."""
        count = len(self.places)
        points = points_along(flown, 0.4 * self._tolerance)  # so that no pass falls between two
        while len(self.places) > 1:
            near = np.linalg.norm(points - self.places[0], axis=1) < self._tolerance
            if not near.any():
                break
            points = points[near.argmax() :]
            self.places = self.places[1:]
        return len(self.places) < count

    def make_room(self, prepared: PreparedMap) -> str | None:
        """Move each place that lacks the clearance by a little, or say which one lacks much."""
        room = np.empty(len(self.places))
        measure_room(prepared.space, self.places, room)
        for n in np.flatnonzero(room < -TOLERANCE) - len(room):  # counted from the goal
            if (near := stand_in(prepared.space, self._asked[n])) is None:
                name = "the goal" if n == -1 else "a via point"
                return str(prepared.explain_blocked(name, self._asked[n]))
            self.places = self.places.copy()
            self.places[n] = near
        return None
