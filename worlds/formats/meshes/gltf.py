"""glTF and GLB files. Read here because trimesh skips instances, sparse data and morphs."""

import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ....core.arrays import Floats
from ....core.checks import show
from ....core.errors import StitcherWarning
from ...errors import FormatError
from ...geometry.mesh import fans
from ...geometry.raw_geometry import Reading, Source
from ..parsing import check_points, check_triangles
from .gltf_data import INSTANCING, GltfData, check_extensions, check_plain_copy
from .polygons import strips, wires
from .scene_graph import IN_PLACE, Node, Shape, whole_file

_POINTS, _LINES, _LINE_LOOP, _LINE_STRIP, _TRIANGLES, _STRIP, _FAN = range(7)
_REST = {"translation": [0, 0, 0], "rotation": [0, 0, 0, 1], "scale": [1, 1, 1]}


def read_gltf(stream: BinaryIO, path: Path, part: str | None = None) -> Reading:
    """Read glTF or GLB, or one named `part`. Their specification means metres with y up."""
    with whole_file(stream, path):
        scene = _Scene(GltfData(stream.read(), path))
        shape = (
            Node([(IN_PLACE, scene.node(index)) for index in scene.roots()]).only(part).flattened()
        )
        reading = shape.reading(Source(up="y", unit_stated=True, up_stated=True))
        if len(scenes := scene.data.document.get("scenes", [])) > 1:
            message = f"{path} has {len(scenes)} scenes; only its default scene is read"
            warnings.warn(message, StitcherWarning, stacklevel=5)
        return reading


