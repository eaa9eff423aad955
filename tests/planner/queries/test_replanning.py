import numpy as np
import pytest
from scipy.spatial import KDTree

from stitcher.core import InputError, Trajectory
from stitcher.planner import KeepOut, Limits, Planner, StartStateError, TooCloseError
from stitcher.worlds import World

MOTION = ("velocity", "acceleration", "jerk")


def state_on(plan, t):
    return plan.sample(t), {name: plan.sample(t, n + 1) for n, name in enumerate(MOTION)}


@pytest.mark.parametrize("name", ["refined", "flight"])
def test_planning_again_loses_no_time(kit, maze, name):
    planner = Planner(maze, name)
    for seed in range(5):
        goal = (route := planner.pick_route(seed))[1]
        plan = planner.plan(*route)
        for t in plan.duration * np.array([0.15, 0.5, 0.8]):
            here, motion = state_on(plan, t)
            again = planner.plan(here, goal, **motion)
            kit.assert_legal(planner, again, here, goal, *motion.values())
            assert again.duration < 1.05 * (plan.duration - t)


@pytest.mark.parametrize("name", ["paper", "refined", "fastest", "flight"])
def test_ten_replans_a_second_never_lose_time(kit, maze, name):
    planner = Planner(maze, name)
    start, goal = planner.pick_route(1)
    plan = planner.plan(start, goal)
    while plan.duration > 0.1:
        here, motion = state_on(plan, 0.1)
        again = planner.plan(here, goal, previous=plan)  # the motion is taken from it
        kit.assert_legal(planner, again, here, goal, *motion.values())
        assert again.duration <= plan.duration - 0.1 + 1e-9
        plan = again


def test_a_slow_earlier_plan_is_improved_and_keeps_its_via_points(kit, maze):
    slow, planner = Planner(maze, "refined", limits=Limits(speed=2)), Planner(maze, "refined")
    (start, goal), via = planner.pick_route(0), planner.pick_route(3)[:1]
    earlier = slow.plan(start, goal, via=via)
    plan = planner.plan(start, goal, via=via, previous=earlier)
    kit.assert_legal(planner, plan, start, goal)
    assert plan.duration < 0.6 * earlier.duration
    assert np.linalg.norm(plan.sample(np.arange(0, plan.duration, 1e-4)) - via, axis=1).min() < 1e-3


def test_an_earlier_plan_that_no_longer_serves_is_not_kept(kit, empty, profile):
    ends = np.array([(-15, 0, 5), (15, 0, 5.0)])
    earlier = Planner(empty, profile).plan(*ends)
    here, motion = state_on(earlier, 0.5)
    blocked = Planner(empty, profile, constraints=[KeepOut(centre=(5, 0), radius=1)])
    plan = blocked.plan(here, ends[1], previous=earlier)
    kit.assert_legal(blocked, plan, here, ends[1], *motion.values())
    assert (
        np.linalg.norm(
            plan.sample(np.linspace(0, plan.duration, 999))[:, :2] - (5, 0), axis=1
        ).min()
        > 1.3
    )
    planner = Planner(empty, profile)
    kit.assert_legal(
        planner,
        planner.plan(here, (15, 0.01, 5), previous=earlier),
        here,
        (15, 0.01, 5),
        *motion.values(),
    )
    plan = planner.plan(here, ends[1], via=[(5, 0.5, 5)], previous=earlier)
    assert plan.sample(np.linspace(0, plan.duration, 999))[:, 1].max() > 0.49
    jumping = Trajectory([0.1, 0.1], np.repeat(ends[:, :, None], 1, axis=2))
    kit.assert_legal(planner, planner.plan(*ends, previous=jumping), *ends)
    with pytest.raises(InputError, match="must be a Trajectory"):
        planner.plan(*ends, previous="plan.json")


@pytest.mark.parametrize(
    "motion",
    [
        {"velocity": (10.4, 0, 0)},
        {"velocity": (10.0, 0, 0), "acceleration": (1.5, 0, 0)},
        {"acceleration": (0, 0, 9.6)},
        {"acceleration": (12.0, 0, -3.5)},
    ],
)
def test_a_measured_start_beyond_a_limit_returns_at_once(kit, empty, profile, motion):
    planner, ends = Planner(empty, profile), ((-15, 0, 5), (15, 0, 5))
    with pytest.raises(StartStateError, match="measured"):
        planner.plan(*ends, **motion)
    result = planner.search(*ends, **motion, measured=True)
    plan = result.trajectory
    assert result.recovery[0] == "returned within the limits"
    assert plan.durations[0] <= 0.4
    for name, value in motion.items():
        np.testing.assert_allclose(plan.sample(0, MOTION.index(name) + 1), value, atol=1e-9)
    assert max(kit.excesses(planner, plan).values()) < 0.15
    here, onward = state_on(Trajectory(plan.durations[:1], plan.coefficients[:1]), 9)
    rest = Trajectory(plan.durations[1:], plan.coefficients[1:])
    kit.assert_legal(planner, rest, here, ends[1], *onward.values())


