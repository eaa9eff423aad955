import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from stitcher.core import InputError, Trajectory, Vehicle
from stitcher.sim import fly
from stitcher.worlds import World

EMPTY = World.from_points([], bounds=[[0, 0, 0], [1, 1, 1]])


def slalom(start=(0, 0, 0), slow=1.0):
    """From rest to 10 m/s, through two bends and to rest, with jumps in jerk of 30 m/s³."""
    dash = [(0.5, [20, 0, 0]), (0.5, [0, 0, 0]), (0.5, [-20, 0, 0])]
    bend = [(0.5, [0, 15, 2]), (1.0, [0, -15, -2]), (0.5, [0, 15, 2])]
    steps = dash + bend + [(t, -np.array(j)) for t, j in bend + dash]
    p, v, a, pieces = np.array(start, float), np.zeros(3), np.zeros(3), []
    for t, j in ((t * slow, np.array(j) / slow**3) for t, j in steps):
        pieces.append(np.c_[p, v, a / 2, j / 6])
        p, v, a = p + v * t + a * t**2 / 2 + j * t**3 / 6, v + a * t + j * t**2 / 2, a + j * t
    return Trajectory([t * slow for t, _ in steps], pieces)


def rmse(log, plan):
    error = (log.position - plan.sample(log.t))[log.t <= plan.duration]
    return np.sqrt((error**2).sum(1).mean())


@pytest.mark.parametrize("controller", ["indi", "paper"])
def test_a_fast_plan_is_tracked_from_hover_until_settled(controller):
    plan = slalom()
    log = fly(EMPTY, plan, controller=controller)
    assert not log.crashed and rmse(log, plan) < 0.1
    assert KDTree(plan.sample(np.arange(0, 7.1, 0.001))).query(log.position)[0].max() < 0.11
    assert log.body_rate[0] == pytest.approx(0) and log.motor_thrust[0] == pytest.approx(1.962)
    assert log.position[-1] == pytest.approx(plan.sample(plan.duration), abs=0.01)
    assert np.linalg.norm(log.velocity[-1]) < 0.02


@pytest.mark.parametrize(
    "vehicle",
    [
        Vehicle.preset("paper"),
        Vehicle(motor_lag=0.1),
        Vehicle(motor_lag=0.001),
        Vehicle(
            mass=0.03, inertia=(1.4e-5, 1.4e-5, 2.2e-5), arm=0.046, motor_min=0, motor_max=0.15
        ),
        Vehicle(mass=8, inertia=(0.3, 0.4, 0.6), arm=0.5, motor_max=45, motor_lag=0.06),
    ],
)
@pytest.mark.parametrize("controller", ["indi", "paper"])
def test_other_vehicles_fly_without_tuning(vehicle, controller):
    plan = slalom(slow=2.5)
    log = fly(EMPTY, plan, vehicle=vehicle, controller=controller)
    assert not log.crashed and rmse(log, plan) < 0.15


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("controller", ["indi", "paper"])
def test_a_vehicle_unlike_its_model_still_tracks(controller, seed):
    log = fly(EMPTY, slalom(slow=1.2), "field", seed, controller=controller)
    assert not log.crashed and rmse(log, slalom(slow=1.2)) < (
        0.02 if controller == "indi" else 0.12
    )


def test_yaw_follows_the_trajectory():
    plan = Trajectory([4.0], [[[0], [0], [0]]], [[3.0, 0, 0.75, -0.125]])
    log = fly(EMPTY, plan)
    yaw = np.unwrap(Rotation.from_quat(log.quaternion_xyzw.copy()).as_euler("ZYX")[:, 0])
    assert yaw == pytest.approx(plan.sample_yaw(log.t), abs=0.02)


def test_a_moving_start_is_in_trim():
    plan = Trajectory([1.0], [[[5, 8], [6, -6], [7, 0]]])
    log = fly(EMPTY, plan)
    assert not log.crashed and 1 <= log.t[-1] < 1.01
    assert log.position[:490] == pytest.approx(plan.sample(log.t[:490]), abs=1e-6)


def test_utm_coordinates_fly_like_the_origin():
    shift = np.array([500_000, 5_400_000, 300])
    far, near = fly(EMPTY, slalom(shift)), fly(EMPTY, slalom())
    assert far.position - shift == pytest.approx(near.position, abs=1e-6)


def test_flights_repeat_bit_for_bit_even_in_threads():
    plans = [slalom(), slalom(slow=1.1)]
    alone = [fly(EMPTY, plan) for plan in plans]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda plan: fly(EMPTY, plan), plans[::-1] * 2))
    for a, b in zip(alone[::-1] * 2, together, strict=True):
        assert np.array_equal(a.position, b.position)
        assert np.array_equal(a.motor_command, b.motor_command)


def test_the_reference_has_the_snap():
    plan, snaps = Trajectory([0.1], [[[0, 0, 0, 0, 1, 5], [0] * 6, [0] * 6]]), []
    fly(EMPTY, plan, controller=lambda _, wanted: snaps.append(wanted.snap[0]) or [1.962] * 4)
    assert snaps[:50] == pytest.approx(24 + 600 * 0.002 * np.arange(50))


def test_an_impossible_plan_ends_as_a_divergence():
    plan = Trajectory([5.0], [[[0, 0, 0, 100], [0] * 4, [0] * 4]])
    log = fly(EMPTY, plan)
    assert log.crash.cause == "divergence" and log.crash.time == log.t[-1]
    assert np.linalg.norm(log.crash.position - plan.sample(log.t[-1])) == pytest.approx(5, abs=0.2)


def test_a_python_controller_sees_world_coordinates_and_may_diverge():
    plan, seen = slalom((100, 200, 300)), []

    def controller(measurement, reference):
        seen.append((measurement, reference))
        return [1.962 if measurement.t < 0.5999 else np.nan] * 4

    log = fly(EMPTY, plan, controller=controller)
    assert (log.crash.cause, log.crash.time) == ("divergence", pytest.approx(0.6))
    assert np.array([m.position for m, _ in seen]) == pytest.approx(log.position)
    for order, name in enumerate(["position", "velocity", "acceleration", "jerk"]):
        assert getattr(seen[-1][1], name) == pytest.approx(plan.sample(0.6, order))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((EMPTY, slalom(), "clam"), "did you mean 'calm'"),
        ((EMPTY, slalom(), "calm", 0.5), "seed"),
        ((slalom(), EMPTY), "must be a World"),
        ((EMPTY, slalom(slow=1e6)), "in seconds"),
        ((EMPTY, Trajectory([1], [[[0, 1e200]] * 3])), "no quadrotor can start"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        fly(*arguments)


def test_pybullet_loads_late_and_silently():
    code = (
        "import sys; from stitcher.sim.physics.bullet import Client;"
        "assert 'pybullet' not in sys.modules;"
        "Client(); print('still open', end='', file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "still open")
