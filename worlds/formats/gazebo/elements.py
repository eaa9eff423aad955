"""SDFormat's XML: its files, numbers and poses."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from ....core.arrays import Floats
from ....core.checks import show
from ....core.files.user_files import open_input
from ...errors import FormatError
from ..parsing import plain_text

_MAX_BYTES = 1 << 27
_GEOMETRIC = {"collision", "geometry", "include", "link", "model", "population", "actor"}


def read_xml(file: Path) -> Element:
    """Return a file's root. Like Gazebo, allow undeclared prefixes and -- within comments."""
    with open_input(file) as stream:
        content = plain_text(stream).read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise FormatError(f"has more than {_MAX_BYTES:,} bytes of XML in {file.name}; split it")
    try:
        text = content.decode()
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    skipped = r"(?s)(<!\[CDATA\[.*?(?:]]>|\Z))|<!--.*?(?:-->|\Z)|<\?xml\s[^<>]*>"
    text = re.sub(skipped, lambda found: found[1] or "\n" * found[0].count("\n"), text)
    if template := re.search(r"<xacro:|<%|\{%|<!ENTITY", text):
        raise FormatError(
            f"has {template[0]!r} in {file.name}, as a xacro, ERB, Jinja or entity template does; "
            "expand it first"
        )
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise FormatError(
            f"has XML that is cut short or wrong in {file.name} ({error}); correct it"
        ) from error
    return builder.close()


def read_sdf(file: Path) -> Element:
    """Return the <sdf> element of a file."""
    root = read_xml(file)
    if root.tag not in ("sdf", "gazebo") or root.get("version") == "1.0":
        raise FormatError(
            f"has {show(root.tag)} as the root of {file.name}, not SDFormat 1.2 or later; convert "
            "a URDF or an older file with gz sdf -p"
        )
    return root


def label(element: Element) -> str:
    """Name an element in a message."""
    name = element.get("name")
    return f"<{element.tag}>" + (f" {show(name)}" if name else "")


def check_children(element: Element, *read: str) -> None:
    """Refuse any child that could hold geometry and is not among those that are `read`."""
    for child in element:
        if child.tag in (*read, "plugin", "gui", "sensor"):  # these name links, and hold none
            continue
        if any(part.tag in _GEOMETRIC for part in child.iter() if len(part)):
            raise FormatError(
                f"has {label(child)} in {label(element)}, where it is not read; move or remove it"
            )


def word(element: Element, tag: str) -> str:
    """Return a child's text, which is empty if there is no such child."""
    return element.findtext(tag, "").strip()


def is_true(text: str | None) -> bool:
    """Read a boolean, which is false if it is left out."""
    text = (text or "false").strip().lower()
    if text not in ("true", "1", "false", "0"):
        raise FormatError(f"has {show(text)} where true or false belongs; correct it")
    return text in ("true", "1")


def numbers(element: Element | None, *default: float) -> Floats:
    """Return an element's finite numbers, as many as in `default`, which stands for none."""
    text = "" if element is None else (element.text or "").strip()
    if element is None or not text:
        return np.array(default, dtype=np.float64)
    try:
        values = np.array([float(part) for part in text.split()])
    except ValueError:
        values = np.empty(0)
    if len(values) != len(default) or not (np.abs(values) < 1e12).all():
        raise FormatError(
            f"has <{element.tag}> {show(text)} where {len(default)} plain "
            f"number{'s belong' if len(default) > 1 else ' belongs'}; correct it"
        )
    return values


def pose_of(element: Element) -> tuple[Floats, str]:
    """Return an element's pose as a 4 × 4 matrix, and the frame it is in, if it names one."""
    from scipy.spatial.transform import Rotation

    matrix, pose = np.eye(4), element.find("pose")
    if pose is None:
        return matrix, ""
    form = pose.get("rotation_format", "euler_rpy")
    if len(pose) or form not in ("euler_rpy", "quat_xyzw"):
        found = label(pose[0]) if len(pose) else f"rotation_format {show(form)}"
        raise FormatError(f"has a <pose> with {found}; give x y z roll pitch yaw")
    if form == "quat_xyzw":
        values = numbers(pose, 0, 0, 0, 0, 0, 0, 1)
        if np.linalg.norm(values[3:]) < 1e-9:
            raise FormatError(f"has a quaternion of zero in {label(element)}; correct it")
        turn = Rotation.from_quat(values[3:])
    else:
        values = numbers(pose, 0, 0, 0, 0, 0, 0)
        turn = Rotation.from_euler("xyz", values[3:], degrees=is_true(pose.get("degrees")))
    matrix[:3, :3], matrix[:3, 3] = turn.as_matrix(), values[:3]
    return matrix, (pose.get("relative_to") or pose.get("frame") or "").strip()
