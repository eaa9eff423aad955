"""Flatness against finite differences of SciPy rotations and Newton's and Euler's laws."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher.core import Trajectory, Vehicle
from stitcher.core.demands import demands
from stitcher.core.flatness import attitude_xyzw, body_motion, thrust_chain
from stitcher.core.vehicle import ROTOR_X, ROTOR_Y, ROTOR_YAW

VEHICLE = Vehicle(inertia=(0.003, 0.004, 0.006), drag_linear=0.3, drag_quadratic=0.05)
TIMES = np.linspace(0.1, 0.9, 9)
STEP = 1e-4


def derivative(function):
    return lambda t: (function(t + STEP) - function(t - STEP)) / (2 * STEP)


class Flight:
    """A random path with yaw, and what it needs, without the formulas under test."""

    def __init__(self, seed, drag):
        rng = np.random.default_rng(seed)
        sizes = [1, 4, 2, 1, 0.3, 0.1]
        position, yaw = rng.normal(size=(1, 3, 6)) * sizes, rng.normal(size=(1, 4))
        self.path = Trajectory([1.0], position, yaw)
        self.drag = (VEHICLE.drag_linear, VEHICLE.drag_quadratic) if drag else (0.0, 0.0)

    def thrust(self, t):
        v = self.path.sample(t, 1)
        gain = self.drag[0] + self.drag[1] * np.linalg.norm(v, axis=-1, keepdims=True)
        return self.path.sample(t, 2) + np.array([0, 0, 9.81]) + gain * v

    def attitude(self, t):
        tilts = [Rotation.align_vectors([f], [[0, 0, 1]])[0] for f in self.thrust(t)]
        turn = Rotation.from_rotvec(np.outer(self.path.sample_yaw(t), [0, 0, 1]))
        return Rotation.concatenate(tilts) * turn

    def rate(self, t):
        return (self.attitude(t - STEP).inv() * self.attitude(t + STEP)).as_rotvec() / (2 * STEP)


@pytest.fixture(params=[(seed, drag) for seed in range(4) for drag in (False, True)], ids=str)
def flight(request):
    return Flight(*request.param)


def test_thrust_and_body_motion_match_finite_differences(flight):
    thrust_rate = derivative(flight.thrust)
    wanted = [flight.thrust, thrust_rate, derivative(thrust_rate)]
    wanted += [flight.rate, derivative(flight.rate)]
    found = []
    for t in TIMES:
        chain = thrust_chain(*(flight.path.sample(t, k) for k in range(1, 5)), *flight.drag)
        yaw, *turning = (flight.path.sample_yaw(t, k) for k in range(3))
        motion = body_motion(np.linalg.norm(chain[0]), *chain, (np.cos(yaw), np.sin(yaw), *turning))
        found.append([*chain, *motion])
    for values, function in zip(np.swapaxes(found, 0, 1), wanted, strict=True):
        np.testing.assert_allclose(values, function(TIMES), atol=1e-4, rtol=1e-5)


def test_compiled_demands_obey_newton_and_euler(flight):
    found = demands(flight.path, TIMES, VEHICLE, drag=any(flight.drag))
    attitude, rate = flight.attitude(TIMES), flight.rate(TIMES)
    assert (Rotation.from_quat(found.quaternion_xyzw).inv() * attitude).magnitude().max() < 1e-9
    np.testing.assert_allclose(np.cos(found.tilt), attitude.apply([0, 0, 1])[:, 2], atol=1e-9)
    np.testing.assert_allclose(found.body_rate, np.hypot(rate[:, 0], rate[:, 1]), atol=1e-5)
    np.testing.assert_allclose(found.thrust, np.linalg.norm(flight.thrust(TIMES), axis=1))
    np.testing.assert_allclose(found.motor_thrust.sum(axis=1), VEHICLE.mass * found.thrust)

    places = np.column_stack([ROTOR_X, ROTOR_Y, np.zeros(4)]) * VEHICLE.arm / np.sqrt(2)
    per_newton = np.cross(places, [0, 0, 1]) + np.outer(ROTOR_YAW, [0, 0, VEHICLE.yaw_moment])
    inertia = np.array(VEHICLE.inertia)
    torque = inertia * derivative(flight.rate)(TIMES) + np.cross(rate, inertia * rate)
    np.testing.assert_allclose(found.motor_thrust @ per_newton, torque, atol=1e-6, rtol=1e-5)


def test_hover_shares_the_weight_even_with_drag():
    found = demands(Trajectory([1], [[[1], [2], [3]]]), [0.5], VEHICLE, drag=True)
    np.testing.assert_allclose(found.motor_thrust, [[0.8 * 9.81 / 4] * 4])
    assert found.quaternion_xyzw.tolist() == [[0, 0, 0, 1]]


def test_attitude_upside_down_and_in_free_fall_is_still_a_rotation():
    down = attitude_xyzw(np.array([0.0, 0.0, -5.0]), 0.7)
    np.testing.assert_allclose(Rotation.from_quat(down).apply([0, 0, 1]), [0, 0, -1], atol=1e-12)
    for thrust in ([0.0, 0.0, 0.0], [1e-14, 0.0, 0.0], [1e-5, 0.0, -1.0], [0.0, 1e-9, -1.0]):
        assert np.linalg.norm(attitude_xyzw(np.array(thrust), 0.7)) == pytest.approx(1, abs=1e-9)
