"""What a world holds, and whether its size suggests that it was misread."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.errors import InputError
from ...core.files.user_files import PathLike
from ...core.progress import progress
from ..geometry.crop import without_stray_lines
from ..geometry.ground import likely_ground
from ..geometry.mesh import clean_mesh
from ..geometry.raw_geometry import Source
from ..geometry.surface_samples import sample_surface
from ..loading import ALWAYS_METRES, read_geometry
from ..world import World

_UNITS = {
    "millimetres": 0.001,
    "centimetres": 0.01,
    "inches": 0.0254,
    "feet": 0.3048,
    "metres": 1.0,
}
_SMALLEST = 2.0  # m, of the longest side of a place to fly in
_STOREY = 3.0  # m
_STRAY_SHARE = 0.02  # of the points, at each end of each axis
_SAMPLE = 100_000  # points that stand for all in a quantile
_PROBES = 500
_OUTLINE = 2e6  # about the most samples in the outline of a mesh
_FARTHEST = 1e50  # m; beyond it, squared areas overflow
# For each up axis applied, the file's axes that became x and y.
_LEVEL_AXES = {"x": "yz", "y": "xz", "z": "xy"}

_spacings: WeakKeyDictionary[World, float | None] = WeakKeyDictionary()


@dataclass(frozen=True, kw_only=True)
class Description:
    """A world in numbers.

    Attributes:
        bounds, size: low and high corner, and the three sides between them, m.
        points, triangles: counts. A mesh's points are samples of it; a cloud has no triangles.
        spacing: median distance from a point to its nearest distinct neighbour, m; None if there
            is no such pair.
        gap: as in `World`.
        source: the unit and axis applied, whether they were stated, and what was dropped.
    """

    name: str
    bounds: tuple[tuple[float, ...], ...]
    size: tuple[float, ...]
    points: int
    triangles: int
    spacing: float | None
    gap: float
    source: Source


def describe(world: World) -> Description:
    """Measure a world."""
    return Description(
        name=world.name,
        bounds=tuple(map(tuple, world.bounds.tolist())),
        size=tuple((world.bounds[1] - world.bounds[0]).tolist()),
        points=len(world.points),
        triangles=0 if world.mesh is None else len(world.mesh.faces),
        spacing=world_spacing(world),
        gap=world.gap,
        source=world.source,
    )


def world_spacing(world: World) -> float | None:
    """Return the `point_spacing` of a world. It is kept, as a large one's takes seconds."""
    if world not in _spacings:
        with progress("Measuring the points' spacing", None):
            _spacings[world] = point_spacing(world.points)
    return _spacings[world]


def point_spacing(points: Floats) -> float | None:
    """Return the median distance to the nearest distinct neighbour, from 500 points drawn."""
    if len(points) < 2:
        return None
    from scipy.spatial import KDTree

    probes = points[np.random.default_rng(0).integers(len(points), size=_PROBES)]
    tree = KDTree(points, leafsize=64, balanced_tree=False, compact_nodes=False)
    distances = np.asarray(tree.query(probes, k=16)[0])  # merged scans repeat their points
    nearest = np.where(distances > 0, distances, np.inf).min(axis=1)
    nearest = nearest[np.isfinite(nearest)]
    return float(np.median(nearest)) if len(nearest) else None


def outline_world(
    path: PathLike, scale: float | None, up: str | None, height: float | None
) -> World:
    """Read a file whatever its size, only to describe it. A mesh is sampled coarsely."""
    file = Path(path)
    reading = without_stray_lines(read_geometry(file, scale, up, height))
    points, source, mesh, gap = reading.vertices, reading.source, None, 0.0
    if reading.faces is None:
        finite = np.isfinite(points).all(axis=1)
        if not finite.all():
            points = points[finite]
            source = replace(source, dropped_points=len(reading.vertices) - len(points))
    else:
        mesh, dropped = clean_mesh(points, reading.faces)
        points, source = mesh.vertices, replace(source, dropped_faces=dropped)
    if not len(points) or np.abs(bounds := _box(points)).max() > _FARTHEST:
        raise InputError(f"{file} has no size that can be measured; check its unit", path)
    if mesh is not None:
        a, b, c = points[mesh.faces.T]
        area = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
        length = np.linalg.norm(np.subtract(*points[mesh.edges.T]), axis=1).sum()
        gap = float(max(math.sqrt(area / _OUTLINE), length / _OUTLINE, 0.07))
        points = sample_surface(mesh, gap)
    return World(points=points, bounds=bounds, name=file.name, mesh=mesh, gap=gap, source=source)


