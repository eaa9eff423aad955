from dataclasses import fields

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher.controllers.estimation.observer import take_sample
from stitcher.controllers.model.records import attributes, get3, layout
from stitcher.core import InputError, Trajectory, Vehicle
from stitcher.core.kernels.jit import kernel
from stitcher.core.kernels.vectors import vec
from stitcher.sim import Conditions, Simulator, fly
from stitcher.sim.conditions import LATER_TERMS
from stitcher.sim.physics.air import AIR_DRAWS, Air, blow, start_air
from stitcher.sim.physics.mismatch import draw_vehicle
from stitcher.sim.sensors.inertial import SENSOR_DRAWS, sense
from stitcher.worlds import World

EMPTY = World.from_points([], bounds=[[0, 0, 0], [1, 1, 1]])
FIELD = Conditions.preset("field")


def hold(duration):
    return Trajectory([duration], np.zeros((1, 3, 1)))


@kernel
def cross_air(cell, speed, duration, draws, out):
    air = cell[0]
    for i in range(len(out)):
        blow(air, vec(0.0, 0.0, speed), duration, draws[i])
        out[i, 0], out[i, 1], out[i, 2] = air.wind


@pytest.mark.parametrize("duration", [0.02, 0.2])
def test_gusts_have_drydens_variance_and_autocorrelation(duration):
    rng, cell = np.random.default_rng(0), np.zeros(1, layout(Air))
    terms = Conditions.preset("field", gust_length=4.0, vertical_gust_length=2.0)
    start_air(attributes(cell), terms, rng)
    wind = np.empty((400_000, 3))
    cross_air(cell, 4.0, duration, rng.standard_normal((len(wind), AIR_DRAWS)), wind)
    along = wind.mean(0) / 3
    assert np.linalg.norm(along) == pytest.approx(1, abs=0.02)
    gust = (wind - wind.mean(0)) @ np.array([along, np.cross([0, 0, 1], along), [0, 0, 1]]).T
    gust /= [0.59, 0.59, 0.3]
    for metres in (0, 1, 2, 4, 8):
        lag = round(metres / (5 * duration))  # climbing at 4 m/s in a wind of 3
        s = metres / np.array([4, 4, 2])
        expected = (1 - s * [0, 0.5, 0.5]) * np.exp(-s)
        assert (gust[lag:] * gust[: len(gust) - lag]).mean(0) == pytest.approx(expected, abs=0.04)


def test_gusts_start_at_full_strength_from_any_direction():
    winds = []
    for seed in range(400):
        air = attributes(np.zeros(1, layout(Air)))
        start_air(air, FIELD, np.random.default_rng(seed))
        winds.append([air.steady, air.wind - air.steady])
    steady, gust = np.transpose(winds, (1, 0, 2))
    assert np.linalg.norm(steady, axis=1) == pytest.approx(3)
    assert np.abs(steady.mean(0)).max() < 0.3
    assert gust.std(0) == pytest.approx([0.59, 0.59, 0.3], rel=0.12)


def test_the_true_vehicle_spans_its_ranges():
    def numbers(v):
        return np.array([v.mass, *v.inertia, v.drag_linear, v.drag_quadratic, v.motor_lag])

    drawn = [draw_vehicle(Vehicle(), FIELD, np.random.default_rng(s)) for s in range(500)]
    shares = np.array([np.r_[numbers(v) / numbers(Vehicle()), r] - 1 for v, r in drawn])
    ranges = np.array([0.1] + [0.2] * 3 + [0.3] * 3 + [0.05] * 4)
    assert (np.abs(shares) <= ranges).all()
    assert np.ptp(shares, axis=0) == pytest.approx(2 * ranges, rel=0.03)
    assert np.corrcoef(shares.T) == pytest.approx(np.eye(11), abs=0.2)


def test_the_log_obeys_newton_with_its_own_vehicle_and_wind():
    log = fly(EMPTY, hold(2.0), "field", 4)
    v, air = log.vehicle, log.velocity - log.wind
    drag = (v.drag_linear + v.drag_quadratic * np.linalg.norm(air, axis=1, keepdims=True)) * air
    up = Rotation.from_quat(log.quaternion_xyzw.copy()).apply([0, 0, 1])
    expected = up * log.motor_thrust.sum(1, keepdims=True) / v.mass - [0, 0, 9.81] - drag
    assert abs(v.mass - 0.8) > 0.01 and np.abs(drag).max() > 0.3
    assert np.gradient(log.velocity, log.t, axis=0) == pytest.approx(expected, abs=0.03)
    strength = log.motor_thrust.mean(0) / log.motor_command.mean(0)
    assert strength == pytest.approx(log.rotor_strength, abs=0.005)


def readings(count, load=1.0, **terms):
    """Sample the sensors of a level vehicle at rest; return what the observer holds each time."""
    engine = Simulator(EMPTY, (0, 0, 0), Conditions.preset("calm", pose_rate=100, **terms))._engine
    engine.flight.body.motor_thrust *= load
    engine.flight.sensors.samples = engine.flight.observer.samples = 0
    out = np.empty((count, 14))
    draws = np.random.default_rng(0).standard_normal((count, SENSOR_DRAWS))
    read_sensors(engine._cell, draws, out)
    return out[:, :3], out[:, 3:6] - [0, 0, 9.81], out[:, 6:13], out[:, 13]


