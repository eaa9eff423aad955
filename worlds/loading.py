"""From a file or a generator's name to a world."""

import inspect
import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..core.checks import box, number, show
from ..core.errors import InputError, StitcherWarning
from ..core.files.user_files import PathLike, open_input
from .errors import FormatError
from .formats.clouds.e57 import read_e57
from .formats.clouds.las import read_las
from .formats.clouds.npy import read_npy
from .formats.clouds.pcd import read_pcd
from .formats.clouds.text_clouds import read_text_cloud
from .formats.gazebo.scene import read_gazebo
from .formats.grids.occupancy import read_occupancy, refuse_image
from .formats.grids.octomap import read_octomap
from .formats.meshes.collada import read_collada
from .formats.meshes.gltf import read_gltf
from .formats.meshes.obj import read_obj
from .formats.meshes.ply import read_ply
from .formats.meshes.stl import read_stl
from .formats.parsing import CHUNK
from .generators.building import building_world
from .generators.forest import forest_world
from .generators.office import office_world
from .generators.parking import parking_world
from .generators.perlin import perlin_world
from .generators.town import town_world
from .geometry.crop import crop, without_stray_lines
from .geometry.ground import mesh_ground, scan_ground
from .geometry.mesh import Mesh
from .geometry.raw_geometry import Reading, up_axis
from .world import World, cloud_world, is_terrain, mesh_world

READERS: dict[str, Callable[..., Reading]] = {
    ".pcd": read_pcd,
    ".las": read_las,
    ".laz": read_las,
    ".e57": read_e57,
    ".npy": read_npy,
    ".csv": read_text_cloud,
    ".pts": read_text_cloud,
    ".txt": read_text_cloud,
    ".xyz": read_text_cloud,
    ".dae": read_collada,
    ".glb": read_gltf,
    ".gltf": read_gltf,
    ".obj": read_obj,
    ".ply": read_ply,
    ".stl": read_stl,
    ".bt": read_octomap,
    ".ot": read_octomap,
    ".yaml": read_occupancy,
    ".yml": read_occupancy,
    ".pgm": refuse_image,
    ".png": refuse_image,
}
GENERATORS: dict[str, Callable[..., World]] = {
    "perlin": perlin_world,
    "office": office_world,
    "forest": forest_world,
    "parking": parking_world,
    "town": town_world,
    "building": building_world,
}

# For each up axis, the columns that become x, y and z, and their signs. These are rotations
# that keep COLLADA's "right" direction as x. A negative axis adds half a turn about that x.
_TO_Z_UP = {"x": ([1, 2, 0], [-1, -1, 1]), "y": ([0, 2, 1], [1, -1, 1]), "z": ([0, 1, 2], [1] * 3)}
_TO_Z_UP |= {f"-{up}": (columns, [a, -b, -c]) for up, (columns, (a, b, c)) in _TO_Z_UP.items()}
_FLAT = (".yaml", ".yml")  # their reader takes the height as a third argument
_SCENES = (".world", ".sdf")  # they place other files
ALWAYS_METRES = (*_SCENES, *_FLAT, ".bt", ".ot")  # and z up: their programs know no other way


def load_world(
    path: PathLike,
    *,
    scale: float | None = None,
    up: str | None = None,
    height: float | None = None,
    bounds: ArrayLike | None = None,
    generator: Mapping[str, object] | None = None,
    terrain: bool = False,
) -> World:
    """Read a cloud, mesh, scene or map in metres with z up, or generate one, as "perlin:SEED".

    Args:
        scale: metres in one unit of the file, whatever the file says.
        up: the file's axis that points up, such as "y" or "-z", whatever the file says.
        height: how high the walls of an occupancy map are raised, m.
        bounds: (2, 3) low and high corner, in metres with z up. Obstacles outside are cut away,
            and the box becomes the world's bounds.
        generator: arguments of a generated world, such as {"density": 0.12} for a forest.
        terrain: whether all below the file's lowest surface or points is solid.
    """
    if not isinstance(path, str | os.PathLike) or path == "":
        raise InputError(f"a world must be a path or perlin:SEED, not {show(path)}", path)
    scale = None if scale is None else number("scale", scale, above=0)
    up = None if up is None else up_axis("up", up)
    height = None if height is None else number("height", height, above=0)
    corners = None if bounds is None else box("bounds", bounds)
    file, terrain = Path(path), is_terrain(terrain)
    if height is not None and file.suffix.lower() not in _FLAT:
        raise InputError(f"height is for ROS occupancy maps; leave it out for {file}", height)
    check_generator_arguments(path, arguments := dict(generator or {}))

    if is_generated(path):
        kind, _, seed = os.fspath(path).partition(":")
        if scale is not None or up is not None:
            raise InputError(f"{file} is in metres with z up; leave out scale and up", path)
        if terrain:
            raise InputError(f"{file} says itself what is solid; leave out terrain", path)
        whole_seed = int(Decimal(seed))  # int() alone limits the digits
        world = GENERATORS[kind.lower()](whole_seed, **arguments)
        if corners is None:
            return world
        name, mesh = world.name, world.mesh
        reading = Reading(mesh.vertices, mesh.faces) if mesh else Reading(world.points)
        reading = replace(reading, source=world.source, solids=world.solids)
    else:
        name, reading = file.name, read_geometry(file, scale, up, height, corners)
    if reading.faces is not None and (dropped := reading.source.dropped_points):
        message = f"{file} has {dropped:,} points beside its mesh that are not finite; left out"
        warnings.warn(message, StitcherWarning, stacklevel=2)
    try:
        with _fitting("the world"):
            whole = reading
            if corners is not None:
                reading = crop(reading, corners)
            elif strays := (reading := without_stray_lines(reading)).source.cropped:
                message = (
                    f"{file} has {strays:,} stray lines far from its surfaces, which are left "
                    "out; to keep them, give bounds that hold them"
                )
                warnings.warn(message, StitcherWarning, stacklevel=2)
            if reading.faces is None:
                world = cloud_world(reading.vertices, corners, name, reading.source)
                return replace(world, ground=scan_ground(whole.vertices)) if terrain else world
            world = mesh_world(reading.vertices, reading.faces, corners, name, reading.source)
            ground = mesh_ground(whole.heightmaps, whole.vertices[whole.faces] if terrain else None)
            world = replace(world, solids=whole.solids, ground=ground)
            if whole is reading or whole.faces is None:
                return world
            return replace(world, uncropped=Mesh(whole.vertices, whole.faces))
    except InputError as error:
        raise InputError(f"{file}: {error}", path) from error


