import math
from itertools import pairwise

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.spatial.transform import Rotation

from stitcher.core import InputError, Lidar, Trajectory
from stitcher.planner import Navigator
from stitcher.sim import Conditions, FlightLog, fly, navigate
from stitcher.sim.logs.sightings import Sightings
from stitcher.worlds import World, forest_world

START, GOAL = np.array([0.0, 0, 2]), np.array([2.0, 1, 2.5])
WALL = World.from_mesh([[5, -15, -8], [5, 15, -8], [5, 0, 15]], [[0, 1, 2]])  # x = 5
FEW = Lidar(rays=60)
EASE = Polynomial([0, 0, 0, 0, 35, -84, 70, -20])


def still(position):
    return Trajectory([1.0], np.reshape(position, (1, 3, 1)))


def tour(stops, since=0.0, leg=1.5):
    """What is left at a time of smooth legs from each stop to the next."""
    durations, pieces = [], []
    for k, (a, b) in enumerate(pairwise(np.array(stops, float))):
        if (flown := max(since - k * leg, 0)) < leg - 1e-9:
            durations.append(leg - flown)
            pieces.append(np.outer(b - a, EASE(Polynomial([flown / leg, 1 / leg])).coef))
            pieces[-1][:, 0] += a
    return Trajectory(durations, pieces) if pieces else still(stops[-1])


class Scripted:
    """Answers by `script(at)`, and has nothing but the two methods."""

    def __init__(self, script):
        self.script = script

    def observe(self, points, position):
        pass

    def replan(self, goal, at):
        return self.script(at)


class Spy:
    """Flies from `START` through the via points to the goal, and keeps what it is given."""

    def __init__(self, waits=0.0):
        self.scans, self.times, self.waits = [], [], waits

    def observe(self, points, position, quaternion_xyzw=None):
        self.scans.append((points.copy(), position.copy(), quaternion_xyzw))
        points[:] = position[:] = np.nan  # these are its own

    def replan(self, goal, at, via=()):
        self.times.append(at)
        since, stops = at - self.times[0] - self.waits, [START, *via, goal]
        return tour(stops, since) if since > -1e-9 else still(START)


class Listener:
    """A controller that keeps what it is given, and only hovers."""

    def __init__(self):
        self.seen, self.wanted = [], []

    def __call__(self, seen, wanted):
        self.seen.append(seen)
        self.wanted.append(wanted)
        return [1.962] * 4


def go(navigator, goal=GOAL, lidar=FEW, conditions="calm", seed=0, world=WALL, **more):
    return navigate(world, START, goal, lidar, conditions, seed, navigator=navigator, **more)


def test_rays_leave_the_true_pose_and_hits_are_placed_by_the_estimate():
    lidar = Lidar(rays=200, elevation=(-0.3, 0.6), azimuth=(-1, 1), pitch=0.2)
    terms = Conditions(pose_rate=100, position_noise=0.2, attitude_noise=0.1)
    log = go(spy := Spy(), lidar=lidar, conditions=terms, timeout=1.5)
    assert len(spy.scans) == 15
    misplaced = []
    for k, (points, position, quaternion) in enumerate(spy.scans):
        true = Rotation.from_quat(log.quaternion_xyzw[50 * k]) * Rotation.from_euler("y", 0.2)
        local = Rotation.from_quat(quaternion).inv().apply(points - position)
        assert len(local) > 100
        assert (true.apply(local) + log.position[50 * k])[:, 0] == pytest.approx(5, abs=1e-9)
        misplaced.append(np.abs(points[:, 0] - 5).max())
    assert np.median(misplaced) > 0.02


def test_the_estimate_is_the_controllers():
    terms = Conditions(pose_rate=100, position_noise=0.05, attitude_noise=0.05)
    lidar, spy, listener = Lidar(rays=60, elevation=(0, 1)), Spy(), Listener()
    go(spy, lidar=lidar, conditions=terms, controller=listener, timeout=0.5)
    assert len(spy.scans) == 5
    for (_, position, quaternion), seen in zip(spy.scans, listener.seen[::50], strict=False):
        assert position == pytest.approx(seen.position)
        assert abs(quaternion @ seen.quaternion_xyzw) == pytest.approx(1)


