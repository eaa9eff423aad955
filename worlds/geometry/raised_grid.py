"""From a grid of blocked cells to a mesh of solid walls on a floor."""

import math

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ..errors import FormatError
from .solids import DEPTH, RIB_PITCH, Solids, rectangle, rib_shares

MARGIN = 2.0  # m of blocked cells kept around the free ones
MAX_WALLS = 500_000
MAX_AREA = 250_000.0  # m²


def raise_cells(
    blocked: Bools, cell: float, origin: tuple[float, float, float], height: float
) -> tuple[Floats, Ints]:
    """Return the vertices and faces of a grid that has a free cell, indexed [y, x].

    `cell` is a cell's side in metres, and `origin` the x, y and yaw of the grid's first corner.
    """
    blocked, corner = _trim(blocked, math.ceil(min(MARGIN / cell, max(blocked.shape))))
    size = cell * np.array(blocked.shape[::-1])
    if size.prod() > MAX_AREA or size.max() > MAX_AREA / 10:
        raise FormatError(
            f"covers {size[0]:,.0f} × {size[1]:,.0f} m and the limit is {MAX_AREA:,.0f} m²; "
            "check its resolution, or crop the image"
        )
    solids, outline = Solids(), rectangle((0, 0), size)
    _add_walls(solids, blocked, cell, height)
    _add_tops(solids, blocked, cell, height)
    _add_ribs(solids, blocked, cell, height)
    solids.level(outline, 0.0)
    solids.walls(outline, np.roll(outline, -1, axis=0), 0.0, height)  # beyond it all is unknown

    x, y, yaw = origin
    turn = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    vertices, _ = solids.mesh()
    vertices[:, :2] = vertices[:, :2] @ turn
    placed = Solids()
    placed.polygons(vertices.reshape(-1, 3, 3))
    _block_corners(placed, outline @ turn, height)
    vertices, faces = placed.mesh()
    vertices[:, :2] += cell * corner @ turn + (x, y)
    return vertices, faces


def wall_ends(triangles: Floats) -> Floats:
    """Return the tops and undersides of the walls, given a raised grid's (t, 3, 3) triangles."""
    tops = triangles[(triangles[..., 2] == triangles[..., 2].max()).all(axis=1)]
    return np.concatenate([tops, tops[:, ::-1] * [1, 1, 0]])


def _trim(blocked: Bools, margin: int) -> tuple[Bools, Ints]:
    """Cut off the blank canvas that mappers leave. Return the rest and its first column and row."""
    columns, rows = (np.flatnonzero(~blocked.all(axis=axis)) for axis in (0, 1))
    x, y = first = np.maximum([columns[0] - margin, rows[0] - margin], 0)
    return blocked[y : rows[-1] + margin + 1, x : columns[-1] + margin + 1], first


def _runs(cells: Bools) -> tuple[Ints, Ints, Ints]:
    """Return the row, the first column and the column after the last of each run of true cells."""
    changes = np.diff(cells, axis=1, prepend=False, append=False)
    if np.count_nonzero(changes) > MAX_WALLS // 2:  # two ends a run, and four ways a wall can face
        raise FormatError(
            f"is too speckled, with more than {MAX_WALLS // 4:,} pieces of wall facing one way; "
            "clean, crop or coarsen the image"
        )
    rows, columns = np.nonzero(changes)
    return rows[::2], columns[::2], columns[1::2]


def _add_walls(solids: Solids, blocked: Bools, cell: float, height: float) -> None:
    """Add one sheet for each straight stretch of the border between free and blocked cells."""
    for flip, cells in ((1, blocked), (-1, blocked.T)):
        for side, border in ((1, cells[1:] & ~cells[:-1]), (-1, cells[:-1] & ~cells[1:])):
            rows, *ends = _runs(border)
            start, end = (
                cell * np.column_stack([x, rows + 1][::flip]) for x in ends[:: side * flip]
            )
            solids.walls(start, end, 0.0, height)


def _add_tops(solids: Solids, blocked: Bools, cell: float, height: float) -> None:
    """Cover the blocked cells with rectangles, joining equal runs of successive rows."""
    rows, first, last = _runs(blocked)
    order = np.lexsort((rows, last, first))
    rows, first, last = rows[order], first[order], last[order]
    begins = np.ones(len(rows), dtype=bool)
    begins[1:] = (np.diff(rows) != 1) | (np.diff(first) != 0) | (np.diff(last) != 0)
    low = np.column_stack([first, rows])[begins]
    high = np.column_stack([last, rows + 1])[np.roll(begins, -1)]
    solids.level(rectangle(cell * low, cell * high), height)


def _add_ribs(solids: Solids, blocked: Bools, cell: float, height: float) -> None:
    """Add ribs along x, wherever a place near them may be farther than `DEPTH` from a wall."""
    from scipy.ndimage import minimum_filter

    # A free cell within this many along both axes is within DEPTH of every place in a cell.
    near = int(min(DEPTH / math.sqrt(2) / cell, max(blocked.shape)))
    deep = minimum_filter(blocked, size=2 * near + 1, mode="nearest")
    length = cell * len(blocked)
    if min(length, height) <= RIB_PITCH:
        return
    lines = length * rib_shares(length)
    bands = ((lines[:, None] + [-DEPTH, 0.0, DEPTH]) / cell).astype(np.int64)
    needed = [blocked[row] & deep[low : high + 1].any(axis=0) for low, row, high in bands]
    rows, *ends = _runs(np.array(needed))
    start, end = (np.column_stack([cell * x, lines[rows]]) for x in ends)
    solids.walls(start, end, DEPTH, height - DEPTH)  # the floor and the tops serve the rest


def _block_corners(solids: Solids, outline: Floats, height: float) -> None:
    """Fill the four wedges between a turned map's outline and the upright box around it."""
    for a, b in zip(outline, np.roll(outline, -1, axis=0), strict=True):
        dx, dy = b - a
        if min(abs(dx), abs(dy)) < 1e-6:
            continue
        corner = np.array([b[0], a[1]] if dx * dy > 0 else [a[0], b[1]])
        solids.level([a, corner, b], height)
        solids.walls([a, corner], [corner, b], 0.0, height)
        shares = rib_shares(math.dist(a, corner))[:, None]
        solids.walls(a + shares * (corner - a), a + shares * (b - a), 0.0, height)
