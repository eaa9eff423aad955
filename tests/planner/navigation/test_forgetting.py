import numpy as np
import pytest
from scipy.spatial import cKDTree

from stitcher.core import Lidar
from stitcher.planner import KeepOut, Navigator, NavigatorOptions
from stitcher.planner.maps.space import points_within
from stitcher.planner.navigation.perception.thinning import Thinning
from stitcher.planner.navigation.perception.tiles import by_tile, indices_of, tiles_of
from stitcher.worlds import World

BOUNDS = [(0, -40, 0), (600, 40, 4)]
START, GOAL = (5, 0, 2), (595, 0, 2)
LEVEL = (0, 0, 0, 1)
WALL = np.mgrid[-3:3:31j, 3:3:1j, -1:1:11j].reshape(3, -1).T
BEYOND_THE_FLOOR = np.mgrid[-3:3:7j, -3:3:7j, -2.5:-2.5:1j].reshape(3, -1).T


def navigator_with(lidar=None, **arguments):
    options = NavigatorOptions(memory_range=30)
    return Navigator(BOUNDS, START, lidar=lidar or Lidar(reach=10), options=options, **arguments)


def carry(navigator, xs, hits=WALL):
    for x in xs:
        position = np.array([x, 0, 2.0])
        navigator.observe(position + hits, position, LEVEL)


def obstacles_of(navigator):
    return navigator._cycle.parts.perceived.obstacles


def held(navigator):
    """All the map's points, in the user's coordinates."""
    prepared = obstacles_of(navigator).map
    return points_within(prepared.space, np.full(3, -1e3), np.full(3, 1e3)) + prepared.origin


def test_tiles_group_points_on_both_sides_of_zero():
    points = np.random.default_rng(0).uniform(-3e4, 3e4, (3000, 3)).repeat(2, axis=0)
    seen = []
    for tile, rows in by_tile(tiles_of(points, 12.8)):
        assert (points[rows, :2] // 12.8 == indices_of(np.array([tile]))).all()
        seen += rows.tolist()
    assert sorted(seen) == list(range(len(points)))


def test_thinning_keeps_the_first_hit_of_each_cube_until_it_is_vacated():
    rng, thinning, taken = np.random.default_rng(0), Thinning(0.1, 0.3), set()
    for count in (0, 5, 50, 500, 5000, 5000):  # about a corner of four tiles, whose tables grow
        hits, expected = rng.uniform(-1, 1, (count, 3)), []
        for cube in map(tuple, np.floor(hits / 0.1 + 0.37)):
            expected.append(cube not in taken)
            taken.add(cube)
        assert thinning.keep(hits).tolist() == expected
        thinning.vacate(hits[::7].copy())
        taken -= set(map(tuple, np.floor(hits[::7] / 0.1 + 0.37)))


def test_what_is_far_behind_goes_and_what_is_near_stays():
    navigator, hits = navigator_with(), np.vstack([WALL, BEYOND_THE_FLOOR])
    carry(navigator, range(5, 500, 7), hits)
    points = navigator.world().points
    assert points[:, 0].min() > 495 - 30 - 3 * 12.8  # a tile, and a few that are yet to go
    near = np.vstack([hits + np.array([x, 0, 2]) for x in range(474, 500, 7)])
    assert cKDTree(points).query(near)[0].max() < 1e-9
    assert len(obstacles_of(navigator).tiles()) <= 2 * 5
    assert len(obstacles_of(navigator).map.space.used) <= 2 * 10


def test_what_was_forgotten_is_mapped_again_whole():
    navigator = navigator_with()
    hits = np.mgrid[-5:5:0.02, 3:3:1j, -0.5:0.5:0.1].reshape(3, -1).T  # across a tile's border
    carry(navigator, [13], hits)
    first = navigator.world().points
    for x in range(47, 52):  # so far that only the first of its two tiles goes
        carry(navigator, [x + 0.1 * (x - 47)], WALL[:0])
    assert 0 < len(navigator.world().points) < len(first)
    carry(navigator, [13], hits)
    assert cKDTree(navigator.world().points).query(first)[0].max() < 1e-9


def test_known_obstacles_and_keep_outs_stay_even_where_they_were_hit():
    known = World.from_points(WALL + START, BOUNDS)
    navigator = navigator_with(known=known, constraints=[KeepOut(centre=(8, -3), radius=0.5)])
    before = held(navigator)
    carry(navigator, [5], np.vstack([WALL, WALL + np.array([0, 1, 0])]))
    assert len(held(navigator)) > len(before)
    carry(navigator, range(100, 200, 7), WALL[:0])
    assert sorted(held(navigator).tolist()) == sorted(before.tolist())


def test_presumed_walls_are_forgotten():
    navigator = navigator_with()
    obstacles_of(navigator).presume(WALL + np.array([20, 60, 2]))
    assert len(held(navigator)) == len(WALL)
    carry(navigator, range(100, 200, 7), WALL[:0])
    assert not len(held(navigator))
    assert not obstacles_of(navigator).tiles()


def test_hits_stay_while_a_scan_in_use_shows_space_near_them():
    navigator = navigator_with(Lidar(reach=10, elevation=(-1.0, 1.0)))
    carry(navigator, [5])
    carry(navigator, range(100, 130, 2), WALL[:0])
    assert len(navigator.world().points) == len(WALL)
    carry(navigator, range(130, 220, 2), WALL[:0])
    assert not len(navigator.world().points)


@pytest.mark.parametrize(("way", "kept"), [(-1, True), (1, False)])
def test_nothing_is_forgotten_without_a_gain_on_the_goal(way, kept):
    navigator = navigator_with()
    navigator.replan(GOAL, 0.0)
    carry(navigator, [300])
    carry(navigator, 300 + way * np.arange(50, 200, 7), WALL[:0])
    assert len(navigator.world().points) == kept * len(WALL)


def test_a_dead_end_deeper_than_the_memory_is_left(rig):
    walls = [rig.wall(4, -2, 45, -2), rig.wall(4, 2, 45, 2), rig.wall(45, -2, 45, 2)]
    flown = rig.flight(
        walls,
        [(0, -5, 0), (52, 5, 2.5)],
        (2, 0, 1.2),
        (49, 0, 1.2),
        lidar=Lidar(reach=8, rays=8000),
        options=NavigatorOptions(memory_range=1),
    )
    assert flown.status == "arrived"
    assert flown.path[np.abs(flown.path[:, 1]) < 2, 0].max() > 35
