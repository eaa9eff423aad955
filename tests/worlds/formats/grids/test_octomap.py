import itertools
import struct

import numpy as np
import pytest

from stitcher.core import InputError
from stitcher.worlds.geometry.solids import DEPTH

CHILDREN = [np.array([k & 1, k >> 1 & 1, k >> 2]) for k in range(8)]


def encode(cells, low, side):
    """Return the bytes and node count of a subtree. Full cubes are pruned; child 0 may be free."""
    word, rest, nodes = 0, b"", 1
    for k, step in enumerate(CHILDREN):
        corner = low + step * side // 2
        within = cells[((cells >= corner) & (cells < corner + side // 2)).all(axis=1)]
        if len(within) == (side // 2) ** 3:
            word, nodes = word | 2 << 2 * k, nodes + 1
        elif len(within):
            data, count = encode(within, corner, side // 2)
            word, rest, nodes = word | 3 << 2 * k, rest + data, nodes + count
        elif k == 0:
            word, nodes = word | 1, nodes + 1
    return struct.pack("<H", word) + rest, nodes


def bt(cells, resolution=0.5):
    data, nodes = encode(np.array(cells), np.full(3, -32768), 65536)
    head = f"# Octomap OcTree binary file\n#\nid OcTree\nsize {nodes}\nres {resolution}\ndata\n"
    return head.encode() + data


@pytest.mark.parametrize("size", [0.08, 0.17, 0.5, 1.0])
def test_the_obstacles_are_the_occupied_cubes(load, size):
    rng = np.random.default_rng(0)
    pruned = list(itertools.product(range(8), range(-8, 0), range(8)))
    cells = np.unique([*rng.integers(-4, 5, (150, 3)), *pruned], axis=0)
    world = load("a.bt", bt(cells, size))
    places = rng.uniform(-9, 9, (2000, 3)) * size
    beyond = np.abs(places[:, None] - (cells + 0.5) * size) - size / 2
    true = np.linalg.norm(beyond.clip(0), axis=2).min(axis=1)
    np.testing.assert_allclose(world.distance(places)[true > 0], true[true > 0], atol=1e-9)
    assert world.distance(places[true == 0]).max() <= DEPTH
    assert np.array_equal(world.inside(places[:300]), true[:300] == 0)


def ot(cells, kind="OcTree"):
    colour = b"\1\2\3" * (kind == "ColorOcTree")

    def nodes(cells, low, side):
        if len(cells) in (0, side**3):
            return [struct.pack("<f", 0.85 if len(cells) else -0.4) + colour + b"\0"]
        mask, rest = 0, []
        for k, step in enumerate(CHILDREN):
            corner = low + step * side // 2
            within = cells[((cells >= corner) & (cells < corner + side // 2)).all(axis=1)]
            if len(within) or k == 3:  # child 3 may be free
                mask, rest = mask | 1 << k, rest + nodes(within, corner, side // 2)
        return [struct.pack("<f", 3.5) + colour + bytes([mask]), *rest]

    tree = nodes(np.array(cells), np.full(3, -32768), 65536)
    head = f"# Octomap OcTree file\n#\nid {kind}\nsize {len(tree)}\nres 0.5\ndata\n"
    return head.encode() + b"".join(tree)


@pytest.mark.parametrize("kind", ["OcTree", "ColorOcTree", "OcTreeStamped"])
def test_a_full_tree_equals_its_binary_one(load, kind):
    pruned = list(itertools.product(range(4), range(-4, 0), range(4)))
    cells = np.unique([*np.random.default_rng(0).integers(-4, 5, (150, 3)), *pruned], axis=0)
    full, binary = load("a.ot", ot(cells, kind)), load("a.bt", bt(cells))
    assert np.array_equal(full.points, binary.points)


ONE = bt([[1, 2, 3]])
HEAD = b"# Octomap OcTree binary file\nid OcTree\nsize 2\nres 0.1\ndata\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ONE[:-2], "cut short"),
        (ONE + b"\1\1", "more data"),
        (ONE.replace(b"size ", b"size 9"), "nodes"),
        (ONE.replace(b"res 0.5", b"res nan"), "a res from"),
        (ONE.replace(b"id ", b"origin "), "origin"),
        (ot([[1, 2, 3]])[:-5], "cut short"),
        (ot([[1, 2, 3]]) + b"\1" * 5, "more data"),
        (ot([[1, 2, 3]]).replace(b"size ", b"size 9"), "nodes"),
        (ot([[1, 2, 3]], "CountingOcTree"), "'CountingOcTree'"),
        (b"1 2 3", "no OctoMap header"),
        (HEAD + b"\1\0", "no occupied"),
        (HEAD + b"\2\0", "limit is 20,000,000"),
        (HEAD + b"\3\0" * 40, "16 levels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_tree_is_refused(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load("a.bt", content)
