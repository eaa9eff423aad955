"""Cuts through a world that contain a path, so that it never seems to cross what it flies over."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ....core.arrays import Bools, Floats
from ....worlds import World
from ....worlds.overview.description import world_spacing

_CELLS = 400  # along a cut's longer side
_ANCHORS = 80  # places on the path that set the height of the cut seen from above


@dataclass(frozen=True, eq=False)
class Section:
    """A cut through a world, unrolled onto a grid.

    Attributes:
        u, v: (m,) and (n,) horizontal and vertical coordinates, m.
        distance: (n, m) to the nearest obstacle, m; zero inside one.
        thickness: a distance below this is drawn as obstacle, m. It closes the gaps between a
            cloud's points, and keeps a wall from falling between two cells.
        places: (n, m, 3) where each node of the grid is in the world, m.
    """

    u: Floats
    v: Floats
    distance: Floats
    thickness: float
    places: Floats


def ground_distance(position: Floats) -> Floats:
    """Return the horizontal distance covered up to each of (n, 3) positions, m."""
    steps = np.linalg.norm(np.diff(position[:, :2], axis=0), axis=1)
    return np.concatenate([[0.0], np.cumsum(steps)])


def from_above(world: World, path: Floats, bounds: Floats, goal: Floats | None = None) -> Section:
    """Cut along a sheet that is everywhere at the height of the nearby part of the path."""
    low, high = window(path, bounds, goal)
    cell = (high - low)[:2].max() / _CELLS
    x, y = (np.linspace(low[k], high[k], int((high[k] - low[k]) / cell) + 2) for k in (0, 1))
    heights = nearby_height(path, x, y[:, None], cell)
    return _cut(world, path, x, y, np.dstack([*np.meshgrid(x, y), heights]))


def nearby_height(path: Floats, x: Floats, y: Floats, blur: float) -> Floats:
    """Return the height of the nearby part of a path, smoothed over `blur` metres."""
    total, weights = np.zeros((2, *np.broadcast_shapes(x.shape, y.shape)))
    for anchor in _along(path, np.linspace(0.0, ground_distance(path)[-1], _ANCHORS)):
        nearness = 1 / (((x - anchor[0]) ** 2 + (y - anchor[1]) ** 2) / blur**2 + 1)
        weight = nearness * nearness * nearness
        total += weight * anchor[2]
        weights += weight
    return np.divide(total, weights)


def from_the_side(world: World, path: Floats, bounds: Floats) -> Section:
    """Cut along the vertical curtain through the path; `u` is the distance over the ground."""
    low, high = window(path, bounds)
    length = ground_distance(path)[-1]
    spare = max(0.0, 0.5 - length / 2)  # a vertical path covers no ground
    s = np.linspace(-spare, length + spare, _CELLS)
    z = np.linspace(low[2], high[2], _CELLS // 4)
    places = np.repeat(_along(path, s)[None], len(z), axis=0)
    places[..., 2] = z[:, None]
    return _cut(world, path, s, z, places)


def window(path: Floats, bounds: Floats, goal: Floats | None = None) -> Floats:
    """Return the part of the bounds around the path, and around a goal that it may not reach."""
    path = path if goal is None else np.vstack([path, goal])
    low, high = path.min(axis=0), path.max(axis=0)
    margin = np.maximum(np.array([0.3, 0.3, 0.1]) * (high - low).max(), 3.0)
    first = np.minimum(np.maximum(low - margin, bounds[0]), low - 0.1)
    return np.array([first, np.maximum(np.minimum(high + margin, bounds[1]), high + 0.1)])


def _along(path: Floats, s: Floats) -> Floats:
    covered = ground_distance(path)
    return np.column_stack([np.interp(s, covered, axis) for axis in path.T])


def _cut(world: World, path: Floats, u: Floats, v: Floats, places: Floats) -> Section:
    distance = world.distance(places.reshape(-1, 3)).reshape(len(v), len(u))
    thickness = 0.6 * max(u[1] - u[0], v[1] - v[0])
    if world.mesh is None:
        thickness = max(thickness, math.sqrt(3) / 2 * (world_spacing(world) or 0.0))
    else:
        corners = world.mesh.vertices[world.mesh.faces]
        # If even the start seems enclosed, the triangles' sides say nothing about what is solid.
        if not _enclosed(corners, path[:1])[0]:
            regions = np.asarray(ndimage.label(distance > thickness)[0])  # type: ignore[index]
            labels = np.arange(1, regions.max() + 1)
            deepest = np.array(ndimage.maximum_position(distance, regions, labels), dtype=int)
            solid = labels[_enclosed(corners, places[tuple(deepest.reshape(-1, 2).T)])]
            distance[np.isin(regions, solid)] = 0.0
    return Section(u, v, distance, thickness, places)


def _enclosed(corners: Floats, places: Floats) -> Bools:
    """Tell from which places a ray upwards leaves the (f, 3, 3) triangles more than it enters."""
    (x0, y0), (x1, y1) = (
        corners[..., :2].min(axis=1).T.copy(),
        corners[..., :2].max(axis=1).T.copy(),
    )
    inside = np.zeros(len(places), dtype=bool)
    for index, place in enumerate(places + np.array([1.3e-6, 2.9e-6, 0.0])):  # off shared edges
        x, y, _ = place
        near = corners[(x0 <= x) & (x <= x1) & (y0 <= y) & (y <= y1)] - place
        areas = np.cross(np.roll(near, -1, axis=1), np.roll(near, -2, axis=1))[..., 2]
        height = (areas * near[..., 2]).sum(axis=1)  # of the crossing, times the signed area
        leaves = (areas > 0).all(axis=1) & (height > 0)
        enters = (areas < 0).all(axis=1) & (height < 0)
        inside[index] = leaves.sum() > enters.sum()
    return inside
