"""What counts as the floor under a take-off or a landing, for the audit and the simulator."""

import numpy as np

from ...core.arrays import Bools, Floats

PLUMB = 0.05  # m that a vertical stretch may stray sideways, as a measured one does
PAD = 0.25  # m that a flight may stray from such a stretch
ROUGHNESS = 0.03  # m
_SLOPE = 0.36  # 20°


def vertical_rows(position: Floats) -> int:
    """Return how many of (n, 3) positions stay above the first without coming down again."""
    offset = position - position[0]
    sunk = np.maximum.accumulate(offset[:, 2]) - offset[:, 2]
    strayed = (np.hypot(offset[:, 0], offset[:, 1]) > PLUMB) | (sunk > ROUGHNESS)
    return int(strayed.argmax()) if strayed.any() else len(position)


def vertical_times(t: Floats, position: Floats) -> tuple[float, float]:
    """Return when a path's vertical first stretch ends, and when its vertical last one begins."""
    return float(t[vertical_rows(position) - 1]), float(t[-vertical_rows(position[::-1])])


def points_around(points: Floats, foot: Floats, reach: float) -> tuple[Floats, Bools]:
    """Return the points within `reach` of the upright line through `foot`, and which are floor."""
    near = points[np.abs(points[:, 0] - foot[0]) <= reach]
    aside = np.hypot(near[:, 0] - foot[0], near[:, 1] - foot[1])
    near, aside = near[aside <= reach], aside[aside <= reach]
    return near, near[:, 2] - foot[2] <= ROUGHNESS + _SLOPE * aside
