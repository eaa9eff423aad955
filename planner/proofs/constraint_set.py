"""Users' constraints as a query applies them."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from ...core import InputError, Trajectory
from ...core.arrays import Floats
from ...core.checks import show
from ..constraints import Constraint, KeepOut, SampledConstraint, SpeedZone
from .chain import Chain


class ConstraintSet:
    """A planner's constraints, sorted by how they act. Positions are relative to `origin`."""

    def __init__(self, constraints: Iterable[Constraint], origin: Floats) -> None:
        given = tuple(constraints) if isinstance(constraints, Iterable) else (constraints,)
        for constraint in given:
            if not isinstance(constraint, Constraint):
                raise InputError(
                    "a constraint must be a KeepOut, a SpeedZone or a SampledConstraint, not "
                    f"{show(constraint)}",
                    constraint,
                )
        self.origin = origin
        self.keep_outs = [c for c in given if isinstance(c, KeepOut)]
        self.sampled = [c for c in given if isinstance(c, SampledConstraint)]
        zones = [c for c in given if isinstance(c, SpeedZone)]
        rows = [[*(np.array(zone.bounds) - origin).flat, zone.speed] for zone in zones]
        self.zones = np.array(rows).reshape(-1, 7)

    def forbids(self, point: Floats) -> bool:
        """Tell whether hovering at a point is ruled out."""
        position, still = point + self.origin, np.zeros((1, 3))
        return any(c.contains(position) for c in self.keep_outs) or not all(
            c.verdicts(position[None], still, still)[0] for c in self.sampled
        )

    def allow(self, chain: Chain) -> bool:
        """Tell whether a chain passes the sampled constraints."""
        for constraint in self.sampled:
            path = Trajectory(*chain)
            t = np.linspace(0, path.duration, math.ceil(path.duration / constraint.interval) + 1)
            position = path.sample(t) + self.origin
            if not constraint.verdicts(position, path.sample(t, 1), path.sample(t, 2)).all():
                return False
        return True

    def mark_borders(self, waypoints: list[list[float]]) -> list[list[float]]:
        """Add a waypoint wherever a leg enters or leaves a speed zone."""
        if not len(self.zones):
            return waypoints
        result = [waypoints[0]]
        for a, b in pairwise(np.array(waypoints)):
            step = np.where(b == a, 1e-30, b - a)
            faces = (self.zones[:, :6].reshape(-1, 2, 3) - a) / step
            enter, leave = faces.min(axis=1).max(axis=1), faces.max(axis=1).min(axis=1)
            for share in np.unique([enter[enter <= leave], leave[enter <= leave]]):
                point = a + share * (b - a)
                if 0 < share < 1 and min(math.dist(point, b), math.dist(point, result[-1])) > 0.01:
                    result.append(point.tolist())
            result.append(b.tolist())
        return result
