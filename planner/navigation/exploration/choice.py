"""When to look for other ways on, and the choice among them."""

import numpy as np

from ....core import InputError
from ....core.arrays import Floats
from ....core.checks import show
from ...paths.prepared_map import PreparedMap
from .floor_plan import FloorPlan
from .frontiers import Ways, find_ways
from .way_costs import WayCosts

_INSIDE = 0.3  # of the way from an edge to its aim
_EVERY = 0.4  # s between choices on an unchanged route
# Cells that must be newly seen between two changes of way. The bounds hold only so many, so no
# heuristic can keep the vehicle from its goal for ever.
_NEWS = 30


class Chooser:
    """Finds the ways in one cycle and chooses in the next, so that neither is a long one.

    Attributes:
        ways: those that the last cycle found, in the user's coordinates, if it found a choice.
    """

    def __init__(self, prepared: PreparedMap, costs: WayCosts | None) -> None:
        self._plan, self._costs = FloorPlan(prepared.space.size), costs
        self._origin = prepared.origin[:2]
        self.ways: Ways | None = None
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
        """Find the ways from a state. The first is that of the route, given as close points."""
        self._waited, ways, shift = 0.0, find_ways(self._plan, state, route), self._origin
        self.ways = ways and ways._replace(
            edges=ways.edges + shift, aims=ways.aims + shift, corner=ways.corner + shift
        )

    def choose(self) -> Floats | None:
        """Return the place to aim at, if the last cycle found a better way than the present one."""
        ways, self.ways = self.ways, None
        if ways is None or self._costs is None:
            return None
        # Just past the edge: the shortest route to a place farther in may come by another door.
        aims = ways.edges + _INSIDE * (ways.aims - ways.edges) - self._origin
        answer = self._costs(ways)
        try:
            costs = np.asarray(answer, float).reshape(len(aims))
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"the heuristic must return a number for each of the {len(aims)} ways, not "
                f"{show(answer)}",
                answer,
            ) from None
        if not (row := np.where(np.isnan(costs), np.inf, costs).argmin()):
            return None
        self._known = self._plan.known
        return aims[row]
