"""Users' parts, and ours in their place."""

from types import SimpleNamespace

import numpy as np
import pytest

from stitcher.controllers import (
    IndiController,
    PaperController,
    PoseObserver,
    RotorThrusts,
    Setpoint,
    State,
    ThrustAndAttitude,
    ThrustAndRates,
)
from stitcher.core import InputError, Lidar, Trajectory, Vehicle
from stitcher.sim import Conditions, Load, Scanner, Simulator, fly, navigate
from stitcher.worlds import World

START, WEIGHT = np.array([100.0, 0.0, 2.0]), 0.8 * 9.81
WALL = World.from_mesh([(106, -9, 0), (106, 9, 0), (106, 0, 30)], [(0, 1, 2)])
EASE = np.outer([2, 1, 0.5], np.array([0, 0, 0, 0, 35, -84, 70, -20]) / 2.0 ** np.arange(8))
MOVE = Trajectory([2.0], [np.column_stack([START, EASE[:, 1:]])], [EASE[1]])
LIDAR = Lidar(rays=300)


def in_python(kind):
    return type("Mine", (kind,), {})()


class Stays:
    def observe(self, points, position):
        self.points = points

    def replan(self, goal, at):
        return Trajectory([1.0], START.reshape(1, 3, 1))


@pytest.mark.parametrize(("kind", "name"), [(IndiController, "indi"), (PaperController, "paper")])
@pytest.mark.parametrize("vehicle", ["default", "racer"])
def test_our_controllers_fly_the_same_through_the_protocol(kind, name, vehicle):
    compiled, named, called = (
        fly(WALL, MOVE, "field", vehicle=Vehicle.preset(vehicle), controller=x)
        for x in (name, kind(), in_python(kind))
    )
    assert np.array_equal(named.position, compiled.position)
    assert called.position == pytest.approx(compiled.position, abs=1e-8, rel=0)
    assert np.isnan(called.commands.thrust).all() and np.isfinite(named.commands.thrust).all()


@pytest.mark.parametrize("conditions", ["field", "onboard"])
def test_our_observer_estimates_the_same_through_the_protocol(conditions):
    compiled, called = (
        fly(WALL, MOVE, conditions, estimator=x) for x in (PoseObserver(), in_python(PoseObserver))
    )
    assert called.estimate.position == pytest.approx(compiled.estimate.position, abs=1e-7, rel=0)
    assert called.motor_command == pytest.approx(compiled.motor_command, abs=1e-6)


class Listener:
    level = ThrustAndRates

    def __init__(self, rate=500, horizon=None, answer=(WEIGHT, 0, 0, 0.1)):
        self.rate, self.horizon, self.answer, self.calls = rate, horizon, answer, []

    def __call__(self, measurement, reference):
        self.calls.append((measurement, reference))
        return self.answer


@pytest.mark.parametrize("rate", [1, 50, 200, 333, 500])
def test_a_controller_runs_at_its_rate_and_its_command_holds(rate):
    simulator = Simulator(WALL, START, controller=(controller := Listener(rate)))
    simulator.step(2.0)
    late = np.array([seen.t for seen, _ in controller.calls]) - np.arange(2 * rate) / rate
    assert late.min() > -1e-9 and late.max() < 0.002 - 1e-9
    assert simulator.truth.body_rate == pytest.approx([0, 0, 0.1], abs=1e-4)
    assert (simulator.log().commands.body_rate == (0, 0, 0.1)).all()


def test_the_horizon_holds_the_trajectory_to_come():
    simulator = Simulator(WALL, START, controller=(controller := Listener(10, [0, 0.31, 1.0])))
    simulator.step(0.5)
    simulator.step(1.9, MOVE)
    for seen, wanted in controller.calls[5:]:
        t = seen.t - 0.5 + np.array([0, 0.31, 1.0])
        assert wanted.ahead.position == pytest.approx(MOVE.sample(t))
        assert wanted.ahead.acceleration == pytest.approx(MOVE.sample(t, 2), abs=1e-9)
        assert wanted.ahead.yaw == pytest.approx(MOVE.sample_yaw(t))


def test_the_horizon_of_a_setpoint_comes_true():
    class Ours(IndiController):
        calls = []  # noqa: RUF012

        def begin_flight(self, setup):
            super().begin_flight(setup)
            self.horizon += (0.5,)

        def __call__(self, measurement, reference):
            self.calls.append(reference)
            return super().__call__(measurement, reference)

    Simulator(WALL, START, controller=Ours()).step(1.0, Setpoint(position=START + 3, yaw=1))
    now, later = Ours.calls[100], Ours.calls[350]
    assert np.linalg.norm(later.position - now.position) > 0.5
    assert now.ahead.position[1] == pytest.approx(later.position)
    assert now.ahead.yaw[1] == pytest.approx(later.yaw)


