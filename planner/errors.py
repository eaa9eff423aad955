"""Why there is no plan. Each error carries the values that caused it."""

from ..core import StitcherError
from ..core.arrays import Floats


class PlanningError(StitcherError):
    """There is no plan. `point` is the place concerned, if there is one."""

    def __init__(self, message: str, point: Floats | None = None) -> None:
        super().__init__(message)
        self.point = point


class OutOfBoundsError(PlanningError):
    """The start, the goal or a via point lies outside the bounds."""


class TooCloseError(PlanningError):
    """A point is only `distance` m from an obstacle or a face of the bounds.

    For a point inside a solid that is 0, and `free` is the nearest free point, if one was found.
    """

    def __init__(
        self,
        message: str,
        point: Floats | None = None,
        distance: float = 0.0,
        free: Floats | None = None,
    ) -> None:
        super().__init__(message, point)
        self.distance, self.free = distance, free


class NoPathError(PlanningError):
    """Obstacles seal one point off from the next."""


class StartStateError(PlanningError):
    """The start's velocity or acceleration breaks a limit, or cannot help breaking one."""


class NoTrajectoryError(PlanningError):
    """There is a geometric path, but no legal trajectory along it was found."""


def place(point: Floats) -> str:
    """Format a position for a message, to the millimetre."""
    return "(" + ", ".join(f"{round(float(x), 3) + 0.0:.12g}" for x in point) + ")"
