"""A reachable goal is reached, and an unreachable one is named. Every commitment is audited."""

import numpy as np
import pytest

from stitcher.core import Lidar
from stitcher.planner import Limits, Navigator, NavigatorOptions
from stitcher.planner.navigation.exploration.exploratory import Exploratory
from stitcher.worlds import World

HALL = np.array([[0.0, 0, 0], [30, 20, 3]])
START, GOAL = (3, 10, 1.5), (27, 10, 1.5)
SENSORS = ["sphere", "mid360", "camera"]


def arrives(flown, goal=GOAL):
    assert flown.status == "arrived", flown.navigator.reason
    np.testing.assert_allclose(flown.path[-1], goal, atol=1e-3, rtol=0)
    return flown.time


def cup(rig):
    return [rig.wall(18, 4, 18, 16), rig.wall(9, 4, 18, 4), rig.wall(9, 16, 18, 16)]


def partition(rig, door, y=6.0):
    return [rig.wall(15, 0, 15, y - 0.1), rig.wall(15, y + door + 0.1, 15, 20)]


@pytest.mark.parametrize("profile", ["refined", "fastest", "flight", "fastest-flight"])
def test_a_cup_is_left_by_a_short_sighted_sensor(rig, profile):
    assert (
        arrives(
            rig.flight(
                cup(rig), HALL, START, GOAL, lidar=Lidar(reach=6, rays=8000), profile=profile
            )
        )
        < 25
    )


@pytest.mark.parametrize("lidar", SENSORS)
def test_a_door_of_70_cm_in_a_wall_wider_than_the_view(rig, lidar):
    lidar = Lidar.preset(lidar, noise=0.0, reach=6.0)
    assert arrives(rig.flight(partition(rig, 0.7), HALL, START, GOAL, lidar=lidar)) < 40


def test_a_dead_end_is_remembered(rig):
    lanes = [rig.wall(6, 9, 24, 9), rig.wall(6, 11, 24, 11), rig.wall(24, 9, 24, 11)]
    flown = rig.flight(lanes, HALL, START, GOAL, lidar=Lidar(reach=5, rays=8000))
    inside = (np.abs(flown.path[:, 1] - 10) < 1) & (np.abs(flown.path[:, 0] - 15) < 9)
    assert arrives(flown) < 25
    assert np.count_nonzero(np.diff(inside)) == 2  # in once, and out once


@pytest.mark.parametrize("lidar", SENSORS[1:])
@pytest.mark.parametrize("goal", [(12, 12, 1.5), (10, 10, 0.6), (10.5, 10, 2.6), (5, 10, 1.5)])
def test_a_sensor_with_blind_sides_leaves_its_start_in_any_direction(rig, lidar, goal):
    floor = [[(-9, -9, -1), (40, 40, 0)]]
    assert (
        arrives(rig.flight(floor, HALL, (10, 10, 1.6), goal, lidar=lidar, profile="flight"), goal)
        < 30
    )


@pytest.mark.parametrize("lidar", SENSORS[1:])
def test_a_sensor_with_blind_sides_and_noise_leaves_a_cup(rig, lidar):
    assert (
        arrives(rig.flight(cup(rig), HALL, (12, 10, 1.5), GOAL, lidar=lidar, profile="flight")) < 45
    )


def test_a_far_goal_in_utm_coordinates(rig):
    east = np.array([691_000.0, 5_334_000, 500])
    posts = np.array([rig.wall(x, 100 + x % 3, x + 1, 102) for x in range(20, 300, 35)]) + east
    goal = east + np.array([320, 100, 1.5])
    flown = rig.flight(
        posts, east + np.array([[0, 0, 0], [900, 900, 3]]), east + np.array([2, 100, 1.5]), goal
    )
    assert arrives(flown, goal) < 1.15 * 32