@pytest.mark.parametrize(
    ("period", "delay"), [(0.1, 0.05), (0.1, 0), (0.1, 0.1), (0.1, 0.25), (0.014, 0.002)]
)
def test_a_plan_takes_over_exactly_the_delay_after_its_scan(period, delay):
    def marked(at):  # the height names the answer, and it moves from its first instant
        return Trajectory([0.5], [[[0, 1], [0, 0], [2 + at, 0]]])

    listener = Listener()
    log = go(Scripted(marked), controller=listener, period=period, delay=delay, timeout=1)
    times = delay + period * np.arange(math.ceil(1 / period))
    assert [c.time for c in log.commitments] == pytest.approx(times)
    t = np.array([seen.t for seen in listener.seen])
    assert t == pytest.approx(0.002 * np.arange(len(t))) and t[-1] > times[-1]
    for now, wanted in zip(t[t < times[-1] + 0.49], listener.wanted, strict=False):
        begun = times[times < now + 1e-9]
        position = [now - begun[-1], 0, 2 + begun[-1]] if len(begun) else START
        assert np.abs(wanted.position - position).max() < 1e-9
        assert wanted.velocity[0] == (len(begun) > 0)


@pytest.mark.parametrize("delay", [0, 0.05, 0.34])
def test_the_controller_gets_the_logged_reference_without_a_jump(delay):
    log = go(Spy(), controller=(listener := Listener()), delay=delay, timeout=1.2)
    t, reference = np.array([seen.t for seen in listener.seen]), log.navigation.reference
    assert reference.duration == pytest.approx(delay + 1.5)
    for order, name in enumerate(["position", "velocity", "acceleration", "jerk"]):
        given = np.array([getattr(wanted, name) for wanted in listener.wanted])
        assert np.abs(given - reference.sample(t, order)).max() < 1e-7
        assert np.abs(given - tour([START, GOAL]).sample(t - delay, order)).max() < 1e-7


@pytest.mark.parametrize("conditions", ["calm", "field"])
def test_pauses_do_not_disturb_the_flight(conditions):
    """An unchanged plan flies as `fly` flies it, in the same wind and with the same noise."""
    looped = go(Spy(), conditions=conditions, seed=3, delay=0)
    whole = fly(WALL, tour([START, GOAL]), conditions, 3)
    assert looped.vehicle == whole.vehicle
    assert np.abs(looped.position[:750] - whole.position[:750]).max() < 1e-6


def test_equal_seeds_repeat_bit_for_bit():
    lidar = Lidar(rays=60, noise=0.02, dropouts=0.1)
    a, b, c = (go(Spy(), lidar=lidar, conditions="field", seed=seed) for seed in (1, 1, -1))
    for read in (lambda x: x.position, lambda x: x.motor_command, lambda x: x.navigation.seen):
        assert np.array_equal(read(a), read(b)) and not np.array_equal(read(a), read(c))


@pytest.mark.parametrize("delay", [0, 0.05, 2])
def test_arrival_is_the_vehicles_and_adds_no_time_to_the_reference(delay):
    log = go(Spy(), delay=delay)
    assert log.navigation.outcome == "arrived" and not log.crashed
    assert log.position[-1] == pytest.approx(GOAL, abs=0.01)
    assert log.navigation.reference.duration == pytest.approx(delay + 1.5)
    assert all(c.brakes_at == c.trajectory.duration and not len(c.plan) for c in log.commitments)


def test_a_start_at_the_goal_has_arrived():
    log = go(Scripted(lambda at: still(START)), goal=START)
    assert log.navigation.outcome == "arrived" and log.t[-1] < 0.5 and not log.commitments
    assert log.navigation.reference.sample(0) == pytest.approx(START)


@pytest.mark.parametrize("waits", [0, 0.5])
@pytest.mark.parametrize("goal", [GOAL, START])
def test_via_points_and_round_trips(goal, waits):
    via = [[2, 0, 2], [0, 2, 2]]
    log = go(Spy(waits), goal=goal, via=via)
    assert log.navigation.outcome == "arrived"
    assert log.navigation.reference.duration == pytest.approx(0.05 + waits + 4.5)
    assert all(np.linalg.norm(log.position - point, axis=1).min() < 0.05 for point in via)


