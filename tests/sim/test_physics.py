import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from stitcher.core import Trajectory, Vehicle
from stitcher.sim import fly
from stitcher.worlds import World

EMPTY = World.from_points([], bounds=[[0, 0, 0], [1, 1, 1]])
HOVER = 0.8 * 9.81 / 4
ROTORS = 0.125 / np.sqrt(2) * np.array([[1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]])


def hold(duration):
    return Trajectory([duration], np.zeros((1, 3, 1)))


def open_loop(trajectory, command, vehicle):
    def controller(measurement, _):
        return command(measurement.t)

    return fly(EMPTY, trajectory, vehicle=vehicle, controller=controller)


def test_free_fall():
    drop = Trajectory([2.0], [[[0, 0, 0], [0, 0, 0], [0, 0, -9.81 / 2]]])
    log = open_loop(drop, lambda t: [0] * 4, Vehicle(motor_min=0, drag_linear=0, drag_quadratic=0))
    assert log.t[1000] == 2
    assert log.velocity[1000] == pytest.approx([0, 0, -19.62], abs=1e-6)
    assert log.position[:, 2] == pytest.approx(-9.81 / 2 * log.t**2, abs=1e-6)


def test_hover():
    log = fly(EMPTY, hold(3.0))
    assert not log.crashed and log.t[0] == 0 and 3 < log.t[-1] < 3.3
    assert np.diff(log.t) == pytest.approx(0.002)
    assert np.abs(log.position).max() < 1e-9
    assert log.motor_thrust == pytest.approx(HOVER)


@pytest.mark.parametrize(
    ("rotor", "signs"), list(enumerate([(1, -1, 1), (1, 1, -1), (-1, 1, 1), (-1, -1, -1)]))
)
def test_torque_signs(rotor, signs):
    log = open_loop(hold(0.1), lambda t: HOVER + 0.1 * np.eye(4)[rotor], Vehicle())
    assert tuple(np.sign(log.body_rate[25])) == signs


@pytest.mark.parametrize(("command", "limit"), [(100, 3.75), (-5, 0.16)])
def test_rotor_speed_lags_and_saturates(command, limit):
    log = open_loop(hold(1.0), lambda t: [command] * 4, Vehicle())
    speed = limit**0.5 + (HOVER**0.5 - limit**0.5) * np.exp(-log.t / 0.03)
    assert log.motor_thrust[:, 0] == pytest.approx(speed**2)
    assert (log.motor_command == command).all()


def test_scipy_integrates_the_same_commands_to_the_same_motion():
    inertia = np.array([0.003, 0.004, 0.006])
    commands = np.random.default_rng(0).uniform(1.2, 3.0, (10, 4))
    moving = Trajectory([1.0], [[[0, 6, 1, 1], [0, -3, 2, -1], [0, 1, 0, 0]]], [[0.7, 1.0]])
    log = open_loop(
        moving, lambda t: commands[min(int(t * 20 + 1e-6), 9)], Vehicle(inertia=inertia)
    )

    def slope(_, state, command):
        v, rotation, w, speed = state[3:6], state[6:15].reshape(3, 3), state[15:18], state[18:]
        forces = np.outer(speed**2, [0, 0, 1])
        torque = np.cross(ROTORS, forces).sum(0) + 0.016 * (np.array([1, -1, 1, -1]) @ forces)
        a = rotation @ forces.sum(0) / 0.8 - [0, 0, 9.81] - (0.25 + 0.005 * np.linalg.norm(v)) * v
        dw = (torque - np.cross(w, inertia * w)) / inertia
        return np.r_[v, a, np.cross(rotation, w).ravel(), dw, (command**0.5 - speed) / 0.03]

    matrices = Rotation.from_quat(log.quaternion_xyzw.copy()).as_matrix().reshape(-1, 9)
    flown = np.c_[log.position, log.velocity, matrices, log.body_rate, log.motor_thrust**0.5]
    state = flown[0]
    for command in commands:
        state = solve_ivp(slope, (0, 0.05), state, args=(command,), rtol=1e-9, atol=1e-9).y[:, -1]
    assert np.abs(log.body_rate[:250]).max() > 2
    assert flown[250, :3] == pytest.approx(state[:3], abs=2e-4)
    assert flown[250, 3:15] == pytest.approx(state[3:15], abs=2e-3)
    assert flown[250, 15:] == pytest.approx(state[15:], abs=1e-2)