def test_a_changed_goal_and_via_points(rig):
    other = (4, 17, 2)
    arrives(rig.flight(cup(rig), HALL, START, lambda t: GOAL if t < 1.2 else other), other)
    via = np.array([(14, 10, 1), (14, 10.3, 1), (14, 18, 2), (4, 10, 1.5)])
    flown = rig.flight(cup(rig), HALL, START, GOAL, via=via)
    gaps = np.linalg.norm(flown.path - via[:, None], axis=2)
    arrives(flown)
    assert gaps.min(axis=1).max() < 0.06
    assert (np.diff(gaps[:3].argmin(axis=1)) > 0).all()


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ((22.4, 10, 1.5), "from an obstacle"),  # lacks more than half the clearance
        ((24, 10, 1.5), "sealed off"),
        ((40, 10, 1), "outside the bounds"),
    ],
)
def test_a_goal_in_an_obstacle_is_blocked_with_the_reason(rig, goal, words):
    flown = rig.flight([[(22.5, 8, -1), (26, 12, 4)]], HALL, START, goal)
    assert (flown.status, flown.time < 25) == ("blocked", True)
    assert words in flown.navigator.reason
    again = flown.navigator.replan(goal, 100.0)
    assert flown.navigator.status == "blocked"
    assert not again.sample(np.linspace(0, again.duration), 1).any()


def test_a_door_that_opens_is_cleared_by_the_rays(rig):
    def world(t):
        return partition(rig, 1.2) + [rig.wall(15, 6, 15, 7.2)] * int(t < 14)

    assert 14 < arrives(rig.flight(world, HALL, START, GOAL, lidar=Lidar(reach=15))) < 35


def test_a_person_who_passed_leaves_no_wall(rig):
    def world(t):
        return [rig.wall(8, 20 * t / 3, 8.2, 20 * t / 3 + 0.8)] * int(t < 3)

    flown = rig.flight(
        world, HALL, START, lambda t: (3, 10.5 + np.sin(3 * t), 1.5) if t < 3.5 else GOAL
    )
    assert arrives(flown) < 15


@pytest.mark.parametrize("start", [(14.66, 3, 1.5), (3, 10, 0.2), (14.65, 3, 0.25)])
def test_a_start_within_the_clearance_moves_away(rig, start):
    assert arrives(rig.flight(partition(rig, 1.0), HALL, start, GOAL)) < 10


def test_what_was_seen_is_handed_back_and_spares_the_next_flight_a_detour(rig):
    short = Lidar(reach=5, rays=8000)
    first = rig.flight(cup(rig), HALL, START, GOAL, lidar=short)
    seen = first.navigator.world()
    assert isinstance(seen, World)
    assert len(seen.points) > 2000
    assert max(rig.distance(cup(rig), point) for point in seen.points[::50]) < 1e-6
    assert arrives(
        rig.flight(cup(rig), HALL, START, GOAL, lidar=short, known=seen)
    ) < 0.9 * arrives(first)


@pytest.mark.parametrize(
    "limits", [Limits(speed=0.8), Limits(tilt=0.25, body_rate=1.0, thrust_max=11.5)]
)
def test_tight_limits(rig, limits):
    goal = (19, 4, 1.5)
    arrives(rig.flight(partition(rig, 1.0), HALL, (12, 4, 1.5), goal, limits=limits), goal)


@pytest.mark.parametrize("lidar", SENSORS)
@pytest.mark.parametrize("step", [0, 0.004])
def test_a_goal_and_a_via_point_at_the_start(rig, lidar, step):
    goal = (3 + step, 10, 1.5)
    flown = rig.flight([], HALL, START, goal, via=[START], lidar=lidar, profile="flight")
    assert arrives(flown, goal) < 3


@pytest.mark.parametrize("lidar", SENSORS)
def test_a_wall_that_turns_up_within_the_clearance(rig, lidar):
    def world(t):
        return [rig.wall(3.6, 9, 3.6, 11)] * int(t > 0.25)

    flown = rig.flight(
        world,
        HALL,
        (3.1, 10, 1.5),
        lambda t: (50, 0, 0) if t < 0.45 else (1.5, 10, 1.5),
        lidar=lidar,
        clearance=0.45,
        profile="flight",
    )
    assert arrives(flown, (1.5, 10, 1.5)) < 10


def test_no_legal_trajectory_is_a_reason(rig, monkeypatch):
    monkeypatch.setattr(Exploratory, "update", lambda *_: None)
    flown = rig.flight([], HALL, START, GOAL, seconds=2)
    assert flown.status == "blocked"
    assert "no legal trajectory" in flown.navigator.reason


