"""The price of a constraint c <= 0: a logarithmic barrier that gives way under enough force.

    φ(c) = min over s of  μ (s / r - 1 - ln(s / r)) + w (c + s)² / 2

for c > -r, and zero farther away. The barrier warns a step of limits that it has not reached yet,
which a plain penalty cannot. The give lets a guess start beyond them.
"""

import math
from typing import NamedTuple

from ...core.kernels.jit import inline


class Barrier(NamedTuple):
    """μ, w and r."""

    height: float
    stiffness: float
    reach: float


@inline
def price(barrier: Barrier, c: float) -> tuple[float, float, float]:
    """Return φ(c), φ'(c) and the slack s, for a c within reach."""
    height, stiffness, reach = barrier
    shifted = c + height / (stiffness * reach)
    root = math.sqrt(shifted * shifted + 4.0 * height / stiffness)
    slack = (
        0.5 * (root - shifted) if shifted < 0.0 else 2.0 * height / (stiffness * (root + shifted))
    )
    force, share = height / slack - height / reach, slack / reach
    return height * (share - 1.0 - math.log(share)) + 0.5 * force * force / stiffness, force, slack


@inline
def curvature(barrier: Barrier, slack: float, multiplier: float) -> float:
    """Return φ'' if `multiplier` is μ / s, and its primal-dual stand-in for another estimate."""
    return 1.0 / (slack / multiplier + 1.0 / barrier.stiffness)
