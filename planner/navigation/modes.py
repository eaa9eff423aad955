"""The modes of a navigator, and the record of their changes."""

from enum import StrEnum
from typing import NamedTuple

from .safety.commitment import Commitment


class Mode(StrEnum):
    """What a navigator's last commitment is for."""

    IDLE = "idle"  # it has had no goal yet
    TAKE_OFF = "take off"  # straight up from the floor
    CRUISE = "cruise"  # along the exploratory trajectory, as far as a backup allows
    BACKUP = "backup"  # nothing new could be committed, so it flies on to the committed stop
    WAIT = "wait"  # at rest, for a scan that shows a way on
    TURN = "turn"  # at rest, to point the sensor along the route
    LOOK_DOWN = "look down"  # a sway that shows the ground about the start
    SEEK_VIEW = "seek view"  # a move that shows space in which the route is not known free
    ESCAPE = "escape"  # a step out of the clearance of a hit
    LAND = "land"  # straight down to the floor
    ARRIVED = "arrived"
    BLOCKED = "blocked"

    @property
    def status(self) -> str:
        """One of "moving", "arrived" or "blocked"."""
        return self.value if self in (Mode.ARRIVED, Mode.BLOCKED) else "moving"


class ModeChange(NamedTuple):
    """The `mode` that began at a `time` (s, on the clock of `replan`), and why."""

    time: float
    mode: Mode
    reason: str


class Decision(NamedTuple):
    """A cycle's outcome. Without a `commitment`, the last one stands."""

    mode: Mode
    reason: str
    commitment: Commitment | None = None
