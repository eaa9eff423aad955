"""Inputs that trouble other planners."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from stitcher.core import InputError, StitcherWarning
from stitcher.planner import (
    Limits,
    NoPathError,
    OutOfBoundsError,
    Planner,
    StartStateError,
    TooCloseError,
)
from stitcher.worlds import World

WEST, EAST = (1.0, 1.0, 1.5), (11.0, 1.0, 1.5)


def solve(kit, world, profile, start, goal, **settings):
    planner = Planner(world, profile, **settings)
    result = planner.search(start, goal)
    kit.assert_legal(planner, result.trajectory, start, goal)
    return result


@pytest.mark.parametrize("goal", [(15, 12, 8), (-15, -9, 9), (-14.99, -9, 1), (-15, -9, 1 + 1e-7)])
def test_empty_world_gives_a_straight_line(kit, empty, profile, goal):
    """Far, purely vertical, a centimetre away and all but equal."""
    start = np.array([-15.0, -9, 1])
    path = solve(kit, empty, profile, start, goal).trajectory
    way = (goal - start) / np.linalg.norm(goal - start)
    offsets = path.sample(np.linspace(0, path.duration, 200)) - start
    assert np.linalg.norm(np.cross(offsets, way), axis=1).max() < 1e-6


def test_straight_down(kit, empty, profile):
    solve(kit, empty, profile, (0, 0, 9.5), (0, 0, 0.5))


def test_start_equal_to_goal_hovers(kit, empty, profile):
    path = solve(kit, empty, profile, (1, 2, 3), (1, 2, 3)).trajectory
    assert not path.coefficients[:, :, 1:].any()


def test_start_and_goal_exactly_at_the_clearance_from_the_floor(kit, profile):
    floor = kit.sheet((0, 0, 0), (12, 0, 0), (0, 8, 0), 0.1)
    world = World.from_points(np.vstack([floor, kit.wall_with_hole(6, 5, 6.5)]), kit.room)
    solve(kit, world, profile, (1, 1, 0.3), (11, 1, 0.3))


def test_bounds_with_no_height_to_spare(kit, profile):
    world = World.from_points(kit.wall_with_hole(6, 5, 6.5), kit.room)
    solve(kit, world, profile, WEST, EAST, bounds=[[0, 0, 1.2], [12, 8, 1.8]])


def test_hairpin_round_a_wall_one_point_thick(kit, profile):
    world = World.from_points(kit.sheet((0, 4, 0), (10, 0, 0), (0, 0, 3), 0.1), kit.room)
    path = solve(kit, world, profile, (1, 3.5, 1.5), (1, 4.5, 1.5)).trajectory
    assert path.sample(np.linspace(0, path.duration, 500))[:, 0].max() > 10.29


def test_window_as_the_only_way(kit, profile):
    world = World.from_points(kit.wall_with_hole(6, 6, 6.8, 1.9, 2.7), kit.room)
    solve(kit, world, profile, WEST, EAST)


@pytest.mark.parametrize("width", [0.7, 0.645])
@pytest.mark.parametrize("shift", [0.0, 0.025, 0.05, 0.08])
def test_narrow_door_wherever_the_lattice_falls(kit, profile, width, shift):
    world = World.from_points(kit.wall_with_hole(6 + shift, 5 + shift, 5 + shift + width), kit.room)
    solve(kit, world, profile, WEST, EAST)


def test_two_narrow_windows_in_a_row(kit, profile):
    walls = [kit.wall_with_hole(4, 5.03, 5.68, 1.03, 1.68), kit.wall_with_hole(8, 2.02, 2.67)]
    solve(kit, World.from_points(np.vstack(walls), kit.room), profile, WEST, EAST)


@pytest.mark.parametrize("seed", range(4))
def test_start_deep_in_a_narrow_slanted_pipe(kit, profile, seed):
    turn = Rotation.from_euler("yz", np.random.default_rng(seed).uniform(-0.25, 0.25, 2))
    angle, x = np.meshgrid(np.linspace(0, 2 * np.pi, 80), np.arange(-0.5, 3, 0.03))
    pipe = np.column_stack(
        [x.ravel(), 0.325 * np.cos(angle).ravel(), 0.325 * np.sin(angle).ravel()]
    )
    start = np.array([3.0, 4.03, 1.54])
    solve(kit, World.from_points(start + turn.apply(pipe), kit.room), profile, start, EAST)


def test_a_plan_exists_whenever_a_roomier_lattice_has_a_way(kit):
    """Dense random clouds, near the density at which the free space falls apart."""
    rng, size, solved = np.random.default_rng(0), np.array([4.0, 4.0, 2.0]), 0
    for _ in range(8):
        world = World.from_points(rng.uniform(0, size, (620, 3)), [np.zeros(3), size])
        axes = [np.arange(0.32 + rng.uniform(0, 0.1), side - 0.32, 0.1) for side in size]
        nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        labels, _ = ndimage.label(KDTree(world.points).query(nodes)[0] >= 0.32, np.ones((3, 3, 3)))
        largest = nodes[labels == np.bincount(labels[labels > 0]).argmax()]
        for start, goal in rng.choice(largest, (5, 2)):
            solved += len(solve(kit, world, "paper", start, goal).waypoints) > 3
    assert solved > 10


@pytest.mark.parametrize("speed", [0.1, 0.5, 3, 30])
def test_speed_limits(kit, maze, profile, speed):
    start, goal = Planner(maze, profile).pick_route(1)
    result = solve(kit, maze, profile, start, goal, limits=Limits(speed=speed))
    length = np.linalg.norm(np.diff(result.waypoints, axis=0), axis=1).sum()
    assert result.trajectory.duration < (1.6 if profile == "paper" else 1.1) * length / speed + 6


@pytest.mark.parametrize(
    "limits",
    [Limits(tilt=0.05), Limits(thrust_min=9.5, thrust_max=10.0), Limits(body_rate=0.2)],
    ids=["tilt", "thrust", "rate"],
)
def test_tight_limits(kit, maze, profile, limits):
    solve(kit, maze, profile, *Planner(maze, profile).pick_route(2), limits=limits)


@pytest.mark.parametrize(
    ("velocity", "acceleration", "cause"),
    [
        ((10.1, 0, 0), (0, 0, 0), r"10\.1 m/s, is above the limit"),
        ((10, 0, 0), (1, 0, 0), "still rising"),
        ((9.99, 0, 0), (7, 0, 0), "no way was found"),
        ((0, 0, 0), (0, 0, 12), "thrust"),
        ((0, 0, 0), (12, 0, -6), "tilt"),
    ],
)
def test_a_start_state_that_cannot_be_legal_is_explained(
    empty, profile, velocity, acceleration, cause
):
    with pytest.raises(StartStateError, match=cause):
        Planner(empty, profile).plan(
            (-15, 0, 5), (15, 0, 5), velocity=velocity, acceleration=acceleration
        )


@pytest.mark.parametrize("goal", [(15, 3, 5), (-18, 0, 5), (-8, 0, 5)])
def test_start_exactly_at_the_speed_limit(kit, empty, profile, goal):
    planner, start, velocity = Planner(empty, profile), (-8, 0, 5), (10, 0, 0)
    kit.assert_legal(planner, planner.plan(start, goal, velocity=velocity), start, goal, velocity)


@pytest.mark.parametrize("gap", [0.0, 0.55])
def test_sealed_goal(kit, gap):
    planner = Planner(World.from_points(kit.wall_with_hole(6, 4, 4 + gap), kit.room))
    with pytest.raises(NoPathError, match=r"\(11, 1, 1.5\) is sealed off"):
        planner.plan(WEST, EAST)


def test_bad_ends_are_different_errors(kit):
    planner = Planner(World.from_points(kit.wall_with_hole(6, 4, 5), kit.room))
    with pytest.raises(OutOfBoundsError, match=r"the start \(-1, 1, 1\) is outside"):
        planner.plan((-1, 1, 1), EAST)
    with pytest.raises(OutOfBoundsError):
        planner.plan(WEST, (1e300, 0, 0))
    with pytest.raises(TooCloseError, match=r"the goal .* 0.12 m from an obstacle") as caught:
        planner.plan(WEST, (6.12, 1, 1))
    assert caught.value.distance == pytest.approx(0.12)
    with pytest.raises(TooCloseError, match=r"via point 2 .* 0.1 m from a face of the bounds"):
        planner.plan(WEST, EAST, via=[(2, 2, 2), (2, 2, 0.1)])
    with pytest.raises(InputError, match="finite"):
        planner.plan((np.nan, 1, 1), EAST)


def test_utm_coordinates_give_the_same_plan(kit, maze, profile):
    shift = np.array([481_234.0, 5_423_456.0, 812.0])
    far = World.from_points(maze.points + shift, maze.bounds + shift)
    start, goal = Planner(maze, profile).pick_route(3)
    here = solve(kit, maze, profile, start, goal).trajectory
    there = solve(kit, far, profile, start + shift, goal + shift).trajectory
    assert there.duration == pytest.approx(here.duration, rel=5e-3)


def test_a_cloud_that_the_vehicle_fits_through_warns(kit, recwarn):
    Planner(World.from_points(kit.sheet((6, 0, 0), (0, 8, 0), (0, 0, 3), 0.4), kit.room))
    assert not recwarn
    with pytest.warns(StitcherWarning, match="0.5 m apart"):
        Planner(World.from_points(kit.sheet((6, 0, 0), (0, 8, 0), (0, 0, 3), 0.5), kit.room))


def test_a_lattice_too_large_is_refused_with_a_resolution_that_fits():
    world = World.from_points([[0, 0, 0], [50_000, 50_000, 100]])
    with pytest.raises(InputError, match=r"crop the map with bounds, or set the resolution to \d"):
        Planner(world)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"profile": "refine"}, "did you mean 'refined'"),
        ({"heuristic": "best"}, "choose from"),
        ({"clearance": 0}, "clearance must be at least"),
        ({"clearance": 6}, "leave no room"),
        ({"bounds": [[1, 1, 1], [0, 0, 0]]}, "low corner"),
        ({"limits": {"speed": 3}}, "must be a Limits"),
        ({"ordre": 4}, "did you mean 'order'"),
        ({"profile": "refined", "order": 4}, "needs order 3"),
        ({"constraints": [len]}, "a constraint must be"),
    ],
)
def test_bad_settings(empty, settings, cause):
    with pytest.raises(InputError, match=cause):
        Planner(empty, **settings)


def test_a_wide_crawl_space_that_the_lattice_misses(kit):
    sheets = [kit.sheet((0, 0, z), (24, 0, 0), (0, 24, 0), 0.1) for z in (1.01, 1.69)]
    wall = kit.sheet((12, 11, 1.01), (0, 2, 0), (0, 0, 0.68))
    world = World.from_points(np.vstack([*sheets, wall]), [[0, 0, 0], [24, 24, 3]])
    solve(kit, world, "paper", (10, 12, 1.35), (14, 12, 1.35))


def test_clearance_below_the_lattice_step(kit, profile):
    world = World.from_points(
        np.vstack([kit.sheet((1, y, 0), (0, 0.95, 0), (0, 0, 1), 0.02) for y in (0, 1.095)]),
        [[0, 0, 0], [2, 2.045, 1]],
    )
    solve(kit, world, profile, (0.2, 0.3, 0.5), (1.8, 0.3, 0.5), clearance=0.05, resolution=0.2)
