"""The World type: obstacles in a box."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Bools, Floats
from ..core.checks import array, box, number, show
from ..core.errors import InputError, StitcherWarning
from ..core.progress import progress
from .geometry.ground import Ground, mesh_ground, scan_ground
from .geometry.mesh import Mesh, clean_mesh
from .geometry.raw_geometry import Source
from .geometry.shells import Shells, StatedSolids
from .geometry.surface_samples import choose_gap, sample_surface

if TYPE_CHECKING:
    from scipy.spatial import KDTree

    from .geometry.cloud_tiles import CloudTiles
    from .geometry.interior import Interior
    from .geometry.rays import Scene
    from .geometry.triangle_tree import TriangleTree

# Far above any map grid on Earth, and low enough for float64 to resolve a micrometre.
MAX_COORDINATE = 1e9
_LARGE_CLOUD = 1_000_000  # points; for fewer, a kernel is not worth compiling


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class World:
    """Obstacles, in metres with z up. Make one with `from_points`, `from_mesh` or `load_world`.

    Attributes:
        points: (n, 3) finite, read-only. The obstacles of a cloud, or samples of a mesh.
        bounds: (2, 3) low and high corner, read-only.
        name: the file's name or the generator's.
        mesh: the true obstacles, if they are triangles.
        gap: no place on the mesh is farther than this from a sample, m. Zero for a cloud.
        source: the unit and axis applied, and what was dropped.
        uncropped: the triangles as read, if `mesh` is a crop, which may cut a solid open.
        solids: (t, 3, 3) outward triangles around what the format or generator says is solid.
        ground: the surface of a heightmap or a terrain, below which all is solid.
    """

    points: Floats
    bounds: Floats
    name: str
    mesh: Mesh | None = None
    gap: float = 0.0
    source: Source = field(default_factory=Source)
    uncropped: Mesh | None = None
    solids: Floats | None = None
    ground: Ground | None = None

    def __post_init__(self) -> None:
        self.points.flags.writeable = False
        self.bounds.flags.writeable = False

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        size = " × ".join(f"{side:.4g}" for side in self.bounds[1] - self.bounds[0])
        faces = "" if self.mesh is None else f", {len(self.mesh.faces):,} triangles"
        return f"<World {self.name!r}: {size} m, {len(self.points):,} points{faces}>"

    @staticmethod
    def from_points(
        points: ArrayLike, bounds: ArrayLike | None = None, *, terrain: bool = False
    ) -> "World":
        """Make a world of (n, 3) obstacle points. With `bounds` given there may be none.

        Rows that are not finite are dropped, with a warning. A `terrain` is solid below.
        """
        world = cloud_world(rows_of_three("points", points), bounds, "points", Source())
        if dropped := world.source.dropped_points:
            message = f"dropped {dropped:,} of the points because they are not finite"
            warnings.warn(message, StitcherWarning, stacklevel=2)
        return replace(world, ground=scan_ground(world.points)) if is_terrain(terrain) else world

    @staticmethod
    def from_mesh(
        vertices: ArrayLike,
        faces: ArrayLike,
        bounds: ArrayLike | None = None,
        *,
        terrain: bool = False,
    ) -> "World":
        """Make a world of triangles: (v, 3) vertices and (f, 3) indices into them, from 0.

        A `terrain` is solid below.
        """
        world = mesh_world(rows_of_three("vertices", vertices), faces, bounds, "mesh", Source())
        if not is_terrain(terrain) or world.mesh is None:
            return world
        return replace(world, ground=mesh_ground(None, world.mesh.vertices[world.mesh.faces]))

    def point_clearance(self, clearance: float) -> float:
        """Return the distance to keep from `points` that guarantees `clearance` from obstacles.

        This is sqrt(clearance² + gap²); `geometry.surface_samples` has the proof.
        """
        return math.hypot(number("clearance", clearance, least=0), self.gap)

    def distance(self, positions: ArrayLike) -> Floats:
        """Return the exact distance (m,) from (m, 3) positions to the nearest point or triangle.

        It is unsigned, ignores `bounds`, and is infinite in a world without obstacles.
        """
        queries = array("positions", positions, (None, 3))
        if not len(self.points) or not len(queries):
            return np.full(len(queries), np.inf)
        return self._nearest(queries)

    def inside(self, positions: ArrayLike) -> Bools:
        """Tell which of (m, 3) positions lie in `solids`, under `ground`, or in a closed solid.

        Each position takes about a millisecond, and more in a large mesh. A room is no solid.
        """
        queries = array("positions", positions, (None, 3))
        found = self.ground.covers(queries) if self.ground else np.zeros(len(queries), bool)
        found[~found] = [any(x.inside(p) for x in self._interiors) for p in queries[~found]]
        return found

    def cast(self, origin: ArrayLike, directions: ArrayLike, reach: float) -> Floats:
        """Return the range (n,) to the first obstacle along (n, 3) directions from one origin.

        It is infinite where there is none within `reach`. Triangles have two faces, and the gaps
        between a cloud's neighbouring points are closed. The first call builds an index.
        """
        start, ways = array("origin", origin, (3,)), array("directions", directions, (None, 3))
        reach = number("reach", reach, above=0)
        lengths = np.sqrt(np.einsum("ij,ij->i", ways, ways))
        if not (np.abs(lengths - 1) < 1e-3).all():
            raise InputError("directions must have a length of 1; divide each by its length", ways)
        if not len(self.points) or not len(ways):
            return np.full(len(ways), np.inf)
        return self._scene.cast(start, ways, reach)

    @cached_property
    def interior(self) -> "Interior | None":
        """The package's quick stand-in for `inside`; None if nothing can be solid."""
        if self.mesh is None and self.ground is None:
            return None
        from .geometry.interior import Interior

        shells = next((x for x in self._interiors if isinstance(x, Shells)), None)
        return Interior(self.solids, shells, self.ground)

    @cached_property
    def _scene(self) -> "Scene | CloudTiles":
        from .geometry.cloud_tiles import CloudTiles
        from .geometry.rays import Scene

        if self.mesh is not None:
            return Scene.of_mesh(self._triangles)
        if len(self.points) > _LARGE_CLOUD:
            return CloudTiles(self.points)
        with progress("Joining the points", None):
            return Scene.of_cloud(self.points)

    @cached_property
    def _triangles(self) -> "TriangleTree":
        from .geometry.triangle_tree import TriangleTree

        assert self.mesh is not None
        return TriangleTree.build(self.mesh)

    @cached_property
    def _interiors(self) -> list[StatedSolids | Shells]:
        if self.mesh is None:
            return []
        whole = self.uncropped
        mesh = self.mesh if whole is None else clean_mesh(whole.vertices, whole.faces)[0]
        stated = [] if self.solids is None else [StatedSolids(self.solids)]
        return [*stated, Shells(mesh, self.bounds)]

    @cached_property
    def _nearest(self) -> Callable[[Floats], Floats]:
        if self.mesh is not None:
            return self._triangles.distance
        if len(self.points) > _LARGE_CLOUD:
            from .geometry.triangle_tree import TriangleTree

            with progress("Indexing the points", None):
                return TriangleTree.of_points(self.points).distance
        from scipy.spatial import KDTree

        return _PointTree(KDTree(self.points, leafsize=32, balanced_tree=False)).distance


