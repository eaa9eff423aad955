"""A terrain's surface, below which all is solid. docs/reference/worlds.md states the rules."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Bools, Floats
from .mesh import Mesh

if TYPE_CHECKING:
    from .columns import Columns

_LEVEL = 1e-6  # m
_PER_SQUARE = 6  # points of a scan; with fewer, chance would leave squares empty
_MOST_SQUARES = 4_000_000
_MOST_SEALING = 4_000_000  # points
_CLIFF = 8.0  # a slope beyond which a mesh may have a step without a wall
_SAMPLE = 400_000  # points that stand for all in a guess
_COARSE = 48  # squares along the longer side, in a guess


class Ground(ABC):
    """A height for each place on the map."""

    porous = False  # whether the obstacles leave gaps in the surface itself

    @abstractmethod
    def heights(self, places: Floats) -> Floats:
        """Return the ground's height at (m, 3) places; minus infinity where there is none."""

    def covers(self, places: Floats) -> Bools:
        """Tell which of (m, 3) places lie under the ground."""
        return places[:, 2] < self.heights(places) - _LEVEL

    def seal(self, bounds: Floats, pitch: float) -> Floats | None:
        """Return points `pitch` apart that close each way under the ground within a (2, 3) box.

        Those are its rim, its holes and the gaps of a scan. None means that they are too many.
        """
        counts = np.ceil((bounds[1] - bounds[0])[:2] / pitch) + 1
        if counts.prod() > _MOST_SEALING:
            return None
        inner = bounds + np.array([[1e-4], [-1e-4]])  # the box often ends where the ground does
        x, y = (np.linspace(inner[0, k], inner[1, k], int(counts[k])) for k in (0, 1))
        nodes = np.stack(np.meshgrid(x, y, [0.0], indexing="ij"), axis=-1).reshape(-1, 3)
        nodes[:, 2] = own = self.heights(nodes)
        beside = _highest_around(own.reshape(len(x), len(y))).ravel()
        foot, top = np.maximum(own, bounds[0, 2] - pitch), np.minimum(beside, bounds[1, 2] + pitch)
        steps = (top > foot) & (beside > own + pitch * (1 if self.porous else _CLIFF))
        rungs = np.ceil((top[steps] - foot[steps]) / pitch).astype(np.int64)
        if rungs.sum() > _MOST_SEALING:
            return None
        from .columns import places_in_runs

        walls = np.repeat(nodes[steps], rungs, axis=0)
        walls[:, 2] = np.repeat(top[steps], rungs) - pitch * places_in_runs(rungs)
        within = (own >= bounds[0, 2] - pitch) & (own <= bounds[1, 2] + pitch)
        return np.vstack([walls, nodes[within & self.porous]])


@dataclass(frozen=True, eq=False)
class MeshGround(Ground):
    """The highest of (t, 3, 3) `heightmaps`, the lowest of a `terrain`, and else its `base`."""

    heightmaps: Floats
    terrain: Floats
    base: Floats

    def heights(self, places: Floats) -> Floats:
        """Return the ground's height at (m, 3) places; minus infinity where there is none."""
        heightmaps, terrain, base = self._columns
        found = heightmaps.probe(places)[:, 2]
        if len(self.terrain) or len(self.base):
            lowest = terrain.probe(places)[:, 1]
            lowest = np.where(np.isfinite(lowest), lowest, base.probe(places)[:, 2])
            found = np.maximum(found, lowest)
        return found

    @cached_property
    def _columns(self) -> list["Columns"]:
        from .columns import Columns

        return [Columns.build(each) for each in (self.heightmaps, self.terrain, self.base)]


@dataclass(frozen=True, eq=False)
class ScanGround(Ground):
    """The (nx, ny) heights of a scan's lowest points, in squares of one `side` from `origin`."""

    origin: Floats
    side: float
    lowest: Floats
    porous = True

    def heights(self, places: Floats) -> Floats:
        """Return the ground's height at (m, 3) places; minus infinity where there is none."""
        squares = (places[:, :2] - self.origin) / self.side
        within = ((squares >= 0) & (squares < self.lowest.shape)).all(axis=1)
        found = np.full(len(places), -np.inf)
        found[within] = self.lowest[tuple(squares[within].astype(np.int64).T)]
        return found


