"""A world's tree of models, with includes expanded, and where each named frame is."""

from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ....core.arrays import Floats
from ....core.checks import show
from ...errors import FormatError
from .elements import check_children, is_true, label, numbers, pose_of, word
from .resources import Resources

MAX_MODELS = 50_000
_INCLUDE = ("uri", "name", "namespace", "static", "pose", "plugin", "placement_frame")


@dataclass(eq=False)
class Model:
    """A model, or the world itself, which is a scope of names.

    Attributes:
        element, file: what it holds, and where that is written.
        placer: the element whose <pose> places it, which may be an <include>.
        placement: the frame that this pose places, if not the model's own.
        merged: whether its names are its parent's too.
    """

    name: str
    element: Element
    file: Path
    parent: "Model | None" = None
    placer: Element | None = None
    placement: str = ""
    merged: bool = False
    children: list["Model"] = field(default_factory=list)

    def in_parent(self, seen: tuple[object, ...] = ()) -> Floats:
        """Return the model's pose in its parent's frame."""
        if self.parent is None:
            return np.eye(4)
        pose = self.parent.place(self.element if self.placer is None else self.placer, "", seen)
        return pose @ np.linalg.inv(self.frame(self.placement)) if self.placement else pose

    def place(self, element: Element, default: str = "", seen: tuple[object, ...] = ()) -> Floats:
        """Return an element's pose in this model's frame. Unless it says, it is in `default`."""
        if (self, element) in seen:
            raise FormatError(f"has poses that depend on each other at {label(element)}; free one")
        pose, frame = pose_of(element)
        return self.frame(frame or default, (*seen, (self, element))) @ pose

    def frame(self, name: str, seen: tuple[object, ...] = ()) -> Floats:
        """Return the pose, in this model's frame, of a link, joint, frame or inner model."""
        if (pose := self._find(name, seen)) is None:
            raise FormatError(
                f"has a pose relative to {show(name)}, which is no frame of {show(self.name)}; "
                "correct the name"
            )
        return pose

    def _find(self, name: str, seen: tuple[object, ...]) -> Floats | None:
        if name in ("", "__model__") or (name == "world" and self.parent is None):
            return np.eye(4)
        for tag in ("link", "frame", "joint"):
            for element in self.element.iterfind(tag):
                if element.get("name") == name:
                    default = element.get("attached_to") or word(element, "child")
                    return self.place(element, default, seen)
        for child in self.children:
            if child.merged:
                inner = child._find(name, ())
            elif name == child.name or name.startswith(f"{child.name}::"):
                inner = child._find(name[len(child.name) + 2 :], ())
            else:
                continue
            if inner is not None:
                return child.in_parent(seen) @ inner
        return None


class TreeReader:
    """Expands the models and includes under a world."""

    def __init__(self, resources: Resources) -> None:
        self._resources, self._count = resources, 0

    def fill(self, model: Model, holder: Element) -> None:
        """Add the models and includes in `holder` to `model`, and theirs to them."""
        for element in holder:
            _refuse_unplaced(element)
            if element.tag == "model":
                name, placement = element.get("name", ""), element.get("placement_frame", "")
                self._add(model, Model(name, element, model.file, model, placement=placement))
            elif element.tag == "include":
                self._include(model, element)

    def _add(self, parent: Model, model: Model) -> None:
        self._count += 1
        if self._count > MAX_MODELS:
            raise FormatError(f"has more than {MAX_MODELS:,} models; use a part of the world")
        check_children(model.element, "link", "model", "include", "joint", "actor", "gripper")
        parent.children.append(model)
        self.fill(model, model.element)

    def _include(self, parent: Model, include: Element) -> None:
        uri = word(include, "uri")
        for part in include:
            moving = part.tag == "model_state" or "params" in part.tag
            if moving or (part.tag not in _INCLUDE and part.find(".//pose") is not None):
                raise FormatError(
                    f"has {label(part)} in the <include> of {show(uri)}; edit the model instead"
                )
        root, file = self._resources.model(uri, parent.file)
        check_children(root, "model", "actor")
        for element in root:
            _refuse_unplaced(element)
        found = root.findall("model")
        if len(found) > 1 or (not found and root.find("light") is None):
            raise FormatError(f"includes {show(uri)}, which has {len(found)} models; give it one")
        for element in found:
            owner = parent
            while owner is not None:
                if owner.file.resolve() == file.resolve():
                    raise FormatError(f"has {show(uri)} include itself; remove that <include>")
                owner = owner.parent
            name = word(include, "name") or element.get("name", "")
            placer = element if include.find("pose") is None else include
            placement = word(include, "placement_frame") or element.get("placement_frame", "")
            merged = is_true(include.get("merge"))
            self._add(parent, Model(name, element, file, parent, placer, placement, merged))


def _refuse_unplaced(element: Element) -> None:
    """Refuse what has no one place that the file gives."""
    if element.tag == "actor":
        raise FormatError(f"has {label(element)}, which moves; remove it, as worlds are still")
    if element.tag == "population":
        raise FormatError(
            f"has {label(element)}, whose models Gazebo places as it starts; save the world from "
            "Gazebo and remove the <population>"
        )
    if element.tag == "model_state":
        raise FormatError(f"has {label(element)}, which is not applied; pose the models themselves")
    if element.tag == "joint" and any(numbers(x, 0)[0] for x in element.iter("initial_position")):
        raise FormatError(f"has an <initial_position> in {label(element)}; pose its links instead")
