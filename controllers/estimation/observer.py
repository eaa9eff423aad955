"""An observer that fuses the IMU with late poses, and estimates the IMU's biases.

It is hierarchical, like the paper's: attitude and gyro bias come first, and position, velocity and
accelerometer bias build on them. Each level's gains are those of a one-axis Kalman filter, so they
follow from the sensors' data sheet. A pose corrects the estimate of the moment it was taken, and
the IMU samples since then are replayed. If the accelerometer is shaken, the vehicle's model takes
its place in the second level.
"""

import math
from typing import Annotated, NamedTuple

from ...core.arrays import Floats
from ...core.flatness import Quad
from ...core.kernels.jit import inner
from ...core.kernels.vectors import Vec, vec
from ...core.vehicle import GRAVITY, Vehicle
from ..model.quaternions import between, rotate, rotation_vector, turned, unrotate
from ..model.records import Four, Three, get3, get4, set3, set4
from ..signals import CONTROL_PERIOD, Measurement
from .force_model import (
    BATCH,
    BIAS,
    POSITION,
    VELOCITY,
    ForceModel,
    Uncertainty,
    foresee,
    part,
    predict,
    spin,
    start_model,
    take_batch,
    take_position,
    thrust_of,
)

LONGEST_DELAY = 0.1  # s
HISTORY = round(LONGEST_DELAY / CONTROL_PERIOD) + 1

# Noise densities that stand for what one-axis filters leave out, such as a bias that turns with
# the body; rad²/s and m²/s³.
_UNMODELLED_TURN, _UNMODELLED_PUSH = 1e-6, 1e-4
_START_SPEED_DEVIATION = 0.1  # m/s
# How fast the error of a fitted force model wanders in light gusts, m²/s⁵.
_MODEL_DRIFT = 0.01
_LEAST_VARIANCE = 1e-4  # of an accelerometer's sample while the rotors stand still, m²/s⁴


class DataSheet(NamedTuple):
    """The sensors' statistics, named as in `Conditions`."""

    position_noise: float
    attitude_noise: float
    gyro_noise: float
    gyro_bias: float
    accelerometer_noise: float
    accelerometer_bias: float
    bias_time: float
    gyro_vibration: float = 0.0
    accelerometer_vibration: float = 0.0


class Estimate:
    """The state at one time, in the units and frames of `Measurement`."""

    position: Three
    velocity: Three
    quaternion_xyzw: Four


class AxisCovariance:
    """The error of a value x, its rate y and its acceleration z, along any one axis.

    Attributes:
        xx, xy, xz, yy, yz, zz: their covariance.
        drift: the variance that each gains in a second.
        noise: the variance of a measurement of x.
    """

    xx: float
    xy: float
    xz: float
    yy: float
    yz: float
    zz: float
    drift: Three
    noise: float


class Observer:
    """The observer's memory.

    Attributes:
        delay: a pose's age on arrival, in IMU samples.
        samples: how many IMU samples have come.
        then, now: the estimates for `delay` samples ago, and for the present.
        gyro, accelerometer: the latest sample.
        history: a ring of the mean gyro and accelerometer readings between samples, and of
            the model's two thrusts.
        modelled: 1 if `model` stands in for the accelerometer, and for `moving`.
        hint: the specific force that the samples since `then` add to the model's, m/s².
    """

    delay: int
    samples: int
    then: Estimate
    now: Estimate
    gyro_bias: Three
    accelerometer_bias: Three
    turning: AxisCovariance
    moving: AxisCovariance
    gyro: Three
    accelerometer: Three
    history: Annotated[Floats, HISTORY, 8]
    sheet: DataSheet
    modelled: int
    model: ForceModel
    hint: Three


def start_observer(
    observer: Observer, sheet: DataSheet, delay: int, position: Vec, xyzw: Quad, velocity: Vec
) -> None:
    """Set up a zeroed record from one measured pose and a guess at the velocity."""
    observer.delay, observer.sheet = delay, sheet
    for estimate in (observer.then, observer.now):
        estimate.position, estimate.velocity = position, velocity
        set4(estimate.quaternion_xyzw, xyzw)
    turning, moving, renewal = observer.turning, observer.moving, 2 / sheet.bias_time
    turning.xx = turning.noise = max(sheet.attitude_noise, 1e-4) ** 2
    moving.xx = moving.noise = max(sheet.position_noise, 1e-4) ** 2
    turning.yy, moving.zz = sheet.gyro_bias**2, sheet.accelerometer_bias**2
    moving.yy = _START_SPEED_DEVIATION**2
    turn = (sheet.gyro_noise**2 + sheet.gyro_vibration**2) * CONTROL_PERIOD + _UNMODELLED_TURN
    push = force_variance(sheet, GRAVITY) * CONTROL_PERIOD + _UNMODELLED_PUSH
    # An attitude error, which lasts about a tenth of a second, misdirects gravity.
    push += 0.1 * GRAVITY**2 * (0.1 * turn + 0.1 * turning.noise)
    turning.drift = vec(turn, renewal * turning.yy, 0.0)
    moving.drift = vec(0.0, push, renewal * moving.zz)