@dataclass(frozen=True)
class _PointTree:
    tree: "KDTree"

    def distance(self, positions: Floats) -> Floats:
        return np.asarray(self.tree.query(positions)[0])


def cloud_world(points: Floats, bounds: ArrayLike | None, name: str, source: Source) -> World:
    """Make a world of the finite rows of `points`, an array that the world may keep."""
    finite = np.isfinite(points[:, 0]) & np.isfinite(points[:, 1]) & np.isfinite(points[:, 2])
    if not finite.all():
        if not finite.any():
            raise InputError("none of the points is finite; give at least one that is", points)
        points = points[finite]
    return World(
        points=np.ascontiguousarray(points),
        bounds=_bounds(points, bounds),
        name=name,
        source=replace(source, dropped_points=finite.size - len(points)),
    )


def mesh_world(
    vertices: Floats, faces: ArrayLike, bounds: ArrayLike | None, name: str, source: Source
) -> World:
    """Make a world of a mesh and samples of its surface."""
    mesh, dropped = clean_mesh(vertices, faces)
    corners = _bounds(mesh.vertices, bounds)
    with progress("Sampling the mesh", None):
        gap = choose_gap(mesh)
        points = sample_surface(mesh, gap)
    return World(
        points=points,
        bounds=corners,
        name=name,
        mesh=mesh if len(mesh.faces) else None,
        gap=gap if len(mesh.faces) else 0.0,
        source=replace(source, dropped_faces=dropped),
    )


def is_terrain(value: object) -> bool:
    """Check the switch that says that a world is a terrain."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"terrain must be true or false, not {show(value)}", value)
    return bool(value)


def rows_of_three(name: str, value: ArrayLike) -> Floats:
    """Return an (n, 3) float64 copy, in which NaN is allowed."""
    try:
        rows = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be n × 3 numbers, not {show(value)}", value) from None
    if rows.shape == (0,):
        return np.empty((0, 3))
    if rows.ndim != 2 or rows.shape[1] != 3:
        raise InputError(f"{name} must be n × 3 numbers, not of shape {rows.shape}", value)
    return rows


def _bounds(points: Floats, given: ArrayLike | None) -> Floats:
    """Return the given bounds or else those of the points, and refuse absurd coordinates."""
    boxes = [] if given is None else [box("bounds", given)]
    if len(points):
        boxes.append(np.array([(axis.min(), axis.max()) for axis in points.T]).T.copy())
    if not boxes:
        raise InputError("a world without obstacles has no size of its own; give its bounds")
    if (largest := np.abs(boxes).max()) > MAX_COORDINATE:
        raise InputError(
            f"a coordinate of {largest:.3g} m is beyond the limit of {MAX_COORDINATE:g} m; "
            "check the unit, or remove the stray points",
            largest,
        )
    return boxes[0]
