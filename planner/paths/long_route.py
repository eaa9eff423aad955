"""Stage 1 on a large map: steps from page to page, and the roadmap only where they are blocked."""

import numpy as np

from ...core.arrays import Floats
from ..maps.cells import SPARE
from ..maps.pages import PAGE, SIDE
from ..maps.space import measure_room
from .narrows import nodes_in_sight
from .region_search import anchors_between
from .regions import wide_lattice
from .router import Router
from .waypoints import sight_lines

_STRETCH = 6  # the most anchors that one search of the roadmap spans


def long_route(router: Router, start: Floats, goal: Floats) -> Floats | None:
    """Return a polyline from `start` to `goal`, or None if the map's lattice holds none."""
    space = router.space
    ends = (nodes_in_sight(space, point, space.step, 3) for point in (start, goal))
    if (nodes := anchors_between(space, wide_lattice(space), *ends)) is None:
        return None
    places, room = np.vstack([start, space.step * nodes[1:-1], goal]), np.empty(len(nodes))
    measure_room(space, places, room)
    clear, roomy = sight_lines(space, places[:-1], places[1:], SPARE), room > 5 * space.step
    roomy[[0, -1]] = True
    parts, here, last = [places[:1]], 0, len(places) - 1
    while here < last:
        there = here + 1
        if clear[here] and roomy[here] and roomy[there]:
            parts.append(places[there][None])
        else:
            # An anchor beside an obstacle is a poor place to pass, so the search spans it.
            while not roomy[there] and there < here + _STRETCH:
                there += 1
            pages = nodes[here : there + 1] // PAGE
            box = np.array([PAGE * pages.min(axis=0) - SIDE, PAGE * (pages.max(axis=0) + 1) + SIDE])
            if (part := router.route(places[here], places[there], box)) is None:
                return None
            parts.append(part[1:])
        here = there
    return np.vstack(parts)
