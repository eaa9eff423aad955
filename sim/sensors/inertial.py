"""The IMU and the pose sensor. What they read goes to the estimator, and nothing else does."""

import math
from typing import Annotated

import numpy as np

from ...controllers.estimation.force_model import Uncertainty
from ...controllers.estimation.observer import HISTORY, DataSheet
from ...controllers.model.quaternions import turned
from ...controllers.model.records import Three, get3, get4, set3
from ...controllers.signals import CONTROL_PERIOD
from ...core.arrays import Floats
from ...core.flatness import Quad
from ...core.kernels.jit import inline, inner
from ...core.kernels.vectors import Vec, vec
from ...core.vehicle import GRAVITY
from ..conditions import Conditions, gust_speeds
from ..physics.body import Body, specific_force

SENSOR_DRAWS, DRIFT_DRAWS = 18, 3


class Sensors:
    """The sensors' settings and state.

    Attributes:
        gyro, accelerometer: the latest sample.
        pose: the position and quaternion that arrived with it; NaN if none did.
        pose_share: poses for each IMU sample.
        delay, samples: a pose's age on arrival, and the time so far, in IMU samples.
        gyro_bias, accelerometer_bias: the true biases, rad/s and m/s².
        poses: a ring of measured positions and quaternions on their way to the estimator.
        drift, drift_size, drift_time: the pose source's true offset (m), and its two terms.
    """

    sheet: DataSheet
    gyro: Three
    accelerometer: Three
    pose: Annotated[Floats, 7]
    pose_share: float
    delay: int
    samples: int
    gyro_bias: Three
    accelerometer_bias: Three
    poses: Annotated[Floats, HISTORY, 7]
    drift: Three
    drift_size: float
    drift_time: float


def start_sensors(
    sensors: Sensors,
    body: Body,
    conditions: Conditions,
    rng: np.random.Generator,
    drift_rng: np.random.Generator,
) -> tuple[Vec, Quad]:
    """Draw the biases, and return the first measured position and quaternion."""
    sensors.drift_size, sensors.drift_time = conditions.position_drift, conditions.drift_time
    sensors.drift = conditions.position_drift * drift_rng.standard_normal(DRIFT_DRAWS)
    sheet = sheet_of(conditions)
    sensors.sheet, sensors.pose_share = sheet, pose_rate_of(conditions) * CONTROL_PERIOD
    sensors.samples = int(not conditions.pose_rate)  # perfect poses begin with the first sample
    sensors.delay = round(conditions.pose_delay / CONTROL_PERIOD)
    sensors.gyro_bias = sheet.gyro_bias * rng.standard_normal(3)
    sensors.accelerometer_bias = sheet.accelerometer_bias * rng.standard_normal(3)
    return _pose(sensors, body, rng.standard_normal(SENSOR_DRAWS))


def pose_rate_of(conditions: Conditions) -> float:
    """Return the poses a second. Conditions without sensors give a perfect one with each sample."""
    return conditions.pose_rate or 1 / CONTROL_PERIOD


def sheet_of(conditions: Conditions) -> DataSheet:
    """Return the sensors' data sheet, to which the observer and the controller suit themselves."""
    return DataSheet(*(getattr(conditions, name) for name in DataSheet._fields))


def uncertainty_in(conditions: Conditions) -> Uncertainty:
    """Return the spreads that the observer may count on. An error within ±e has e / √3."""
    c, (level, vertical) = conditions, gust_speeds(conditions)
    thrust = math.hypot(c.mass_error, c.rotor_error / 2)  # four rotors average out
    shares = (error / math.sqrt(3) for error in (thrust, c.drag_error, c.motor_lag_error))
    wind = c.wind_speed / math.sqrt(2)
    return Uncertainty(wind, level, c.gust_length, vertical, c.vertical_gust_length, *shares)


@inner
def wander(sensors: Sensors, draws: Floats) -> None:
    """Move the pose source's drift on by one IMU sample, using `DRIFT_DRAWS` normal numbers."""
    left = math.exp(-CONTROL_PERIOD / sensors.drift_time)
    fresh = math.sqrt(1.0 - left * left) * sensors.drift_size
    set3(sensors.drift, left * get3(sensors.drift) + fresh * _three(draws, 0))


@inner
def sense(sensors: Sensors, body: Body, draws: Floats) -> None:
    """Take one IMU sample and any pose that is due, using `SENSOR_DRAWS` normal numbers."""
    sheet, sample, poses = sensors.sheet, sensors.samples, sensors.poses
    sensors.samples += 1
    left = math.exp(-CONTROL_PERIOD / sheet.bias_time)
    fresh = math.sqrt(1.0 - left * left)
    bias = left * get3(sensors.gyro_bias) + (fresh * sheet.gyro_bias) * _three(draws, 6)
    set3(sensors.gyro_bias, bias)
    thrusts = get4(body.motor_thrust)
    load = (thrusts[0] + thrusts[1] + thrusts[2] + thrusts[3]) / (body.airframe.mass * GRAVITY)
    noise = math.hypot(sheet.gyro_noise, load * sheet.gyro_vibration)
    set3(sensors.gyro, get3(body.body_rate) + bias + noise * _three(draws, 9))
    bias = left * get3(sensors.accelerometer_bias)
    bias = bias + (fresh * sheet.accelerometer_bias) * _three(draws, 12)
    set3(sensors.accelerometer_bias, bias)
    noise = math.hypot(sheet.accelerometer_noise, load * sheet.accelerometer_vibration)
    set3(sensors.accelerometer, specific_force(body) + bias + noise * _three(draws, 15))

    if _has_pose(sensors, sample):
        row = sample % HISTORY
        position, xyzw = _pose(sensors, body, draws)
        poses[row, 0], poses[row, 1], poses[row, 2] = position[0], position[1], position[2]
        poses[row, 3], poses[row, 4], poses[row, 5], poses[row, 6] = xyzw
    sensors.pose[0] = math.nan
    if _has_pose(sensors, sample - sensors.delay):
        for k in range(7):
            sensors.pose[k] = poses[(sample - sensors.delay) % HISTORY, k]


@inner
def _has_pose(sensors: Sensors, sample: int) -> bool:
    """Whether a pose is taken with this IMU sample: the first on or after each pose's due time."""
    count = sample * sensors.pose_share + 1e-9
    return sample > 0 and int(count) > int(count - sensors.pose_share)


@inner
def _pose(sensors: Sensors, body: Body, draws: Floats) -> tuple[Vec, Quad]:
    sheet = sensors.sheet
    position = get3(body.position) + get3(sensors.drift) + sheet.position_noise * _three(draws, 0)
    return position, turned(get4(body.quaternion_xyzw), sheet.attitude_noise * _three(draws, 3))


@inline
def _three(draws: Floats, first: int) -> Vec:
    return vec(draws[first], draws[first + 1], draws[first + 2])
