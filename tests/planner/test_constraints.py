import numpy as np
import pytest

from stitcher.core import InputError
from stitcher.planner import KeepOut, Planner, SampledConstraint, SpeedZone, TooCloseError

START, GOAL = (-15, 0.2, 5), (15, 0, 5)


def flown(kit, world, profile, constraint):
    planner = Planner(world, profile, constraints=[constraint])
    path = planner.plan(START, GOAL)
    kit.assert_legal(planner, path, START, GOAL)
    p, v, _, _ = np.concatenate(kit.states(path), axis=1)
    return p, np.linalg.norm(v, axis=1)


@pytest.mark.parametrize("top", [None, 5.5])
def test_keep_out_cylinder(kit, empty, profile, top):
    p, _ = flown(kit, empty, profile, KeepOut(centre=(0, 0), radius=3, top=top))
    aside = np.maximum(np.hypot(p[:, 0], p[:, 1]) - 3, 0)
    distance = np.hypot(aside, np.maximum(p[:, 2] - (top or np.inf), 0))
    assert 0.3 <= distance.min() < 1


def test_a_goal_inside_a_keep_out_is_named(empty):
    planner = Planner(empty, constraints=[KeepOut(centre=(15, 0), radius=3)])
    with pytest.raises(TooCloseError, match=r"the goal .* constraint forbids"):
        planner.plan(START, GOAL)


@pytest.mark.parametrize("east", [3, 20])
def test_speed_zone_slows_only_where_it_must(kit, empty, profile, east):
    p, speed = flown(kit, empty, profile, SpeedZone(bounds=[[-3, -20, 0], [east, 20, 10]], speed=2))
    assert 1.4 < speed[(p[:, 0] >= -3) & (p[:, 0] <= east)].max() <= 2 + 1e-6
    assert speed.max() > 5


def test_sampled_constraint_on_position_is_routed_round(kit, empty, profile):
    ball = SampledConstraint(lambda p, v, a: np.linalg.norm(p - (0, 0, 5), axis=1) >= 3)
    p, _ = flown(kit, empty, profile, ball)
    assert 3 <= np.linalg.norm(p - (0, 0, 5), axis=1).min() < 4.5


def test_sampled_constraint_on_motion(kit, empty, profile):
    def gentle(position, velocity, acceleration):
        return (np.abs(position[:, 0]) > 3) | (np.linalg.norm(velocity, axis=1) <= 3)

    p, speed = flown(kit, empty, profile, SampledConstraint(gentle))
    assert speed[np.abs(p[:, 0]) < 2.95].max() <= 3.01


def test_a_function_that_returns_no_booleans_is_refused(empty):
    with pytest.raises(InputError, match="one boolean for each"):
        Planner(empty, constraints=[SampledConstraint(lambda p, v, a: p[:, 0])])
