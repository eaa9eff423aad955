"""A world prepared for planning: its free space and roadmap, and stage 1 on them."""

import math
import os
import threading
import weakref
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...core import InputError
from ...core.arrays import Floats
from ...worlds import World
from ..errors import NoPathError, OutOfBoundsError, TooCloseError, place
from ..maps.field import lattice_shape
from ..maps.local_frame import TOLERANCE
from ..maps.space import build_space, measure_room
from .roadmap import build_roadmap, free_level, nodes_inside
from .router import Router

if TYPE_CHECKING:
    from .jump_points import VoxelGrid
    from .narrows import Narrows

MAX_NODES = 1_000_000_000
_BYTES_PER_NODE = 3.2  # the fine field's two, and the roadmap's share

_latest: "weakref.WeakKeyDictionary[World, tuple[object, PreparedMap]]" = (
    weakref.WeakKeyDictionary()
)
_lock = threading.Lock()


def prepare(world: World, bounds: Floats, clearance: float, step: float) -> "PreparedMap":
    """Prepare a world, or reuse its last preparation if that had the same arguments."""
    key = (bounds.tobytes(), clearance, step)
    with _lock:
        if world not in _latest or _latest[world][0] != key:
            _latest.pop(world, None)
            kept = world.point_clearance(clearance)
            _latest[world] = key, PreparedMap(world.points, kept, bounds, clearance, step)
        return _latest[world][1]


def _memory() -> float:
    """Return the bytes that this process may use, as far as the system tells."""
    try:
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (ImportError, OSError, ValueError):
        return math.inf
    return min(physical, cap) if cap > 0 else physical


def check_size(bounds: Floats, clearance: float, step: float) -> Floats:
    """Return the size of the box that the vehicle's centre may use, if it can be prepared."""
    extent = bounds[1] - bounds[0]
    sides = " × ".join(f"{side:.4g}" for side in extent)
    if extent.min() < 2 * clearance - TOLERANCE:
        raise InputError(
            f"the bounds ({sides} m) leave no room for {clearance:g} m of clearance from each "
            "face; give larger bounds or a smaller clearance",
            bounds,
        )
    size = np.maximum(extent - 2 * clearance, 0.0)
    most = min(MAX_NODES, 0.5 * _memory() / _BYTES_PER_NODE)

    def nodes(step: float) -> int:
        return math.prod(max(count, 8) for count in lattice_shape(size, step))

    if nodes(step) > most:
        enough = step
        while nodes(float(f"{enough:.2g}")) > most:
            enough *= 1.1
        raise InputError(
            f"a {step:g} m lattice over {sides} m has {float(nodes(step)):.2g} nodes, and there is "
            f"memory for {most:.2g}; crop the map with bounds, or set the resolution to "
            f"{enough:.2g} m or more",
            bounds,
        )
    return size


class PreparedMap:
    """What planning needs of a map. It does not change once built, so threads may share it.

    Its methods take and return positions relative to `origin`.
    """

    def __init__(
        self, points: Floats, kept: float, bounds: Floats, clearance: float, step: float
    ) -> None:
        """Prepare to keep `kept` from the points and `clearance` from the faces of `bounds`."""
        size = check_size(bounds, clearance, step)
        self.bounds, self.clearance, self.origin = bounds, clearance, bounds[0] + clearance
        try:
            self.space = build_space(points, self.origin, size, kept, step)
            self.roadmap = build_roadmap(self.space)
        except MemoryError:
            raise InputError(
                "there is not enough memory to prepare this map; crop it with bounds, or set a "
                "coarser resolution",
                bounds,
            ) from None
        self.router = Router(self.space, self.roadmap)

    def explain_blocked(self, name: str, point: Floats) -> Exception:
        """Return the error for a point that lacks the clearance."""
        position = point + self.origin
        inside = float(np.min([position - self.bounds[0], self.bounds[1] - position]))
        subject = f"{name} {place(position)}"
        if inside < -TOLERANCE:
            return OutOfBoundsError(
                f"{subject} is outside the bounds, which run from {place(self.bounds[0])} to "
                f"{place(self.bounds[1])}; move it or widen them",
                position,
            )
        if inside < self.clearance - TOLERANCE:
            what, distance, cure = "a face of the bounds", max(inside, 0.0), "widen the bounds"
        else:
            room = measure_room(self.space, point[None].copy(), np.empty(1))
            # The distance that a mesh's samples prove for its surface; for a cloud, the distance.
            gap = self.space.clearance**2 - self.clearance**2
            distance = math.sqrt(max((room + self.space.clearance) ** 2 - gap, 0.0))
            what, cure = "an obstacle", "lower the clearance"
        return TooCloseError(
            f"{subject} is {math.floor(distance * 1000 + 1e-6) / 1000:g} m from {what}, less than "
            f"the clearance of {self.clearance:g} m; move it or {cure}",
            position,
            distance,
        )

    def find_path(self, start: Floats, goal: Floats, finder: str) -> Floats:
        """Return a collision-free polyline between two points that have the clearance."""
        path = self._jump_path(start, goal) if finder == "jps" else self.router.route(start, goal)
        if path is None:
            path = self._narrows.route(start, goal)
        if path is None:
            raise NoPathError(
                f"{place(goal + self.origin)} is sealed off from {place(start + self.origin)} at "
                f"{self.clearance:g} m of clearance; lower the clearance or widen the bounds",
                goal + self.origin,
            )
        return path

    @cached_property
    def _narrows(self) -> "Narrows":
        from .narrows import Narrows

        return Narrows(self.router)

    @cached_property
    def _voxels(self) -> "VoxelGrid":
        from .jump_points import VoxelGrid

        nx, ny, nz = nodes_inside(self.space)
        return VoxelGrid(self.space.fine.grid[:nx, :ny, :nz] >= free_level(self.space))

    def _jump_path(self, start: Floats, goal: Floats) -> Floats | None:
        step, labels = self.space.fine.step, self.roadmap.labels
        exits = list(zip(*self.router.entrances(goal), strict=True))
        for cell, source in zip(*self.router.entrances(start), strict=True):
            for other, target in exits:
                if labels[cell] == labels[other]:
                    ends = np.rint(np.array([source, target]) / step).astype(int)
                    return np.vstack([start, step * self._voxels.shortest_path(*ends), goal])
        return None

    def roomy_places(self, share: float) -> Floats:
        """Return the hubs of the largest connected region that have `share` of its best room."""
        hubs, labels = self.roadmap.hubs, self.roadmap.labels
        if not len(hubs):
            raise NoPathError(
                f"no place within the bounds has {self.clearance:g} m of clearance; lower it or "
                "widen the bounds"
            )
        hubs = hubs[labels == np.bincount(labels).argmax()]
        return hubs[hubs[:, 3] >= share * hubs[:, 3].max(), :3]

    def pick_route(self, seed: int) -> tuple[Floats, Floats]:
        """Return two far-apart, roomy points of the largest connected region."""
        points = self.roomy_places(0.9)
        rng = np.random.default_rng([abs(seed), seed < 0])
        ends = [points[rng.integers(len(points))]]
        for _ in range(2):
            distances = np.linalg.norm(points - ends[-1], axis=1)
            ends.append(rng.choice(points[distances >= 0.85 * distances.max()]))
        return ends[1], ends[2]