@kernel
def read_sensors(cell, draws, out):
    sensors, observer = cell[0].sensors, cell[0].observer
    for i in range(len(out)):
        sense(sensors, cell[0].body, draws[i])
        gyro, accelerometer = get3(sensors.gyro), get3(sensors.accelerometer)
        take_sample(observer, gyro, accelerometer, (0.0, 0.0, 0.0, 0.0), sensors.pose)
        for k in range(3):
            out[i, k], out[i, 3 + k] = observer.gyro[k], observer.accelerometer[k]
        for k in range(7):
            out[i, 6 + k] = sensors.poses[i % len(sensors.poses), k]
        out[i, 13] = observer.now.position[0]


def test_sensor_noise_has_its_stated_size():
    terms = {"position_noise": 0.01, "attitude_noise": 0.02}
    gyro, force, pose, _ = readings(20_000, gyro_noise=0.03, accelerometer_noise=0.4, **terms)
    angles = Rotation.from_quat(pose[5::5, 3:]).as_rotvec()
    for values, size in ((gyro, 0.03), (force, 0.4), (pose[5::5, :3], 0.01), (angles, 0.02)):
        assert np.cov(values.T) / size**2 == pytest.approx(np.eye(3), abs=0.08)
        assert np.abs(values.mean(0)).max() < 0.06 * size
        assert abs(np.mean(values[1:] * values[:-1])) < 0.04 * size**2


@pytest.mark.parametrize("load", [1.0, 1.5])
def test_vibration_adds_to_the_noise_and_grows_with_thrust(load):
    terms = {"gyro_vibration": 0.1, "accelerometer_vibration": 3.0, "accelerometer_noise": 2.0}
    gyro, force, _, _ = readings(20_000, load, **terms)
    assert gyro.std(0) == pytest.approx(0.1 * load, rel=0.02)
    assert force.std(0) == pytest.approx(np.hypot(3 * load, 2), rel=0.02)


def test_biases_drift_with_their_stated_size_and_time():
    gyro, force, _, _ = readings(100_000, gyro_bias=0.02, accelerometer_bias=0.3, bias_time=0.1)
    for bias in (gyro / 0.02, force / 0.3):
        assert np.mean(bias**2) == pytest.approx(1, abs=0.08)
        assert np.mean(bias[50:] * bias[:-50]) == pytest.approx(np.exp(-1), abs=0.06)


@pytest.mark.parametrize(("delay", "first"), [(0, 5), (0.01, 10), (0.1, 55)])
def test_poses_come_late_at_100_hz(delay, first):
    estimate = readings(100, position_noise=0.01, pose_delay=delay)[3]
    jumps = 2 + np.flatnonzero(np.abs(np.diff(estimate, 2)) > 1e-6)
    assert jumps[0] == first and set((jumps - first) % 5) == {0, 1}


def test_any_seed_repeats_bit_for_bit_and_no_two_are_alike():
    seeds = [0, 1, -1, 2**32, -(2**32), 2**200, np.int8(-128)]
    first, again = ([fly(EMPTY, hold(0.5), "field", s) for s in seeds] for _ in range(2))
    for a, b in zip(first, again, strict=True):
        assert np.array_equal(a.position, b.position) and np.array_equal(a.wind, b.wind)
    assert len({log.position[-1, 0] for log in first}) == len(seeds)


@pytest.mark.parametrize("name", [field.name for field in fields(Conditions)])
def test_every_term_has_an_effect(name):
    preset = "onboard" if name in LATER_TERMS else "field"
    whole = Conditions.preset(preset)
    halved = Conditions.preset(preset, **{name: getattr(whole, name) / 2})
    a, b = (fly(EMPTY, hold(0.1), terms).position[-1] for terms in (whole, halved))
    assert not np.array_equal(a, b)


@pytest.mark.parametrize(
    ("preset", "changes", "message"),
    [
        ("field", {"wind_sped": 1}, "did you mean 'wind_speed'"),
        ("field", {"mass_error": 10}, "at most 0.9"),
        ("field", {"pose_delay": 10}, "at most 0.1"),
        ("field", {"pose_rate": 0.01}, "was it a period"),
        ("field", {"gust_speed": np.nan}, "finite"),
        ("calm", {"gyro_noise": 0.1}, "needs sensors"),
        ("calm", {"position_drift": 0.1}, "needs sensors"),
        ("calm", {"gyro_vibration": 0.1}, "needs sensors"),
    ],
)
def test_bad_terms(preset, changes, message):
    with pytest.raises(InputError, match=message):
        Conditions.preset(preset, **changes)


def test_a_vehicle_that_some_seed_would_ground_is_refused():
    with pytest.raises(InputError, match="set mass_error below"):
        fly(EMPTY, hold(1.0), "field", vehicle=Vehicle(motor_max=2.1))