def test_to_skip_a_via_point_is_not_to_arrive():
    navigator = Scripted(None)
    navigator.replan = lambda goal, at, via: tour([START, GOAL], at)
    assert go(navigator, via=[[0, 3, 2]], timeout=2.5).navigation.outcome == "timed out"


def test_blocked_after_three_seconds_in_a_row():
    def script(at):
        navigator.status = "moving" if 0.9 < at < 1 else "blocked"
        return still(START)

    navigator = Scripted(script)
    navigator.reason = "no\nway"
    log = go(navigator)
    assert (log.navigation.outcome, log.navigation.reason) == ("blocked", "no way")
    assert 4 <= log.t[-1] < 5.3 and not log.crashed


def test_after_the_timeout_the_last_commitment_is_flown_out():
    log = go(spy := Spy(), timeout=0.3)
    assert spy.times == [0.05, 0.15, 0.25]
    assert log.navigation.outcome == "timed out" and "0.3 s" in log.navigation.reason
    assert log.position[-1] == pytest.approx(GOAL, abs=0.01)


def test_a_navigator_that_never_rests_ends_with_its_last_trajectory():
    log = go(Scripted(lambda at: Trajectory([0.5], [[[-at, -1], [0, 0], [2, 0]]])), timeout=1)
    assert log.navigation.outcome == "timed out" and log.t[-1] == pytest.approx(1.45, abs=0.003)


def test_a_flight_into_a_wall_crashes_there():
    log = go(Spy(), goal=[6, 0, 2])
    assert log.navigation.outcome == "crashed" and log.navigation.reason == str(log.crash)
    assert log.crash.cause == "contact"
    assert log.crash.position[0] == pytest.approx(5 - log.vehicle.radius, abs=0.02)
    assert log.commitments[-1].time <= log.crash.time


def test_the_floor_under_a_low_start_is_no_landing_pad():
    steps = np.arange(-1, 1, 0.02)
    floor = World.from_points([[x, y, 1.75] for x in steps for y in steps])
    log = go(Spy(), goal=START - [0, 0, 0.2], world=floor, timeout=2)
    assert log.crashed and log.crash.position[2] > 1.75 + log.vehicle.radius - 0.01


@pytest.mark.parametrize("status", [None, "arrived", "landing", np.zeros(3)])
def test_a_jump_to_the_goal_must_still_be_flown(status):
    navigator = Scripted(lambda at: still([1, 0, 2]))
    navigator.status = status
    log = go(navigator, goal=[1, 0, 2])
    assert log.navigation.outcome == "arrived"
    assert log.position[-1] == pytest.approx([1, 0, 2], abs=0.02)
    navigator.script = lambda at: still([-20, 0, 2])
    log = go(navigator, goal=[-20, 0, 2])
    assert log.navigation.outcome == "crashed" and log.crash.cause == "divergence"
    assert log.crash.time == pytest.approx(0.05)


@pytest.mark.parametrize(
    "answer", [None, [[0, 0, 2]], "on", Trajectory([4000.0], np.zeros((1, 3, 1)))]
)
def test_an_answer_that_cannot_be_flown_is_refused(answer):
    with pytest.raises(InputError, match="replan"):
        go(Scripted(lambda at: answer))


def test_an_answer_that_overflows_is_a_divergence_with_a_log(tmp_path):
    navigator = Scripted(lambda at: navigator.plan)
    navigator.plan = Trajectory([100.0], [[[0, 0, 1e306], [0, 0, 0], [2, 0, 0]]])
    go(navigator).save(tmp_path / "log.npz")
    assert FlightLog.load(tmp_path / "log.npz").crash.cause == "divergence"


def test_what_a_navigator_raises_arrives_unchanged_and_the_next_flight_is_sound():
    before = go(Spy())
    with pytest.raises(ZeroDivisionError):
        go(Scripted(lambda at: tour([START, GOAL], at) if at < 0.5 else 1 / 0))
    assert np.array_equal(go(Spy()).position, before.position)


