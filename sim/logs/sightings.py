"""A sample of a flight's hits that grows with what was seen, and not with the time."""

import numpy as np

from ...core.arrays import Floats

_KEPT_HITS = 4000  # of each scan
_CUBE = 0.12  # m; of the hits in one, the first is kept
_BATCH = 200  # scans


class Sightings:
    """The first hit in each cube of a lattice through `origin`."""

    def __init__(self, origin: Floats) -> None:
        self._origin, self._rows = origin, [np.empty((0, 4))]

    def add(self, points: Floats, time: float) -> None:
        """Take in a scan's (n, 3) hits."""
        some = points[:: len(points) // _KEPT_HITS + 1]
        self._rows.append(np.column_stack([some, np.full(len(some), time)]))
        if len(self._rows) > _BATCH:
            self.thinned()

    def thinned(self) -> tuple[Floats, Floats]:
        """Return the (n, 3) hits that are kept, and the times of their scans."""
        rows = np.vstack(self._rows)
        cubes = np.floor((rows[:, :3] - self._origin) / _CUBE).astype(np.int64) & 0x1FFFFF
        rows = rows[np.sort(np.unique(cubes @ [1, 1 << 21, 1 << 42], return_index=True)[1])]
        self._rows = [rows]
        return rows[:, :3], rows[:, 3]
