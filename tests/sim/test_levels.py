"""What the vehicle does under each level of command."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher.controllers import RotorThrusts, Setpoint, ThrustAndAttitude, ThrustAndRates
from stitcher.core import Limits, Trajectory, Vehicle
from stitcher.sim import Conditions, Simulator, fly
from stitcher.worlds import World

OPEN = World.from_points([], [(-900,) * 3, (900,) * 3])
NO_DRAG = Vehicle(drag_linear=0, drag_quadratic=0)
WEIGHT = 0.8 * 9.81
both = pytest.mark.parametrize("controller", ["indi", "paper"])


def flown(seconds, command, conditions="calm", **more):
    simulator = Simulator(OPEN, (0, 0, 0), conditions, **more)
    simulator.step(seconds, command)
    return simulator.log()


def tilt(log):
    return np.arccos(Rotation.from_quat(log.quaternion_xyzw).as_matrix()[:, 2, 2].clip(-1, 1))


def test_rotor_thrusts_lift_as_newton_says():
    log = flown(1.0, RotorThrusts([3.0] * 4), vehicle=NO_DRAG)
    assert (log.velocity[-1] - log.velocity[250]) / 0.5 == pytest.approx([0, 0, 12 / 0.8 - 9.81])


@both
@pytest.mark.parametrize("vehicle", ["default", "racer", "crazyflie"])
def test_rates_and_thrust_are_held(controller, vehicle):
    vehicle = Vehicle.preset(vehicle)
    command = ThrustAndRates(10 * vehicle.mass, (1.0, -0.5, 0.7))
    log = flown(0.6, command, vehicle=vehicle, controller=controller)
    assert log.body_rate[-1] == pytest.approx([1.0, -0.5, 0.7], abs=0.12)
    assert log.motor_thrust[-1].sum() == pytest.approx(10 * vehicle.mass, rel=0.02)


@both
@pytest.mark.parametrize("angles", [(0.4, -0.3, 1.0), (3.0, 0, 0), (0, 0, -3.0)])
def test_an_attitude_is_reached_however_far(controller, angles):
    wanted = Rotation.from_euler("xyz", angles)
    log = flown(4.0, ThrustAndAttitude(WEIGHT, -wanted.as_quat()), controller=controller)
    assert (wanted.inv() * Rotation.from_quat(log.quaternion_xyzw[-1])).magnitude() < 0.005


@both
@pytest.mark.parametrize("goal", [(0.02, 0, 0), (1, 0, 0), (60, 30, 10), (0, 0, -40), (0, 0, 30)])
def test_a_far_position_is_reached_within_the_limits(controller, goal):
    limits = Limits(speed=7.0)
    log = flown(14.0, Setpoint(position=goal, yaw=7.0), controller=controller, limits=limits)
    distance = np.linalg.norm(goal)
    assert log.position[-1] == pytest.approx(goal, abs=0.002)
    assert (log.position @ goal).max() / distance < distance + 0.05
    assert np.linalg.norm(log.velocity, axis=1).max() < 1.02 * limits.speed
    assert tilt(log).max() < limits.tilt
    assert np.linalg.norm(log.body_rate[:, :2], axis=1).max() < limits.body_rate
    yaw = 2 * np.arctan2(log.quaternion_xyzw[:, 2], log.quaternion_xyzw[:, 3])
    assert yaw[-1] == pytest.approx(7.0 - 2 * np.pi, abs=0.01) and yaw.max() < 0.8


@pytest.mark.parametrize("conditions", ["field", "onboard"])
def test_a_velocity_is_held_and_an_empty_setpoint_stops(conditions):
    simulator = Simulator(OPEN, (0, 0, 0), conditions)
    simulator.step(4.0, Setpoint(velocity=(3, 0, 1), yaw_rate=0.5))
    log = simulator.log()
    assert log.velocity[1000:].mean(0) == pytest.approx([3, 0, 1], abs=0.1)
    assert log.body_rate[1000:, 2].mean() == pytest.approx(0.5, abs=0.06)
    simulator.step(4.0, Setpoint())
    log = simulator.log()
    assert np.ptp(log.position[3000:], axis=0).max() < 0.25


def test_acceleration_and_jerk_are_held():
    velocity = flown(2.0, Setpoint(acceleration=(2, -1, 1))).velocity
    assert velocity[1000] - velocity[500] == pytest.approx([2, -1, 1], abs=0.01)
    velocity = flown(2.0, Setpoint(jerk=(1, 0, 0))).velocity[:, 0]
    assert (velocity[1000] - 2 * velocity[750] + velocity[500]) / 0.25 == pytest.approx(1, abs=0.02)


@both
@pytest.mark.parametrize(("vehicle", "sag"), [("default", 0.1), ("racer", 3.0)])
def test_a_speed_beyond_the_vehicle_costs_little_height(controller, vehicle, sag):
    command = Setpoint(velocity=(80, 0, 0))
    log = flown(15.0, command, vehicle=Vehicle.preset(vehicle), controller=controller)
    assert log.velocity[-1, 0] > 12 and np.abs(log.position[:, 2]).max() < sag


@pytest.mark.parametrize(("orders", "worst"), [(4, 0.004), (3, 0.05)])
def test_a_stream_of_setpoints_is_tracked_without_lag(orders, worst):
    ease = np.array([0, 0, 0, 0, 35, -84, 70, -20]) / 3.0 ** np.arange(8)
    plan, simulator = Trajectory([3.0], [np.outer([8, 4, 1], ease)]), Simulator(OPEN, (0, 0, 0))
    names = ("position", "velocity", "acceleration", "jerk")[:orders]
    while simulator.t < 3:
        values = {name: plan.sample(simulator.t, k) for k, name in enumerate(names)}
        simulator.step(0.01, Setpoint(**values))
    log = simulator.log()
    assert np.abs(log.position - plan.sample(log.t)).max() < worst
    assert np.abs(fly(OPEN, plan).position[:1501] - log.position).max() < worst


def test_when_a_stream_stops_the_vehicle_stays_at_its_last_position():
    log = flown(5.0, Setpoint(position=(1, 0, 0), velocity=(3, 0, 0), acceleration=(0, 2, 0)))
    assert log.position[-1] == pytest.approx([1, 0, 0], abs=0.002)


@both
@pytest.mark.parametrize("vehicle", ["default", "racer"])
@pytest.mark.parametrize("level", ["rotors", "rates", "attitude"])
def test_a_change_of_level_is_bumpless(controller, vehicle, level):
    """In a steady cruise of a mismatched vehicle, each level can ask for what is being done."""
    conditions = Conditions(wind_speed=3.0, mass_error=0.1, rotor_error=0.05, drag_error=0.3)
    simulator = Simulator(
        OPEN, (0, 0, 0), conditions, 2, vehicle=Vehicle.preset(vehicle), controller=controller
    )
    cruise = Setpoint(velocity=(4, 1, 0), yaw=1.0)
    simulator.step(15.0, cruise)
    log = simulator.log()
    asked, before = log.commands, log.motor_command[-1]
    same = {
        "rotors": RotorThrusts(before),
        "rates": ThrustAndRates(asked.thrust[-1], asked.body_rate[-1]),
        "attitude": ThrustAndAttitude(asked.thrust[-1], asked.quaternion_xyzw[-1]),
    }
    simulator.step(0.5, same[level])
    simulator.step(1.0, cruise)
    after = simulator.log()
    assert np.abs(after.motor_command[len(log.t) :] - before).max() < 0.02
    assert np.abs(after.velocity[len(log.t) :] - (4, 1, 0)).max() < 0.01


@both
def test_a_setpoint_catches_a_tumbling_vehicle(controller):
    simulator = Simulator(OPEN, (0, 0, 0), "field", controller=controller)
    simulator.step(0.5, ThrustAndRates(4.0, (7, 2, 1)))
    assert tilt(simulator.log())[-1] > 2
    simulator.step(8.0, Setpoint(position=(0, 0, 0)))
    assert np.abs(simulator.truth.position).max() < 0.06
    assert simulator.log().position[:, 2].min() > -8