def mesh_ground(heightmaps: Floats | None, terrain: Floats | None) -> Ground | None:
    """Return the ground of a scene's heightmaps, and of triangles that are said to be a terrain."""
    none = np.empty((0, 3, 3))
    heightmaps = none if heightmaps is None else heightmaps
    if terrain is None:
        return MeshGround(heightmaps, none, none) if len(heightmaps) else None
    from .columns import plan_areas

    # A ground plane, or the underside of a block, would pass for the ground under every hill.
    areas, base = np.abs(plan_areas(terrain)), np.ptp(terrain[..., 2], axis=1) <= _LEVEL
    if base.any():
        index = np.unique(terrain[base, 0, 2].round(5), return_inverse=True)[1]
        base[base.copy()] = index == np.bincount(index, areas[base]).argmax()
        base &= areas[~base].sum() >= 0.25 * areas[base].sum()
    return MeshGround(heightmaps, terrain[~base], terrain[base])


def scan_ground(points: Floats) -> ScanGround | None:
    """Return the ground of a cloud. A square without a point is as high as the nearest with one."""
    from scipy.ndimage import distance_transform_edt

    if not (finite := np.isfinite(points).all(axis=1)).all():
        points = points[finite]
    if not len(points) or not (size := np.ptp(points[:, :2], axis=0)).all():
        return None
    squares = min(len(points) / _PER_SQUARE, _MOST_SQUARES)
    side = max(math.sqrt(size.prod() / squares), size.max() / 20_000)
    ground = _lowest_points(points, side)
    nearest = distance_transform_edt(
        np.isinf(ground.lowest), return_distances=False, return_indices=True
    )
    return replace(ground, lowest=ground.lowest[tuple(np.asarray(nearest))])


def likely_ground(points: Floats, mesh: Mesh | None, bottom: float) -> Ground | None:
    """Return a height to stay above, if obstacles look like a terrain with room down to `bottom`.

    They do if their lowest points leave few gaps in the plan view, and make few steps, or if
    they are hills over a ground plane.
    """
    if mesh is not None and _hills_over_plane(corners := mesh.vertices[mesh.faces]):
        return mesh_ground(None, corners)
    if len(points) > _SAMPLE:
        points = points[np.random.default_rng(0).integers(len(points), size=_SAMPLE)]
    if len(points) < 200 or (size := np.ptp(points[:, :2], axis=0)).min() < 5:
        return None
    side = max(size.max() / _COARSE, math.sqrt(size.prod() * _PER_SQUARE / len(points)))
    lowest = _lowest_points(points, side).lowest
    seen = np.isfinite(lowest)
    outline = np.maximum.accumulate(seen) & np.maximum.accumulate(seen[::-1])[::-1]
    rise = _highest_around(np.where(seen, lowest, -np.inf))[seen] - lowest[seen]
    whole = seen.sum() >= 0.93 * outline.sum() and seen.mean() >= 0.4
    if not whole or np.median(rise) > 3 * side or np.mean(lowest[seen] > bottom + 1.0) < 0.15:
        return None
    ground = scan_ground(points)
    return ground and replace(ground, lowest=_highest_around(ground.lowest))


def _hills_over_plane(corners: Floats) -> bool:
    """Tell whether triangles are a floor and wide slopes, without the walls of a hall."""
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas, flat = np.linalg.norm(normals, axis=1), np.abs(normals[:, 2])
    floor = corners[..., 2].max(axis=1) <= corners[..., 2].min() + _LEVEL
    walls, slopes = flat < 0.17 * areas, (flat >= 0.17 * areas) & (flat < 0.999 * areas)
    wide = 0 < 0.25 * flat[floor].sum() <= flat[slopes].sum()
    return bool(wide and areas[walls].sum() < 0.02 * areas[slopes].sum())


def _lowest_points(points: Floats, side: float) -> ScanGround:
    """Return the lowest height in each square, which is infinite in an empty one."""
    origin = np.array([points[:, k].min() for k in (0, 1)])
    i, j = (((points[:, k] - origin[k]) / side).astype(np.int64) for k in (0, 1))
    lowest = np.full((i.max() + 1, j.max() + 1), np.inf)
    np.minimum.at(lowest.reshape(-1), i * lowest.shape[1] + j, points[:, 2])
    return ScanGround(origin, side, lowest)


def _highest_around(heights: Floats) -> Floats:
    """Return the highest of each square and its eight neighbours."""
    wide = np.pad(heights, 1, mode="edge")
    wide = np.maximum(np.maximum(wide[:-2], wide[1:-1]), wide[2:])
    return np.maximum(np.maximum(wide[:, :-2], wide[:, 1:-1]), wide[:, 2:])
