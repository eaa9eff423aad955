"""Which places lie inside a mesh's solids. docs/reference/worlds.md states the rule."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from .mesh import Mesh

# Rays lean at odd angles so as to miss edges, and upwards since a solid may have no underside.
_LEANS = np.array([[0, 0], [1.31, 0.47], [-0.53, 1.19], [-1.23, -0.61], [0.43, -1.37]])
_OFF_EDGES = np.array([1.37e-6, 0.71e-6, 0.0])  # m
_LEVEL = 1e-6  # m
_SPARE = 0.5  # m by which a room may fall short of the world's extent


class Shell(NamedTuple):
    """A closed surface: (f, 3, 3) corners, its (2, 3) box, and whether a floor closes it."""

    corners: Floats
    box: Floats
    on_floor: bool

    def volume(self) -> float:
        """Return the volume within, which is negative if the faces look inwards."""
        return float(np.linalg.det(self.corners - self.box[0]).sum() / 6)

    def holds(self, point: Floats) -> bool:
        """Tell whether a point is within. Rays vote, as solids that touch may share a face."""
        if ((point < self.box[0]) | (point > self.box[1])).any():
            return False
        around, crossings = self.corners - point - _OFF_EDGES, []
        for lean in _LEANS:
            crossings.append(_crossings(around, lean))
            if not len(crossings[-1]):
                return False
        leaving = sum(signs.sum() > 0 for signs in crossings)
        return all(len(signs) % 2 for signs in crossings) or 2 * leaving > len(_LEANS)


class StatedSolids:
    """Solids given by their (t, 3, 3) outward triangles. They may touch, overlap and nest."""

    def __init__(self, corners: Floats) -> None:
        self._corners = corners
        self._low, self._high = _boxes(corners)

    def inside(self, point: Floats) -> bool:
        """Tell whether a ray straight up leaves more solids than it enters."""
        around = self._corners[_over(point, self._low, self._high)] - point - _OFF_EDGES
        return bool(_crossings(around, _LEANS[0]).sum() > 0)


class Shells:
    """The closed surfaces of a mesh, in a world of these (2, 3) bounds."""

    def __init__(self, mesh: Mesh, bounds: Floats) -> None:
        self._mesh, self._corners = mesh, mesh.vertices[mesh.faces]
        self._low, self._high = _boxes(self._corners)
        low, high = self._low.min(axis=1), self._high.max(axis=1)
        self._extent = np.array([np.minimum(low, bounds[0]), np.maximum(high, bounds[1])])
        self._solid: dict[int, bool] = {}

    def inside(self, point: Floats) -> bool:
        """Tell whether the innermost shell around a point is a solid."""
        over = _over(point, self._low, self._high)
        if not over.any():
            return False
        labels, shells = self._shells
        around = [n for n in set(labels[over].tolist()) - {-1} if shells[n].holds(point)]
        if not around:
            return False
        return self.solid(min(around, key=lambda n: np.ptp(shells[n].box, axis=0).prod()))

    def solid(self, number: int) -> bool:
        """Tell whether a shell is a solid, and no room."""
        if number not in self._solid:
            self._solid[number] = not self._is_room(self._shells[1][number])
        return self._solid[number]

    def innermost_first(self) -> tuple[list[int], list[Floats]]:
        """Return the shells' numbers and their triangles, from the smallest box to the largest."""
        shells = self._shells[1]
        boxes = np.array([shell.box for shell in shells]).reshape(-1, 2, 3)
        order = (boxes[:, 1] - boxes[:, 0]).prod(axis=1).argsort(kind="stable").tolist()
        return order, [shells[n].corners for n in order]

    def _is_room(self, shell: Shell) -> bool:
        if (volume := shell.volume()) < 0:
            return True
        # Obstacles that stand on a floor can reach all sides of a world too, but do not fill it.
        spans = np.abs(shell.box - self._extent)[:, :2].max() <= _SPARE
        if spans and (not shell.on_floor or volume > 0.97 * np.ptp(shell.box, axis=0).prod()):
            return True
        return any(other is not shell and _furnishes(other, shell) for other in self._shells[1])

    @cached_property
    def _shells(self) -> tuple[Ints, list[Shell]]:
        """Each face's shell or -1, and the shells."""
        faces, count = self._mesh.faces, len(self._mesh.vertices)
        ends = np.roll(faces, 1, axis=1)
        keys = (np.minimum(faces, ends) * count + np.maximum(faces, ends)).ravel()
        edges = np.unique(keys, return_inverse=True)[1].reshape(-1, 3)
        lowest = self._mesh.vertices[:, 2] <= self._low[2].min() + _LEVEL
        grounded = lowest[faces] & lowest[ends] & lowest[faces].all(axis=1).any()
        kept = (faces != ends).all(axis=1)

        # Sheets with a free edge go, and then those that only they had closed.
        uses = np.bincount(edges[kept].ravel(), minlength=edges.max() + 1)
        sheets = _groups(edges, (uses[edges] == 2) & kept[:, None])
        floors = np.bincount(sheets, ~lowest[faces].all(axis=1)) == 0
        grounded &= ~floors[sheets, None]
        while (loose := kept & ((uses[edges] == 1) & ~grounded).any(axis=1)).any():
            kept &= ~np.isin(sheets, sheets[loose])
            uses = np.bincount(edges[kept].ravel(), minlength=len(uses))

        labels, shells = np.full(len(faces), -1), []
        rows = np.flatnonzero(kept)
        if len(rows):
            groups = _groups(edges[rows], np.ones((len(rows), 3), dtype=bool))
            labels[rows] = groups
            for part in np.split(rows[groups.argsort()], np.cumsum(np.bincount(groups))[:-1]):
                box = np.array([self._low[:, part].min(axis=1), self._high[:, part].max(axis=1)])
                shells.append(Shell(self._corners[part], box, (uses[edges[part]] == 1).any()))
        return labels, shells


