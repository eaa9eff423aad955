"""Points on a mesh that leave a proved gap, whatever the shape of its triangles.

With gap g and step s = g √2, the samples are
1. every vertex;
2. points along every edge, at most s apart;
3. the centres of cells of at most s × s that cover each triangle's core: what is left of the
   triangle after moving its sides inwards by s / 2. A thin triangle has no core.

A place in the core is within half a diagonal, g, of a centre. A place outside it is within s / 2
of an edge, at a right angle, and from there within s / 2 of a sample: g again. So every place on
a vertex, edge or triangle is within g of a sample on that same vertex, edge or triangle.

Let q be the place on the mesh nearest to a position p, at distance d. Then p − q is perpendicular
to the edge or triangle that has q inside it, so some sample is within sqrt(d² + g²) of p. Keeping
sqrt(c² + g²) from all samples therefore keeps c from the mesh. No sample lies off the mesh, so
no opening looks narrower than it is.
"""

import math
import warnings

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, StitcherWarning
from .mesh import Mesh

GAPS = (0.07, 0.1, 0.14, 0.2)  # m; the first that stays within MAX_SAMPLES is used
MAX_SAMPLES = 10_000_000  # beside the vertices


def choose_gap(mesh: Mesh) -> float:
    """Return the finest of `GAPS` whose samples are estimated to stay within `MAX_SAMPLES`."""
    a, b, c = (mesh.vertices[corner] for corner in mesh.faces.T)
    area = _length(np.cross(b - a, c - a)).sum() / 2
    lengths = _length(mesh.vertices[mesh.edges[:, 1]] - mesh.vertices[mesh.edges[:, 0]])
    for gap in GAPS:
        step = gap * math.sqrt(2)
        if area / step**2 + np.floor(lengths / step).sum() <= MAX_SAMPLES:
            if gap != GAPS[0]:
                warnings.warn(
                    f"the mesh has {area:,.0f} m² of surface, so it is sampled within {gap:g} m "
                    f"instead of {GAPS[0]:g} m; clearances hold, but narrow openings may close",
                    StitcherWarning,
                    stacklevel=2,
                )
            return gap
    size = " × ".join(f"{side:,.0f}" for side in np.ptp(mesh.vertices, axis=0))
    raise InputError(
        f"the mesh measures {size} m with {area:,.0f} m² of surface and needs more than "
        f"{MAX_SAMPLES:,} samples; check that its unit is right, or make it smaller",
        area,
    )


def sample_surface(mesh: Mesh, gap: float) -> Floats:
    """Return (n, 3) points on the mesh, with every place on it within `gap` of one."""
    step = gap * math.sqrt(2)
    parts = [(mesh.vertices, np.zeros_like(mesh.vertices), np.ones(len(mesh.vertices), np.int64))]
    parts += [_edge_runs(mesh, step), _core_runs(mesh, step)]
    first, stride, counts = (np.concatenate(column) for column in zip(*parts, strict=True))
    rank = _ranks(counts)
    points = np.empty((len(rank), 3))
    for axis in range(3):
        points[:, axis] = first[:, axis].repeat(counts) + stride[:, axis].repeat(counts) * rank
    return points


def _edge_runs(mesh: Mesh, step: float) -> tuple[Floats, Floats, Ints]:
    """Return the first point, the stride and the count of the samples inside each edge."""
    start, end = mesh.vertices[mesh.edges.T]
    pieces = _pieces(_length(end - start), step)
    stride = (end - start) / pieces[:, None]
    return start + stride, stride, pieces - 1


def _core_runs(mesh: Mesh, step: float) -> tuple[Floats, Floats, Ints]:
    """Return the first point, the stride and the count of each row of cell centres."""
    corners = mesh.vertices[mesh.faces]
    opposite = _length(np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1))
    doubled_area = _length(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    perimeter = opposite.sum(axis=1)
    thick = np.flatnonzero(doubled_area > perimeter * step / 2)
    opposite, perimeter, inradius = (
        opposite[thick],
        perimeter[thick],
        doubled_area[thick] / perimeter[thick],
    )

    # The core is the triangle scaled about its incentre. Its longest side is taken as the base,
    # so that each band parallel to it is widest along its lower edge.
    apex, left, right = (corners[thick, (opposite.argmax(axis=1) + k) % 3] for k in range(3))
    to_incentre = np.einsum("fk,fkx->fx", opposite, corners[thick] - left[:, None])
    shrink = (step / 2 / inradius)[:, None]
    origin = left + shrink * to_incentre / perimeter[:, None]
    base, side = (1 - shrink) * (right - left), (1 - shrink) * (apex - left)
    along = (right - left) / _length(right - left)[:, None]
    height = side - along * (side * along).sum(axis=1, keepdims=True)

    bands = _pieces(_length(height), step)
    face = np.arange(len(bands)).repeat(bands)
    level = (_ranks(bands) / bands[face])[:, None]
    span = (1 - level) * base[face]
    cells = _pieces(_length(span), step)
    stride = span / cells[:, None]
    # Half a band is at most s / 2, so the centres stay inside the whole triangle.
    lift = (height / (2 * bands[:, None]))[face]
    return origin[face] + level * side[face] + lift + stride / 2, stride, cells


def _length(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...x,...x->...", vectors, vectors))


def _pieces(lengths: Floats, step: float) -> Ints:
    """Return how many equal pieces of at most `step` each length needs."""
    return np.maximum(np.ceil(lengths / step), 1).astype(np.int64)


def _ranks(counts: Ints) -> Ints:
    """Return 0 to count − 1 for each count, end to end."""
    return np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)
