import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher.controllers.estimation.observer import (
    DataSheet,
    Observer,
    start_observer,
    take_imu,
    take_pose,
)
from stitcher.controllers.model.records import attributes, layout
from stitcher.core.kernels.jit import kernel
from stitcher.core.kernels.vectors import load

SHEET = DataSheet(0.01, 0.0087, 0.01, 0.01, 0.2, 0.1, 100.0)
GYRO_BIAS, ACCELEROMETER_BIAS = np.array([0.02, -0.015, 0.01]), np.array([-0.2, 0.15, 0.1])
T = np.arange(5000) * 0.002


@kernel
def feed(cell, gyro, force, position, xyzw, delay, out):
    observer = cell[0]
    for i in range(len(out)):
        take_imu(observer, load(gyro, i), load(force, i))
        k = i - delay
        if k > 0 and k % 5 == 0:
            take_pose(observer, load(position, k), (xyzw[k, 0], xyzw[k, 1], xyzw[k, 2], xyzw[k, 3]))
        for j in range(3):
            out[i, j], out[i, 3 + j] = observer.now.position[j], observer.now.velocity[j]
        for j in range(4):
            out[i, 6 + j] = observer.now.quaternion_xyzw[j]


def attitude(t):
    return Rotation.from_rotvec(np.c_[0.6 * np.sin(3 * t), 0.5 * np.cos(2 * t), 0.2 * t])


def observe(delay, believed_delay, noise=1.0):
    """Circle at 10 m/s while rocking. Return the observer and its RMS errors after 3 s."""
    rng = np.random.default_rng(0)
    position = 10 * np.c_[np.cos(T), np.sin(T), 0 * T]
    velocity = 10 * np.c_[-np.sin(T), np.cos(T), 0 * T]
    gyro = (attitude(T - 1e-5).inv() * attitude(T + 1e-5)).as_rotvec() / 2e-5
    force = attitude(T).inv().apply(np.array([0, 0, 9.81]) - position)
    a, b, c, d = noise * rng.normal(size=(4, len(T), 3))
    seen = position + 0.01 * c, (attitude(T) * Rotation.from_rotvec(0.0087 * d)).as_quat()
    cell, out = np.zeros(1, layout(Observer)), np.empty((len(T), 10))
    observer = attributes(cell)
    start_observer(observer, SHEET, believed_delay, seen[0][0], seen[1][0], velocity[0] + 0.3)
    imu = gyro + GYRO_BIAS + 0.01 * a, force + ACCELEROMETER_BIAS + 0.2 * b
    feed(cell, *imu, *seen, delay, out)
    turn = (Rotation.from_quat(out[:, 6:]).inv() * attitude(T)).as_rotvec()
    errors = out[:, :3] - position, out[:, 3:6] - velocity, turn
    return observer, [np.sqrt(np.mean(e[T > 3] ** 2)) for e in errors]


@pytest.mark.parametrize("delay", [0, 5, 50])
def test_the_estimate_beats_the_poses_and_finds_the_biases(delay):
    observer, (position, velocity, angle) = observe(delay, delay)
    assert position < 0.005 and velocity < 0.02 and angle < 0.002
    assert observer.gyro_bias == pytest.approx(GYRO_BIAS, abs=0.003)
    assert observer.accelerometer_bias == pytest.approx(ACCELEROMETER_BIAS, abs=0.03)


def test_a_delay_costs_nothing_unless_it_is_ignored():
    assert observe(5, 5, noise=0)[1][0] < 5e-4
    assert observe(5, 0, noise=0)[1][0] > 0.04  # 10 ms at 10 m/s is 0.058 m along each axis