def test_a_controller_may_give_setpoints_and_lower_commands_pass_it_by():
    def shifted(measurement, reference):
        return Setpoint(position=reference.position + np.array([0, 1, 0]))

    simulator = Simulator(WALL, START, controller=shifted)
    simulator.step(0.5, ThrustAndAttitude(WEIGHT, (0, 0, 0, 1)))
    assert simulator.truth.position == pytest.approx(START)
    simulator.step(8.0, Trajectory([1.0], START.reshape(1, 3, 1)))
    assert simulator.truth.position == pytest.approx(START + np.array([0, 1, 0]), abs=1e-4)


def test_a_controller_may_leave_a_hover_that_nobody_asked_for():
    simulator = Simulator(WALL, START, controller=lambda *_: Setpoint(position=START - 9))
    simulator.step(6.0)
    assert simulator.truth.position == pytest.approx(START - 9, abs=0.01)


def test_a_slow_controller_is_asked_as_soon_as_it_takes_over_again():
    simulator = Simulator(WALL, START, controller=(controller := Listener(rate=2)))
    for command in (Setpoint(), ThrustAndRates(np.array(WEIGHT), (0, 0, 0)), Setpoint()):
        simulator.step(0.1, command)
    assert [seen.t for seen, _ in controller.calls] == pytest.approx([0, 0.2])


def test_a_plain_callable_may_use_the_protocols_names_for_its_own_ends():
    controller = Listener(rate=np.zeros(3), horizon=20, answer=[WEIGHT / 4] * 4)
    controller.level = 3
    Simulator(WALL, START, controller=controller).step(0.1)
    assert len(controller.calls) == 50


def with_level(level):
    controller = Listener(50, answer=ThrustAndRates(WEIGHT, (0, 0, 0)))
    controller.level = level
    return controller


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"controller": Listener(rate=1000)}, "at most 500"),
        ({"controller": Listener(horizon=20)}, "rising times"),
        ({"controller": Listener(horizon=[1, 0.5])}, "rising times"),
        ({"controller": Listener(answer=RotorThrusts([2] * 4))}, "ThrustAndRates.*a RotorThrusts"),
        ({"controller": with_level(None)}, "level = ThrustAndRates"),
        ({"controller": with_level("ThrustAndRates")}, "level is a class"),
        ({"estimator": "kalman"}, "choose from observer"),
        ({"estimator": PoseObserver}, "instance"),
        ({"estimator": lambda readings: 0}, r"estimate\(readings\)"),
        ({"estimator": SimpleNamespace(estimate=lambda readings: None)}, "State with 3 numbers"),
        ({"sensor": Lidar()}, "as lidar"),
        ({"sensor": SimpleNamespace(scan=lambda *_: [1, 2, 3])}, "n × 3"),
        ({"forces": [(0, 0, 1)]}, "Load or take"),
        ({"forces": 3}, "list of forces"),
        ({"forces": [lambda t, state: (0, 0, 1)]}, "must return a Load"),
    ],
)
def test_a_bad_part(parts, words):
    with pytest.raises(InputError, match=words) as caught:
        simulator = Simulator(WALL, START, **parts)
        simulator.step(0.1)
        simulator.scan()
    assert not hasattr(caught.value, "failed_part")


class Offset(PoseObserver):
    uses_scans = True

    def __init__(self):
        self.readings = []

    def estimate(self, readings):
        self.readings.append(readings)
        state = super().estimate(readings)
        state.position += (0, 0.5, 0)
        return state


def test_the_vehicle_flies_on_its_estimator_which_gets_poses_and_scans():
    conditions = Conditions(pose_rate=10, pose_delay=0.08)
    simulator = Simulator(WALL, START, conditions, estimator=(mine := Offset()), lidar=LIDAR)
    simulator.step(4.05, Setpoint(position=START))
    log = simulator.log()
    assert log.position[-1] == pytest.approx(START - (0, 0.5, 0), abs=0.005)
    assert [x.t for x in mine.readings] == pytest.approx(log.t)
    poses = [x for x in mine.readings if x.pose]
    assert [x.pose.t for x in poses] == pytest.approx(np.arange(1, 40) / 10)
    assert [x.pose.position for x in poses] == pytest.approx(log.position[50:2000:50])
    assert [x.t for x in mine.readings if x.scan] == pytest.approx(np.arange(41) / 10)
    scan = simulator.scan()
    assert scan.points is mine.readings[2000].scan.points
    assert scan.position == pytest.approx(log.estimate.position[2000])


@pytest.mark.parametrize("wild", [np.nan, 1e200])
def test_an_estimate_that_diverges_ends_the_flight(wild):
    def estimate(readings):
        pose, speed = readings.pose, np.full(3, wild if readings.t > 0.0999 else 0.0)
        xyzw = pose.quaternion_xyzw
        return State(position=START, velocity=speed, quaternion_xyzw=xyzw, body_rate=readings.gyro)

    log = fly(WALL, MOVE, estimator=SimpleNamespace(estimate=estimate))
    assert (log.crash.cause, log.crash.time) == ("divergence", 0.1)


