"""The collision shapes of a Gazebo world or model, each at its place."""

import warnings
from collections.abc import Callable
from itertools import product
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ....core.arrays import Floats
from ....core.checks import show
from ....core.errors import StitcherWarning
from ....core.progress import progress
from ...errors import FormatError
from ...geometry.raw_geometry import Reading, Source
from ...geometry.solids import rectangle
from ..parsing import check_triangles
from .elements import check_children, is_true, label, numbers, pose_of, read_sdf, word
from .models import Model, TreeReader
from .resources import Resources
from .shapes import Shapes

_PLANE_REACH = 50.0  # m of a large plane that are kept around its origin
_PLANE_MARGIN = 10.0  # m that are kept around the other obstacles
_WORLD = ("model", "include", "state", "actor", "population", "joint", "light")


def read_gazebo(
    path: Path, read_file: Callable[[Path, str | None], Reading], reach: Floats | None
) -> Reading:
    """Read a world, or a lone model.

    Args:
        read_file: reads a mesh file as stored, or only its part of some name.
        reach: (2, 3) corners of a box that planes must span, as they have no end in Gazebo.
    """
    resources = Resources(path)
    scene = _Scene(Shapes(resources, read_file))
    try:
        with progress("Reading the models", None):
            world, state = _read_tree(path, resources)
            scene.add(world, np.eye(4), state)
    except RecursionError as error:
        raise FormatError("nests its models or frames too deeply; flatten them") from error
    scene.unseen += [label(road) for road in world.element.iterfind("road")]
    triangles = scene.triangles(reach)
    if not len(triangles):
        raise FormatError(
            "has no <collision> shape that makes contact, and a <visual> is no obstacle; add some"
        )
    if unseen := list(dict.fromkeys(scene.unseen)):
        names = ", ".join(unseen[:5]) + (f" and {len(unseen) - 5} more" if unseen[5:] else "")
        message = f"{path} shows {names} without a <collision>; as in Gazebo, that is no obstacle"
        warnings.warn(message, StitcherWarning, stacklevel=5)
    vertices = triangles.reshape(-1, 3)
    faces = np.arange(len(vertices)).reshape(-1, 3)
    source = Source(unit_stated=True, up_stated=True)
    solids, heightmaps = np.concatenate(scene.solids), np.concatenate(scene.heightmaps)
    return Reading(vertices, faces, source, solids=solids, heightmaps=heightmaps)


def _read_tree(path: Path, resources: Resources) -> tuple[Model, Element | None]:
    """Return the world with what its saved state inserts and deletes, and that state."""
    root = read_sdf(path)
    worlds = root.findall("world")
    if len(worlds) > 1:
        raise FormatError(f"has {len(worlds)} <world> elements; keep one")
    if worlds:
        check_children(root, "world")
    element = worlds[0] if worlds else root
    check_children(element, *_WORLD)
    world, reader = Model("world", element, path), TreeReader(resources)
    reader.fill(world, element)
    states = element.findall("state")
    if len(states) > 1:
        raise FormatError(f"has {len(states)} <state> elements; keep one")
    for state in states:
        if state.find("model_state") is not None or state.find("joint_state") is not None:
            raise FormatError(
                "has a <model_state> or <joint_state>, which is not read; pose the models instead"
            )
        for insertions in state.iterfind("insertions"):
            reader.fill(world, insertions)
        deleted = {word(name, ".") for name in state.iterfind("deletions/name")}
        world.children = [model for model in world.children if model.name not in deleted]
    return world, states[0] if states else None


def _saved(state: Element | None, tag: str, name: str) -> Element | None:
    """Return the part of a saved state that is about one model or link."""
    parts = [] if state is None else state.iterfind(tag)
    return next((part for part in parts if part.get("name") == name), None)


def _saved_pose(state: Element | None, otherwise: Floats) -> Floats:
    """A state's poses are in the world's frame, and replace those of the models."""
    if state is None or state.find("pose") is None:
        return otherwise
    pose, frame = pose_of(state)
    if frame not in ("", "world"):
        raise FormatError(f"has a <state> pose relative to {show(frame)}; give it in the world")
    return pose


def _makes_contact(collision: Element) -> bool:
    """A trigger zone only reports what enters it, and a bitmask of zero matches no other."""
    if is_true(word(collision, "surface/contact/collide_without_contact")):
        return False
    text = word(collision, "surface/contact/collide_bitmask") or "1"
    try:
        return int(text, 16 if text.lower().startswith("0x") else 10) != 0
    except ValueError:
        raise FormatError(
            f"has <collide_bitmask> {show(text)} where a whole number belongs; correct it"
        ) from None


