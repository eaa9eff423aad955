"""Refinement of a long flight, one overlapping window at a time.

In one spline a small change of the flight time slides the middle of a long path by many metres,
which takes many steps. A window ends at rest, and only its part well before the braking is kept.
"""

import math

import numpy as np

from ...core.arrays import Floats
from ..paths.polylines import cut_at_room
from ..proofs.chain import Chain
from ..stitching.braking import end_states
from .guesses import along_polyline, usual_acceleration
from .rounds import Refinement, Task

_WINDOW = 4.0  # times the overlap


def refine_in_windows(task: Task, route: Floats, time_weight: float) -> Chain | None:
    """Return a proved chain along a route without via points, or None if some window fails."""
    rules, start, kept = task.rules, task.start, []
    overlap = 2.0 + 1.2 * rules.speed / usual_acceleration(rules, time_weight)
    while True:
        near, rest = cut_at_room(task.space, route, _WINDOW * overlap * rules.speed)
        guess = along_polyline(near, math.hypot(*start[1]), rules, time_weight, near[:0])
        chain = Refinement(task._replace(start=start, stops=near[-1:]), guess, time_weight).finish()
        if chain is None:
            return None
        if len(rest) < 2:
            return Chain(*map(np.concatenate, zip(*kept, chain, strict=True)))
        ends = np.cumsum(chain.durations)
        count = max(int(np.searchsorted(ends, max(ends[-1] - overlap, ends[-1] / 2))), 1)
        kept.append(Chain(chain.durations[:count], chain.pieces[:count]))
        start = end_states(chain.pieces[count - 1], chain.durations[count - 1])[: len(start)].copy()
        route = np.vstack([chain.pieces[count:, :, 0], rest])
