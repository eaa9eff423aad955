"""OctoMap's binary and full trees. The occupied voxels are the obstacles, as whole cubes.

The tree is decoded here, as OctoMap's own reader follows a damaged file without checking it.
"""

import math
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ....core.arrays import Ints
from ....core.checks import show
from ....core.progress import progress
from ...errors import FormatError
from ...geometry.raw_geometry import Reading, Source
from ...geometry.voxels import voxel_surface
from ..parsing import AGAIN, check_triangles, miscount, remaining

MAX_VOXELS = 20_000_000
_MAX_BYTES = 1 << 25
# Bytes of a full tree's node: its log-odds, any colour, and a bit for each child.
_NODE_BYTES = {"OcTree": 5, "1": 5, "OcTreeStamped": 5, "ColorOcTree": 8}
_SIDE = 1 << 16  # voxels along the root's cube, whose centre is the origin
_OCCUPIED, _INNER = 2, 3  # a child's two bits; 0 is unknown and 1 is free
_CHILDREN = np.array([(k & 1, k >> 1 & 1, k >> 2) for k in range(8)])


def read_octomap(stream: BinaryIO, path: Path) -> Reading:
    """Read a .bt or .ot file as the surface of its occupied voxels. Unknown space is free."""
    nodes, resolution, width = _read_header(stream)
    if remaining(stream) > (most := _MAX_BYTES * (4 if width else 1)):
        raise FormatError(f"has more than {most:,} bytes; save it at a coarser resolution")
    with progress("Reading the octree", None):
        data = stream.read()
        corners, sides = _likely(data, nodes, width) if width else _occupied(data, nodes)
        if not len(sides):
            raise FormatError("has no occupied voxel; save it again with some")
        if (count := (sides.astype(np.float64) ** 3).sum()) > MAX_VOXELS:
            raise FormatError(
                f"has {count:,.0f} occupied voxels and the limit is {MAX_VOXELS:,}; save it at a "
                "coarser resolution"
            )
        cells = [
            (corners[sides == side, None] + np.indices([side] * 3).reshape(3, -1).T).reshape(-1, 3)
            for side in np.unique(sides)
        ]
        vertices, faces = voxel_surface(np.concatenate(cells), resolution)
    check_triangles(len(faces))
    source = Source(unit_stated=True, up_stated=True)
    outer = faces[vertices[faces[:, 0], 1] % 1 == 0]  # ribs run through the cubes
    vertices = (vertices - _SIDE // 2) * resolution
    return Reading(vertices, faces, source, solids=vertices[outer])


def _read_header(stream: BinaryIO) -> tuple[int, float, int]:
    """Return the number of nodes, a voxel's side, and a node's bytes or 0 for a binary tree."""
    first = stream.readline(200)
    full = first.startswith(b"# Octomap OcTree file")
    if not full and not first.startswith(b"# Octomap OcTree binary file"):
        raise FormatError(
            "has no OctoMap header; if it is an old one, renew it with convert_octree"
        )
    entries: dict[str, str] = {}
    for _ in range(1000):
        key, value, *_ = [*stream.readline(4096).decode("latin-1").split(), "#", ""]
        if key == "data":
            break
        if key not in ("id", "size", "res") and not key.startswith("#"):
            raise FormatError(f"has the unknown header entry {show(key)}; {AGAIN}")
        entries[key] = value
    else:
        raise FormatError(f"has no data line to end its header; {AGAIN}")
    try:
        nodes, resolution = int(entries["size"]), float(entries["res"])
    except (KeyError, ValueError):
        nodes, resolution = 0, math.nan
    if not 1e-6 <= resolution <= 10:
        raise FormatError(f"needs a whole size and a res from 1e-6 to 10 m in its header; {AGAIN}")
    if full and (kind := entries.get("id", "")) not in _NODE_BYTES:
        raise FormatError(
            f"is a tree of the type {show(kind)}, whose nodes are not known; save it as a .bt, "
            "or as an OcTree, ColorOcTree or OcTreeStamped"
        )
    return nodes, resolution, _NODE_BYTES[entries["id"]] if full else 0


def _likely(data: bytes, nodes: int, width: int) -> tuple[Ints, Ints]:
    """As `_occupied`, for a full tree: the leaves whose occupancy is a half or more.

    Each node has `width` bytes, and is followed by its children's subtrees in turn.
    """
    if not nodes and not data.strip():
        return np.empty((0, 3), np.int64), np.empty(0, np.int64)
    layout = {"names": ["odds", "children"], "formats": ["<f4", "u1"], "offsets": [0, width - 1]}
    tree = np.frombuffer(data, np.dtype(layout), len(data) // width)  # type: ignore[call-overload]
    counts = np.array([mask.bit_count() for mask in range(256)], np.int8)[tree["children"]]
    waiting = 1 + np.cumsum(counts - 1, dtype=np.int64)  # nodes announced and not yet read
    if waiting.all():
        raise FormatError(f"is cut short or damaged; {AGAIN}")
    found = int((waiting == 0).argmax()) + 1
    if data[width * found :].strip():
        raise FormatError(f"has more data than its tree; {AGAIN}")
    if found != nodes:
        raise miscount(nodes, found, "nodes")
    if np.isnan(tree["odds"][:found]).any():
        raise FormatError(f"has an occupancy that is no number; {AGAIN}")
    # A subtree ends at the first node after which one fewer is waiting than before its root.
    keys = np.sort(waiting[:found] * found + np.arange(found))
    rows, corners, side = np.zeros(1, np.int64), np.zeros((1, 3), np.int64), _SIDE
    leaves, sides = [], []
    while len(rows):
        if not side:
            raise FormatError(f"has a tree of more than 16 levels; {AGAIN}")
        masks = tree["children"][rows]
        leaves.append(corners[(masks == 0) & (tree["odds"][rows] >= 0)])
        sides.append(np.full(len(leaves[-1]), side))
        following, side, children, places = rows + 1, side // 2, [], []
        for k, step in enumerate(_CHILDREN):
            has = (masks >> k & 1).astype(bool)
            children.append(child := following[has])
            places.append(corners[has] + side * step)
            ends = keys[np.searchsorted(keys, (waiting[child - 1] - 1) * found + child)]
            following[has] = ends % found + 1
        rows, corners = np.concatenate(children), np.concatenate(places)
    return np.concatenate(leaves), np.concatenate(sides)


def _occupied(data: bytes, nodes: int) -> tuple[Ints, Ints]:
    """Return the low corner and side of each occupied leaf, in voxels.

    Each inner node is 16 bits, two for each child, and is followed by its inner children in turn.
    """
    if not nodes and not data.strip():
        return np.empty((0, 3), np.int64), np.empty(0, np.int64)
    words = np.frombuffer(data, "<u2", len(data) // 2)
    kinds = (words[:, None] >> np.arange(0, 16, 2, dtype=np.uint16)) & 3
    # For each set of inner children, their places, last first as they go on a stack.
    steps = [_CHILDREN[[k for k in range(7, -1, -1) if m >> k & 1]].tolist() for m in range(256)]
    cubes, used, waiting = np.empty((len(words), 4), np.int64), 0, [(0, 0, 0, _SIDE // 2)]
    for inner in np.packbits(kinds == _INNER, axis=1, bitorder="little").tobytes():
        if not waiting:
            break
        cubes[used] = x, y, z, half = waiting.pop()
        if not half:
            raise FormatError(f"has a tree of more than 16 levels; {AGAIN}")
        waiting += [
            (x + i * half, y + j * half, z + k * half, half // 2) for i, j, k in steps[inner]
        ]
        used += 1
    if waiting:
        raise FormatError(f"is cut short or damaged; {AGAIN}")
    if data[2 * used :].strip():
        raise FormatError(f"has more data than its tree; {AGAIN}")
    if (found := 1 + int(np.count_nonzero(kinds[:used]))) != nodes:
        raise miscount(nodes, found, "nodes")
    parent, child = np.nonzero(kinds[:used] == _OCCUPIED)
    return cubes[parent, :3] + _CHILDREN[child] * cubes[parent, 3:], cubes[parent, 3]
