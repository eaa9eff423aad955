"""Mesh files, read through trimesh with their scene transforms, unit and up axis."""

import io
import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np

from ...core.checks import show
from ...core.progress import progress
from ..errors import FormatError
from ..geometry.raw_geometry import Axis, Reading, Source
from .parsing import check_points, check_triangles, parsing, plain_text

_COLLADA_UP: dict[str, Axis] = {"X_UP": "x", "Y_UP": "y", "Z_UP": "z"}
MAX_BYTES = 1 << 30  # trimesh holds a whole file in memory, several times over
_GLTF_TRIANGLES, _GLTF_STRIP, _GLTF_FAN = 4, 5, 6
_AGAIN = "export or copy it again"


def read_ply_mesh(stream: BinaryIO, path: Path) -> Reading:
    """Read a PLY file of text with faces, or one with lists among its vertices."""
    with _parsing(path):
        content = stream.read()
        header, end, body = content.partition(b"end_header")
        if re.search(rb"format\s+ascii", header):  # trimesh takes whatever rows there are
            rows = [row for row in body.splitlines() if row.strip()]
            claimed = sum(map(int, re.findall(rb"(?m)^\s*element\s+\S+\s+(\d+)", header)))
            if len(rows) != claimed:
                raise FormatError(f"claims {claimed:,} rows but holds {len(rows):,}; {_AGAIN}")
            content = b"\n".join([header + end, *rows])
        return _read_scene(io.BytesIO(content), path, Source())


def read_stl(stream: BinaryIO, path: Path) -> Reading:
    """Read STL. It is binary if its length matches its count, whatever its first word."""
    with _parsing(path):
        count = int.from_bytes(stream.read(84)[80:], "little")
        binary = stream.seek(0, io.SEEK_END) == 84 + 50 * count
        check_triangles(count if binary else 0)
        stream.seek(0)
        content = (stream if binary else plain_text(stream)).read()
        if not binary:
            check_triangles(content.count(b"endfacet"))
            if b"facet" in content.lower().rpartition(b"endsolid")[2].partition(b"\n")[2]:
                raise FormatError(f"is cut short before its last endsolid; {_AGAIN}")
            if b"endsolid" not in content.lower():
                raise FormatError(
                    f"is cut short, has a wrong triangle count, or is not STL; {_AGAIN}"
                )
        return _read_scene(io.BytesIO(content), path, Source())


def read_gltf(stream: BinaryIO, path: Path) -> Reading:
    """Read glTF or GLB, which are in metres with y up by their specification."""
    with _parsing(path):
        content = text = stream.read()
        if content.startswith(b"glTF"):
            text = content[20 : 20 + int.from_bytes(content[12:16], "little")]
        document = json.loads(text)
        # trimesh would leave out or misplace these without a word.
        for extension in document.get("extensionsRequired", []):
            if not re.search("material|texture|light", extension):
                raise FormatError(f"needs the extension {show(extension)}; export it without")
        for mesh in document.get("meshes", []):
            if any(part.get("mode") == _GLTF_FAN for part in mesh["primitives"]):
                raise FormatError("has triangle fans; export it with plain triangles")
        _check_gltf_size(document)
        source = Source(up="y", unit_stated=True, up_stated=True)
        return _read_scene(io.BytesIO(content), path, source)


