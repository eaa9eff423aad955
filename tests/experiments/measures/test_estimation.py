"""Control and estimation errors against closed forms and SciPy's rotations."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher.controllers import PoseObserver, State
from stitcher.core import Trajectory, Vehicle
from stitcher.experiments.measures.histories import planned_history, tracking
from stitcher.experiments.measures.metrics import flight_metrics
from stitcher.sim import Conditions, FlightLog, fly
from stitcher.worlds import World

VEHICLE = Vehicle()
BOUNDS = np.array([[-5.0, -5, -2], [30, 5, 5]])
EMPTY = World.from_points([], BOUNDS)
CRUISE = Trajectory([2.0], [[[0, 8], [0, 0], [0, 0]]])  # level, at 8 m/s along x
HOVER = Trajectory([2.0], [[[0], [0], [1]]])
T = np.linspace(0, 4, 2001)


def log_of(position, attitude=None, **told):
    """A log whose estimate is its truth, but for what is `told`."""
    truth = {
        "position": position,
        "velocity": np.ones((len(T), 3)),
        "quaternion_xyzw": (attitude or Rotation.identity(len(T))).as_quat(),
        "body_rate": np.zeros((len(T), 3)),
    }
    motors = np.full((len(T), 4), 2.0)
    estimate = State(**truth | told)
    return FlightLog(t=T, motor_thrust=motors, motor_command=motors, estimate=estimate, **truth)


def measured(log, plan):
    planned = planned_history(plan, EMPTY, BOUNDS, VEHICLE, drag=False)
    return flight_metrics(log, tracking(log, plan, VEHICLE), planned, VEHICLE)


def test_a_known_drift_and_a_known_wobble_come_apart():
    drift, wobble = np.outer(0.03 * T, [0, 1, 0]), np.outer(0.1 * np.sin(math.pi * T), [0, 0, 1])
    believed = CRUISE.sample(T) - wobble
    log = replace(log_of(believed - drift), estimate=log_of(believed).estimate)
    split = tracking(log, CRUISE, VEHICLE).estimation
    assert split.position == pytest.approx(drift) and split.control == pytest.approx(wobble)
    found = measured(log, CRUISE)
    # The RMS covers the plan's 2 s, and the maximum all 4 s.
    position, control = found.estimation_error.position, found.control_error
    assert (position.rmse, position.max) == pytest.approx((0.06 / math.sqrt(3), 0.12), rel=1e-3)
    assert (control.rmse, control.max) == pytest.approx((0.1 / math.sqrt(2), 0.1), rel=1e-3)
    assert found.position_error.rmse == pytest.approx(math.hypot(position.rmse, control.rmse))


def test_velocity_and_attitude_errors_at_any_attitude_and_sign():
    rng = np.random.default_rng(0)
    true, turn = (Rotation.random(len(T), rng) for _ in range(2))
    xyzw = (turn * true).as_quat() * rng.choice([-1, 1], (len(T), 1))
    velocity = np.tile([1.3, 1.0, 0.6], (len(T), 1))
    log = log_of(CRUISE.sample(T), true, quaternion_xyzw=xyzw, velocity=velocity)
    assert tracking(log, CRUISE, VEHICLE).estimation.attitude == pytest.approx(turn.as_rotvec())
    found = measured(log, CRUISE).estimation_error
    assert found.attitude.max == pytest.approx(turn.magnitude().max())
    assert (found.velocity.rmse, found.position.max) == pytest.approx((0.5, 0))


def test_an_estimate_that_blows_up_still_gives_numbers():
    log = log_of(CRUISE.sample(T), velocity=np.full((len(T), 3), 1e200))
    assert 1e9 < measured(log, CRUISE).estimation_error.velocity.rmse < math.inf


def test_a_log_without_an_estimate_has_no_split():
    found = measured(replace(log_of(CRUISE.sample(T)), estimate=None), CRUISE)
    assert found.control_error is found.estimation_error is None


@pytest.mark.parametrize("wall", [None, 3.0, 3.008], ids=["arrives", "crashes", "a step later"])
def test_in_calm_all_error_is_control_error(wall):
    log = fly(World.from_points([[wall, 0, 0]] if wall else [], BOUNDS), CRUISE)
    found = measured(log, CRUISE)
    error = found.estimation_error
    assert log.crashed == bool(wall)
    assert error.position.max == error.velocity.max == error.attitude.max == 0
    assert found.control_error == found.position_error


class Offset(PoseObserver):
    """The built-in observer, with its map 0.5 m out of place."""

    def estimate(self, readings):
        state = super().estimate(readings)
        return replace(state, position=state.position + np.array([0.3, 0, -0.4]))


def test_a_users_estimator_with_an_offset_leaves_the_controller_blameless():
    log = fly(EMPTY, HOVER, Conditions(pose_rate=100, warm_up=4), estimator=Offset())
    found = measured(log, HOVER)
    assert found.position_error.rmse == pytest.approx(0.5, abs=0.005)
    assert found.estimation_error.position.rmse == pytest.approx(0.5, abs=0.005)
    assert found.control_error.max < 0.005


def test_a_pose_that_is_off_by_a_constant_is_estimation_error():
    stuck = Conditions(pose_rate=100, position_drift=0.2, drift_time=1e6, warm_up=3)
    log = fly(EMPTY, HOVER, stuck, seed=1)
    offset, found = math.dist(log.position[0], (0, 0, 1)), measured(log, HOVER)
    assert offset > 0.1
    assert found.estimation_error.position.rmse == pytest.approx(offset, rel=0.02)
    assert found.control_error.max < 0.02 * offset