class _Scene:
    """The shapes placed so far. Planes wait until the extent of the rest is known."""

    def __init__(self, shapes: Shapes) -> None:
        self.unseen: list[str] = []
        self.solids: list[Floats] = [np.empty((0, 3, 3))]
        self.heightmaps: list[Floats] = [np.empty((0, 3, 3))]
        self._shapes, self._count = shapes, 0
        self._parts: list[Floats] = []
        self._planes: list[tuple[Element, Floats]] = []

    def add(self, model: Model, pose: Floats, state: Element | None, prefix: str = "") -> None:
        """Add a model that is at `pose` in the world, and those within it.

        Before SDFormat 1.7, an included model's links are saved in its parent's state, under
        names that start with `prefix`.
        """
        scale = numbers(None if state is None else state.find("scale"), 1, 1, 1)
        links = model.element.findall("link")
        for link in links:
            check_children(link, "collision", "visual")
            saved = _saved(state, "link", prefix + link.get("name", ""))
            in_model = model.place(link)
            in_world = _saved_pose(saved, pose @ in_model)
            for collision in filter(_makes_contact, link.iterfind("collision")):
                offset, frame = pose_of(collision)
                if frame:
                    offset = np.linalg.inv(in_model) @ model.place(collision)
                if (scale != 1).any() and not np.allclose(offset, np.eye(4)):
                    raise FormatError(
                        f"has a <state> that scales {show(model.name)}, whose collisions are "
                        "offset in their links; resize the shapes themselves"
                    )
                self._add_shape(collision, model.file, in_world @ offset, scale)
        shown, solid = (model.element.find(f"link/{tag}") for tag in ("visual", "collision"))
        if shown is not None and solid is None:
            self.unseen.append(show(model.name))
        for child in model.children:
            place = pose @ child.in_parent()
            if (saved := _saved(state, "model", child.name)) is not None:
                self.add(child, _saved_pose(saved, place), saved)
            else:
                self.add(child, place, state, prefix + ("" if child.merged else f"{child.name}::"))

    def _add_shape(self, collision: Element, file: Path, pose: Floats, scale: Floats) -> None:
        check_children(collision, "geometry")
        found = collision.findall("geometry")
        if len(found) != 1:
            raise FormatError(
                f"has {len(found)} <geometry> elements in {label(collision)}; give one"
            )
        parts = [part for part in found[0] if part.tag != "empty"]
        if [part.tag for part in parts] == ["plane"]:
            self._planes.append((parts[0], pose))
        elif parts:
            triangles = self._shapes.triangles(parts, file, scale)
            self._count += len(triangles)
            check_triangles(self._count)
            self._parts.append(triangles @ pose[:3, :3].T + pose[:3, 3])
            if parts[0].tag == "heightmap":
                self.heightmaps.append(self._parts[-1])
            elif parts[0].tag != "mesh":
                self.solids.append(self._parts[-1])

    def triangles(self, reach: Floats | None) -> Floats:
        """Return all (t, 3, 3) triangles."""
        solid = np.concatenate([np.empty((0, 3, 3)), *self._parts])
        box = np.array([solid.min(axis=(0, 1)), solid.max(axis=(0, 1))]) if len(solid) else None
        return np.concatenate([solid, *(_plane(*plane, box, reach) for plane in self._planes)])


def _plane(shape: Element, pose: Floats, box: Floats | None, reach: Floats | None) -> Floats:
    """Cut an endless plane to its stated size, or less if that is vast, but span both boxes."""
    from scipy.spatial.transform import Rotation

    normal = numbers(shape.find("normal"), 0, 0, 1)
    if not normal.any():
        raise FormatError("has a <plane> whose <normal> is zero; correct it")
    turn = Rotation.align_vectors([normal], [[0, 0, 1]])[0].as_matrix()
    axes, origin = (pose[:3, :3] @ turn)[:, :2], pose[:3, 3]

    def shadow(corners: Floats) -> tuple[Floats, Floats]:
        flat = (np.array([*product(*corners.T)]) - origin) @ axes
        return flat.min(axis=0), flat.max(axis=0)

    half = np.abs(numbers(shape.find("size"), 1, 1)) / 2
    high = np.minimum(half, _PLANE_REACH)
    low = -high
    if box is not None:
        first, last = shadow(box)
        low = np.minimum(low, np.clip(-half, first - _PLANE_MARGIN, first))
        high = np.maximum(high, np.clip(half, last, last + _PLANE_MARGIN))
    if reach is not None:
        first, last = shadow(reach)
        low, high = np.minimum(low, first), np.maximum(high, last)
    return (rectangle(low, high) @ axes.T + origin)[[[0, 1, 2], [0, 2, 3]]]
