"""Plans for vehicles with optional terms, against the full model inverted by root finding."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import savgol_filter
from scipy.spatial.transform import Rotation

from stitcher.core import InputError, Limits, Vehicle
from stitcher.core.aerodynamics import predict_loads
from stitcher.core.demands import demands
from stitcher.planner import Planner
from stitcher.sim import fly
from stitcher.worlds import World

OPEN = World.from_points([], bounds=[[-40, -40, 0], [40, 40, 30]])
RACER = Vehicle.preset("racer")
DRAGGY = replace(RACER, rotor_drag=(3e-5, 7e-5, 8e-5), body_drag=(0.02, 0, 0), edgewise_lift=3e-3)
WIDE = Limits(speed=18, thrust_max=35, body_rate=10)
TIGHT = Limits(tilt=0.6, body_rate=2.5, thrust_min=5, thrust_max=14)
STEP = 0.01


def attitude(lean, yaw):
    """From the x and y of a tilt's rotation vector."""
    return Rotation.from_rotvec(np.c_[lean, 0 * yaw]) * Rotation.from_rotvec(
        np.outer(yaw, [0, 0, 1])
    )


def solve(residual, x):
    """Newton's method on each row of x."""
    for _ in range(40):
        if np.abs(now := residual(x)).max() < 1e-6:
            return x
        slopes = np.stack([residual(x + 1e-6 * e) - now for e in np.eye(x.shape[1])], axis=2) / 1e-6
        step = np.linalg.solve(slopes, now[..., None])[..., 0]
        x = x - step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 0.3, 1)
    raise AssertionError("no attitude and thrust give this motion")


def inverted(vehicle, plan):
    """Return the times, tilt, body rates and rotor thrusts that fly a plan in the full model."""
    t = np.arange(0, plan.duration, STEP)
    p, v, a = (plan.sample(t, order) for order in range(3))
    lift, yaw, inertia = a + np.array([0, 0, 9.81]), plan.sample_yaw(t), np.array(vehicle.inertia)
    rate, uneven = np.zeros((len(t), 3)), np.zeros((len(t), 4))
    mixes = np.array([[1, 1, -1, -1], [-1, 1, 1, -1], [1, -1, 1, -1]])
    guess = lift + 0.3 * v
    x = np.c_[-guess[:, 1], guess[:, 0], 0 * t] / np.linalg.norm(guess, axis=1, keepdims=True)
    x[:, 2] = vehicle.mass * np.linalg.norm(guess, axis=1) / 4

    def loads(x, uneven):
        turn, speed = attitude(x[:, :2], yaw), np.abs(x[:, 2:] + uneven) / vehicle.rotor_constant
        force, moment = predict_loads(
            vehicle, turn.inv().apply(v), rotor_speed=speed**0.5, body_rate=rate, height=p[:, 2]
        )
        return force - turn.inv().apply(lift), moment

    # Force fixes the attitude, its derivatives the rotors' differences, and these alter the force.
    for _ in range(3):
        x = solve(lambda x: loads(x, uneven)[0], x)  # noqa: B023
        turn = attitude(x[:, :2], yaw)
        rate[1:-1] = (turn[:-2].inv() * turn[2:]).as_rotvec() / (2 * STEP)
        rate[[0, -1]] = 3 * (rate[[1, -2]] - rate[[2, -3]]) + rate[[3, -4]]
        spin_up = savgol_filter(rate, 7, 2, deriv=1, delta=STEP, axis=0)
        torque = inertia * spin_up + np.cross(rate, inertia * rate)
        uneven = solve(lambda d: loads(x, d @ mixes)[1] - torque, 0 * rate) @ mixes  # noqa: B023
        rotors, uneven = x[:, 2:] + uneven, savgol_filter(uneven, 21, 2, axis=0)
    return t, np.linalg.norm(x[:, :2], axis=1), rate, rotors


def zigzag(vehicle, limits, seed, **options):
    stops = np.random.default_rng(seed).uniform([-30, -30, 1], [30, 30, 25], (4, 3))
    planner = Planner(
        OPEN, "fastest-flight", limits=limits, vehicle=vehicle, resolution=1, **options
    )
    return planner.plan(
        stops[0], stops[-1], via=stops[1:-1], heading="path" if seed % 2 else "hold"
    )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("vehicle", "limits"), [(RACER, Limits()), (RACER, WIDE), (RACER, TIGHT), (DRAGGY, Limits())]
)
def test_the_full_model_holds_the_limits_without_any_reserve(vehicle, limits, seed):
    vehicle = replace(vehicle, motor_min=0.5)
    plan = zigzag(vehicle, limits, seed, reserve=0, motor_reserve=0)
    t, tilt, rate, rotors = inverted(vehicle, plan)
    thrust = rotors.sum(axis=1) / vehicle.mass
    assert limits.thrust_min <= thrust.min() and thrust.max() <= limits.thrust_max
    assert tilt.max() <= limits.tilt
    assert np.hypot(rate[:, 0], rate[:, 1]).max() <= limits.body_rate
    assert vehicle.motor_min <= rotors.min() and rotors.max() <= vehicle.motor_max
    assert np.linalg.norm(plan.sample(t, 1), axis=1).max() > 0.6 * limits.speed
    assert demands(plan, t, vehicle, drag=True).tilt == pytest.approx(tilt, abs=0.02)


def test_the_racer_flies_a_fast_plan_within_the_limits():
    plan = zigzag(RACER, WIDE, 0)
    log = fly(OPEN, plan, vehicle=RACER)
    assert not log.crashed and np.linalg.norm(log.velocity, axis=1).max() > 14
    assert np.abs(log.position - plan.sample(log.t)).max() < 0.02
    assert log.motor_thrust.sum(axis=1).max() / RACER.mass < WIDE.thrust_max
    assert np.hypot(*log.body_rate[:, :2].T).max() < WIDE.body_rate


@pytest.mark.parametrize(
    "changes", [{"rotor_drag": (0.058, 0.036, 0)}, {"battery_voltage": 9, "battery_sag": 4.5}]
)
def test_a_vehicle_without_a_provable_plan_is_refused(changes):
    with pytest.raises(InputError, match="no plan can be proved"):
        Planner(OPEN, vehicle=replace(RACER, **changes), resolution=1)
