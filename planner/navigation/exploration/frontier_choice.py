"""When to look for other frontiers, and the choice among them."""

import numpy as np

from ....core import InputError
from ....core.arrays import Floats
from ....core.checks import show
from ...paths.prepared_map import PreparedMap
from .floor_plan import FloorPlan
from .frontiers import Frontiers, find_frontiers
from .policies import Policy

_INSIDE = 0.3  # of the way from an edge to its aim
_EVERY = 0.4  # s between choices on an unchanged route
# Cells that must be newly seen between two changes of frontier. The bounds hold only so many, so no
# policy can keep the vehicle from its goal for ever.
_NEWS = 30


class Chooser:
    """Finds the frontiers in one cycle and chooses in the next, so that neither is a long one.

    Attributes:
        frontiers: those that the last cycle found, in the user's coordinates, if it found a choice.
    """

    def __init__(self, prepared: PreparedMap, costs: Policy | None) -> None:
        self._plan, self._costs = FloorPlan(prepared.space.size), costs
        self._origin = prepared.origin[:2]
        self.frontiers: Frontiers | None = None
        self._waited, self._known = _EVERY, -_NEWS

    def observe(self, offsets: Floats, origin: Floats) -> None:
        """Take in a scan's hits, given as offsets from the sensor."""
        if self._costs is not None:
            self._plan.add(offsets, origin)

    def advance(self, time: float) -> None:
        """Let time pass."""
        self._waited += time

    def hurry(self) -> None:
        """Look again at the next chance, as the route has changed."""
        self._waited = _EVERY

    def is_due(self) -> bool:
        """Tell whether it is time to look."""
        fresh = self._plan.known >= self._known + _NEWS
        return self._costs is not None and fresh and self._waited >= _EVERY - 1e-9

    def look(self, state: Floats, route: Floats) -> None:
        """Find the frontiers from a state. The first is that of the route (close points)."""
        self._waited, frontiers, shift = 0.0, find_frontiers(self._plan, state, route), self._origin
        self.frontiers = frontiers and frontiers._replace(
            edges=frontiers.edges + shift,
            aims=frontiers.aims + shift,
            corner=frontiers.corner + shift,
        )

    def choose(self) -> Floats | None:
        """Return the place to aim at, if the policy prefers a frontier to the present one."""
        frontiers, self.frontiers = self.frontiers, None
        if frontiers is None or self._costs is None:
            return None
        # Just past the edge: the shortest route to a place farther in may come by another door.
        aims = frontiers.edges + _INSIDE * (frontiers.aims - frontiers.edges) - self._origin
        answer = self._costs(frontiers)
        try:
            costs = np.asarray(answer, float).reshape(len(aims))
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"the policy must return a number for each of the {len(aims)} frontiers, not "
                f"{show(answer)}",
                answer,
            ) from None
        if not (row := np.where(np.isnan(costs), np.inf, costs).argmin()):
            return None
        self._known = self._plan.known
        return aims[row]
