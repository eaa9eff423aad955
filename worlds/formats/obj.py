"""Wavefront OBJ files. Read here because trimesh misplaces faces with relative indices."""

import re
import warnings
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.checks import show
from ...core.errors import StitcherWarning
from ...core.progress import progress
from ..errors import FormatError
from ..geometry.mesh import fans
from ..geometry.raw_geometry import Reading
from .parsing import AGAIN, check_points, check_triangles, plain_text, remaining

_BLOCK = 1 << 20  # bytes
_APPEARANCE = re.compile(r"/\S*")  # a corner's texture and normal


def read_obj(stream: BinaryIO, path: Path) -> Reading:
    """Read vertices and faces. OBJ states no unit or axis, so metres and z up are assumed."""
    stream = plain_text(stream)
    vertices, faces, count, triangles = [], [], 0, 0
    with progress("Reading the mesh", remaining(stream)) as advance:
        while block := stream.read(_BLOCK) + stream.readline(_BLOCK):
            while block.endswith((b"\\\n", b"\\\r\n")) and (more := stream.read(_BLOCK)):
                block += more + stream.readline(_BLOCK)
            places, polygons, before = _statements(block, count)
            if places:
                vertices.append(_vertices(places))
                count = check_points(count + len(places))
            if polygons:
                faces.append(_triangles(polygons, before))
                triangles += len(faces[-1])
                check_triangles(triangles)
            advance(len(block))
    if not vertices:
        raise FormatError("holds no vertices; check its type and suffix, or export it again")
    if not faces:
        message = f"{path} has no faces, so it is a cloud; if it should be a mesh, {AGAIN}"
        warnings.warn(message, StitcherWarning, stacklevel=4)
        return Reading(np.concatenate(vertices))
    corners = np.concatenate(faces)
    if not 0 <= corners.min() <= corners.max() < count:
        raise FormatError("has a face that names a missing vertex; export it again")
    return Reading(np.concatenate(vertices), corners)


def _statements(block: bytes, count: int) -> tuple[list[str], list[str], list[int]]:
    """Return the text of each vertex and face, and the number of vertices before each face."""
    text = re.sub(r"\\\r?\n", " ", re.sub("#.*", "", block.decode("latin-1")))
    places, polygons, before = [], [], []
    for line in text.replace("\t", " ").replace("\r", "").split("\n"):
        word, _, rest = line.lstrip().partition(" ")
        if word == "v":
            places.append(rest)
        elif word == "f":
            polygons.append(rest)
            before.append(count + len(places))
        elif word == "surf":
            raise FormatError("has free-form surfaces; export it with polygons")
    return places, polygons, before


def _vertices(rows: list[str]) -> Floats:
    def parse(rows: list[str]) -> Floats | None:
        # Spaces separate the numbers, so a comma can only be a decimal mark.
        text = "\n".join(rows).replace(",", ".").split("\n")
        try:
            with warnings.catch_warnings(action="ignore"):  # about rows without data
                table = np.loadtxt(text, usecols=(0, 1, 2), ndmin=2, comments=None)
        except ValueError:
            return None
        return table if len(table) == len(rows) else None

    if (table := parse(rows)) is None:
        bad = next((row for row in rows if parse([row]) is None), "")
        raise FormatError(f"has the vertex {show(bad)}, which is not three numbers; {AGAIN}")
    return table


def _triangles(rows: list[str], before: list[int]) -> Ints:
    """Indices count from 1, or back from the latest vertex if they are negative."""
    polygons = [row.split() for row in _APPEARANCE.sub("", "\n".join(rows)).split("\n")]
    sizes = np.array([len(polygon) for polygon in polygons])
    if sizes.min() < 3:
        raise FormatError(f"has the face {show(rows[sizes.argmin()])}, of too few corners; {AGAIN}")
    try:
        corners = np.array([int(word) for polygon in polygons for word in polygon], np.int64)
    except (ValueError, OverflowError):
        raise FormatError(f"has a face whose corners are not whole numbers; {AGAIN}") from None
    return fans(np.where(corners < 0, corners + np.repeat(before, sizes), corners - 1), sizes)
