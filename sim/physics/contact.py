"""Contact between the vehicle's sphere and the world, swept along the flown path."""

import math
import weakref
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...worlds import World
from .bullet import PROBE_RADIUS, Client

# On macOS a shape holds 8,192 vertices and 32,768 indices; a face takes at most three of each.
TILE_FACES = 2048
# How far beyond the vehicle PyBullet looks, m. Further means fewer but slower queries.
_LOOK_AHEAD = 0.3
# The least advance between queries, m. A graze shallower than half of this may pass.
_LEAST_ADVANCE = 0.001
_THIN = 1e-4  # m; rounding may leave a narrower triangle no area at all


class Tiles(NamedTuple):
    """A mesh in compact parts: the face numbers of each, and the (n, 3) centre and half size.

    `thin` marks the parts with a triangle of next to no area, which PyBullet would skip.
    """

    faces: list[Ints]
    centre: Floats
    half: Floats
    thin: list[bool]


_tiles: "weakref.WeakKeyDictionary[World, Tiles]" = weakref.WeakKeyDictionary()


def split(vertices: Floats, faces: Ints) -> Tiles:
    """Halve a mesh along its longest side until each part fits in a collision shape."""
    a, b, c = (vertices[faces[:, corner]] for corner in range(3))
    low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
    middle = np.ascontiguousarray((low + high).T)
    parts, waiting = [], [np.arange(len(faces))]
    while waiting:
        part = waiting.pop()
        if len(part) <= TILE_FACES:
            parts.append(part)
            continue
        keys = middle.take(part, axis=1)
        order = np.argpartition(keys[np.ptp(keys, axis=1).argmax()], len(part) // 2)
        waiting += np.split(part[order], [len(part) // 2])
    lows = np.array([low[part].min(axis=0) for part in parts])
    highs = np.array([high[part].max(axis=0) for part in parts])
    thin = np.linalg.norm(np.cross(b - a, c - a), axis=1) <= _THIN * (high - low).max(axis=1)
    return Tiles(parts, (lows + highs) / 2, (highs - lows) / 2, [thin[p].any() for p in parts])


class Contact:
    """Distance queries for a sphere of `radius`, at positions in the world's coordinates."""

    def __init__(self, world: World, client: Client, radius: float) -> None:
        self._world, self._client, self._radius = world, client, radius
        if world.mesh is not None and world not in _tiles:
            _tiles[world] = split(world.mesh.vertices, world.mesh.faces)
        self._tiles = _tiles.get(world)

    def gap(self, position: Floats) -> float:
        """Return a distance (m) that the sphere can move freely; zero or less is contact."""
        if self._tiles is None:
            return float(self._world.distance(position[None])[0]) - self._radius
        offsets = position - self._tiles.centre
        outside = np.maximum(np.abs(offsets) - self._tiles.half, 0.0)
        squares = np.einsum("ij,ij->i", outside, outside)
        nearest = self._radius + _LOOK_AHEAD
        near = (squares < nearest * nearest).nonzero()[0].tolist()
        if not near:
            return math.sqrt(squares.min()) - self._radius
        if any(self._tiles.thin[tile] for tile in near):
            return float(self._world.distance(position[None])[0]) - self._radius
        client = self._client
        for tile in near:
            found = client.api.getClosestPoints(
                -1,
                -1,
                max(nearest - PROBE_RADIUS, 0.0),
                collisionShapeA=client.probe,
                collisionShapeB=self._shape(self._tiles, tile),
                collisionShapePositionA=offsets[tile].tolist(),
                physicsClientId=client.id,
            )
            nearest = min([nearest] + [point[8] + PROBE_RADIUS for point in found])
        return nearest - self._radius

    def sweep(self, start: Floats, end: Floats, slack: float, lift: float = 0.0) -> float | None:
        """Check the last `-slack` metres of a straight move, which no earlier query vouches for.

        Return the distance that is known to be free beyond `end`, or None on contact. The sphere is
        taken `lift` metres higher, to overlook a pad.
        """
        if lift:  # nothing is known of where the pad ends, so the next query comes soon
            return _LEAST_ADVANCE if self.gap(end + np.array([0.0, 0.0, lift])) > 0 else None
        move = end - start
        direction = move / max(math.sqrt(move @ move), 1e-300)
        while slack <= 0:
            gap = self.gap(end + slack * direction)
            if gap <= 0:
                return None
            slack += max(gap, _LEAST_ADVANCE)
        return slack

    def _shape(self, tiles: Tiles, tile: int) -> int:
        """Return a tile's concave shape, built about its own centre when first needed."""
        shapes, mesh = self._client.shapes[self._world], self._world.mesh
        if tile not in shapes and mesh is not None:
            used, corners = np.unique(mesh.faces[tiles.faces[tile]].ravel(), return_inverse=True)
            shapes[tile] = self._client.add_shape(mesh.vertices[used] - tiles.centre[tile], corners)
        return shapes[tile]