def _boxes(corners: Floats) -> tuple[Floats, Floats]:
    """Return the (3, t) low and high corners of the triangles' boxes."""
    a, b, c = corners.transpose(1, 2, 0)
    low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
    return np.ascontiguousarray(low), np.ascontiguousarray(high)


def _over(point: Floats, low: Floats, high: Floats) -> Bools:
    """Mark the boxes that a ray straight up from a point meets."""
    x, y, z = point + _OFF_EDGES
    return (low[0] <= x) & (x <= high[0]) & (low[1] <= y) & (y <= high[1]) & (z <= high[2])


def _groups(edges: Ints, joining: Bools) -> Ints:
    """Number the groups of faces that their (f, 3) `joining` edges connect, from 0."""
    face, edge = joining.nonzero()[0], edges[joining]
    partner = np.empty(edges.max() + 1, dtype=np.int64)
    partner[edge] = face
    root, a, b = np.arange(len(edges)), face, partner[edge]
    # SciPy has this, but takes longer to import than a plan does to audit.
    while (apart := a != b).any():
        a, b = a[apart], b[apart]
        root[np.maximum(a, b)] = np.minimum(a, b)
        while ((higher := root[root]) != root).any():
            root = higher
        a, b = root[a], root[b]
    return np.unique(root, return_inverse=True)[1]


def _crossings(corners: Floats, lean: Floats) -> Floats:
    """Return 1 for each triangle that a ray from the origin leaves through, -1 if it enters."""
    z = corners[..., 2]
    x, y = corners[..., 0] - lean[0] * z, corners[..., 1] - lean[1] * z
    weights = x[:, [1, 2, 0]] * y[:, [2, 0, 1]] - y[:, [1, 2, 0]] * x[:, [2, 0, 1]]
    signs = np.sign(weights) @ np.ones(3) / 3
    met = np.flatnonzero(np.abs(signs) == 1)
    return signs[met][signs[met] * (weights[met] * z[met]).sum(axis=1) > 0]


def _furnishes(inner: Shell, outer: Shell) -> bool:
    """Tell whether a solid lies wholly within another shell."""
    if (inner.box[0] < outer.box[0] - _LEVEL).any() or (inner.box[1] > outer.box[1] + _LEVEL).any():
        return False
    places = inner.corners[:: len(inner.corners) // 12 + 1].mean(axis=1)
    places += 1e-3 * (inner.box.mean(axis=0) - places)  # off a floor that both have
    return inner.volume() > 0 and all(outer.holds(place) for place in places)
