"""Histories, peaks and errors against closed forms and SciPy's rotations."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher.core import Limits, Trajectory, Vehicle
from stitcher.experiments.measures.audit import audit, peak
from stitcher.experiments.measures.histories import flown_history, planned_history, tracking
from stitcher.experiments.measures.metrics import flight_metrics
from stitcher.sim import FlightLog
from stitcher.worlds import World

VEHICLE = Vehicle()
BOUNDS = np.array([[-5.0, -5, -2], [30, 5, 5]])
WORLD = World.from_points([[10.0, 0.7, 0]], BOUNDS)
CRUISE = Trajectory([2.0], [[[0, 8], [0, 0], [0, 0]]])  # level, at 8 m/s along x


def log_of(t, **columns):
    n = len(t)
    hover = {
        "position": np.zeros((n, 3)),
        "velocity": np.zeros((n, 3)),
        "quaternion_xyzw": np.tile([0.0, 0, 0, 1], (n, 1)),
        "body_rate": np.zeros((n, 3)),
        "motor_thrust": np.full((n, 4), 2.0),
        "motor_command": np.full((n, 4), 2.0),
    }
    return FlightLog(t=t, **hover | columns)


@pytest.mark.parametrize(("upper", "sign"), [(True, 1), (False, -1)])
def test_peak_of_a_sine(upper, sign):
    t = np.linspace(0, math.pi, 101)
    found = peak(t, sign * np.sin(t), sign * 0.5, upper=upper)
    assert (found.value, found.time) == pytest.approx((sign, math.pi / 2))
    assert found.time_beyond == pytest.approx(2 * math.pi / 3, abs=1e-3)


def test_touching_a_limit_is_not_beyond_it():
    assert peak(np.arange(3.0), np.array([0, 10 + 1e-9, 10]), 10, upper=True).time_beyond == 0


def test_overlapping_motors_count_once():
    thrusts = np.array([[0.0, 0], [2, 2], [2, 2], [0, 0]])
    assert peak(np.arange(4.0), thrusts, 1, upper=True).time_beyond == pytest.approx(2, abs=1e-5)


def test_audit_finds_how_far_and_how_long_a_plan_breaks_limits():
    planned = planned_history(CRUISE, WORLD, BOUNDS, VEHICLE, drag=False)
    found = {x.name: x for x in audit(planned, None, Limits(speed=7), 1.0, VEHICLE, motors=True)}
    assert [name for name, limit in found.items() if limit.broken] == ["speed", "clearance"]
    assert found["speed"].planned.time_beyond == pytest.approx(2)
    near = found["clearance"].planned
    chord = 2 * math.sqrt(1 - 0.7**2)
    assert (near.value, near.time, near.time_beyond) == pytest.approx((0.7, 1.25, chord / 8), 1e-3)
    assert found["bounds_clearance"].planned.value == pytest.approx(2)
    assert found["motor_max"].planned.value == pytest.approx(0.8 * 9.81 / 4)


def test_body_rate_just_before_a_join_is_seen():
    # x = t⁴ - 2 T t³ has zero acceleration and its largest jerk, 12 T, at the end T.
    end = 0.3337
    first = [[0, 0, 0, -2 * end, 1], [0] * 5, [0] * 5]
    second = [[-(end**4), -2 * end**3, 0, 0, 0], [0] * 5, [0] * 5]
    plan = Trajectory([end, 1.0], [first, second])
    history = planned_history(plan, WORLD, BOUNDS, VEHICLE, drag=False)
    late = history.t > end / 2
    assert history.body_rate[late].max() == pytest.approx(12 * end / 9.81, rel=1e-9)


def test_flown_tilt_and_rates_of_a_known_motion():
    t = np.linspace(0, 1, 2001)
    lean = np.column_stack([0.8 * np.sin(3 * t), 0.6 * np.cos(2 * t), 0 * t])
    attitude = Rotation.from_rotvec(lean) * Rotation.from_rotvec(np.outer(-1.5 * t, [0, 0, 1]))
    rate = (attitude[:-2].inv() * attitude[2:]).as_rotvec() / 1e-3
    log = log_of(t[1:-1], quaternion_xyzw=attitude[1:-1].as_quat(), body_rate=rate)
    flown = flown_history(log, WORLD, BOUNDS)
    turn = np.linalg.norm(np.gradient(attitude.apply([0, 0, 1]), t, axis=0), axis=1)
    assert flown.tilt == pytest.approx(np.linalg.norm(lean, axis=1)[1:-1])
    assert flown.body_rate == pytest.approx(turn[1:-1], abs=1e-4)
    assert flown.yaw_rate == pytest.approx(1.5, abs=1e-4)
    assert flown.thrust == pytest.approx(10)


def test_flown_thrust_is_divided_by_the_true_mass():
    log = log_of(np.arange(2.0), vehicle=Vehicle(mass=1.0))
    assert flown_history(log, WORLD, BOUNDS).thrust == pytest.approx(8)


def test_tilt_error_with_and_without_drag_ignores_yaw():
    t = np.linspace(0, 2, 5)
    lean = math.atan((0.25 + 0.005 * 8) * 8 / 9.81)
    for pitch, expected in ((lean, 0.0), (-lean, 2 * lean)):
        attitude = Rotation.from_euler("YZ", [pitch, 1.0]).as_quat()
        errors = tracking(log_of(t, quaternion_xyzw=np.tile(attitude, (5, 1))), CRUISE, VEHICLE)
        assert errors.tilt_with_drag == pytest.approx(expected, abs=1e-9)
        assert errors.tilt_without_drag == pytest.approx(lean)


def test_rmse_covers_the_plan_and_the_maximum_covers_the_settling_too():
    t = np.linspace(0, 4, 2001)
    offset = np.outer(np.where(t <= 2, 0.1 * np.sin(math.pi * t), 0.3), [0, 0.6, 0.8])
    log = log_of(t, position=CRUISE.sample(t) + offset)
    command = np.full((len(t), 4), 2.0)
    command[100:200, 0], command[150:300, 2] = VEHICLE.motor_max, VEHICLE.motor_min
    log = replace(log, motor_command=command)
    planned = planned_history(CRUISE, WORLD, BOUNDS, VEHICLE, drag=False)
    found = flight_metrics(log, tracking(log, CRUISE, VEHICLE), planned, VEHICLE)
    assert found.position_error.rmse == pytest.approx(0.1 / math.sqrt(2), rel=1e-3)
    assert (found.position_error.max, found.goal_distance) == pytest.approx((0.3, 0.3))
    assert found.time_saturated == pytest.approx(0.4)


@pytest.mark.parametrize("limit", [0.5, 30.0, 100.0])
def test_what_the_proof_tolerates_is_not_beyond_the_limit(limit):
    t = np.array([0.0, 1.0])
    times = [peak(t, np.full(2, limit * x), limit, upper=True) for x in (1 + 1e-7, 1 + 1e-5)]
    assert [found.time_beyond for found in times] == [0, 1]