def test_a_measured_start_within_the_clearance_moves_away(kit, profile):
    world = World.from_points(kit.wall_with_hole(6, 3, 5), bounds=kit.room)
    planner, start, goal = Planner(world, profile), (5.76, 1, 1.5), (9, 1, 1.5)
    with pytest.raises(TooCloseError):
        planner.plan(start, goal)
    plan = planner.plan(start, goal, measured=True)
    t = np.linspace(0, plan.duration, 3000)
    distance = KDTree(world.points).query(plan.sample(t))[0]
    assert distance.min() > 0.2399
    assert distance[t > 0.56].min() > 0.2999
    with pytest.raises(TooCloseError, match="the start"):
        planner.plan((5.9, 1, 1.5), goal, measured=True)
    with pytest.raises(TooCloseError, match="the goal"):
        planner.plan(goal, start, measured=True)
    with pytest.raises(StartStateError):
        planner.plan((1, 4, 1.5), goal, velocity=(0, 14, 0), measured=True)
    assert (
        planner.plan((1, 4, 1), goal, measured=True).duration
        == planner.plan((1, 4, 1), goal).duration
    )


def hall(profile):
    return Planner(World.from_points([], bounds=[(0, 0, 0), (20, 12, 4)]), profile)


@pytest.mark.parametrize("name", ["paper", "flight"])
@pytest.mark.parametrize("heading", ["hold", "path"])
def test_the_yaw_carries_on_from_the_earlier_plan(name, heading):
    planner, goal = hall(name), (18, 3, 2)
    plan = planner.plan((2, 2, 1), goal, yaw=2.0, heading=heading)
    again = planner.plan(plan.sample(0.8), goal, previous=plan, heading=heading)
    for n in (0, 1):
        assert again.sample_yaw(0, n) == pytest.approx(plan.sample_yaw(0.8, n), abs=1e-6)
    rates = again.sample_yaw(np.linspace(0, again.duration, 2000), 1)
    assert np.abs(rates).max() <= planner.limits.yaw_rate + 1e-9 and abs(rates[-1]) < 1e-9
    assert (abs(rates[0]) > 0.1) == (heading == "path")
    assert planner.plan(plan.sample(0.8), goal, previous=plan, yaw=0.5).sample_yaw(0) == 0.5


@pytest.mark.parametrize("name", ["refined", "flight", "fastest-flight"])
@pytest.mark.parametrize("seconds", [100.0, 1e5])
def test_a_crawling_earlier_plan_holds_nothing_back(name, seconds):
    planner, start, goal = hall(name), (2, 2, 1), (6, 2, 1)
    coefficients = np.zeros((1, 3, 8))
    coefficients[0, :, 0] = start
    coefficients[0, 0, 4:] = 4 * np.array([35, -84, 70, -20]) / seconds ** np.arange(4, 8)
    plan = planner.plan(start, goal, previous=Trajectory([seconds], coefficients))
    assert plan.duration < 1.02 * planner.plan(start, goal).duration


def test_a_measured_start_that_is_refused_is_not_told_to_say_so():
    with pytest.raises(StartStateError, match=r"speed, 14 m/s.*no quick way back"):
        hall("flight").plan((2, 6, 2), (18, 6, 2), velocity=(14, 0, 0), measured=True)


def test_laps_that_are_no_longer_asked_for_are_not_flown(maze):
    planner = Planner(maze, "refined")
    start, goal = planner.pick_route(0)
    course = planner.plan(start, goal, via=planner.pick_route(3), laps=3)
    here, motion = state_on(course, 0.5)
    plan = planner.plan(here, goal, previous=course)
    assert plan.duration < 1.02 * planner.plan(here, goal, **motion).duration


def test_replanning_while_the_yaw_turns_loses_no_time():
    planner, goal = hall("fastest-flight"), (18, 3, 2)
    plan = planner.plan((2, 2, 1), goal, yaw=1.0, heading="path")
    while plan.duration > 0.1:
        again = planner.plan(plan.sample(0.1), goal, previous=plan, heading="path")
        assert again.duration <= plan.duration - 0.1 + 1e-9
        plan = again


def test_a_measured_start_in_a_hard_turn_returns():
    planner, goal = hall("flight"), (18, 3, 2)
    motion = {"velocity": (5.2, 3.3, 0), "acceleration": (10.8, 3.8, 0)}
    result = planner.search((3.5, 3, 1), goal, measured=True, **motion)
    plan = result.trajectory
    assert "returned within the limits" in result.recovery and plan.durations[0] < 0.5
    assert plan.sample(0, 2) == pytest.approx(motion["acceleration"])
    assert plan.sample(plan.duration) == pytest.approx(goal)
