"""A world with points added and removed, worked out only if it is asked for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Floats
from .geometry.mesh import Mesh
from .world import World

SAME_POINT = 1e-6  # m within which a point to remove is the one in the world


@dataclass(frozen=True, eq=False)
class Edited:
    """`base` after each of `edits`, which removes some points and then adds others.

    A mesh keeps its triangles, and an added point becomes one with no size.
    """

    base: World
    edits: tuple[tuple[Floats, Floats], ...] = ()

    def then(self, added: Floats, removed: Floats) -> "Edited":
        """Return this with one more edit."""
        return Edited(self.base, (*self.edits, (added, removed)))

    @cached_property
    def world(self) -> World:
        """The result."""
        base = self.base
        if not self.edits:
            return base
        from scipy.spatial import KDTree

        parts = [base.points[:0] if base.mesh else base.points]
        for added, removed in self.edits:
            if len(removed):
                points = np.vstack(parts)
                away = KDTree(removed).query(points, distance_upper_bound=2 * SAME_POINT)[0]
                parts = [points[away > SAME_POINT]]
            parts.append(added)
        points = np.vstack(parts)
        if base.mesh is None:
            return replace(base, points=points)
        corners = np.repeat(len(base.mesh.vertices) + np.arange(len(points)), 3).reshape(-1, 3)
        mesh = Mesh(np.vstack([base.mesh.vertices, points]), np.vstack([base.mesh.faces, corners]))
        return replace(base, points=np.vstack([base.points, points]), mesh=mesh)
