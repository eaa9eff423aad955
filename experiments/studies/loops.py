"""Closed loops of a wanted length, through any world."""

import numpy as np
from scipy.spatial import KDTree

from ...core import StitcherError
from ...planner import Planner, PlanningError
from ...planner.stepping import SteppedSearch
from ..settings import MissionSettings

_CORNERS, _SIZES = 5, 60
_OVAL = np.array([1.0, 0.75, 0.0])


def loop_of(planner: Planner, length: float, laps: int) -> MissionSettings:
    """Return the oval of via points whose plan is nearest to `length` m over all its laps.

    Ovals of many sizes are laid about the middle of the free space, and their points moved to the
    nearest roomy places.
    """
    places = SteppedSearch(planner, 1).places()
    tree, (low, high) = KDTree(places), np.percentile(places, [0, 100], axis=0)
    middle = np.append((low + high)[:2] / 2, np.median(places[:, 2]))
    turn = np.linspace(0.0, 2 * np.pi, _CORNERS, endpoint=False)
    oval = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn]) * _OVAL
    oval = oval if high[0] - low[0] >= high[1] - low[1] else oval[:, [1, 0, 2]]
    best, miss = None, np.inf
    for radius in np.linspace(0.4, 1.6, _SIZES) * length / laps / 5.5:
        start, *via = places[tree.query(middle + radius * oval)[1]].round(3).tolist()
        try:
            path = planner.plan(start, start, via=via, laps=laps)
        except PlanningError:
            continue
        points = path.sample(np.linspace(0.0, path.duration, 1000))
        flown = np.linalg.norm(np.diff(points, axis=0), axis=1).sum()
        if abs(flown - length) < miss:
            best = MissionSettings(start=start, goal=start, via=tuple(via), laps=laps)
            miss = abs(flown - length)
    if best is None:
        raise StitcherError(
            f"no loop can be planned in {planner.world.name} at {planner.clearance:g} m of "
            "clearance; lower it, or use a larger map"
        )
    return best
