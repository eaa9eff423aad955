"""COLLADA files. Read here because pycollada skips what it does not know, and rounds to float32."""

import math
import re
from collections import defaultdict
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ....core.arrays import Floats
from ....core.checks import show
from ...errors import FormatError
from ...geometry.raw_geometry import Axis, Reading, Source
from ..parsing import plain_text
from .collada_mesh import Ids, accept, numbers, read_mesh
from .scene_graph import IN_PLACE, Node, whole_file

_UP: dict[str, Axis] = {"X_UP": "x", "Y_UP": "y", "Z_UP": "z"}
_TRANSFORMS = {"matrix": 16, "translate": 3, "rotate": 4, "scale": 3, "lookat": 9, "skew": 7}
_INSTANCES = {"instance_geometry": "geometry", "instance_node": "node"}
_UNSEEN = ("instance_camera", "instance_light", "evaluate_scene")


def read_collada(stream: BinaryIO, path: Path, part: str | None = None) -> Reading:
    """Read COLLADA, or one named `part`. Unless it says otherwise, it is in metres with y up."""
    with whole_file(stream, path):
        root = ElementTree.fromstring(_text(plain_text(stream).read()))
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        if root.tag != "COLLADA":
            raise FormatError(f"is not COLLADA but {show(root.tag)}; check its type and suffix")
        document = _Document(root)
        return document.node(document.scene()).only(part).flattened().reading(document.source)


def _text(content: bytes) -> str:
    """Editors leave the declared encoding wrong. Only names depend on it, so any will do."""
    try:
        return content.decode().lstrip()
    except UnicodeDecodeError:
        return content.decode("latin-1").lstrip()


class _Document:
    """A COLLADA file, whose nodes and geometries are each read once, however often placed."""

    def __init__(self, root: Element) -> None:
        self.root, self.ids, self.source = root, Ids(root), _source(root, Source(up="y"))
        self.nodes: dict[Element, Node] = {}
        self.libraries = {child: library for library in root for child in library}
        self.channels: dict[str, list[Element]] = defaultdict(list)
        for channel in root.iterfind("library_animations//channel"):
            self.channels[re.split(r"[/(]", channel.get("target", ""))[0]].append(channel)

    def scene(self) -> Element:
        """Return the visual scene that the file shows."""
        for scene in self.root.findall("scene"):
            accept(scene, "instance_visual_scene", "instance_physics_scene")
            for entry in scene.findall("instance_physics_scene"):  # often gravity and no more
                physics = self.ids.find(entry.get("url"), "physics_scene")
                accept(physics, "instance_force_field", "technique_common", "technique")
        scenes = [
            self.ids.find(entry.get("url"), "visual_scene")
            for entry in self.root.findall("scene/instance_visual_scene")
        ] or self.root.findall("library_visual_scenes/visual_scene")
        if len(scenes) != 1:
            raise FormatError(f"has {len(scenes)} visual scenes to show; export it with one")
        return scenes[0]

    def node(self, element: Element) -> Node:
        """Return what a scene, node or geometry holds, in its parent's frame."""
        if element not in self.nodes:
            is_mesh = element.tag == "geometry"
            node = read_mesh(element, self.ids) if is_mesh else self._group(element)
            if any(node.counts):
                self._check_frame(element)
                for part in element.iter() if is_mesh else (element, *element):
                    if part is element or part.tag != "node":
                        self._check_still(part)
            self.nodes[element] = node
        return self.nodes[element]

    def _group(self, element: Element) -> Node:
        if element.find("instance_controller") is not None:
            raise FormatError(
                "has a controller, for a skinned or morphing mesh; export it as a static one"
            )
        accept(element, "node", *_INSTANCES, *_TRANSFORMS, *_UNSEEN)
        parts = [self.node(child) for child in element.findall("node")]
        for tag, kind in _INSTANCES.items():
            parts += [self.node(self.ids.find(i.get("url"), kind)) for i in element.findall(tag)]
        places = IN_PLACE
        if any(any(part.counts) for part in parts):  # how a camera is placed does not matter
            for child in element:
                if child.tag in _TRANSFORMS:
                    places = places @ _matrix(child)
        name = element.get("name", "") if element.tag == "node" else ""
        return Node([(places, part) for part in parts], name)

    def _check_frame(self, element: Element) -> None:
        """Programs disagree on what a unit or axis means below the top of the file."""
        sources = element.findall("mesh/source")
        for part in (element, self.libraries.get(element, element), *sources):
            own = _source(part, self.source)
            if own.up != self.source.up or not math.isclose(own.unit, self.source.unit):
                raise FormatError(
                    f"has a <{part.tag}> whose asset has a unit or up_axis of its own; "
                    "export it with one for the whole file"
                )

    def _check_still(self, element: Element) -> None:
        """Refuse an animation, unless all its keys repeat the transform as it is stored."""
        for channel in self.channels.get(element.get("id", "/"), []):
            target = channel.get("target", "")
            sid, _, member = target.partition("/")[2].partition(".")
            moved = [child for child in element if child.get("sid") == sid]
            if element.tag == "node" and sid == "visibility":
                continue
            if moved and moved[0].tag in _TRANSFORMS:
                stored = numbers(moved[0])
                if (k := {"X": 0, "Y": 1, "Z": 2, "ANGLE": 3}.get(member)) is not None:
                    stored = stored[k : k + 1]
                sampler = self.ids.find(channel.get("source"), "sampler")
                (output,) = sampler.findall("input[@semantic='OUTPUT']")
                (array,) = self.ids.find(output.get("source"), "source").findall("float_array")
                keys = numbers(array)
                if len(keys) % len(stored) == 0 and np.allclose(
                    keys.reshape(-1, len(stored)), stored, rtol=0, atol=1e-6
                ):
                    continue
            raise FormatError(
                f"has an animation that moves {show(target)}; export it without animations"
            )


