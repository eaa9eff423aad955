"""Between the user's coordinates and the planner's local frame, compiled as this time counts."""

from ...core.arrays import Floats
from ...core.kernels.jit import hot_kernel
from ...core.kernels.vectors import load, norm, put, vec
from .space import Space, room_at

TOLERANCE = 2e-8  # m that a given point may lack; within what the collision proof allows
SAME_PLACE = 1e-9  # m


@hot_kernel
def to_local(space: Space, origin: Floats, points: Floats, local: Floats) -> tuple[int, bool]:
    """Fill `local`. Return the first point without the clearance or -1, and if any repeats."""
    blocked, repeats = -1, False
    for n in range(len(points) - 1, -1, -1):
        p = load(points, n) - vec(origin[0], origin[1], origin[2])
        put(local, n, p)
        if not room_at(space, p, 1.0) >= -TOLERANCE:
            blocked = n
        repeats |= n + 1 < len(points) and norm(load(local, n + 1) - p) <= SAME_PLACE
    return blocked, repeats


@hot_kernel
def to_world(origin: Floats, pieces: Floats, coefficients: Floats, points: Floats) -> None:
    """Fill `coefficients` with as many terms of `pieces` as fit, and shift `points` in place."""
    for axis in range(3):
        for n in range(len(pieces)):
            for k in range(coefficients.shape[2]):
                coefficients[n, axis, k] = pieces[n, axis, k]
            coefficients[n, axis, 0] += origin[axis]
        for n in range(len(points)):
            points[n, axis] += origin[axis]
