import struct

import numpy as np
import pytest

from stitcher.core import InputError

DOORWAY = [(0, 0), (2, 0), (2, 2), (3, 2), (3, 0), (5, 0), (5, 3), (0, 3)]
ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
INDICES = "property list uchar int vertex_indices"
# Each vertex has a list of its own length between x and y.
VERTICES = (
    "vertex",
    "property double x\nproperty list uchar int views\nproperty float y\nproperty short z",
    [(f"dB{k % 3}ifh", x, k % 3, *[7] * (k % 3), 1, z) for k, (x, z) in enumerate(DOORWAY)],
)
pytestmark = pytest.mark.parametrize("encoding", ORDERS)


def ply(encoding, *elements):
    header, body = f"ply\nformat {encoding} 1.0\n", b""
    for name, properties, records in elements:
        header += f"element {name} {len(records)}\n{properties}\n"
        for layout, *values in records:
            text = " ".join(map(str, values)).encode() + b"\n"
            body += struct.pack(ORDERS[encoding] + layout, *values) if ORDERS[encoding] else text
    return f"{header}end_header\n".encode() + body


def listed(name, *corners):
    return name, INDICES, [(f"B{len(corners)}i", len(corners), *corners)]


def test_lists_on_vertices_are_passed_over(load, encoding):
    assert load("a.ply", ply(encoding, VERTICES)).points.tolist() == [[x, 1, z] for x, z in DOORWAY]


def test_a_concave_face_before_its_vertices_and_an_edge_after(load, encoding):
    edge = "edge", "property int vertex1\nproperty int vertex2", [("2i", 1, 4)]
    world = load("a.ply", ply(encoding, listed("face", *range(8)), VERTICES, edge))
    found = world.distance([[2.5, 1, 1], [1, 1, 1], [2.5, 1, 0]])
    np.testing.assert_allclose(found, [0.5, 0, 0], atol=1e-9)


def test_strips_are_parted_by_minus_one(load, encoding):
    world = load("a.ply", ply(encoding, VERTICES, listed("tristrips", 0, 1, 7, 2, -1, 4, 5, 3, 6)))
    found = world.distance([[2.5, 1, 1], [1.9, 1, 1], [4.5, 1, 2]])
    np.testing.assert_allclose(found, [0.5, 0, 0], atol=1e-9)


@pytest.mark.parametrize(
    ("element", "cause"),
    [
        (("sphere", "property float radius", [("f", 1)]), "sphere"),
        (listed("face", 0, 1, 8), "missing vertex"),
        (("edge", "property int crease", [("i", 1)]), "edge"),
    ],
)
def test_what_is_not_read_is_refused_by_name(load, encoding, element, cause):
    with pytest.raises(InputError, match=rf"a\.ply .*{cause}"):
        load("a.ply", ply(encoding, VERTICES, element))
