"""A flight under way, seen from above."""

import numpy as np
from numpy.typing import NDArray
from PIL import ImageDraw

from ....core import Trajectory
from ....core.arrays import Floats
from ....sim import FlightLog
from ..search_picture import SearchPicture

_PLAN, _FLOWN, _CRASHED, _GOAL = "#0072b2", "#009e73", "#d55e00", "#cc79a7"


class FlightPicture(SearchPicture):
    """Draws flights over the same ground as searches."""

    def draw_flight(
        self, log: FlightLog, goal: Floats, plan: Trajectory | None
    ) -> NDArray[np.uint8]:
        """Return (480, 480, 3) pixels: the goal, any plan, the path flown and the vehicle."""
        image = self._ground.copy()
        pen = ImageDraw.Draw(image)
        flown = self._pixels(np.vstack([log.position[::10], log.position[-1]]))
        pen.line(flown.ravel().tolist(), _FLOWN, 4)
        if plan is not None:
            planned = plan.sample(np.linspace(0.0, plan.duration, 200))
            pen.line(self._pixels(planned).ravel().tolist(), _PLAN, 1)
        vehicle = _CRASHED if log.crashed else _FLOWN
        for (x, y), colour in ((self._pixels(goal[None])[0], _GOAL), (flown[-1], vehicle)):
            pen.ellipse((x - 5, y - 5, x + 5, y + 5), colour)
        return np.array(image)
