"""Wavefront OBJ files. Read here because trimesh misplaces faces with relative indices."""

import re
import warnings
from collections import defaultdict
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.checks import show
from ....core.errors import StitcherWarning
from ....core.progress import progress
from ...errors import FormatError
from ...geometry.raw_geometry import Reading, Source
from ..parsing import AGAIN, check_points, check_triangles, plain_text, remaining
from .polygons import triangulate, wires
from .scene_graph import Shape, no_such_part

_BLOCK = 1 << 20  # bytes
_APPEARANCE = re.compile(r"/\S*")  # a corner's texture and normal
_ELEMENTS = {"p": ("point", 1), "l": ("line", 2), "f": ("face", 3)}  # with their fewest corners
_FREE_FORM = {"curv", "curv2", "surf", "bzp", "bsp", "cdc", "cdp"}
# Statements of looks and grouping, and those that only prepare a free-form element.
_SHAPELESS = {"", "vt", "vn", "vc", "s", "mg", "usemtl", "mtllib", "usemap", "maplib"}
_SHAPELESS |= {"bevel", "c_interp", "d_interp", "lod", "shadow_obj", "trace_obj", "ctech", "stech"}
_SHAPELESS |= {"vp", "cstype", "deg", "bmat", "step", "res"}


def read_obj(stream: BinaryIO, path: Path, part: str | None = None) -> Reading:
    """Read faces, lines and points. OBJ states no unit or axis, so metres and z up are assumed.

    With `part`, only the object or group of that name is read.
    """
    stream = plain_text(stream)
    parts, count, triangles = [], 0, 0
    names = [""]
    nothing = np.empty(0, np.int64)
    elements: dict[str, list[tuple[Ints, Ints]]] = {
        word: [(nothing, nothing)] for word in _ELEMENTS
    }
    with progress("Reading the mesh", remaining(stream)) as advance:
        while block := stream.read(_BLOCK) + stream.readline():
            while block.endswith((b"\\\n", b"\\\r\n")) and (more := stream.read(_BLOCK)):
                block += more + stream.readline()
            places, statements = _statements(block, count, names, part)
            if places:
                parts.append(_vertices(places))
                count = check_points(count + len(places))
            for word, (rows, before) in statements.items():
                corners, sizes = _corners(rows, before, *_ELEMENTS[word])
                elements[word].append((corners, sizes))
                triangles += 0 if word == "p" else int((sizes - _ELEMENTS[word][1] + 1).sum())
                check_triangles(triangles)
            advance(len(block))
    if not parts:
        raise FormatError("holds no vertices; check its type and suffix, or export it again")
    vertices = np.concatenate(parts)
    points, lines, polygons = (
        [np.concatenate(column) for column in zip(*elements[word], strict=True)] for word in "plf"
    )
    if not triangles and part is not None:
        raise no_such_part(part, set(names) - {part})
    if not triangles:
        message = f"{path} has no faces, so it is a cloud; if it should be a mesh, {AGAIN}"
        warnings.warn(message, StitcherWarning, stacklevel=4)
        return Reading(vertices)
    if not len(polygons[0]) and part is None:  # a cloud with some lines in it
        points[0] = np.union1d(points[0], np.setdiff1d(np.arange(count), lines[0]))
    faces = [triangulate(vertices, *polygons), wires(*lines)]
    return Shape.of(vertices, faces, points[:1]).reading(Source())


def _statements(
    block: bytes, count: int, names: list[str], part: str | None
) -> tuple[list[str], dict[str, tuple[list[str], list[int]]]]:
    """Return the text of each vertex, and of each element with the number of vertices before it.

    Objects and groups are added to `names`. With `part`, the elements of the others are left out.
    """
    text = re.sub(r"#[^\r\n]*", "", block.decode("latin-1"))
    text = re.sub(r"(?m)^((?:mtllib|usemtl|[go]) .*)\\(?=\r?\n[vflp] )", r"\1", text)
    text = re.sub(r"\\\r?\n", " ", text)
    places, elements = [], defaultdict(lambda: ([], []))
    for line in text.replace("\t", " ").replace("\r", "\n").split("\n"):
        word, _, rest = line.strip(" \0\x1a").partition(" ")
        if word == "v":
            places.append(rest)
        elif word in ("o", "g"):
            names.append(rest.strip().encode("latin-1").decode(errors="replace"))
        elif word in _ELEMENTS or word == "fo":  # an old word for a face
            if part not in (None, names[-1]):
                continue
            rows, before = elements[word[0]]
            rows.append(rest)
            before.append(count + len(places))
        elif word in _FREE_FORM:
            raise FormatError(
                f"has free-form curves or surfaces ({word}), such as NURBS; export it with polygons"
            )
        elif word not in _SHAPELESS:
            raise FormatError(
                f"has the statement {show(word)}, which is not read; check its type and suffix, "
                "or export it as one file of polygons"
            )
    return places, elements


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


def _corners(rows: list[str], before: list[int], name: str, fewest: int) -> tuple[Ints, Ints]:
    """Return all corners, and each element's size. They count from 1, or back if negative."""
    polygons = [row.split() for row in _APPEARANCE.sub("", "\n".join(rows)).split("\n")]
    sizes = np.array([len(polygon) for polygon in polygons])
    if sizes.min() < fewest:
        bad = show(rows[sizes.argmin()])
        raise FormatError(f"has the {name} {bad}, of too few corners; {AGAIN}")
    try:
        corners = np.array([int(word) for polygon in polygons for word in polygon], np.int64)
    except (ValueError, OverflowError):
        raise FormatError(f"has a {name} whose corners are not whole numbers; {AGAIN}") from None
    return np.where(corners < 0, corners + np.repeat(before, sizes), corners - 1), sizes