def is_generated(path: PathLike) -> bool:
    """Tell a generator's name from a file's path. One without a proper seed is an error."""
    kind, _, seed = os.fspath(path).partition(":")
    if kind.lower() not in GENERATORS or os.path.isfile(path):
        return False
    if not re.fullmatch(r"[+-]?[0-9]+", seed):
        raise InputError(f"{show(path)} needs a whole number as its seed, as in {kind}:3", path)
    return True


def generator_arguments(path: PathLike) -> list[str]:
    """Return what a world's generator takes besides the seed; nothing for a file."""
    if not is_generated(path):
        return []
    return [*inspect.signature(GENERATORS[os.fspath(path).partition(":")[0].lower()]).parameters][
        1:
    ]


def check_generator_arguments(path: PathLike, arguments: Mapping[str, object]) -> None:
    """Refuse an argument that the world's generator does not take."""
    for name in arguments:
        if name not in (taken := generator_arguments(path)):
            cure = f"it takes {', '.join(taken)}" if taken else "a file takes none, so leave it out"
            raise InputError(f"{path} takes no generator argument {show(name)}; {cure}", name)


@contextmanager
def _fitting(what: object) -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise InputError(f"{what} does not fit in memory; thin or crop it", what) from error


def read_geometry(
    file: Path,
    scale: float | None,
    up: str | None,
    height: float | None,
    bounds: Floats | None = None,
) -> Reading:
    """Return a file's vertices and faces in metres with z up, before any sampling.

    Nothing is cut away: `bounds` only says how far an endless plane must reach.
    """
    if bounds is not None:  # in the axes and unit of a Gazebo world
        columns, signs = _TO_Z_UP[up or "z"]
        bounds = (bounds * signs)[:, np.argsort(columns)] / (scale or 1.0)
    return _in_metres_z_up(_read(file, height, bounds), scale, up)


def _read_mesh(file: Path, part: str | None) -> Reading:
    return _read(file, part=part)


def _read(
    file: Path, height: float | None = None, reach: Floats | None = None, part: str | None = None
) -> Reading:
    suffix = file.suffix.lower()
    with open_input(file) as stream, _fitting(file):
        if suffix not in (known := (*READERS, *_SCENES)):
            raise InputError(
                f"{file} is of no known type; give a file ending in {', '.join(known)}", file
            )
        try:
            if suffix in _SCENES:
                return read_gazebo(file, _read_mesh, reach)
            reader = READERS[suffix]
            if part is not None:
                return reader(stream, file, part)
            return reader(stream, file, height) if suffix in _FLAT else reader(stream, file)
        except FormatError as error:
            raise InputError(f"{file} {error}", file) from error


def _in_metres_z_up(reading: Reading, scale: float | None, up: str | None) -> Reading:
    """Convert in place, a slice at a time: a second copy of a large cloud may not fit."""
    source = reading.source
    if scale is not None:
        source = replace(source, unit=scale, vertical_unit=None, unit_stated=True)
    elif reading.unit_note:
        warnings.warn(reading.unit_note, StitcherWarning, stacklevel=4)
    if up is not None:
        source = replace(source, up=up, up_stated=True)
    columns, signs = _TO_Z_UP[source.up]
    units = np.array([source.unit, source.unit, source.vertical_unit or source.unit])
    vertices = np.require(reading.vertices, np.float64, "W")
    solids, heightmaps = reading.solids, reading.heightmaps
    if source.up != "z" or (units != 1).any():
        with np.errstate(over="ignore", invalid="ignore"):  # refused later, as not finite
            for start in range(0, len(vertices), CHUNK):
                part = vertices[start : start + CHUNK]
                part[:] = (part * units)[:, columns] * signs
            solids, heightmaps = (
                None if x is None else (x * units)[..., columns] * signs
                for x in (solids, heightmaps)
            )
    return Reading(vertices, reading.faces, source, solids=solids, heightmaps=heightmaps)
