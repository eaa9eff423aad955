"""A flight through unknown space at a choice of frontier, seen from above."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from ...core.arrays import Floats
from ...planner import Frontiers
from ...planner.navigation.exploration.floor_plan import CELL
from .expeditions import Expedition

_SIDE = 480  # pixels
_WALLS = 0.3, 1.9  # m above the floor, of the hits that a last frame shows: under lintels
_SHADES = np.array([200, 160, 255, 40], np.uint8)  # unknown, likely a wall, free, wall
_PATH, _PRESENT, _OTHER, _GOAL = "#009e73", "#d55e00", "#0072b2", "#cc79a7"


def draw_expedition(flight: Expedition, frontiers: Frontiers | None) -> NDArray[np.uint8]:
    """Return (480, 480, 3) pixels: what was seen, the path, the frontiers by row, the goal."""
    bounds = flight.site.world.bounds[:, :2]
    centre, scale = bounds.mean(axis=0), _SIDE / np.ptp(bounds, axis=0).max()

    def pixels(places: Floats) -> list[tuple[float, float]]:
        return [(x, y) for x, y in _SIDE / 2 + scale * (places[:, :2] - centre) * (1, -1)]

    shades = np.full((_SIDE, _SIDE), _SHADES[0])
    if frontiers:
        steps = (np.arange(_SIDE) + 0.5 - _SIDE / 2) / scale
        across, down = np.rint(
            (centre[:, None] + [steps, -steps] - frontiers.corner[:, None]) / CELL
        ).astype(int)
        cells = np.pad(frontiers.cells[1:-1, 1:-1], 1)
        shades = _SHADES[cells.take(across, 0, mode="clip").take(down, 1, mode="clip").T]
    image = Image.fromarray(np.ascontiguousarray(shades)).convert("RGB")
    pen, path = ImageDraw.Draw(image), pixels(np.array([flight.path[0], *flight.path]))
    if not frontiers:
        points = flight.navigator.world().points
        heights = points[:, 2] - flight.site.world.bounds[0, 2]
        pen.point(pixels(points[(heights > _WALLS[0]) & (heights < _WALLS[1])]), "#282828")
    pen.line(path, _PATH, 3)
    for (x, y), colour in ((path[-1], _PATH), (pixels(flight.goal[None])[0], _GOAL)):
        pen.ellipse((x - 6, y - 6, x + 6, y + 6), colour)
    for row, (x, y) in enumerate(pixels(frontiers.edges) if frontiers else ()):
        pen.ellipse((x - 7, y - 7, x + 7, y + 7), _OTHER if row else _PRESENT)
        pen.text((x - 3, y - 6), str(row), "white")
    return np.array(image)