def find_warnings(world: World, *, settled: Collection[str] = ()) -> list[str]:
    """Name each sign of a wrong unit, a wrong up axis or stray points, with the flag to cure it.

    Args:
        settled: which of "scale", "up" and "bounds" the user chose. They are not questioned,
            unless the scale makes the size absurd.
    """
    points, source = world.points, world.source
    if len(points) < 2:
        return []
    whole = _box(points)
    strays = _strays(points, whole)
    body = whole if strays is None else _box(points, ~strays)
    trusted = "scale" in settled and _SMALLEST <= (body[1] - body[0]).max() <= 10_000
    fixed = world.name.lower().endswith(ALWAYS_METRES)
    trusted |= fixed and source.unit == 1 and (body[1] - body[0]).max() >= _SMALLEST
    found = [
        None if trusted else _unit_warning(body, source),
        None if fixed or "up" in settled else _axis_warning(body, source),
    ]
    if strays is not None and "bounds" not in settled:
        count = int(strays.sum())
        corners = [*np.floor(body[0] * 1000) / 1000, *np.ceil(body[1] * 1000) / 1000]
        # The box would be in the wrong unit or axes.
        cure = "settle the unit and axis to learn the --bounds that crop them"
        if not any(found):
            cure = f"crop with --bounds {' '.join(f'{x:z.13g}' for x in corners)}"
        found.append(
            f"{count:,} stray point{'s stretch' if count > 1 else ' stretches'} the bounds from "
            f"{sides(body[1] - body[0])} to {sides(whole[1] - whole[0])}; {cure}"
        )
    return [warning for warning in found if warning]


def terrain_warning(world: World) -> str | None:
    """Suggest the flag for a world that looks like a terrain and is not known to be one."""
    if world.ground or not likely_ground(world.points, world.mesh, world.bounds[0, 2]):
        return None
    return (
        "the world looks like a terrain, and the space under it counts as free; if it is one, "
        "--terrain makes it solid below"
    )


def sides(size: Floats | tuple[float, ...]) -> str:
    """Put the size of a box in words."""
    return " × ".join(f"{x:,.0f}" if 1e3 <= x < 1e10 else f"{x:.4g}" for x in size) + " m"


def _box(points: Floats, among: Bools | bool = True) -> Floats:
    ends = [
        (axis.min(initial=np.inf, where=among), axis.max(initial=-np.inf, where=among))
        for axis in points.T
    ]
    return np.array(ends).T


def _strays(points: Floats, whole: Floats) -> Bools | None:
    """Mark the few points that lie apart from the rest, if they triple a side of the box.

    The core is the box without the outermost points. What a chain of near neighbours joins to it,
    such as a mast or a corridor, is no stray.
    """
    if len(points) < 1 / _STRAY_SHARE:
        return None
    sample = points
    if len(points) > _SAMPLE:
        sample = points[np.random.default_rng(0).integers(len(points), size=_SAMPLE)]
    core = np.quantile(sample, [_STRAY_SHARE, 1 - _STRAY_SHARE], axis=0, method="nearest")
    size = core[1] - core[0]
    reach = 0.05 * size.max()

    def stretched(box: Floats) -> bool:
        return bool((whole[1] - whole[0] > 3 * np.maximum(box[1] - box[0], reach)).any())

    # Around a lone wall or pole, outer points are what marks out the room to fly in.
    if size[:2].min() <= 0.1 * reach or not stretched(core):
        return None
    outside = np.zeros(len(points), bool)
    for axis, low, high in zip(points.T, core[0] - reach, core[1] + reach, strict=True):
        outside |= (axis < low) | (axis > high)
    outside[outside] = ~_joined((points[outside] - core[0]) / reach, size / reach)
    few = 0 < outside.sum() <= _STRAY_SHARE * len(points)
    return outside if few and stretched(_box(points, ~outside)) else None


