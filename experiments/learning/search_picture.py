"""A search under way, seen from above."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from ...core import Trajectory
from ...core.arrays import Floats
from ...worlds import World
from ..report.content.top_view import top_view

_SIDE = 480  # pixels
_OPEN, _FIRST, _WAYPOINT, _START, _GOAL = "#56b4e9", "#d55e00", "#000000", "#009e73", "#cc79a7"


class SearchPicture:
    """Draws searches over one world, which is darker where more of its height is filled."""

    def __init__(self, world: World) -> None:
        view = top_view(world, None, "")
        size = (view.bounds[1] - view.bounds[0])[:2]
        self._centre, self._scale = view.bounds.mean(axis=0)[:2], _SIDE / size.max()
        shades = 255 - 150 * view.filled[::-1] / (view.filled.max() or 1.0)
        width, height = (max(round(side * self._scale), 1) for side in size)
        ground = Image.fromarray(shades.astype(np.uint8)).resize((width, height))
        self._ground = Image.new("RGB", (_SIDE, _SIDE), "#e6e6e6")
        self._ground.paste(ground, ((_SIDE - width) // 2, (_SIDE - height) // 2))

    def draw(self, waypoints: Floats, paths: Sequence[Trajectory]) -> NDArray[np.uint8]:
        """Return (480, 480, 3) pixels of (n, 3) waypoints and paths, with the first path bold."""
        image = self._ground.copy()
        pen = ImageDraw.Draw(image)
        for rank, path in reversed(list(enumerate(paths))):
            times = np.linspace(0.0, path.duration, 20 * len(path.durations))
            line = self._pixels(path.sample(times)).ravel().tolist()
            pen.line(line, _OPEN if rank else _FIRST, 1 if rank else 3)
        ends = {0: _START, len(waypoints) - 1: _GOAL}
        for index, (x, y) in enumerate(self._pixels(waypoints)):
            radius = 6 if index in ends else 3
            box = x - radius, y - radius, x + radius, y + radius
            pen.ellipse(box, ends.get(index, _WAYPOINT))
        return np.array(image)

    def _pixels(self, positions: Floats) -> Floats:
        return _SIDE / 2 + self._scale * (positions[:, :2] - self._centre) * (1, -1)
