"""The triangles of each kind of SDFormat geometry, in the frame of its collision."""

from collections.abc import Callable
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ....core.arrays import Floats
from ....core.checks import show
from ...errors import FormatError
from ...geometry import primitives
from ...geometry.raw_geometry import Reading
from ..grids.occupancy import read_pixels
from ..meshes.polygons import check_corners, with_holes
from ..parsing import check_triangles
from .elements import is_true, label, numbers, word
from .resources import Resources

MESH_SUFFIXES = (".dae", ".stl", ".obj", ".ply", ".glb", ".gltf")
_WITH_PARTS = (".dae", ".obj", ".glb", ".gltf")


class Shapes:
    """Makes (t, 3, 3) triangles, and reads each mesh file once."""

    def __init__(
        self, resources: Resources, read_file: Callable[[Path, str | None], Reading]
    ) -> None:
        self._resources, self._read_file = resources, read_file
        self._meshes: dict[tuple[Path, str | None], Floats] = {}

    def triangles(self, parts: list[Element], within: Path, scale: Floats) -> Floats:
        """Make the shape in a <geometry> of the file `within`, as a <state> may have scaled it."""
        shape = parts[0]
        kind = shape.tag
        if len(parts) > 1 and any(part.tag != "polyline" for part in parts):
            raise FormatError(f"has a <geometry> with {len(parts)} shapes; give each a <collision>")
        if kind == "box":
            return primitives.box(_sizes(shape, "size", 1, 1, 1) * scale)
        if kind == "sphere":
            return primitives.capsule(_sizes(shape, "radius", 1)[0] * scale.max(), 0.0)
        if kind == "cylinder":
            radius = _sizes(shape, "radius", 1)[0] * scale[:2].max()
            return primitives.frustum(radius, radius, _sizes(shape, "length", 1)[0] * scale[2])
        if kind == "mesh":
            return self._mesh(shape, within, scale)
        if (scale != 1).any():
            raise FormatError(
                f"has a <state> that scales a {label(shape)}; resize the shape itself"
            )
        if kind == "cone":
            return primitives.frustum(
                _sizes(shape, "radius", 1)[0], 0.0, *_sizes(shape, "length", 1)
            )
        if kind == "capsule":
            return primitives.capsule(*_sizes(shape, "radius", 0.5), *_sizes(shape, "length", 1))
        if kind == "ellipsoid":
            radii = _sizes(shape, "radii", 1, 1, 1)
            return primitives.capsule(radii.max(), 0.0) * (radii / (radii.max() or 1))
        if kind == "polyline":
            return _polylines(parts)
        if kind == "heightmap":
            return self._heightmap(shape, within)
        raise FormatError(f"has {label(shape)} geometry, which is not read; make it a <mesh>")

    def _mesh(self, shape: Element, within: Path, resized: Floats) -> Floats:
        uri = word(shape, "uri") or word(shape, "filename")
        name = word(shape, "submesh/name")
        part = None if name in ("", "__default__") else name  # Gazebo saves that word for none
        scale = numbers(shape.find("scale"), 1, 1, 1)
        if (scale != 1).any() and (resized != 1).any():
            raise FormatError(f"scales {uri[:200]!r} in both its <mesh> and the <state>; keep one")
        file = self._resources.file(uri, within)
        if part is not None and file.suffix.lower() not in _WITH_PARTS:
            raise FormatError(
                f"uses a <submesh> of {file}, whose type names no parts; export that part as its "
                "own file"
            )
        if (file, part) not in self._meshes:
            reading = self._read_file(file, part) if file.suffix.lower() in MESH_SUFFIXES else None
            if reading is None or reading.faces is None:
                raise FormatError(
                    f"needs {file}, which is no mesh of a known type; give it faces and one of "
                    f"{', '.join(MESH_SUFFIXES)}"
                )
            faces = check_corners(reading.faces, len(reading.vertices))
            # Gazebo applies a file's unit, but never its up axis.
            self._meshes[file, part] = reading.vertices[faces] * reading.source.unit
        scale, stored = scale * resized, self._meshes[file, part]
        if part is not None and is_true(word(shape, "submesh/center")):
            stored = stored - (stored.min(axis=(0, 1)) + stored.max(axis=(0, 1))) / 2
        triangles = (stored * scale)[:, :: -1 if scale.prod() < 0 else 1]
        return (
            primitives.hull(triangles) if shape.get("optimization") == "convex_hull" else triangles
        )

    def _heightmap(self, shape: Element, within: Path) -> Floats:
        """The image's top is +y, and its brightest pixel is as high as the size says."""
        file = self._resources.file(word(shape, "uri"), within)
        if file.suffix.lower() not in (".png", ".jpg", ".jpeg", ".bmp", ".pgm"):
            raise FormatError(
                f"has a <heightmap> from {show(file.name)}, an elevation model; make it a grey "
                "PNG or a <mesh>"
            )
        pixels = read_pixels(file)
        if min(pixels.shape[:2]) < 2 or (pixels.shape[2] > 2 and np.ptp(pixels[..., :3], 2).any()):
            raise FormatError(f"has a <heightmap> from {file}; make it grey, and 2 × 2 or more")
        check_triangles(2 * pixels[1:, 1:, 0].size)
        heights = pixels[::-1, :, 0] / max(int(pixels[..., 0].max()), 1)
        size, shift = _sizes(shape, "size", 1, 1, 1), numbers(shape.find("pos"), 0, 0, 0)
        return primitives.terrain(heights) * size + shift


def _sizes(shape: Element, tag: str, *default: float) -> Floats:
    sizes = numbers(shape.find(tag), *default)
    if (sizes < 0).any():
        raise FormatError(f"has a {label(shape)} with a negative <{tag}>; correct it")
    return sizes


def _polylines(parts: list[Element]) -> Floats:
    """Outlines within others are holes. The first one's height holds for all, as in Gazebo."""
    from skimage.measure import points_in_poly

    loops = [np.array([numbers(x, 0, 0) for x in part.iterfind("point")]) for part in parts]
    if min(map(len, loops)) < 3:
        raise FormatError("has a <polyline> of fewer than 3 points; add some")
    within = np.array([[a is not b and points_in_poly(a, b).all() for b in loops] for a in loops])
    within &= ~within.T  # an outline given twice
    depth, points = within.sum(axis=1), np.concatenate(loops)
    rings = np.split(np.arange(len(points)), np.cumsum([len(loop) for loop in loops])[:-1])
    vertices, faces = np.pad(points, [(0, 0), (0, 1)]), []
    for k in np.flatnonzero(depth % 2 == 0):
        holes = np.flatnonzero(within[:, k] & (depth == depth[k] + 1))
        faces.append(with_holes(vertices, [rings[j] for j in (k, *holes)]))
    return primitives.prism(points[np.concatenate(faces)], loops, _sizes(parts[0], "height", 1)[0])
