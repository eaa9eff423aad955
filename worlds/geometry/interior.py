"""A quick test of what is solid, for every query of a planner and for many places at once."""

import numpy as np

from ...core.arrays import Bools, Floats
from .columns import Columns
from .ground import Ground
from .shells import Shells


class Interior:
    """A world's stated solids, closed shells and ground.

    It asks one ray where `World.inside` lets five vote, so the two can differ in a faulty shell.
    """

    def __init__(self, solids: Floats | None, shells: Shells | None, ground: Ground | None) -> None:
        self._shells, self._ground = shells, ground
        self._order, closed = shells.innermost_first() if shells else ([], [])
        parts = [np.empty((0, 3, 3)) if solids is None else solids, *closed]
        groups = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        self._columns = Columns.build(np.concatenate(parts), groups) if len(groups) else None
        self.holds(np.zeros((1, 3)))  # loads the kernel now, and not within a first plan

    def holds(self, points: Floats) -> Bools:
        """Tell which of (m, 3) points lie in a solid."""
        found = self._ground.covers(points) if self._ground else np.zeros(len(points), bool)
        if self._columns is not None:
            around = self._columns.probe(points)[:, 0]
            for group in set(around.tolist()) - {-1}:
                if not group or (self._shells and self._shells.solid(self._order[int(group) - 1])):
                    found |= around == group
        return found
