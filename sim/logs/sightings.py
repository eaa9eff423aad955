"""A sample of a flight's hits whose size is bounded, however long the flight."""

import numpy as np

from ...core.arrays import Floats

_KEPT_HITS = 4000  # of each scan
_CUBE = 0.12  # m; of the hits in one, the first is kept
_BATCH = 200  # scans
_MOST = 2_000_000  # hits, which take 64 MB
_COARSER = 2  # times; each larger cube is then made of whole smaller ones


class Sightings:
    """The first hit in each cube of a lattice through `origin`.

    The cubes grow whenever more than `most` of them hold a hit, so all of the flight stays covered.
    """

    def __init__(self, origin: Floats, most: int = _MOST) -> None:
        self._origin = origin
        self._most = most
        self._cube = _CUBE
        self._rows = [np.empty((0, 4))]

    def add(self, points: Floats, time: float) -> None:
        """Take in a scan's (n, 3) hits."""
        some = points[:: len(points) // _KEPT_HITS + 1]
        self._rows.append(np.column_stack([some, np.full(len(some), time)]))
        if len(self._rows) > _BATCH:
            self.thinned()

    def thinned(self) -> tuple[Floats, Floats]:
        """Return the (n, 3) hits that are kept, and the times of their scans."""
        rows = self._first_in_cubes(np.vstack(self._rows))
        while len(rows) > self._most:
            self._cube *= _COARSER
            rows = self._first_in_cubes(rows)
        self._rows = [rows]
        return rows[:, :3], rows[:, 3]

    def _first_in_cubes(self, rows: Floats) -> Floats:
        cubes = np.floor((rows[:, :3] - self._origin) / self._cube).astype(np.int64) & 0x1FFFFF
        return rows[np.sort(np.unique(cubes @ [1, 1 << 21, 1 << 42], return_index=True)[1])]