def offer_model(
    observer: Observer,
    pose_rate: float,
    vehicle: Vehicle,
    thrusts: Floats,
    uncertainty: Uncertainty,
) -> None:
    """Have a started observer use the vehicle's model, if that is better than its accelerometer.

    With noise densities q of the accelerometer and r of the positions, the poses take over below
    ω = (q / r)^¼. There, the model's error has the density `_MODEL_DRIFT` / ω².
    """
    sheet, moving, model = observer.sheet, observer.moving, observer.model
    q, r = force_variance(sheet, GRAVITY) * CONTROL_PERIOD, moving.noise / pose_rate
    if q * math.sqrt(q / r) <= _MODEL_DRIFT:
        return
    observer.modelled = 1
    start_model(model, vehicle, thrusts, uncertainty)
    for first, variance in ((POSITION, moving.xx), (VELOCITY, moving.yy), (BIAS, moving.zz)):
        for k in range(first, first + 3):
            model.covariance[k, k] = variance
    # Slow attitude errors are those of the poses, and misdirect the thrust.
    model.jitter = _UNMODELLED_PUSH + GRAVITY**2 * observer.turning.noise / pose_rate
    model.bias_drift = moving.drift[2]


@inner
def force_variance(sheet: DataSheet, thrust: float) -> float:
    """Return the variance of an accelerometer's sample at this thrust per unit mass (m/s²)."""
    return sheet.accelerometer_noise**2 + (sheet.accelerometer_vibration * thrust / GRAVITY) ** 2


@inner
def take_sample(
    observer: Observer, gyro: Vec, accelerometer: Vec, command: Quad, pose: Floats
) -> None:
    """Take all that comes with an IMU sample. `pose` is a position and a quaternion, or NaN."""
    take_command(observer, command)
    take_imu(observer, gyro, accelerometer)
    if not math.isnan(pose[0]):
        take_pose(observer, vec(pose[0], pose[1], pose[2]), (pose[3], pose[4], pose[5], pose[6]))


@inner
def take_command(observer: Observer, command: Quad) -> None:
    """Take the rotor command (N) that has held since the last IMU sample, before the next."""
    if observer.modelled and observer.samples > 0:
        model, row = observer.model, observer.samples % HISTORY
        thrust, slow = thrust_of(model), model.slow_thrust
        spin(model, command)
        observer.history[row, 6] = 0.5 * (thrust + thrust_of(model))
        observer.history[row, 7] = 0.5 * (slow + model.slow_thrust)


@inner
def take_imu(observer: Observer, gyro: Vec, accelerometer: Vec) -> None:
    """Take the body rate (rad/s) and specific force (m/s²) read every `CONTROL_PERIOD`."""
    sample = observer.samples
    observer.samples += 1
    rate = 0.5 * (gyro + get3(observer.gyro))
    force = 0.5 * (accelerometer + get3(observer.accelerometer))
    set3(observer.gyro, gyro)
    set3(observer.accelerometer, accelerometer)
    for k in range(3):
        observer.history[sample % HISTORY, k] = rate[k]
        observer.history[sample % HISTORY, 3 + k] = force[k]
    if sample > 0:
        _integrate(observer, observer.now, sample)
    if sample > observer.delay:
        unexplained = _integrate(observer, observer.then, sample - observer.delay)
        _spread(observer.turning)
        if observer.modelled:
            _check_model(observer, unexplained, sample - observer.delay)
        else:
            _spread(observer.moving)


@inner
def take_pose(observer: Observer, position: Vec, xyzw: Quad) -> None:
    """Take a pose that was measured `delay` samples before the latest IMU sample."""
    then = observer.then
    attitude = get4(then.quaternion_xyzw)
    error, gain = rotation_vector(between(attitude, xyzw)), _narrow(observer.turning)
    attitude = turned(attitude, gain[0] * error)
    set3(observer.gyro_bias, get3(observer.gyro_bias) - gain[1] * error)

    error = position - get3(then.position)
    if observer.modelled:
        take_position(observer.model, error, observer.moving.noise)
        _follow_model(observer, attitude)
        return
    gain = _narrow(observer.moving)
    bias = get3(observer.accelerometer_bias) - gain[2] * unrotate(attitude, error)
    set3(observer.accelerometer_bias, bias)
    _correct(observer, gain[0] * error, gain[1] * error, attitude)


@inner
def report(observer: Observer, measurement: Measurement) -> None:
    """Write the present estimate, and the latest IMU sample less its estimated bias.

    In place of a shaken accelerometer's sample comes the model's force.
    """
    now, force = observer.now, get3(observer.accelerometer) - get3(observer.accelerometer_bias)
    if observer.modelled:
        model, xyzw = observer.model, get4(now.quaternion_xyzw)
        force = predict(model, xyzw, get3(now.velocity), thrust_of(model), model.slow_thrust)
        force = force + get3(observer.hint)
    set3(measurement.position, get3(now.position))
    set3(measurement.velocity, get3(now.velocity))
    set4(measurement.quaternion_xyzw, get4(now.quaternion_xyzw))
    set3(measurement.body_rate, get3(observer.gyro) - get3(observer.gyro_bias))
    set3(measurement.specific_force, force)


