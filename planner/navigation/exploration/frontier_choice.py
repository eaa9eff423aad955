"""When to look for other frontiers, and the choice among them."""

import numpy as np

from ....core import InputError
from ....core.arrays import Floats
from ....core.checks import show
from ...paths.prepared_map import PreparedMap
from .floor_plan import FloorPlan
from .frontiers import Frontiers, find_frontiers
from .policies import Policy

# The route is led just past a frontier: that to a place farther in may come by another door.
_INSIDE = 0.3  # share of the distance from the frontier to its aim
_INTERVAL = 0.4  # s between choices on an unchanged route
_ROUNDING = 1e-9  # s, in a sum of periods
# Cells that must be newly seen between two changes of frontier. The bounds hold only so many, so no
# policy can keep the vehicle from its goal for ever.
_LEAST_NEW_CELLS = 30


class Chooser:
    """Finds the frontiers in one cycle and chooses in the next, so that neither is a long one.

    Attributes:
        frontiers: those that the last cycle found, in the user's coordinates, if it found a choice.
    """

    def __init__(self, prepared: PreparedMap, policy: Policy | None) -> None:
        self._plan = FloorPlan(prepared.space.size)
        self._policy = policy
        self._origin = prepared.origin[:2]
        self.frontiers: Frontiers | None = None
        self._waited = _INTERVAL
        self._known = -_LEAST_NEW_CELLS  # cells seen at the last change of frontier

    def observe(self, offsets: Floats, origin: Floats) -> None:
        """Take in a scan's hits, given as offsets from the sensor."""
        if self._policy is not None:
            self._plan.add(offsets, origin)

    def advance(self, time: float) -> None:
        """Let time pass."""
        self._waited += time

    def hurry(self) -> None:
        """Look again at the next chance, as the route has changed."""
        self._waited = _INTERVAL

    def is_due(self) -> bool:
        """Tell whether it is time to look."""
        fresh = self._plan.known >= self._known + _LEAST_NEW_CELLS
        return self._policy is not None and fresh and self._waited >= _INTERVAL - _ROUNDING

    def look(self, state: Floats, route: Floats) -> None:
        """Find the frontiers from a state. The first is that of the route (close points)."""
        self._waited = 0.0
        found = find_frontiers(self._plan, state, route)
        self.frontiers = found and found._replace(
            edges=found.edges + self._origin,
            aims=found.aims + self._origin,
            corner=found.corner + self._origin,
        )

    def choose(self) -> Floats | None:
        """Return the place to aim at, if the policy prefers a frontier to the present one."""
        frontiers = self.frontiers
        self.frontiers = None
        if frontiers is None or self._policy is None:
            return None
        # Before the policy is called, which may write to the arrays.
        aims = frontiers.edges + _INSIDE * (frontiers.aims - frontiers.edges) - self._origin
        answer = self._policy(frontiers)
        try:
            costs = np.asarray(answer, float).reshape(len(aims))
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"the policy must return a number for each of the {len(aims)} frontiers, not "
                f"{show(answer)}",
                answer,
            ) from None
        row = np.where(np.isnan(costs), np.inf, costs).argmin()
        if row == 0:
            return None
        self._known = self._plan.known
        return aims[row]