def _matrix(transform: Element) -> Floats:
    """Return the (4, 4) matrix of one of a node's transforms."""
    kind, values, matrix = transform.tag, numbers(transform), np.eye(4)
    if len(values) != _TRANSFORMS[kind] or not np.isfinite(values).all():
        raise FormatError(f"has a <{kind}> that is not {_TRANSFORMS[kind]} numbers; correct it")
    if kind == "matrix":
        return values.reshape(4, 4)
    if kind == "translate":
        matrix[:3, 3] = values
    elif kind == "scale":
        matrix[:3, :3] = np.diag(values)
    elif kind == "rotate" and values[3]:
        cross, angle = np.cross(np.eye(3), _direction(values[:3], kind)), math.radians(values[3])
        matrix[:3, :3] += math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross
    elif kind == "lookat":  # from the eye, -z points at the target
        eye, target, up = values.reshape(3, 3)
        back = _direction(eye - target, kind)
        right = _direction(np.cross(up, back), kind)
        matrix[:3] = np.column_stack([right, np.cross(back, right), back, eye])
    elif kind == "skew" and values[0]:
        raise FormatError("has a <skew>, which programs read differently; export it with matrices")
    return matrix


def _direction(vector: Floats, kind: str) -> Floats:
    if not (length := math.hypot(*vector)):
        raise FormatError(f"has a <{kind}> whose axis has no direction; correct it")
    return vector / length


def _source(element: Element, outer: Source) -> Source:
    """Return the unit and up axis that an element's asset states, or else those of `outer`."""
    unit = element.find("asset/unit")
    text = None if unit is None else unit.get("meter")
    try:
        metres = outer.unit if text is None else float(text.replace(",", "."))
    except ValueError:
        metres = math.nan
    if not 0 < metres < math.inf:
        raise FormatError(f"has a unit of {show(text)} metres; correct it to a positive number")
    up = element.findtext("asset/up_axis", "").strip().upper()
    if up and up not in _UP:
        raise FormatError(f"has up_axis {show(up)}; correct it to one of {', '.join(_UP)}")
    return Source(
        unit=metres, up=_UP.get(up, outer.up), unit_stated=text is not None, up_stated=bool(up)
    )
