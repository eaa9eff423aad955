"""Closed loops of a wanted length and speed, through any world."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from ...core import StitcherError
from ...planner import Planner, PlanningError
from ...planner.inspection.stepped_search import SteppedSearch
from ..settings.mission import MissionSettings

_ANGLES = np.linspace(0.0, 2 * np.pi, 5, endpoint=False)
_WIDTHS = (0.75, 0.55, 0.4, 0.25)  # of an oval, as shares of its length
_SIZES = np.linspace(0.7, 1.4, 36)
_NEAR_ENOUGH = 0.03  # of the length and of the speed limit


def fastest_loop(
    planners: Sequence[Planner], length: float, laps: int
) -> tuple[Planner, MissionSettings]:
    """Return the planner and the oval, `length` m in all laps, that get nearest the speed limit.

    Ovals of many shapes are laid about the middle of the free space, with their via points moved
    to the nearest roomy places. Among equals the first planner and the roundest oval win.
    """
    places = SteppedSearch(planners[0], 1).places()
    tree, (low, high) = KDTree(places), np.percentile(places, [0, 100], axis=0)
    middle = np.append((low + high)[:2] / 2, np.median(places[:, 2]))
    axes = [0, 1, 2] if high[0] - low[0] >= high[1] - low[1] else [1, 0, 2]
    found = []
    for planner, width, size in itertools.product(planners, _WIDTHS, _SIZES):
        oval = np.column_stack([np.cos(_ANGLES), width * np.sin(_ANGLES), 0 * _ANGLES])[:, axes]
        radius = size * length / laps / (np.pi * (1 + width))
        start, *via = places[tree.query(middle + radius * oval)[1]].round(3).tolist()
        try:
            path = planner.plan(start, start, via=via, laps=laps)
        except PlanningError:
            continue
        speeds = np.linalg.norm(path.sample(np.linspace(0.0, path.duration, 500), 1), axis=1)
        misses = speeds.mean() * path.duration / length - 1, speeds.max() / planner.limits.speed - 1
        loop = MissionSettings(start=start, goal=start, via=tuple(via), laps=laps)
        found.append(([max(abs(miss), _NEAR_ENOUGH) for miss in misses], planner, loop))
    if not found:
        raise StitcherError(
            f"no loop can be planned in {planners[0].world.name} at {planners[0].clearance:g} m of "
            "clearance; lower it, or use a larger map"
        )
    return min(found, key=lambda entry: entry[0])[1:]
