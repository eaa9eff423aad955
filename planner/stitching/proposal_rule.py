"""A hand-made rule for a waypoint's velocities. Its constants were tuned in training worlds."""

import math

from ...core.arrays import Floats
from ...core.kernels.jit import hot_kernel
from .proposals import PROPOSALS
from .surroundings import ENDS, INPUTS, LEGS, ROOM

_ARRIVING, _LEAVING = LEGS + 5, LEGS + 10


@hot_kernel
def propose_by_rule(rows: Floats, proposals: Floats) -> None:
    """Fill each row of `proposals` with speeds that fall from an estimate, in three directions.

    A primitive's speed grows as its length to the power 2/3. So the estimate is the least of the
    top speed, what the nearer end of the flight allows, and what the legs allow round a corner
    that is sharp or tight. The directions lean to the shorter leg, and fan out with the corner.
    """
    for layer in range(len(rows)):
        row, press = rows[layer], 0.0
        before, after = row[_ARRIVING + 1], row[_LEAVING + 1]
        bend = abs(row[_LEAVING + 3])  # the sine of half the turn
        for at in range(ROOM, INPUTS, 4):
            press = max(press, row[at], row[at + 1])
        ends = 0.1 + 2.0 / 3.0 * min(row[ENDS], row[ENDS + 1])
        corner = (before + after) / 3.0 - 0.55 * math.log(bend + 0.05) - 0.17 * press - 0.96
        pace, lean = min(0.0, ends, corner), 0.7 * bend * math.tanh(before - after)
        for n in range(PROPOSALS):
            proposals[layer, 3 * n] = pace - 0.01 * (n + 1) - 0.012 * n * n
            proposals[layer, 3 * n + 1] = lean + 0.62 * (bend + 0.1) * ((n + 1) % 3 - 1)
            proposals[layer, 3 * n + 2] = 0.0
