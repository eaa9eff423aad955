"""Stepping, copying and logging."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher.controllers import RotorThrusts, Setpoint, ThrustAndAttitude, ThrustAndRates
from stitcher.core import InputError, Lidar, Trajectory, Vehicle
from stitcher.planner import Planner
from stitcher.sim import CommandLog, FlightLog, Simulator, fly
from stitcher.worlds import World

START, WEIGHT = (0.0, 0.0, 2.0), 0.8 * 9.81
CORNERS = [
    (-20, -20, 0),
    (20, -20, 0),
    (20, 20, 0),
    (-20, 20, 0),
    (6, -9, 0),
    (6, 9, 0),
    (6, 0, 30),
]
ROOM = World.from_mesh(CORNERS, [(0, 1, 2), (0, 2, 3), (4, 5, 6)])  # a floor, and a wall at x = 6
LIDAR = Lidar(rays=500, noise=0.01, dropouts=0.1)
MOVE = Trajectory([1.0], [[[0, 0, 0, 10, -15, 6], [0] * 6, [2, 0, 0, 0, 0, 0]]])
SCRIPT = [
    (0.3, MOVE),
    (0.2, ThrustAndRates(WEIGHT, (0.5, -1, 1))),
    (0.1, RotorThrusts([2.0, 2.1, 2.0, 1.9])),
    (0.2, ThrustAndAttitude(WEIGHT, (0, 0, 0, 1))),
    (0.5, Setpoint(position=(1, 2, 3), velocity=(1, 0, 0), yaw=1)),
    (5.0, Setpoint(velocity=(8, 0, 0))),
]


def numbers(log):
    groups = (vars(log), vars(log.estimate), vars(log.commands))
    arrays = [x for group in groups for x in group.values() if isinstance(x, np.ndarray)]
    return np.column_stack([x for x in arrays if len(x) == len(log.t)])


def assert_same(log, other):
    np.testing.assert_array_equal(numbers(log), numbers(other))
    assert str(log.crash) == str(other.crash)


def scripted(simulator, script=SCRIPT, parts=lambda seconds: [seconds]):
    for seconds, command in script:
        for k, part in enumerate(parts(seconds)):
            if not simulator.crash:
                simulator.step(part, None if k and command is MOVE else command)
    return simulator.log()


@pytest.mark.parametrize("conditions", ["calm", "field", "onboard"])
@pytest.mark.parametrize("controller", ["indi", "paper"])
def test_a_trajectory_is_flown_as_fly_flies_it(conditions, controller):
    start = np.array([0.1, 0.2, 2.3]) / 3 + (0, 0, 1)
    plan = Planner(ROOM).plan(start, (4, 3, 3))
    simulator = Simulator(ROOM, start, conditions, 3, controller=controller)
    simulator.step(0.5, plan)
    simulator.step(0.123)
    simulator.settle()
    assert_same(simulator.log(), fly(ROOM, plan, conditions, 3, controller=controller))


@pytest.mark.parametrize("conditions", ["calm", "onboard"])
@pytest.mark.parametrize("size", [0.001, 0.01, 1 / 240, 0.0004])
def test_the_size_of_the_steps_does_not_change_the_flight(conditions, size):
    whole = scripted(Simulator(ROOM, START, conditions))
    small = scripted(Simulator(ROOM, START, conditions), parts=lambda s: [size] * round(s / size))
    assert whole.crash.cause == "contact"
    assert_same(whole, small)


@pytest.mark.parametrize("twin_of", [Simulator.copy, lambda x: pickle.loads(pickle.dumps(x, 5))])
@pytest.mark.parametrize("seconds", [0.0, 0.001, 0.02, 0.257, 0.5])
def test_a_copy_goes_on_exactly_as_the_original(twin_of, seconds):
    def made():
        simulator = Simulator(ROOM, START, "onboard", vehicle=Vehicle.preset("racer"), lidar=LIDAR)
        simulator.step(seconds, ThrustAndRates(WEIGHT, (0.1, 0.2, 0.3)))
        simulator.scan()
        return simulator

    untouched, original = made(), made()
    twin = twin_of(original)
    for step in SCRIPT:  # in turn, so that each finds PyBullet in the other's state
        scripted(original, [step])
        scripted(twin, [step])
        np.testing.assert_array_equal(twin.scan().points, original.scan().points)
    assert_same(twin.log(), original.log())
    assert_same(scripted(untouched), original.log())


def test_it_goes_on_in_another_process():
    simulator = Simulator(ROOM, START, "field")
    simulator.step(0.333, MOVE)
    code = (
        "import pickle, sys; simulator = pickle.load(sys.stdin.buffer); simulator.settle();"
        "pickle.dump(simulator.log(), sys.stdout.buffer)"
    )
    theirs = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(simulator))
    simulator.settle()
    assert_same(pickle.loads(theirs), simulator.log())


def test_simulators_of_many_worlds_and_vehicles_take_turns():
    worlds = [World.from_mesh(ROOM.mesh.vertices + k / 50, ROOM.mesh.faces) for k in range(18)]

    def made():
        return [Simulator(x, START, "field", k) for k, x in enumerate(worlds)]

    together, alone = made(), made()
    for seconds, command in SCRIPT:
        for simulator in together:
            simulator.step(seconds, command)
    for simulator, other in zip(together, alone, strict=True):
        assert_same(simulator.log(), scripted(other))


@pytest.mark.parametrize(
    "act",
    [
        lambda s: s.step(-0.1),
        lambda s: s.step(np.nan, Setpoint()),
        lambda s: s.step("0.1"),
        lambda s: s.step(1e9),
        lambda s: s.step(0.1, [2.0, 2.0, 2.0, 2.0]),
        lambda s: s.step(0.1, Setpoint),
        lambda s: s.step(0.1, RotorThrusts([2.0, 2.0, 2.0])),
        lambda s: s.step(0.1, RotorThrusts([2.0, 2.0, 2.0, np.nan])),
        lambda s: s.step(0.1, ThrustAndRates(-1, (0, 0, 0))),
        lambda s: s.step(0.1, ThrustAndRates(8, (0, 0, 1e300))),
        lambda s: s.step(0.1, ThrustAndAttitude(8, (0, 0, 0, 0))),
        lambda s: s.step(0.1, ThrustAndAttitude(8, (0, 0, 1))),
        lambda s: s.step(0.1, Setpoint(position=(0, 0))),
        lambda s: s.step(0.1, Setpoint(velocity=(np.inf, 0, 0))),
        lambda s: s.step(0.1, Setpoint(yaw="north")),
        lambda s: s.step(0.1, Trajectory([1.0], [[[0], [9], [2]]])),
        lambda s: s.step(0.1, Trajectory([4000.0], [[[0], [0], [2]]])),
        lambda s: s.settle(),
    ],
)
def test_a_bad_command_changes_nothing(act):
    simulator = Simulator(ROOM, START, "field")
    simulator.step(0.1, Setpoint(velocity=(1, 0, 0)))
    twin = simulator.copy()
    with pytest.raises(InputError):
        act(simulator)
    simulator.step(0.2)
    twin.step(0.2)
    assert_same(simulator.log(), twin.log())


def test_a_fall_ends_on_the_floor_and_a_later_step_says_so():
    simulator = Simulator(
        ROOM, START, vehicle=Vehicle(drag_linear=0, drag_quadratic=0, motor_min=0)
    )
    simulator.step(2.0, RotorThrusts([0, 0, 0, 0]))
    # The thrust decays as exp(−2 t / lag), which delays the fall by half the lag.
    assert simulator.t == pytest.approx(np.sqrt(2 * 1.81 / 9.81) + 0.015, abs=0.002)
    assert simulator.crash.time == simulator.t == simulator.log().t[-1]
    with pytest.raises(InputError, match=r"crash \(contact at 0\.62"):
        simulator.step(0.01)


@pytest.mark.parametrize(("start", "words"), [((5.9, 0, 2), "0.1 m from"), ((0, 0), "3 numbers")])
def test_a_bad_start(start, words):
    with pytest.raises(InputError, match=words):
        Simulator(ROOM, start)


def test_it_takes_off_from_the_floor_and_lands_there():
    simulator = Simulator(ROOM, (0, 0, 0.19), "field")
    simulator.step(3.0, RotorThrusts([0, 0, 0, 0]))
    assert simulator.truth.position == pytest.approx([0, 0, 0.19], abs=0.03)
    assert np.abs(simulator.truth.quaternion_xyzw[:2]).max() < 0.002
    simulator.step(3.0, Setpoint(position=(0, 0, 2)))
    assert simulator.truth.position == pytest.approx([0, 0, 2], abs=0.03)
    simulator.step(5.0, Setpoint(velocity=(0, 0, -0.5)))
    simulator.step(1.0, ThrustAndRates(0, (0, 0, 0)))
    assert not simulator.crash and simulator.truth.position[2] < 0.2


@pytest.mark.parametrize("conditions", ["field", "onboard"])
@pytest.mark.parametrize("seed", range(3))
def test_a_landed_vehicle_idles_until_it_is_told_to_climb(conditions, seed):
    simulator = Simulator(ROOM, (0, 0, 0.19), conditions, seed)
    simulator.step(2.0, Setpoint(position=(0, 0, 2)))
    simulator.step(1.5, MOVE)  # in the air, which leaves the start's pad where it is
    simulator.step(2.0, Setpoint(position=(0, 0, 1)))
    simulator.step(10.0, Setpoint(velocity=(0, 0, -0.3)))
    assert not simulator.crash and simulator.truth.position[2] < 0.19
    assert (simulator.log().motor_command[-2000:] == Vehicle().motor_min).all()
    simulator.step(3.0, Setpoint(position=(0, 0, 1)))
    assert simulator.truth.position == pytest.approx([0, 0, 1], abs=0.2)


def test_states_are_copies_in_the_users_coordinates():
    far = np.array([5e5, 4e6, 100.0])
    simulator = Simulator(World.from_points([], [far - 9, far + 9]), far, "field", yaw=2.0)
    simulator.truth.position[:] = 0
    simulator.step(3.0, Setpoint(position=far + 1))
    for state in (simulator.truth, simulator.estimate):
        assert state.position == pytest.approx(far + 1, abs=0.03, rel=0)
        assert Rotation.from_quat(state.quaternion_xyzw).as_euler("zyx")[0] == pytest.approx(
            2, 0.03
        )
    assert simulator.log().commands.position[-1] == pytest.approx(far + 1, abs=1e-9, rel=0)


def test_the_log_holds_what_was_seen_at_each_step(tmp_path):
    simulator, seen = Simulator(ROOM, START, "field"), {}
    for seconds, command in SCRIPT[:-1]:
        simulator.step(seconds, command)
        seen[round(simulator.t / 0.002)] = simulator.truth, simulator.estimate
    simulator.log().save(tmp_path / "log.npz")
    log = FlightLog.load(tmp_path / "log.npz")
    assert_same(log, simulator.log())
    assert log.t == pytest.approx(np.arange(651) * 0.002)
    for row, (truth, estimate) in seen.items():
        for name in vars(truth):
            assert np.array_equal(getattr(log, name)[row], getattr(truth, name))
            assert np.array_equal(getattr(log.estimate, name)[row], getattr(estimate, name))
    commands, rows = log.commands, [149, 150, 250, 300, 400]
    assert [CommandLog.LEVELS[k] for k in commands.level[rows]] == [
        type(command).__name__ for _, command in SCRIPT[:-1]
    ]
    assert commands.position[:150] == pytest.approx(MOVE.sample(log.t[:150]))
    assert np.isnan(commands.position[150:400]).all() and np.isnan(commands.thrust[250:300]).all()
    assert (commands.body_rate[150:250] == (0.5, -1, 1)).all()
    assert (log.motor_command[250:300] == (2.0, 2.1, 2.0, 1.9)).all()
    assert np.isfinite(commands.body_rate[300:]).all() and np.isnan(commands.jerk[400:]).all()


def test_a_log_whose_estimate_is_cut_short_is_refused(tmp_path):
    Simulator(ROOM, START).log().save(tmp_path / "log.npz")
    for name in ("estimate.velocity", "commands.thrust"):
        np.savez(tmp_path / "cut.npz", **{**np.load(tmp_path / "log.npz"), name: np.zeros((9, 2))})
        with pytest.raises(InputError, match=name.partition(".")[2]):
            FlightLog.load(tmp_path / "cut.npz")


def test_scans_and_ranges_are_in_the_sensors_frame():
    lidar = Lidar(rays=2000, pitch=0.3)
    simulator = Simulator(ROOM, START, yaw=np.pi / 2, lidar=lidar)
    simulator.step(0.25)
    scan = simulator.scan()
    mount = Rotation.from_euler("ZY", [np.pi / 2, 0.3])
    assert ROOM.distance(mount.apply(np.array(scan.points)) + START).max() < 1e-4
    assert scan.registered() == pytest.approx(mount.apply(np.array(scan.points)) + START)
    assert (scan.times == 0.25).all() and len(scan.times) == len(scan.points) > 900
    assert simulator.scan() is scan
    found = simulator.ranges([(0, -1, 0), (0, 0, -1), (0, 1, 0)])
    assert found == pytest.approx([6, 2, np.inf], abs=1e-4)
