import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import KDTree

from stitcher.core import InputError
from stitcher.planner import NoPathError, Planner
from stitcher.planner.maps.updates import build_space
from stitcher.planner.paths.region_search import anchors_between
from stitcher.planner.paths.regions import wide_lattice
from stitcher.worlds import World, office_world

BOUNDS = [[0, 0, 0], [2000, 2000, 80]]
HALLS = np.array([[100.0, 100, 1.5], [400, 300, 1.5], [250, 180, 1.5], [130, 420, 1.5]])


def hut(kit, centre, door):
    """Four walls and a roof, 12 m across and 4 m high, with a door in the south wall."""
    low, (x, y, z) = np.array([*centre[:2] - 6, 0]), np.diag([12.0, 12, 4])
    side = x * (12 - door) / 24
    sheets = [
        (low, side, z),
        (low + x, -side, z),
        (low + y, x, z),
        (low, y, z),
        (low + x, y, z),
        (low + z, x, y),
    ]
    return np.vstack([kit.sheet(*sheet, 0.1) for sheet in sheets])


@pytest.fixture(scope="module")
def village(kit):
    huts = [hut(kit, hall, door) for hall, door in zip(HALLS, (1, 1, 0.645, 0.55), strict=True)]
    return World.from_points(np.vstack(huts), bounds=BOUNDS)


def test_from_inside_one_hut_to_inside_another(kit, village, profile):
    planner = Planner(village, profile)
    for goal in HALLS[1:3]:  # the second door has only 2 cm to spare
        plan = planner.plan(HALLS[0], goal)
        kit.assert_legal(planner, plan, HALLS[0], goal)
        assert profile == "paper" or plan.duration < np.linalg.norm(goal - HALLS[0]) / 10 + 10
    for ends in (HALLS[[0, 3]], HALLS[[3, 0]]):
        with pytest.raises(NoPathError, match="sealed off"):
            planner.plan(*ends)
    planner.plan(*planner.pick_route(0))


def test_a_plan_depends_on_no_earlier_query_nor_on_another_thread(village):
    def fresh():
        return Planner(World.from_points(village.points, bounds=BOUNDS))

    routes = [(HALLS[a] + shift, HALLS[b]) for a, b in ((0, 1), (1, 0)) for shift in (0, 1, 2)]
    shared = fresh()
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda route: shared.plan(*route), 2 * routes))
    for route, *plans in zip(routes, together, together[len(routes) :], strict=False):
        for plan in plans:
            np.testing.assert_array_equal(plan.coefficients, fresh().plan(*route).coefficients)


@pytest.mark.parametrize("seed", range(3))
def test_regions_connect_what_the_lattice_does(seed):
    rng, size = np.random.default_rng(seed), np.array([13.0, 9.0, 0.35 if seed else 7.0])
    points = rng.uniform(0, size, (520 if seed else 26_000, 3))
    space = build_space(points, np.zeros(3), size, 0.3, 0.1)
    lattice = wide_lattice(space)
    nodes = np.indices(lattice.counts).reshape(3, -1).T
    free = KDTree(points).query(0.1 * nodes, distance_upper_bound=1)[0] >= lattice.radius
    labels = ndimage.label(free.reshape(lattice.counts))[0].ravel()
    for a in rng.choice(np.flatnonzero(free), 12):
        for connected in (True, False):
            b = rng.choice(np.flatnonzero(free & ((labels == labels[a]) == connected)))
            assert (
                anchors_between(space, lattice, nodes[[a]], nodes[[b]]) is not None
            ) == connected


def test_updates_close_and_open_a_door_and_leave_the_first_planner(kit, village):
    planner, ends = Planner(village, "refined"), HALLS[:2]
    before, plug = planner.plan(*ends), kit.sheet((399.5, 294, 0), (1, 0, 0), (0, 0, 4), 0.07)[1:]
    plug += 0.001
    closed = planner.updated(added=plug)
    with pytest.raises(NoPathError):
        closed.plan(*ends)
    opened = closed.updated(removed=plug)
    assert len(opened.world.points) == len(village.points) == len(closed.world.points) - len(plug)
    for other in (planner, opened, pickle.loads(pickle.dumps(opened))):
        np.testing.assert_array_equal(other.plan(*ends).coefficients, before.coefficients)


def test_an_updated_planner_plans_as_a_fresh_one(kit, maze, profile):
    rng, planner = np.random.default_rng(0), Planner(maze, profile)
    for seed in range(4):
        wall = kit.sheet((*rng.uniform(4, 20, 2), 0), (*rng.normal(size=2) * 2, 0), (0, 0, 3), 0.1)
        points = planner.world.points
        planner = planner.updated(
            wall, points[np.abs(points[:, 0] - 6 * seed) < 1.5][: 5000 * (seed % 2)]
        )
        fresh = Planner(World.from_points(planner.world.points, bounds=maze.bounds), profile)
        plan = planner.plan(*(route := planner.pick_route(seed)))
        kit.assert_legal(planner, plan, *route)
        np.testing.assert_array_equal(
            plan.coefficients, fresh.plan(*fresh.pick_route(seed)).coefficients
        )


def test_a_mesh_takes_added_points_and_keeps_its_triangles():
    planner = Planner(world := office_world(0))
    start, _ = planner.pick_route(0)
    other = planner.updated(added=[start + np.array([0.1, 0, 0])])
    assert other.world.distance([start]) == pytest.approx(0.1)
    assert other.updated(removed=[start + np.array([0.1, 0, 0])]).world.distance([start]) > 0.3
    with pytest.raises(InputError, match="triangles stay"):
        planner.updated(removed=world.points[:1])
    with pytest.raises(InputError, match="added"):
        planner.updated(added=[(0, np.nan, 0)])
