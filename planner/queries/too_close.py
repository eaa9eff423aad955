"""The true distance of a point that a map refuses. The map knows only samples of a mesh."""

import math

import numpy as np

from ...core.arrays import Floats
from ...worlds import World
from ..constraints import KeepOut
from ..errors import TooCloseError, place
from ..proofs.constraint_set import ConstraintSet
from .mission import Mission


def remeasured(
    error: TooCloseError,
    mission: Mission,
    world: World,
    bounds: Floats,
    clearance: float,
    constraints: ConstraintSet,
) -> TooCloseError:
    """Return the error with the exact distance to whatever is nearest to its point."""
    if error.point is None or constraints.forbids(error.point - constraints.origin):
        return error
    index = int(np.linalg.norm(mission.stops - error.point, axis=1).argmin())
    point = mission.stops[index]
    inside = max(float(np.min([point - bounds[0], bounds[1] - point])), 0.0)
    nearest = [
        (inside, "a face of the bounds", "widen the bounds"),
        (float(world.distance([point])[0]), "an obstacle", "lower the clearance"),
        *((_to_cylinder(c, point), "a keep-out", "shrink that") for c in constraints.keep_outs),
    ]
    distance, what, cure = min(nearest)
    if distance >= clearance and constraints.sampled:
        return error  # a function has no surface to measure to
    above = point + np.array([0, 0, 1.1 * clearance])
    room = min(np.min([above - bounds[0], bounds[1] - above]), world.distance([above])[0])
    if index % mission.lap == 0 and room >= clearance and what != "a keep-out":
        cure += f", or ask for a {'landing (land)' if index else 'take-off (take_off)'}"
    subject = f"{mission.name(index)} {place(point)} is {_floored(distance):g} m from {what}"
    if distance < clearance:
        cause = f"less than the clearance of {clearance:g} m"
    else:
        cause = f"too little for samples of its surface to prove the clearance of {clearance:g} m"
    return TooCloseError(f"{subject}, {cause}; move it or {cure}", point.copy(), distance)


def _to_cylinder(keep_out: KeepOut, point: Floats) -> float:
    under = 0.0 if keep_out.bottom is None else keep_out.bottom - point[2]
    over = 0.0 if keep_out.top is None else point[2] - keep_out.top
    beside = math.dist(point[:2], keep_out.centre) - keep_out.radius
    return math.hypot(max(beside, 0.0), max(under, over, 0.0))


def _floored(distance: float) -> float:
    """Round down to the millimetre, so that too little never reads as enough."""
    return math.floor(distance * 1000 + 1e-6) / 1000