@inner
def _check_model(observer: Observer, unexplained: Vec, sample: int) -> None:
    """Give the model what the accelerometer read beyond it at `then`, a batch at a time."""
    model, then, row = observer.model, observer.then, sample % HISTORY
    set3(model.residual, get3(model.residual) + unexplained)
    if sample % BATCH == 0:
        thrust, slow = observer.history[row, 6], observer.history[row, 7]
        xyzw, noise = get4(then.quaternion_xyzw), force_variance(observer.sheet, thrust)
        take_batch(model, xyzw, get3(then.velocity), thrust, slow, noise + _LEAST_VARIANCE)
        _follow_model(observer, xyzw)


@inner
def _follow_model(observer: Observer, xyzw: Quad) -> None:
    """Apply the model's corrections. The samples that it has yet to take count for `now`."""
    model, now, count = observer.model, observer.now, observer.delay
    set3(observer.accelerometer_bias, part(model, BIAS))
    residual = _correct(observer, part(model, POSITION), part(model, VELOCITY), xyzw)
    for k in range(3):
        model.state[POSITION + k] = model.state[VELOCITY + k] = 0.0
    if count:
        noise = (force_variance(observer.sheet, thrust_of(model)) + _LEAST_VARIANCE) / count
        shift, speed_up, force = foresee(model, residual / float(count), noise)
        age = count * CONTROL_PERIOD
        gained = age * rotate(get4(now.quaternion_xyzw), force)
        set3(now.position, get3(now.position) + shift + age * (speed_up + 0.5 * gained))
        set3(now.velocity, get3(now.velocity) + speed_up + gained)
        set3(observer.hint, force)


@inner
def _correct(observer: Observer, shift: Vec, speed_up: Vec, xyzw: Quad) -> Vec:
    """Correct the estimate of `delay` samples ago, replay those since, and sum their residuals."""
    then, now = observer.then, observer.now
    position, velocity = get3(then.position) + shift, get3(then.velocity) + speed_up
    _place(then, position, velocity, xyzw)
    _place(now, position, velocity, xyzw)
    residual = vec(0.0, 0.0, 0.0)
    for sample in range(observer.samples - observer.delay, observer.samples):
        residual = residual + _integrate(observer, now, sample)
    return residual


@inner
def _place(estimate: Estimate, position: Vec, velocity: Vec, xyzw: Quad) -> None:
    set3(estimate.position, position)
    set3(estimate.velocity, velocity)
    set4(estimate.quaternion_xyzw, xyzw)


@inner
def _integrate(observer: Observer, estimate: Estimate, sample: int) -> Vec:
    """Carry an estimate over the period that ends at `sample`, by the midpoint rule.

    Return what the accelerometer read beyond the force that was used.
    """
    rows, row, dt = observer.history, sample % HISTORY, CONTROL_PERIOD
    rate = vec(rows[row, 0], rows[row, 1], rows[row, 2]) - get3(observer.gyro_bias)
    force = read = vec(rows[row, 3], rows[row, 4], rows[row, 5]) - get3(observer.accelerometer_bias)
    halfway = turned(get4(estimate.quaternion_xyzw), (0.5 * dt) * rate)
    velocity = get3(estimate.velocity)
    if observer.modelled:
        force = predict(observer.model, halfway, velocity, rows[row, 6], rows[row, 7])
    change = dt * (rotate(halfway, force) - vec(0.0, 0.0, GRAVITY))
    position = get3(estimate.position) + dt * (velocity + 0.5 * change)
    _place(estimate, position, velocity + change, turned(halfway, (0.5 * dt) * rate))
    return read - force


@inner
def _spread(c: AxisCovariance) -> None:
    """P ← F P Fᵀ + Q over one period, for x ← x + y dt and y ← y + z dt."""
    dt = CONTROL_PERIOD
    c.xx += dt * (2.0 * c.xy + dt * c.yy + c.drift[0])
    c.xy += dt * (c.xz + c.yy + dt * c.yz)
    c.xz += dt * c.yz
    c.yy += dt * (2.0 * c.yz + dt * c.zz + c.drift[1])
    c.yz += dt * c.zz
    c.zz += dt * c.drift[2]


@inner
def _narrow(c: AxisCovariance) -> Vec:
    """Allow for a measurement of x, and return its Kalman gains on x, y and z."""
    x, y, z = c.xx, c.xy, c.xz
    gain = vec(x, y, z) / (x + c.noise)
    c.xx, c.xy, c.xz = x - gain[0] * x, y - gain[0] * y, z - gain[0] * z
    c.yy, c.yz, c.zz = c.yy - gain[1] * y, c.yz - gain[1] * z, c.zz - gain[2] * z
    return gain
