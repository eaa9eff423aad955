"""Flight times against closed forms, and against other ways of flying the same mission."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import brentq

from stitcher.experiments.benchmarks.random_missions import count_outcomes
from stitcher.planner import Limits, Planner
from stitcher.worlds import World


def test_fastest_nears_the_bang_bang_climb(kit):
    """Straight up only the thrust binds: full thrust, then the least, with a closed-form time."""
    shaft = World.from_points(np.empty((0, 3)), bounds=[[-2, -2, 0], [2, 2, 32]])
    planner = Planner(shaft, "fastest", limits=Limits(speed=50))
    up, down = 18.75 - 9.81, 9.81 - 0.85
    peak = brentq(lambda v: v * v / (2 * up) + v * v / (2 * down) - 30, 1, 50)
    plan = planner.plan((0, 0, 1), (0, 0, 31))
    kit.assert_legal(planner, plan, (0, 0, 1), (0, 0, 31))
    assert 1 < plan.duration / (peak / up + peak / down) < 1.03


@pytest.mark.parametrize("name", ["refined", "flight"])
def test_more_weight_on_time_never_lengthens_a_flight(kit, maze, name):
    for seed in range(3):
        route, times = Planner(maze).pick_route(seed), []
        for power in range(2, 9):
            planner = Planner(maze, name, time_weight=10.0**power)
            plan = planner.plan(*route)
            kit.assert_legal(planner, plan, *route)
            times.append(plan.duration)
        assert max(later / earlier for earlier, later in pairwise(times)) < 1.003
        fastest = Planner(maze, {"refined": "fastest", "flight": "fastest-flight"}[name])
        assert fastest.plan(*route).duration == times[-1] < 0.92 * times[1]


def test_a_straight_lane_beats_a_shorter_slalom(kit):
    """Poles make the shortest path weave in a lane. The way outside its fences is longer."""
    feet = [
        (x, 0.2 * (-1) ** n + side * (-1) ** n)
        for n, x in enumerate(range(20, 81, 5))
        for side in (0, 0.4, 0.8, 1.2, 1.6)
    ]
    poles = np.vstack([np.linspace((x, y, 0), (x, y, 3), 31) for x, y in feet])
    fence = [kit.sheet((19, y, 0), (62, 0, 0), (0, 0, 3), 0.1) for y in (-2.0, 2.0)]
    world = World.from_points(np.vstack([poles, *fence]), bounds=[[0, -6, 0], [100, 6, 3]])
    planner, ends = Planner(world, "refined", limits=Limits(speed=18)), ((1, 0, 1.5), (99, 0, 1.5))
    result = planner.search(*ends)
    kit.assert_legal(planner, result.trajectory, *ends)
    outside = planner.search(*ends, waypoints=[(19, 2.5, 1.5), (81, 2.5, 1.5)])
    inside = planner.search(*ends, waypoints=[(x, -np.sign(y) * 0.3, 1.5) for x, y in feet[::5]])
    assert result.cost < 1.01 * min(inside.cost, outside.cost)
    assert np.abs(result.waypoints[:, 1]).max() < 2  # where the shortest path went
    assert result.cost < 0.97 * inside.cost


@pytest.mark.parametrize("name", ["refined", "fastest", "flight"])
def test_via_points_are_never_slower_than_stopping(kit, empty, name):
    rng, planner = np.random.default_rng(5), Planner(empty, name)
    lists = [np.array([(0, 0, 2), (1, 1, 2), (1.05, 1, 2), (2, 0, 2)])]
    for _ in range(8):
        steps = rng.normal(size=(5, 3)) * [1, 1, 0.1] * np.exp(rng.uniform(-5, 1, (5, 1)))
        lists.append(np.cumsum(steps, axis=0) + np.array([0, 0, 5]))
    for points in lists:
        plan = planner.plan(points[0], points[-1], via=points[1:-1])
        kit.assert_legal(planner, plan, points[0], points[-1])
        path = plan.sample(np.arange(0, plan.duration, 2e-4))
        assert np.linalg.norm(path - points[:, None], axis=2).min(axis=1).max() < 2e-3
        assert plan.duration <= 1.000001 * sum(planner.plan(*x).duration for x in pairwise(points))


def test_the_flight_profile_leaves_a_reserve_on_speed_unless_the_start_needs_it(kit, empty):
    planner, ends = Planner(empty), ((-19, 0, 5), (19, 0, 5))
    plan = planner.plan(*ends)
    assert (
        9.85
        < np.linalg.norm(plan.sample(np.linspace(0, plan.duration, 2000), 1), axis=1).max()
        < 9.94
    )
    kit.assert_legal(planner, planner.plan(*ends, velocity=(9.99, 0, 0)), *ends, (9.99, 0, 0))


def test_random_missions_get_refined():
    assert count_outcomes(12, seed=1) == {"refined": 12, "kept the waypoints": 0}
