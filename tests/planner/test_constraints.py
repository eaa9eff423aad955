import numpy as np
import pytest
from scipy import ndimage

from stitcher.core import InputError
from stitcher.planner import KeepOut, Planner, SampledConstraint, SpeedZone, TooCloseError
from stitcher.worlds import World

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


@pytest.mark.parametrize("size", [(4, 2, 3), (2, 4, 3), (2, 3, 4)])
def test_a_sampled_constraints_surface_is_the_rim_of_what_it_forbids(size):
    def allows(p, v, a):
        return np.sin(p @ (1.0, 2.0, 1.5)) + np.cos(3 * p[:, 0]) > 0.2

    axes = [np.linspace(0, side, 4 * side + 1) for side in size]
    nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    free = allows(nodes.reshape(-1, 3), None, None).reshape(nodes.shape[:3])
    found = SampledConstraint(allows).surface(np.array([(0, 0, 0), size], float), 0.375)
    expected = nodes[ndimage.binary_dilation(free) & ~free]
    assert len(expected) > 100
    assert sorted(found.tolist()) == expected.tolist()


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (SampledConstraint(lambda p, v, a: pytest.fail("tried")), "give smaller bounds"),
        (KeepOut(centre=(500, 500), radius=400), "keep-out of 400 m radius needs more"),
        (KeepOut(centre=(500, 500), radius=300, top=1), "keep-out of 300 m radius needs more"),
    ],
)
def test_a_constraint_too_large_to_sample_is_refused(constraint, message):
    with pytest.raises(InputError, match=message):
        Planner(World.from_points([], [(0, 0, 0), (1000, 1000, 60)]), constraints=[constraint])