def test_loads_add_up_as_newton_says():
    vehicle, rotors = Vehicle(drag_linear=0, drag_quadratic=0), RotorThrusts([WEIGHT / 4] * 4)
    forces = [
        Load(force=(0.8, 0, 0)),
        lambda t, state: Load(force=(0, 1.6, 0), torque=(0, 0, 1e-3)),
    ]
    simulator = Simulator(WALL, START, vehicle=vehicle, forces=forces, yaw=1.0)
    simulator.step(1.0, rotors)
    assert simulator.truth.position - START == pytest.approx([0.5, 1, 0], abs=1e-6)
    assert simulator.truth.body_rate == pytest.approx([0, 0, 1e-3 / vehicle.inertia[2]], abs=1e-5)


def test_a_spring_swings_with_its_own_period():
    def spring(t, state):
        return Load(force=-0.8 * np.pi**2 * (state.position - START - (1, 0, 0)))

    vehicle = Vehicle(drag_linear=0, drag_quadratic=0)
    simulator = Simulator(WALL, START, vehicle=vehicle, forces=spring)
    simulator.step(2.0, RotorThrusts([WEIGHT / 4] * 4))
    log = simulator.log()
    assert log.position[:, 0] - START[0] == pytest.approx(1 - np.cos(np.pi * log.t), abs=0.008)


def test_the_controller_feels_a_payload_and_a_weak_rotor():
    load = Load(force=(0, 0, -2), rotor_efficiency=(0.8, 1, 1, 1))
    simulator = Simulator(WALL, START, forces=[load])
    simulator.step(3.0)
    log = simulator.log()
    assert log.position[-1] == pytest.approx(START, abs=1e-3)
    assert log.motor_command[-1] == pytest.approx((WEIGHT + 2) / 4 / np.array([0.8, 1, 1, 1]), 1e-3)


def test_the_navigator_gets_the_hits_of_a_users_sensor():
    sensor = SimpleNamespace(scan=lambda *_: [(1, 2, 3), (np.nan, 0, 0), (np.inf, 0, 0)])
    navigator = Stays()
    navigate(
        WALL, START, START + 1, navigator=navigator, sensor=sensor, yaw=np.pi / 2, timeout=0.05
    )
    assert navigator.points == pytest.approx(np.array([[98.0, 1, 5]]))


def test_each_part_is_told_of_its_flight_and_a_copy_has_parts_of_its_own():
    told = []

    def teller(part):
        part.begin_flight = told.append
        return part

    parts = {"navigator": Stays(), "sensor": Scanner(LIDAR), "controller": Listener()}
    force, racer = teller(lambda t, state: None), Vehicle.preset("racer")
    parts = {name: teller(part) for name, part in parts.items()}
    navigate(WALL, START, START + 1, LIDAR, "field", 7, vehicle=racer, forces=force, **parts)
    assert [(x.t, x.seed, x.vehicle, x.lidar) for x in told] == [(-1.5, 7, racer, LIDAR)] * 4

    simulator = Simulator(WALL, START, controller=(controller := Listener()))
    simulator.copy().step(0.1)
    assert controller.calls == []


class Mine(StopIteration):
    """A generator on the way would turn it into another."""


def failing(part, method, calls):
    """Make a part raise on a later call."""
    left = iter(range(calls))

    def fail(self, *args, **named):
        if next(left, None) is None:
            raise Mine("my own")
        return getattr(type(part), method)(self, *args, **named)

    copy = object.__new__(type("Failing", (type(part),), {method: fail}))
    vars(copy).update(vars(part))
    return copy


@pytest.mark.parametrize(
    ("name", "part", "method", "calls"),
    [
        ("controller", IndiController(), "__call__", 150),
        ("estimator", PoseObserver(), "estimate", 150),
        ("sensor", Scanner(LIDAR), "scan", 3),
        ("navigator", Stays(), "replan", 3),
        ("force", Load(), "__call__", 150),
    ],
)
def test_an_exception_ends_the_flight_and_keeps_the_log(name, part, method, calls):
    parts = {"navigator": Stays(), name.replace("force", "forces"): failing(part, method, calls)}
    with pytest.raises(Mine, match=r"^my own$") as caught:
        navigate(WALL, START, START + 1, LIDAR, **parts)
    assert caught.traceback[-1].name == "fail" and caught.value.failed_part == name
    log = caught.value.flight_log
    assert (log.crash.cause, log.t[-1], len(log.commitments)) == ("error", 0.3, 3)


@pytest.mark.parametrize("kind", [ValueError, KeyboardInterrupt])
def test_a_stepped_simulator_keeps_its_log_after_an_exception(kind):
    def force(t, state):
        if t > 0.0999:
            raise kind

    simulator, other = Simulator(WALL, START, forces=force), Simulator(WALL, MOVE)
    with pytest.raises(kind):
        simulator.step(1.0, MOVE)
    assert simulator.log().t[-1] == 0.1 and simulator.crash.cause == "error"
    with pytest.raises(InputError, match=r"error at 0\.100 s"):
        simulator.step(0.1)
    other.settle()
    assert np.array_equal(other.log().position, fly(WALL, MOVE).position)
