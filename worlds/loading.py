"""From a file or a generator's name to a world."""

import os
import re
import warnings
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..core.arrays import Floats
from ..core.checks import show
from ..core.errors import InputError, StitcherWarning
from ..core.files import PathLike, open_input
from .mesh_files import read_collada, read_gltf, read_obj, read_ply, read_stl
from .pcd import read_pcd
from .perlin import perlin_world
from .reading import FormatError, Reading, Source
from .world import World, cloud_world, mesh_world

READERS: dict[str, Callable[[BinaryIO, Path], Reading]] = {
    ".pcd": read_pcd,
    ".dae": read_collada,
    ".glb": read_gltf,
    ".gltf": read_gltf,
    ".obj": read_obj,
    ".ply": read_ply,
    ".stl": read_stl,
}
GENERATORS: dict[str, Callable[[int], World]] = {"perlin": perlin_world}

# For each up axis, the columns that become x, y and z, and their signs. These are rotations
# that keep COLLADA's "right" direction as x.
_TO_Z_UP = {"x": ([1, 2, 0], [-1, -1, 1]), "y": ([0, 2, 1], [1, -1, 1])}


def load_world(path: PathLike) -> World:
    """Read a cloud or mesh file, in metres with z up, or generate "perlin:SEED"."""
    if not isinstance(path, str | os.PathLike) or path == "":
        raise InputError(f"a world must be a path or perlin:SEED, not {show(path)}", path)
    kind, _, seed = os.fspath(path).partition(":")
    if kind.lower() in GENERATORS and not os.path.isfile(path):
        if not re.fullmatch(r"[+-]?[0-9]+", seed):
            raise InputError(f"{show(path)} needs a whole number as its seed, as in {kind}:3", path)
        return GENERATORS[kind.lower()](int(Decimal(seed)))  # int() alone limits the digits

    file = Path(path)
    reading = _read(file)
    vertices = _in_metres_z_up(reading.vertices, reading.source)
    try:
        if reading.faces is None:
            return cloud_world(vertices, None, file.name, reading.source)
        if loose := reading.source.dropped_points:
            message = f"{file} has {loose:,} loose points beside its mesh; they are not obstacles"
            warnings.warn(message, StitcherWarning, stacklevel=2)
        return mesh_world(vertices, reading.faces, None, file.name, reading.source)
    except InputError as error:
        raise InputError(f"{file}: {error}", path) from error


def _read(file: Path) -> Reading:
    with open_input(file) as stream:
        reader = READERS.get(file.suffix.lower())
        if reader is None:
            raise InputError(
                f"{file} is of no known type; give a file ending in {', '.join(READERS)}", file
            )
        try:
            return reader(stream, file)
        except FormatError as error:
            raise InputError(f"{file} {error}", file) from error
        except MemoryError as error:
            raise InputError(f"{file} does not fit in memory; thin or crop it", file) from error


def _in_metres_z_up(vertices: Floats, source: Source) -> Floats:
    if source.up in _TO_Z_UP:
        columns, signs = _TO_Z_UP[source.up]
        vertices = vertices[:, columns] * signs
    with np.errstate(over="ignore"):  # refused later, as not finite
        return vertices if source.unit == 1 else vertices * source.unit
