"""Taking off and landing: a vertical move through a column that is taken as free.

No sensor on the vehicle sees the column from its foot, nor does one with blind sides from its top.
The user vouches for it, and it is refused if a hit says otherwise.
"""

import math

import numpy as np

from ...core.arrays import Floats
from ..maps.space import points_within
from ..queries.floor import straight_piece
from .modes import Decision, Mode
from .options import NavigatorOptions
from .safety.commitment import Commitment
from .situation import Situation
from .stops import THERE

_BUMPS = 0.1  # m above a foot up to which hits count as the floor, with their noise


class Ground:
    """The place on the floor where the vehicle stands, or last stood, or is landing.

    Attributes:
        foot: that place in the map's frame; None if there has been none.
    """

    def __init__(
        self, body: float, clearance: float, top: float, options: NavigatorOptions
    ) -> None:
        """`body` is the vehicle's radius, and `top` the greatest height that it may fly at."""
        self.foot: Floats | None = None
        self._body = body
        self._height = clearance + options.column_height
        self._top = top
        self._options = options

    def above(self, foot: Floats) -> Floats:
        """Return the top of the column over a place on the floor."""
        return np.array([foot[0], foot[1], min(foot[2] + self._height, self._top)])

    def is_standing(self, now: Situation) -> bool:
        """Tell whether the vehicle rests on the floor."""
        return self.foot is not None and now.resting and math.dist(now.position, self.foot) < THERE

    def blinds(self, sensor: Floats) -> bool:
        """Tell whether a sensor may be in or under the floor, whose hits would pass for its own."""
        if self.foot is None:
            return False
        offset = sensor - self.foot
        return offset[2] < self._body and math.hypot(*offset) < self._height

    def take_off(self, now: Situation) -> Decision:
        """Climb from the floor."""
        speed = self._options.take_off_speed
        return self._move(now, now.position, self.above(now.position), Mode.TAKE_OFF, speed)

    def land(self, now: Situation, foot: Floats) -> Decision:
        """Descend to the floor from the top of its column."""
        self.foot = np.array([*now.position[:2], foot[2]])
        return self._move(now, self.foot, self.foot, Mode.LAND, self._options.landing_speed)

    def _move(
        self, now: Situation, foot: Floats, end: Floats, mode: Mode, speed: float
    ) -> Decision:
        if now.committed.is_turning:
            return Decision(Mode.WAIT, "waiting for its turn to end", now.committed.called_off())
        if (hit := self._hit_in_column(now, foot)) is not None:
            reason = (
                f"the column over {now.named(foot)} is within the clearance of a hit at "
                f"{now.named(hit)}; {mode} elsewhere, or give the floor's true height"
            )
            return Decision(Mode.BLOCKED, reason)
        column = straight_piece(now.rules, now.position, end, speed)
        reason = "climbing from the floor" if mode is Mode.TAKE_OFF else "descending to the floor"
        return Decision(mode, reason, Commitment.at_yaw(column, now.rules.yaw, step=True))

    def _hit_in_column(self, now: Situation, foot: Floats) -> Floats | None:
        top, clearance = self.above(foot), now.space.clearance
        low = foot + np.array([-clearance, -clearance, _BUMPS])
        hits = points_within(now.space, low, top + clearance)
        hits = hits[~now.perceived.obstacles.is_presumed(hits)]
        nearest = np.tile(top, (len(hits), 1))
        nearest[:, 2] = np.minimum(hits[:, 2], top[2])
        within = np.linalg.norm(hits - nearest, axis=1) < clearance - THERE
        return hits[within][0] if within.any() else None
