import numpy as np
import pytest

from stitcher.core import InputError, Vehicle
from stitcher.core.demands import demands
from stitcher.planner import Limits, Planner

SQUARE = np.array([[8.0, -8, 3], [8, 8, 5], [-8, 8, 3]])
HOME = np.array([-8.0, -8, 2])


def passes(path, point):
    """Return the times and misses of the local minima of the distance to a point, within 2 cm."""
    t = np.linspace(0, path.duration, int(path.duration * 1000))
    distance = np.pad(np.linalg.norm(path.sample(t) - point, axis=1), 1, constant_values=np.inf)
    inner = distance[1:-1]
    t = t[(inner < distance[:-2]) & (inner <= distance[2:]) & (inner < 0.02)]
    for _ in range(5):
        v = path.sample(t, 1)
        t = t - ((path.sample(t) - point) * v).sum(axis=1) / ((v * v).sum(axis=1) + 1e-9)
    return t, np.linalg.norm(path.sample(t) - point, axis=1)


def test_laps_pass_every_via_point_in_order_without_stopping(kit, empty, profile):
    planner = Planner(empty, profile)
    result = planner.search(HOME, HOME, via=SQUARE, laps=3)
    path = result.trajectory
    kit.assert_legal(planner, path, HOME, HOME)
    assert "kept the waypoints" not in result.recovery
    times, misses = zip(*(passes(path, point) for point in SQUARE), strict=True)
    assert np.shape(times) == (3, 3)
    assert np.max(misses) < 1e-6
    assert (np.diff(np.array(times).T.ravel()) > 0).all()
    assert len(passes(path, HOME)[0]) == 4
    speeds = np.linalg.norm(path.sample(np.linspace(1, path.duration - 1, 2000), 1), axis=1)
    assert speeds.min() > 2


def test_via_points_among_obstacles(kit, maze, profile):
    planner = Planner(maze, profile)
    for seed in range(6):
        start, first, second, goal = (*planner.pick_route(seed), *planner.pick_route(seed + 50))
        path = planner.plan(start, goal, via=[first, first, second])
        kit.assert_legal(planner, path, start, goal)
        assert passes(path, first)[1].min() < 1e-6
        assert passes(path, second)[1].min() < 1e-6


def test_out_and_back_along_one_line(kit, empty, profile):
    planner = Planner(empty, profile)
    path = planner.plan(HOME, HOME, via=SQUARE[:1])
    kit.assert_legal(planner, path, HOME, HOME)
    assert passes(path, SQUARE[0])[1].min() < 1e-5


@pytest.mark.parametrize("same_goal", [True, False])
def test_replanning_from_any_state_of_a_plan(kit, maze, profile, same_goal):
    planner, rng = Planner(maze, profile), np.random.default_rng(0)
    for seed in range(12):
        start, goal = planner.pick_route(seed)
        path = planner.plan(start, goal)
        t = rng.uniform(0.05, 0.95) * path.duration
        p, v, a, j = (path.sample(t, d) for d in range(4))
        goal = goal if same_goal else start
        again = planner.plan(p, goal, velocity=v, acceleration=a, jerk=j)
        kit.assert_legal(planner, again, p, goal, v, a, j)


def test_yaw_is_held(empty, profile):
    path = Planner(empty, profile).plan(HOME, SQUARE[1], yaw=0.7)
    assert path.sample_yaw(np.linspace(0, path.duration, 50)) == pytest.approx(0.7)


@pytest.mark.parametrize("rate", [0.2, 2.0])
def test_yaw_follows_the_path_within_its_rate(kit, empty, profile, rate):
    planner = Planner(empty, profile, limits=Limits(yaw_rate=rate))
    path = planner.plan(HOME, HOME, via=SQUARE, laps=2, heading="path")
    kit.assert_legal(planner, path, HOME, HOME)
    t = np.linspace(0, path.duration, 20_000)
    yaw, velocity = path.sample_yaw(t), path.sample(t, 1)
    assert np.abs(np.diff(yaw) / np.diff(t)).max() <= rate * (1 + 1e-6)
    assert np.abs(np.diff(path.sample_yaw(t, 1))).max() < 0.01
    assert path.sample_yaw([0, path.duration], 1) == pytest.approx(0, abs=1e-9)
    if rate == 2.0:
        error = np.angle((velocity[:, 0] + 1j * velocity[:, 1]) * np.exp(-1j * yaw))[100:-100]
        assert np.degrees(np.sqrt(np.mean(error**2))) < 10


@pytest.mark.parametrize("heading", ["hold", "path"])
@pytest.mark.parametrize("base", ["paper", "flight"])
def test_rotor_limits_hold_for_the_papers_heavy_vehicle(kit, maze, base, heading):
    vehicle, worst = Vehicle.preset("paper"), {}
    for limited in (False, True):
        planner = Planner(maze, base, vehicle=vehicle, motor_limits=limited)
        thrusts = []
        for seed in range(5):
            start, goal = planner.pick_route(seed)
            path = planner.plan(start, goal, heading=heading, yaw=0.4)
            kit.assert_legal(planner, path, start, goal)
            t = np.arange(0, path.duration, 1e-3)
            thrusts.append(demands(path, t, vehicle, drag=planner.options.drag).motor_thrust)
        worst[limited] = max(0.16 - np.vstack(thrusts).min(), np.vstack(thrusts).max() - 3.75)
    assert worst[True] <= 1e-6 < worst[False]


@pytest.mark.parametrize(
    "arguments",
    [{"laps": 0}, {"laps": 10**9}, {"via": [1, 2, 3]}, {"heading": "north"}, {"velocity": (1, 2)}],
)
def test_bad_missions(empty, arguments):
    with pytest.raises(InputError):
        Planner(empty).plan(HOME, SQUARE[0], **arguments)


@pytest.mark.parametrize("left", [0.2, 0.05, 0.02])
def test_replanning_just_before_arrival_takes_no_detour(empty, left):
    planner = Planner(empty, "flight")
    path = planner.plan(HOME, SQUARE[0])
    p, v, a, j = (path.sample(path.duration - left, d) for d in range(4))
    assert planner.plan(p, SQUARE[0], velocity=v, acceleration=a, jerk=j).duration < 1.5 * left


@pytest.mark.parametrize("limits", [Limits(body_rate=0.5), Limits(tilt=0.09)], ids=["rate", "tilt"])
def test_replanning_under_gentle_limits(kit, maze, limits):
    planner = Planner(maze, "flight", limits=limits)
    for seed in range(4):
        start, goal = planner.pick_route(seed)
        path = planner.plan(start, goal)
        p, v, a, j = (path.sample(0.2 * (seed + 1) * path.duration, d) for d in range(4))
        again = planner.plan(p, goal, velocity=v, acceleration=a, jerk=j)
        kit.assert_legal(planner, again, p, goal, v, a, j)
