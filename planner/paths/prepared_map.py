"""A world prepared for planning: its sparse map, and stage 1 on it."""

import itertools
import math
import os
import threading
import weakref
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...core import InputError
from ...core.arrays import Bools, Floats
from ...worlds import World
from ..errors import NoPathError, OutOfBoundsError, TooCloseError, place
from ..maps.cells import MOST_NODES, free_nodes
from ..maps.local_frame import TOLERANCE
from ..maps.new_pages import SMALL
from ..maps.pages import FAR, PAGE, Space, nodes_inside
from ..maps.space import measure_room, points_within
from ..maps.updates import build_space, table_shape, updated_space
from ..options import Options
from .roadmap import all_hubs, work_out_all
from .router import Router

if TYPE_CHECKING:
    from .jump_points import VoxelGrid

MOST_PAGES = 1 << 27  # in the table: 10 × 10 km by 340 m at the default resolution
_NEARBY, _NEARBY_HUBS = 400, 32_768  # steps within which a large map's is tried first, and how far
_MOST_VOXELS = 300_000_000
_BYTES_PER_COPY = 40  # of a point in a page, while the map is made
_PLACES = 600  # that stand for a large map's free space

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
            _latest[world] = key, prepare_points(world.points, kept, bounds, clearance, step)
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


def lattice_step(options: Options, clearance: float) -> float:
    """Return the lattice's step, m."""
    step = options.resolution or max(0.1, clearance / 10)
    if clearance > 40 * step:
        raise InputError(
            f"a resolution of {step:g} m is too fine for {clearance:g} m of clearance; set it "
            f"to {clearance / 40:g} m or more",
            step,
        )
    return step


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

    def fits(step: float) -> bool:
        shape = table_shape(size, step)
        return math.prod(shape) <= MOST_PAGES and PAGE * max(shape) <= MOST_NODES // 5

    if not fits(step):
        enough = step
        while not fits(float(f"{enough:.2g}")):
            enough *= 1.1
        longest, volume = MOST_NODES // 5 * step / 1e3, MOST_PAGES * (PAGE * step) ** 3 / 1e9
        raise InputError(
            f"the bounds ({sides} m) are too large for a {step:g} m lattice, which spans at most "
            f"{longest:.3g} km and {volume:.3g} km³; crop the map with bounds, or set "
            f"the resolution to {enough:.2g} m or more",
            bounds,
        )
    return size


