import numpy as np
import pytest
from scipy.spatial import KDTree

from stitcher.core import InputError, Trajectory
from stitcher.planner import Limits, NoPathError, OutOfBoundsError, Planner, TooCloseError
from stitcher.worlds import World

FLOOR = {"take_off": True, "land": True}


@pytest.fixture(scope="module")
def hall(kit):
    """A floor, a wall with a door, and a table top 0.5 m high round (9, 2)."""
    floor, table = (
        kit.sheet((0, 0, 0), (12, 0, 0), (0, 8, 0)),
        kit.sheet((8, 1, 0.5), *2 * np.eye(3)[:2]),
    )
    return World.from_points(np.vstack([floor, table, kit.wall_with_hole(6, 3, 5)]))


@pytest.mark.parametrize("heading", ["hold", "path"])
def test_a_flight_from_the_floor_to_a_table(kit, hall, profile, heading):
    planner, start, goal = Planner(hall, profile), (2, 6, 0), (9, 2, 0.69)
    plan = planner.plan(start, goal, heading=heading, **FLOOR)
    t = np.linspace(0, plan.duration, 4000)
    path, edges = plan.sample(t), np.cumsum(plan.durations)
    np.testing.assert_allclose(path[[0, -1]], [start, goal], atol=1e-9)
    for end, column in ((start, path[t < edges[0]]), (goal, path[t > edges[-2]][::-1])):
        np.testing.assert_allclose(column[:, :2] - end[:2], 0, atol=1e-9)
        assert np.diff(KDTree(hall.points).query(column)[0]).min() > -1e-12
    between = Trajectory(plan.durations[1:-1], plan.coefficients[1:-1])
    kit.assert_legal(planner, between, *plan.sample(edges[[0, -2]]))
    broken = {name for name, x in kit.excesses(planner, plan).items() if x > 1e-6}
    assert broken == {"clearance", "bounds"}
    assert np.abs(np.diff(plan.sample_yaw(t))).max() <= 2.001 * t[1]


def test_the_bottom_of_the_bounds_is_a_floor_and_low_limits_hold(kit, empty):
    planner = Planner(empty, limits=Limits(speed=0.1))
    plan = planner.plan((0, 0, 0), (0, 0, 0), **FLOOR)
    assert plan.sample(plan.duration / 2)[2] >= 0.3
    assert kit.excesses(planner, plan)["speed"] <= 1e-6


def test_points_in_the_air_need_no_column(hall):
    ends, planner = ((2, 6, 1), (9, 6, 1)), Planner(hall)
    assert planner.plan(*ends, **FLOOR).duration == planner.plan(*ends).duration


@pytest.mark.parametrize(
    ("start", "options", "error", "words"),
    [
        ((2, 6, 0.1), {}, TooCloseError, "take-off"),
        ((5.9, 1, 0), FLOOR, NoPathError, "no way straight up"),
        ((9, 2, 0), FLOOR, NoPathError, "no way straight up"),
        ((0.1, 6, 0), FLOOR, NoPathError, "sides of the bounds"),
        ((2, 6, -0.1), FLOOR, OutOfBoundsError, "outside"),
        ((2, 6, 0), {"velocity": (0, 0, 1), **FLOOR}, InputError, "at rest"),
        ((2, 6, 0), {"take_off": "yes"}, InputError, "true or false"),
    ],
)
def test_only_the_floor_is_excused(hall, start, options, error, words):
    with pytest.raises(error, match=words):
        Planner(hall).plan(start, (2, 2, 1), **options)