class _Scene:
    """The nodes and meshes of a file, each read once, however often it is placed."""

    def __init__(self, data: GltfData) -> None:
        self.data = data
        self.nodes: dict[int, Node] = {}
        self.meshes: dict[tuple[int, tuple[float, ...]], Node] = {}
        self.counts = np.zeros(2, np.int64)
        self.moves: dict[tuple[str, int], list[tuple[str, int]]] = defaultdict(list)
        for animation in data.document.get("animations", []):
            for channel in animation["channels"]:
                target = channel["target"]
                keys = animation["samplers"][channel["sampler"]]["output"]
                pointer = target.get("extensions", {}).get("KHR_animation_pointer", {})
                if "node" in target:
                    self.moves["nodes", target["node"]].append((target["path"], keys))
                elif pointer.get("pointer", "").startswith(("/nodes/", "/meshes/")):
                    _, kind, index, what = pointer["pointer"].split("/", 3)
                    self.moves[kind, int(index)].append((what, keys))

    def roots(self) -> list[int]:
        """Return the nodes of the default scene or, without scenes, all that have no parent."""
        document = self.data.document
        scenes, nodes = document.get("scenes", []), document.get("nodes", [])
        if len(scenes) > 1 and "scene" not in document:
            raise FormatError(f"has {len(scenes)} scenes and no default; export it with one scene")
        if scenes:
            return self.data.item("scenes", document.get("scene", 0)).get("nodes", [])
        children = {child for node in nodes for child in node.get("children", [])}
        return [index for index in range(len(nodes)) if index not in children]

    def node(self, index: int) -> Node:
        """Return what a node holds, in its parent's frame."""
        node = self.data.item("nodes", index)
        if index in self.nodes:
            return self.nodes[index]
        members: list[tuple[Floats, Node]] = [
            (IN_PLACE, self.node(child)) for child in node.get("children", [])
        ]
        if "mesh" in node:
            if "skin" in node:
                raise FormatError("has a mesh with a skin; export it as a static one")
            members.append((self._instances(node), self._mesh(node["mesh"], node.get("weights"))))
        if any(any(part.counts) for _, part in members):  # how a camera is placed does not matter
            self._check_still("nodes", index)
            own = _compose({key: np.array([node.get(key, _REST[key])], float) for key in _REST})
            if "matrix" in node:
                matrix = np.array(node["matrix"], float).reshape(4, 4).T[None]
                if not np.array_equal(own, IN_PLACE) and not np.allclose(own, matrix, rtol=0):
                    raise FormatError(
                        "has a node with both a matrix and a translation, rotation or scale; "
                        "export it with one of them"
                    )
                own = matrix
            members = [(own @ places, part) for places, part in members]
        self.nodes[index] = Node(members, str(node.get("name", "")))
        return self.nodes[index]

    def _check_still(self, kind: str, index: int) -> None:
        """Refuse an animation, unless all its keys repeat the transform as it is stored."""
        item = self.data.item(kind, index)
        for what, keys in self.moves.get((kind, index), []):
            if what in _REST:
                stored = item.get(what, _REST[what])
                values = self.data.floats(keys, f"VEC{len(stored)}")
                if np.allclose(values, stored, rtol=0, atol=1e-6):
                    continue
            raise FormatError(
                f"has an animation of the {show(what)} of {show(item.get('name', index))}; "
                "export it without animations"
            )

    def _instances(self, node: Any) -> Floats:
        """Return the (k, 4, 4) places of a node's mesh, in the node's frame."""
        if (extension := node.get("extensions", {}).get(INSTANCING)) is None:
            return IN_PLACE
        attributes = extension["attributes"]
        for name in attributes:
            if name.lower() not in _REST and not name.startswith("_"):
                raise FormatError(f"has instances with {show(name)}; export it without instancing")
        counts = {self.data.item("accessors", index)["count"] for index in attributes.values()}
        if len(counts) != 1:
            raise FormatError("has instance attributes of unequal length; export it again")
        check_triangles(count := counts.pop())
        parts = {key: np.tile(np.array(rest, float), (count, 1)) for key, rest in _REST.items()}
        for name, index in attributes.items():
            if (key := name.lower()) in _REST:
                parts[key] = self.data.floats(index, f"VEC{len(_REST[key])}")
        return _compose(parts)

    def _mesh(self, index: int, weights: list[float] | None) -> Node:
        mesh = self.data.item("meshes", index)
        key = index, tuple(weights or mesh.get("weights", []))
        if key not in self.meshes:
            self._check_still("meshes", index)
            shapes = []
            for primitive in mesh["primitives"]:
                shapes.append(self._primitive(check_extensions(primitive), key[1]))
                self.counts += shapes[-1].counts  # many primitives can share one accessor
                check_triangles(int(self.counts[0]))
                check_points(max(int(self.counts[1]), 1))
            self.meshes[key] = Node([(IN_PLACE, shape) for shape in shapes])
        return self.meshes[key]

    def _primitive(self, primitive: Any, weights: tuple[float, ...]) -> Shape:
        data, mode = self.data, primitive.get("mode", _TRIANGLES)
        check_plain_copy(data, primitive)
        position = primitive["attributes"]["POSITION"]
        count = data.item("accessors", primitive.get("indices", position))["count"]
        check_triangles(0 if mode == _POINTS else count // 3)
        if not count:
            return Shape.of(np.empty((0, 3)))
        vertices, targets = data.floats(position, "VEC3"), primitive.get("targets", [])
        if weights and targets and len(weights) != len(targets):
            raise FormatError("has not one weight for each morph target; export it again")
        for weight, target in zip(weights, targets, strict=False):
            if weight and "POSITION" in target:
                vertices += weight * data.floats(target["POSITION"], "VEC3").reshape(vertices.shape)
        corners = data.indices(primitive["indices"]) if "indices" in primitive else np.arange(count)
        if mode == _POINTS:
            return Shape.of(vertices, points=[corners])
        if mode == _LINE_LOOP:
            corners = np.append(corners, corners[0])
        size = {_LINES: 2, _TRIANGLES: 3}.get(mode, len(corners))
        if mode not in range(7) or len(corners) % size:
            raise FormatError(
                f"has a primitive of mode {show(mode)} with {count:,} corners; export it again"
            )
        sizes = np.full(len(corners) // size, size)
        if mode == _STRIP:
            return Shape.of(vertices, [strips(vertices, corners, sizes)])
        return Shape.of(vertices, [(fans if mode in (_TRIANGLES, _FAN) else wires)(corners, sizes)])


def _compose(parts: dict[str, Floats]) -> Floats:
    """Return (k, 4, 4) matrices that scale, then rotate, then translate."""
    matrices = np.tile(IN_PLACE, (len(parts["scale"]), 1, 1))
    if (parts["rotation"] != _REST["rotation"]).any():
        from scipy.spatial.transform import Rotation

        matrices[:, :3, :3] = Rotation.from_quat(parts["rotation"]).as_matrix()
    matrices[:, :3, :3] *= parts["scale"].reshape(len(matrices), 1, 3)
    matrices[:, :3, 3] = parts["translation"].reshape(len(matrices), 3)
    return matrices