def test_a_seal_that_the_commitment_passed_is_no_seal():
    navigator, goal = Navigator([(0, 0, 0), (12, 2, 2)], (1, 1, 1)), (11, 1, 1)
    navigator.observe(np.empty((0, 3)), (1, 1, 1))
    first = navigator.replan(goal, at=0)
    y, z = np.mgrid[0:2:41j, 0:2:41j].reshape(2, -1)
    x = first.sample(0.9)[0] + 0.45  # too near to brake for
    navigator.observe(np.column_stack([np.full(len(y), x), y, z]), first.sample(0.9))
    navigator.replan(goal, at=0.9)
    assert "sealed off" in navigator.reason
    beyond = navigator.replan(goal, at=9).sample(0)
    assert beyond[0] > x + 0.3
    navigator.observe(np.empty((0, 3)), beyond)
    navigator.replan(goal, at=9.1)
    assert navigator.replan(goal, at=9.2).sample(0, 1).any()
    assert navigator.status == "moving"


def rooms(rig):
    """Three rooms of 3 m in a row, whose doors of 0.9 m are on alternate sides."""
    sides = [rig.wall(2, 8.5, 11, 8.5), rig.wall(2, 11.5, 11, 11.5), rig.wall(2, 8.5, 2, 11.5)]
    return [
        *sides,
        rig.wall(5, 8.5, 5, 10.4),
        rig.wall(8, 9.6, 8, 11.5),
        rig.wall(11, 8.5, 11, 10.4),
    ]


@pytest.mark.parametrize(("lidar", "seconds"), [("mid360", 14), ("camera", 35)])
def test_blind_sides_do_not_lead_under_or_over_near_walls(rig, lidar, seconds):
    goal = (13, 9, 1.5)
    flown = rig.flight(rooms(rig), HALL, (3.2, 9.5, 1.5), goal, lidar=lidar, profile="flight")
    assert arrives(flown, goal) < seconds
    assert np.abs(flown.path[:, 2] - 1.5).max() < 0.6
    # What was only presumed is not handed back as seen.
    assert (
        max(rig.distance(rooms(rig), p[None]) for p in flown.navigator.world().points[::7]) < 0.07
    )


def test_a_presumed_wall_does_not_seal_the_way_under_a_beam(rig):
    beam, goal = [[(7, -1, 1.3), (7.3, 21, 4)]], (11, 10, 0.7)
    flown = rig.flight(beam, HALL, (5, 10, 2.2), goal, lidar="mid360", profile="flight")
    assert arrives(flown, goal) < 25


def test_noisy_hits_beside_the_goal_do_not_block_it(rig):
    wall, goal = [rig.wall(8.4, 0, 8.4, 20)], (8, 11, 1.5)  # exactly the clearance from it
    flown = rig.flight(wall, HALL, START, goal, lidar="mid360", profile="flight")
    assert flown.status == "arrived"
    assert 0 < np.linalg.norm(flown.path[-1] - goal) <= 0.15 + 1e-9
    assert "from the goal" in flown.navigator.reason


def test_a_blind_corner_is_taken_wide_because_that_is_quicker(rig):
    block, start, goal = [[(-1, 4, -1), (16, 21, 4)]], (2, 3.5, 1.5), (16.5, 18, 1.5)
    wide = rig.flight(block, HALL, start, goal)
    tight = rig.flight(block, HALL, start, goal, options=NavigatorOptions(margin=0))
    assert rig.distance(block, wide.path) > rig.distance(block, tight.path) + 0.03
    assert arrives(wide, goal) <= arrives(tight, goal)


@pytest.mark.parametrize("gap", [0.28, 0.5, 0.9])
def test_what_is_just_below_a_level_sensor_at_the_start_is_found(rig, gap):
    table, goal = [[(10 + gap, 9.6, 0), (10.3 + gap, 10.4, 1.38)]], (15, 10, 1.5)
    flown = rig.flight(table, HALL, (10, 10, 1.5), goal, lidar="mid360", profile="flight")
    assert arrives(flown, goal) < 15