def _check_gltf_size(document: Any) -> None:
    """Count every placed copy before any is made: a small file can describe a huge scene."""
    accessors, triangles = document.get("accessors", []), []
    for mesh in document.get("meshes", []):
        triangles.append(0)
        for part in mesh["primitives"]:
            corners = accessors[part.get("indices", part["attributes"]["POSITION"])]["count"]
            shares = {_GLTF_TRIANGLES: corners // 3, _GLTF_STRIP: corners - 2}
            triangles[-1] += shares.get(part.get("mode", _GLTF_TRIANGLES), 0)
    nodes = document.get("nodes", [])
    check_triangles(sum(triangles[node["mesh"]] for node in nodes if "mesh" in node))
    check_points(max([1, *(accessor["count"] for accessor in accessors)]))


def read_collada(stream: BinaryIO, path: Path) -> Reading:
    """Read COLLADA. Unless it says otherwise, its specification means metres with y up."""
    with _parsing(path):
        root = ElementTree.parse(stream).getroot()
        source = _collada_source(root)
        _keep_geometry(root)
        _check_collada_size(root)
        content = ElementTree.tostring(root)

        # trimesh passes over whatever is broken, which would leave out walls in silence.
        import collada

        collada.Collada(io.BytesIO(content))
        return _read_scene(io.BytesIO(content), path, source)


def _collada_source(root: ElementTree.Element) -> Source:
    unit = root.find("{*}asset/{*}unit")
    text = None if unit is None else unit.get("meter")
    try:
        metres = 1.0 if text is None else float(text.replace(",", "."))
    except ValueError:
        metres = math.nan
    if not 0 < metres < math.inf:
        raise FormatError(f"has a unit of {show(text)} metres; correct it to a positive number")
    up = root.findtext("{*}asset/{*}up_axis", "").strip().upper()
    if up and up not in _COLLADA_UP:
        raise FormatError(f"has up_axis {show(up)}; correct it to one of {', '.join(_COLLADA_UP)}")
    return Source(
        unit=metres,
        up=_COLLADA_UP.get(up, "y"),
        unit_stated=text is not None,
        up_stated=bool(up),
    )


def _keep_geometry(root: ElementTree.Element) -> None:
    """Remove what only affects appearance, so that faults there do not matter.

    Also mend decimal commas: spaces separate COLLADA's numbers, so a comma can mean nothing else.
    """
    unwanted = {"asset", "extra", "bind_material", "instance_camera", "instance_light"}
    for library in ("images", "effects", "materials", "cameras", "lights", "animations"):
        unwanted.add(f"library_{library}")
    for element in root.iter():
        element[:] = [child for child in element if _local_name(child) not in unwanted]
        numeric = _local_name(element) in ("float_array", "matrix", "translate", "rotate", "scale")
        if numeric and element.text:
            element.text = element.text.replace(",", ".")
        if _local_name(element) == "instance_controller":
            raise FormatError("has a skinned or morphing mesh; export it as a static one")


def _check_collada_size(root: ElementTree.Element) -> None:
    """Count every placed copy before any is made: nodes that reuse nodes multiply."""
    named = {(_local_name(part), f"#{part.get('id')}"): part for part in root.iter()}

    @cache
    def triangles(element: ElementTree.Element) -> int:
        kind = _local_name(element)
        if kind in ("triangles", "polylist", "polygons", "tristrips", "trifans"):
            return int(element.get("count", 0))
        if kind.startswith("instance_"):
            target = named.get((kind.removeprefix("instance_"), element.get("url", "")))
            return 0 if target is None else max(triangles(target), 1)
        return sum(map(triangles, element))

    check_triangles(sum(map(triangles, root.findall("{*}scene"))))


def _local_name(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _read_scene(stream: BinaryIO, path: Path, source: Source) -> Reading:
    """Place every instance of every mesh. A file with nothing but points is a cloud."""
    import trimesh
    from trimesh.resolvers import FilePathResolver

    scene: Any = trimesh.load_scene(
        stream,
        file_type=path.suffix[1:].lower(),
        resolver=FilePathResolver(str(path)),
        process=False,
        skip_materials=True,
    )
    vertices, faces, clouds, count, triangles = [], [], [], 0, 0
    for node in scene.graph.nodes_geometry:
        matrix, name = scene.graph[node]
        part = scene.geometry[name]
        if not isinstance(part, trimesh.Trimesh | trimesh.PointCloud) or not len(part.vertices):
            continue
        placed = np.asarray(part.vertices, dtype=np.float64) @ matrix[:3, :3].T + matrix[:3, 3]
        if isinstance(part, trimesh.Trimesh) and len(part.faces):
            if not 0 <= part.faces.min() <= part.faces.max() < len(placed):
                raise FormatError("has a face that names a missing vertex; export it again")
            triangles += len(part.faces)
            check_triangles(triangles)
            vertices.append(placed)
            faces.append(np.asarray(part.faces) + count)
            count += len(placed)
        else:
            clouds.append(placed)
    if faces:
        source = replace(source, dropped_points=sum(map(len, clouds)))
        return Reading(np.concatenate(vertices), np.concatenate(faces), source)
    if clouds:
        return Reading(np.concatenate(clouds), None, source)
    raise FormatError("holds no triangles or points; check its type and suffix, or export it again")


@contextmanager
def _parsing(path: Path) -> Iterator[None]:
    if (size := path.stat().st_size) > MAX_BYTES:
        raise FormatError(
            f"has {size:,} bytes and the limit for a mesh is {MAX_BYTES:,}; simplify it"
        )
    with parsing(path, "trimesh"), progress("Reading the mesh", None):
        yield