def test_a_navigator_gets_the_arguments_that_it_takes():
    half, calls = Lidar(rays=60, elevation=(0, 1)), []
    navigator = Scripted(lambda at: still(START))
    assert go(navigator, lidar=half, timeout=0.1).commitments
    navigator.observe = lambda points, position, quaternion_xyzw: calls.append(quaternion_xyzw)
    navigator.replan = lambda goal, *, at, via: calls.append(via) or still(START)
    go(navigator, timeout=0.1)
    assert calls[0] == pytest.approx([0, 0, 0, 1]) and calls[1].shape == (0, 3)
    go(spy := Spy(), timeout=0.1)
    assert spy.scans[0][2] is None


def changed(**methods):
    navigator = Spy()
    vars(navigator).update(methods)
    return navigator


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"world": "forest"}, "world must be a World"),
        ({"start": [0, 0]}, "start must be 3"),
        ({"start": [4.95, 0, 0]}, "0.05 m from an obstacle"),
        ({"goal": [0, np.nan, 0]}, "goal must hold finite"),
        ({"via": [1, 2, 3]}, "via must be n × 3"),
        ({"lidar": "mid-360"}, "did you mean 'mid360'"),
        ({"lidar": None}, "lidar must be a Lidar"),
        ({"conditions": "windy"}, "unknown conditions"),
        ({"seed": 0.5}, "seed"),
        ({"yaw": "north"}, "yaw"),
        ({"period": 0}, "period"),
        ({"delay": -0.1}, "delay"),
        ({"timeout": math.inf}, "timeout"),
        ({"controller": "pid"}, "unknown controller"),
        ({"navigator": Spy}, "give an instance"),
        ({"navigator": "ours"}, "observe and replan"),
        ({"navigator": changed(observe=lambda points: 0)}, "observe must take"),
        ({"navigator": changed(replan=lambda goal, t: 0)}, "replan must take"),
        ({"navigator": Scripted(still), "via": [[1, 1, 1]]}, "via if there are"),
        ({"navigator": None, "profile": "quick"}, "unknown profile"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(InputError, match=message):
        navigate(**{"world": WALL, "start": START, "goal": GOAL, "navigator": Spy()} | change)


def test_a_navigator_that_expects_a_better_sensor_is_refused():
    with pytest.raises(InputError, match="another sensor"):
        navigate(WALL, START, GOAL, "mid360", navigator=Navigator([(-9,) * 3, (9,) * 3], START))


def test_the_sample_of_hits_is_the_first_in_each_cube():
    scans, first = np.random.default_rng(0).uniform(-0.6, 0.6, (450, 5, 3)), {}
    sightings = Sightings(np.zeros(3))
    for time, points in enumerate(scans):
        sightings.add(points, time)
        for point in points:
            first.setdefault(tuple(point // 0.12), [*point, time])
    assert np.array_equal(np.column_stack(sightings.thinned()), list(first.values()))


def test_a_sample_of_hits_that_is_too_large_gets_coarser_everywhere():
    scans, first = np.random.default_rng(0).uniform(-0.96, 0.96, (450, 5, 3)), {}
    sightings = Sightings(np.zeros(3), most=100)
    for time, points in enumerate(scans):
        sightings.add(points, time)
        for point in points:
            first.setdefault(tuple(point // 0.48), [*point, time])
    assert np.array_equal(np.column_stack(sightings.thinned()), list(first.values()))


def test_the_built_in_navigator_makes_a_round_trip_in_a_forest():
    world = forest_world(1, size=(14, 10, 4))
    low, high = world.bounds
    line = np.linspace([low[0] + 1, 0, 1.5], [high[0] - 1, 0, 1.5], 50)
    line[:, 1] = (low[1] + high[1]) / 2
    start, *_, far = line[(world.distance(line) > 0.8) & ~world.inside(line)]
    log = navigate(world, start, start, "mid360", "field", via=[far])
    assert log.navigation.outcome == "arrived"
    assert np.linalg.norm(log.position - far, axis=1).min() < 0.5
    assert any(len(c.plan) for c in log.commitments)
    for old, new in pairwise(log.commitments):
        for order in range(3):
            ended = old.trajectory.sample(new.time - old.time, order)
            assert new.trajectory.sample(0, order) == pytest.approx(ended, abs=1e-5)
