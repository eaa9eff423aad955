"""The elements of a COLLADA document: references between them, numbers, and meshes."""

from collections import defaultdict
from urllib.parse import unquote
from xml.etree.ElementTree import Element

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.checks import show
from ...errors import FormatError
from ...geometry.mesh import fans
from .polygons import strips, triangulate, wires, with_holes
from .scene_graph import IN_PLACE, Node, Shape

_PRIMITIVES = ("lines", "linestrips", "triangles", "trifans", "tristrips", "polylist", "polygons")
_AGAIN = "export it again"


class Ids:
    """The elements under a root, by tag and id. Exporters reuse an id for another tag."""

    def __init__(self, root: Element, outer: "Ids | None" = None) -> None:
        self.outer = outer
        self.named: dict[tuple[str, str], list[Element]] = defaultdict(list)
        for element in root.iter():
            if (name := element.get("id")) is not None:
                self.named[element.tag, name].append(element)

    def find(self, url: str | None, *tags: str) -> Element:
        """Return the one element with one of `tags` that `url` points to."""
        name = (url or "").removeprefix("#")
        for key in ((tag, text) for text in (name, unquote(name)) for tag in tags):
            if len(found := self.named.get(key, [])) > 1:
                raise FormatError(f"has several <{key[0]}> with the id {show(name)}; rename them")
            if found:
                return found[0]
        if self.outer is not None:
            return self.outer.find(url, *tags)
        if "#" in name:
            raise FormatError(f"has the external reference {show(url)}; export it as one file")
        raise FormatError(f"lacks the <{tags[0]}> {show(name)} that it refers to; {_AGAIN}")


def accept(element: Element, *tags: str) -> None:
    """Refuse any child other than `tags`, notes on its origin and an application's own data."""
    for child in element:
        if child.tag not in (*tags, "asset", "extra"):
            raise FormatError(
                f"has {show(child.tag)} in a <{element.tag}>, which is not read; "
                "export it as a static mesh of polygons"
            )


def numbers(element: Element) -> Floats:
    """Return an element's numbers. Spaces separate them, so a comma can only be a decimal mark."""
    return np.array((element.text or "").replace(",", ".").split(), np.float64)


def read_mesh(geometry: Element, document: Ids) -> Node:
    """Return all the lines and surfaces of a <geometry>."""
    accept(geometry, "mesh")
    ids, shapes = Ids(geometry, document), []
    for mesh in geometry.findall("mesh"):
        accept(mesh, "source", "vertices", *_PRIMITIVES)
        positions: dict[Element, Floats] = {}
        for part in mesh:
            if part.tag not in _PRIMITIVES:
                continue
            accept(part, "input", "p", "vcount", *(["ph"] if part.tag == "polygons" else []))
            if not int(part.get("count", 0)) and not any(map(str.strip, part.itertext())):
                continue
            vertices = ids.find(_input(part, "VERTEX").get("source"), "vertices")
            if vertices not in positions:
                positions[vertices] = _positions(vertices, ids)
            shapes.append(Shape.of(positions[vertices], _faces(part, positions[vertices])))
    return Node([(IN_PLACE, shape) for shape in shapes])


def _input(element: Element, semantic: str) -> Element:
    found = element.findall(f"input[@semantic='{semantic}']")
    if len(found) != 1:
        raise FormatError(f"has <{element.tag}> without exactly one {semantic} input; {_AGAIN}")
    return found[0]


def _positions(vertices: Element, ids: Ids) -> Floats:
    """Pick x, y and z out of an array: they are the accessor's first parameters with a name."""
    source = ids.find(_input(vertices, "POSITION").get("source"), "source")
    accessor = source.find("technique_common/accessor")
    if accessor is None:
        raise FormatError(f"has positions without an accessor; {_AGAIN}")
    values = numbers(ids.find(accessor.get("source"), "float_array", "int_array"))
    params = accessor.findall("param")
    columns = [k for k, param in enumerate(params) if param.get("name")]
    names = "".join(params[k].get("name", "") for k in columns).upper()
    if len(columns) < 3 or "W" in names[3:4]:
        raise FormatError(f"has an accessor of the positions {show(names)}; export X, Y and Z")
    count, offset = int(accessor.attrib["count"]), int(accessor.get("offset", 0))
    stride = int(accessor.get("stride", 1))
    last = offset + (count - 1) * stride + columns[2]
    if min(count, offset) < 0 or not len(params) <= stride or (count and last >= len(values)):
        raise FormatError(
            f"has an accessor whose count, offset and stride do not fit its array; {_AGAIN}"
        )
    return values[offset + stride * np.arange(count)[:, None] + columns[:3]]


def _faces(part: Element, vertices: Floats) -> list[Ints]:
    """Each corner has an index for every offset among the inputs, of which one is the vertex."""
    width = 1 + max(int(entry.get("offset", 0)) for entry in part.findall("input"))
    offset = int(_input(part, "VERTEX").get("offset", 0))

    def indices(element: Element) -> Ints:
        row = np.array((element.text or "").split(), np.int64)
        if len(row) % width or offset < 0:
            raise FormatError(f"has <{part.tag}> whose indices do not fit its inputs; {_AGAIN}")
        return row[offset::width]

    rows = [indices(row) for row in part.findall("p")]
    corners = np.concatenate([np.empty(0, np.int64), *rows])
    sizes, holed = np.array([len(row) for row in rows], np.int64), []
    if part.tag == "polylist":
        sizes = np.array(part.findtext("vcount", "").split(), np.int64)
    elif size := {"lines": 2, "triangles": 3}.get(part.tag):
        sizes = np.full(len(corners) // size, size)
    for polygon in part.findall("ph"):
        accept(polygon, "p", "h")
        (outline,) = polygon.findall("p")
        holed.append(with_holes(vertices, [indices(r) for r in (outline, *polygon.findall("h"))]))
    short = len(sizes) + len(holed) < int(part.get("count", 0))
    if short or sizes.sum() != len(corners) or (sizes < 0).any():
        raise FormatError(f"has <{part.tag}> whose count does not fit its indices; {_AGAIN}")
    if part.tag in ("lines", "linestrips"):
        return [wires(corners, sizes)]
    if part.tag == "trifans":
        return [fans(corners, sizes)]
    if part.tag == "tristrips":
        return [strips(vertices, corners, sizes)]
    return [triangulate(vertices, corners, sizes), *holed]