def _joined(points: Floats, size: Floats) -> Bools:
    """Tell which points a chain of occupied unit cells joins to the box from 0 to `size`."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    cells, cell_of = np.unique(np.floor(points), axis=0, return_inverse=True)
    pairs = KDTree(cells).query_pairs(1, p=np.inf, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(cells), len(cells)))
    labels = connected_components(links, directed=False)[1]
    touching = ((cells >= -2) & (cells <= size + 2)).all(axis=1)
    return np.isin(labels, labels[touching])[cell_of.ravel()]


def _surveyed(box: Floats) -> bool:
    """Tell whether a box lies on a map grid, such as UTM. Nobody writes those in millimetres."""
    return bool(max(1e5, 20 * (box[1] - box[0]).max()) < np.abs(box[:, :2]).max() < 2e7)


def _unit_warning(box: Floats, source: Source) -> str | None:
    size = box[1] - box[0]
    longest, raw = size.max(), size / source.unit
    subject = f"the world measures {sides(size)}"
    degrees = not source.unit_stated and (np.abs(box[:, :2]) <= 180).all()
    if degrees and size[:2].min() > 0 and size[:2].max() < min(0.1, size[2] / 100):
        return f"{subject}, so x and y may be degrees; project it to metres, such as UTM"
    if 0 < longest < _SMALLEST:
        metres = _SMALLEST <= raw.max() <= 300
        scale = 1.0 if metres else source.unit * 10 ** math.ceil(math.log10(5 / longest))
        cause = "if the file is really in metres" if metres else "if it is a model to enlarge"
        return (
            f"{subject}, too small to fly in; {cause}, --scale {scale:g} makes it "
            f"{sides(raw * scale)}"
        )
    wide = longest > (2000 if source.unit_stated else 1000)
    if _surveyed(box) or not (wide or (longest > 150 and size.min() > 80)):
        return None
    likely = _likely_units(raw, source.unit)
    if not likely:
        return f"{subject}, which is very large; if its unit is wrong, give --scale in metres"
    cures = (
        f"in {name}, --scale {_UNITS[name]:g} makes it {sides(raw * _UNITS[name])}"
        for name in likely
    )
    return f"{subject}, which suggests a wrong unit; if the file is {'; if '.join(cures)}"


def _likely_units(raw: Floats, applied: float) -> list[str]:
    """Return up to two smaller units that make the world a building, the likelier first."""

    def oddness(name: str) -> float:
        size = raw * _UNITS[name]
        flat = size.min() < 1e-3 * size.max()
        storeys = math.log(size.max() / 30 if flat else size.min() / _STOREY)
        return max(storeys, -2 * storeys) + max(math.log(size.max() / 100), 0)

    names = sorted(
        (name for name, unit in _UNITS.items() if unit < applied and raw.max() * unit >= _SMALLEST),
        key=oddness,
    )
    return names[:1] + [name for name in names[1:2] if oddness(name) < oddness(names[0]) + 1.2]


def _axis_warning(box: Floats, source: Source) -> str | None:
    """Places are wider than tall, so a slab that stands on its edge has probably been turned."""
    size = box[1] - box[0]
    thin = int(size[:2].argmin())
    on_edge = min(size[2], size[1 - thin]) > 2.2 * size[thin] > 0.01 * size.max()
    if not on_edge or (_surveyed(box) and np.abs(box[:, 2]).max() < 3e4):
        return None
    axis = _LEVEL_AXES[source.up[-1]][thin]
    return (
        f"the world is {size[2]:.4g} m tall but only {size[thin]:.4g} m along {'xy'[thin]}, so it "
        f"may lie on its side; if the file's {axis} axis points up, give --up {axis}"
    )
