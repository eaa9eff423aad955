"""Closed loops: the built-in controllers and a user's, in calm and field conditions."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher.controllers import mix
from stitcher.core import InputError, Limits, Trajectory, Vehicle
from stitcher.planner import Planner
from stitcher.sim import Conditions, fly
from stitcher.worlds import World

EMPTY = World.from_points([], bounds=[[0, 0, 0], [1, 1, 1]])
HOLD = Trajectory([1.0], np.zeros((1, 3, 1)))
HOVER = [0.8 * 9.81 / 4] * 4


@pytest.fixture(scope="module")
def walls():
    """Two walls with gaps on opposite sides."""
    y, z = (axis.ravel() for axis in np.mgrid[-3:1:0.1, 0:3:0.1])
    points = np.r_[np.c_[6 + 0 * y, y, z], np.c_[12 + 0 * y, -y, z]]
    return World.from_points(points, bounds=[[-1, -3, 0], [19, 3, 3]])


def worst_error(log, plan):
    return np.linalg.norm(log.position - plan.sample(log.t), axis=1).max()


@pytest.mark.parametrize(
    ("name", "calm", "field"),
    [("default", 0.01, 0.04), ("crazyflie", 0.03, 0.06), ("paper", 0.04, 0.1)],
)
def test_each_preset_flies_its_own_plan_without_tuning(walls, name, calm, field):
    vehicle, limits = Vehicle.preset(name), Limits()
    plan = Planner(walls, vehicle=vehicle).plan([0, 0, 1], [18, 0, 2])
    log = fly(walls, plan, vehicle=vehicle)
    assert not log.crashed and worst_error(log, plan) < calm
    up = Rotation.from_quat(log.quaternion_xyzw.copy()).apply([0, 0, 1])
    assert np.linalg.norm(log.velocity, axis=1).max() < 1.02 * limits.speed
    assert np.arccos(up[:, 2].min()) < limits.tilt
    assert np.hypot(*log.body_rate.T[:2]).max() < limits.body_rate
    for seed in range(5):
        log = fly(walls, plan, "field", seed, vehicle=vehicle)
        assert not log.crashed and worst_error(log, plan) < field
        assert log.t[-1] < plan.duration + 2


def test_indi_rejects_a_constant_force_and_torque():
    terms = Conditions(wind_speed=8, mass_error=0.3, rotor_error=0.1)
    log = fly(EMPTY, Trajectory([3.0], np.zeros((1, 3, 1))), terms, 3)
    v = log.vehicle
    assert abs(v.mass - 0.8) > 0.05 and np.ptp(log.rotor_strength) > 0.05
    assert np.abs(log.position).max() > 1e-3 > 1e-5 > np.abs(log.position[-1]).max()
    force = v.mass * (np.array([0, 0, 9.81]) - (0.25 + 0.005 * 8) * log.wind[-1])
    assert log.motor_thrust[-1] == pytest.approx([np.linalg.norm(force) / 4] * 4, abs=1e-3)


@pytest.mark.parametrize("name", ["default", "crazyflie", "paper"])
def test_indi_recovers_from_a_jump_in_the_reference(name):
    jump = Trajectory([0.1, 8.0], [[[0], [0], [0]], [[3], [-2], [1]]])
    log = fly(EMPTY, jump, "field", vehicle=Vehicle.preset(name))
    assert not log.crashed and log.position[-1] == pytest.approx([3, -2, 1], abs=0.05)


def test_a_controller_sees_estimates_and_a_warm_up_in_the_field():
    seen = []

    def controller(measurement, reference):
        seen.append(measurement)
        return HOVER

    terms = Conditions.preset("field", rotor_error=0, mass_error=0, warm_up=0.5)
    log = fly(EMPTY, HOLD, terms, controller=controller)
    assert [m.t for m in seen[:751]] == pytest.approx(np.linspace(-0.5, 1, 751))
    for name, most in (("position", 0.01), ("velocity", 0.05), ("body_rate", 0.02)):
        error = np.array([getattr(m, name) for m in seen[250:750]]) - getattr(log, name)[:500]
        assert 0.1 * most < np.sqrt(np.mean(error**2)) < most


def test_a_moving_start_has_no_warm_up_and_still_tracks():
    plan = Trajectory([2.0], [[[5, 8, 1], [6, -6, 0], [7, 0, 0]]])
    log = fly(EMPTY, plan, "field")
    assert log.position[0] == pytest.approx([5, 6, 7]) and worst_error(log, plan) < 0.06


@pytest.mark.parametrize("command", [[np.inf] * 4, [0, 0, 0, 0], [4, 0, 4, 0]])
def test_a_divergence_in_the_warm_up_still_gives_a_log(command):
    terms = Conditions.preset("field", warm_up=20)
    log = fly(EMPTY, HOLD, terms, controller=lambda *_: command)
    assert (log.crash.cause, log.crash.time, len(log.t)) == ("divergence", 0, 1)


def test_an_exception_reaches_the_user_and_spoils_no_later_flight():
    before = fly(EMPTY, HOLD, "field")
    with pytest.raises(ZeroDivisionError):
        fly(EMPTY, HOLD, "field", controller=lambda m, _: [3 / (m.t < -1.4), 1, 2, 2])
    assert np.array_equal(fly(EMPTY, HOLD, "field").position, before.position)


@pytest.mark.parametrize(
    "answer", [None, 2.0, [2] * 3, "2222", ["2"] * 4, [2j] * 4, np.ones((2, 2)), [1, [2], 3, 4]]
)
def test_bad_answers(answer):
    with pytest.raises(InputError, match=r"four rotor thrusts in newtons, but at 0\.000 s"):
        fly(EMPTY, HOLD, controller=lambda *_: answer)


@pytest.mark.parametrize(
    ("controller", "message"),
    [("INDY", "choose from indi, paper"), (dict, "an instance"), (lambda m: HOVER, "must take")],
)
def test_bad_controllers(controller, message):
    with pytest.raises(InputError, match=message):
        fly(EMPTY, HOLD, controller=controller)


def test_mix_shares_thrust_and_does_not_hide_nan():
    assert mix(Vehicle(), 8, [0, 0, 0.016]) == pytest.approx([2.25, 1.75, 2.25, 1.75])
    assert np.isnan(mix(Vehicle(), 8, [0, 0, np.nan])).all()


def test_the_example_flies(capsys):
    path = Path(__file__).parents[2] / "examples" / "own_controller.py"
    runpy.run_path(str(path), run_name="__main__")
    own, paper, indi = map(float, re.findall(r"(\d\.\d+) m, no crash", capsys.readouterr().out))
    assert indi < min(own, paper) and max(own, paper) < 0.1
