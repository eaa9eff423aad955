"""The record of a vehicle's lack of headway."""

import math

import numpy as np

from ...core.arrays import Floats
from ..paths.polylines import leg_lengths
from ..proofs.chain import Chain
from .safety.cutting import points_along

CREEP = 0.03  # m that are no headway
_TURN_AS_WAY = 0.2  # m of headway that a radian of yaw counts for
_REMEMBERED = 100  # stalls, which is the most that the options can ask for
_SAME_PLACE = 0.6  # m between two stalls that are one
_UNSEEN_AT = (0.2, 0.45, 0.75, 1.1)  # m along a plan from where it is first not known free
_MARKS = 0.05  # m between the points among which those are found


class Stalls:
    """For how long, and where, the vehicle has not got on.

    Attributes:
        idle: scans since it last moved.
        planless: cycles in a row at rest in which no legal trajectory was found.
        unseen: (n, 3) the plan from its first place that is not known free; None if it has none.
        stuck: whether no headway could be committed of that plan.
    """

    def __init__(self, start: Floats, yaw: float) -> None:
        self._pose = (*start, _TURN_AS_WAY * yaw)
        self.stuck = False
        self.forget()

    def forget(self) -> None:
        """Start afresh, as for another goal."""
        self.idle = 0
        self.planless = 0
        self.unseen: Floats | None = None
        self._places: list[Floats] = []
        self._nearest = math.inf

    def note_pose(self, position: Floats, yaw: float) -> None:
        """Count a move or a turn as headway."""
        pose = (*position, _TURN_AS_WAY * yaw)
        if math.dist(pose, self._pose) > CREEP:
            self.idle = 0
            self._pose = pose

    def note_unseen(self, plan: Chain, first: Floats | None, *, stuck: bool) -> None:
        """Keep the stretch of a plan that begins at its `first` place not known free."""
        self.stuck = stuck
        self.unseen = None if first is None else first[None]
        if first is not None and stuck:
            marks = points_along(plan, _MARKS)
            marks = marks[np.linalg.norm(marks - first, axis=1).argmin() :]
            along = np.concatenate([[0.0], np.cumsum(leg_lengths(marks))])
            later = np.searchsorted(along, _UNSEEN_AT).clip(max=len(marks) - 1)
            self.unseen = np.vstack([first, marks[later]])

    def count(self, place: Floats, left: float) -> tuple[int, int]:
        """Record a stall with `left` m to go. Count those at that place, and all, since a gain."""
        if left < self._nearest - _SAME_PLACE:
            self._places = []
            self._nearest = left
        self._places = [*self._places[-_REMEMBERED:], place]
        self.idle = 0
        return sum(math.dist(place, p) < _SAME_PLACE for p in self._places), len(self._places)