def prepare_points(
    points: Floats, kept: float, bounds: Floats, clearance: float, step: float
) -> "PreparedMap":
    """Prepare to keep `kept` from the points and `clearance` from the faces of `bounds`."""
    size = check_size(bounds, clearance, step)
    some = points[:: len(points) // 10_000 + 1]
    share = (
        ((some >= bounds[0] - kept) & (some <= bounds[1] + kept)).all(axis=1).mean()
        if len(some)
        else 0
    )
    copies = share * len(points) * (1 + 2 * (kept / step + FAR) / PAGE) ** 3
    try:
        if _BYTES_PER_COPY * copies > 0.7 * _memory():
            raise MemoryError
        prepared = PreparedMap(
            build_space(points, bounds[0] + clearance, size, kept, step), bounds, clearance
        )
        if prepared.small:
            work_out_all(prepared.space)
        else:
            from .region_search import work_out_regions

            work_out_regions(prepared.space)
    except MemoryError:
        raise InputError(
            f"there is not enough memory to prepare {share * len(points):,.0f} points; crop the "
            "map with bounds, or thin the cloud",
            bounds,
        ) from None
    return prepared


class PreparedMap:
    """What planning needs of a map. Its answers never change, so threads may share it.

    Its methods take and return positions relative to `origin`.
    """

    def __init__(self, space: Space, bounds: Floats, clearance: float) -> None:
        self.space, self.router, self.small = space, Router(space), len(space.table) <= SMALL
        self.bounds, self.clearance, self.origin = bounds, clearance, bounds[0] + clearance

    def updated(self, added: Floats, removed: Floats) -> "PreparedMap":
        """Return the map without the points `removed`, and then with those `added`."""
        return PreparedMap(updated_space(self.space, added, removed), self.bounds, self.clearance)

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
        path = self.wide_route(start, goal)
        if path is None:
            from .narrows import narrow_route

            path = narrow_route(self.space, start, goal, self.wide_route)
        elif finder == "jps":
            path = self._jump_path(start, goal, path)
        if path is None:
            raise NoPathError(
                f"{place(goal + self.origin)} is sealed off from {place(start + self.origin)} at "
                f"{self.clearance:g} m of clearance; lower the clearance or widen the bounds",
                goal + self.origin,
            )
        return path

    def wide_route(self, start: Floats, goal: Floats) -> Floats | None:
        """Return a polyline if the map's own lattice shows one."""
        if self.small:
            return self.router.route(start, goal)
        from .long_route import long_route

        nearby = math.dist(start, goal) < _NEARBY * self.space.step
        path = (
            self.router.route(start, goal, most=_NEARBY_HUBS)
            if nearby
            else self.router.straight(start, goal)
        )
        return long_route(self.router, start, goal) if path is None else path

    @cached_property
    def _voxels(self) -> "VoxelGrid":
        from .jump_points import VoxelGrid

        shape = nodes_inside(self.space, self.space.step)
        if math.prod(shape) > _MOST_VOXELS:
            raise InputError(
                f"jump point search needs all {math.prod(shape):.2g} voxels, and takes at most "
                f"{_MOST_VOXELS:.0g}; use the roadmap, crop the map or set a coarser resolution"
            )
        return VoxelGrid(free_nodes(self.space, np.zeros(3, int), np.array(shape)))

    def _jump_path(self, start: Floats, goal: Floats, otherwise: Floats) -> Floats:
        step = self.space.step
        for ends in itertools.product(self.router.entrances(start), self.router.entrances(goal)):
            if len(
                corners := self._voxels.shortest_path(*np.rint(np.array(ends) / step).astype(int))
            ):
                return np.vstack([start, step * corners, goal])
        return otherwise  # a line of sight can pass where no chain of voxels does

    @cached_property
    def _places(self) -> tuple[Floats, np.ndarray]:
        """(n, 4) positions with their room as a share of the fine field's, and their regions."""
        if self.small:
            return all_hubs(self.space)
        space, rng = self.space, np.random.default_rng(0)
        places, room = rng.uniform(0, space.size, (_PLACES, 3)), np.empty(_PLACES)
        side = PAGE * space.step
        if len(space.used) > 100:  # where there is something to fly round
            pages = np.unravel_index(rng.choice(np.sort(space.used), _PLACES), space.shape)
            near = side * (np.column_stack(pages) + rng.random((_PLACES, 3)))
            places[:, :2] = np.minimum(near, space.size)[:, :2]
            for spot in places:  # above all that is there, and so never under the ground of a scan
                reach = np.array([side / 4, side / 4, math.inf])
                heights = points_within(space, spot - reach, spot + reach)[:, 2]
                lowest = heights.max(initial=0.0) + space.clearance + side / 8
                spot[2] = lowest + rng.uniform(0, side / 2) if lowest < space.size[2] else spot[2]
            places[:, 2] = np.minimum(places[:, 2], space.size[2])
        measure_room(space, places, room)
        places = np.column_stack([places, np.minimum(room / (2 * space.step), 1.0)])[room >= 0]
        return places, np.zeros(len(places), np.int64)

    def roomy_places(self, share: float, is_open: Callable[[Floats], Bools]) -> Floats:
        """Return places that have `share` of the best room.

        They are the hubs of a small map's largest connected region, or a sample of a large map.
        Only those count that `is_open`, which is given the world's coordinates.
        """
        places, regions = self._places
        rows = is_open(places[:, :3] + self.origin)
        places, regions = places[rows], regions[rows]
        if not len(places):
            raise NoPathError(
                f"no place within the bounds has {self.clearance:g} m of clearance; lower it or "
                "widen the bounds"
            )
        places = places[regions == np.bincount(regions).argmax()]
        return places[places[:, 3] >= share * places[:, 3].max(), :3]

    def pick_route(self, seed: int, points: Floats) -> tuple[Floats, Floats]:
        """Return two of some `roomy_places` that are far apart and connected."""
        rng = np.random.default_rng([abs(seed), seed < 0])
        for attempt in range(200):
            ends = [points[rng.integers(len(points))]]
            for _ in range(2):  # if far places keep being sealed off, nearer ones will do
                distances = np.linalg.norm(points - ends[-1], axis=1)
                ends.append(
                    rng.choice(points[distances >= 0.85 ** (1 + attempt // 5) * distances.max()])
                )
            if self.small or self.wide_route(ends[1], ends[2]) is not None:
                return ends[1], ends[2]
        raise NoPathError("no two places that were tried are connected; give a start and a goal")
