"""An observer that fuses the IMU with late poses, and estimates the IMU's biases.

It is hierarchical, like the paper's: attitude and gyro bias come first, and position, velocity and
accelerometer bias build on them. Each level's gains are those of a one-axis Kalman filter, so they
follow from the sensors' data sheet. A pose corrects the estimate of the moment it was taken, and
the IMU samples since then are replayed.
"""

from typing import Annotated, NamedTuple

from ..core.arrays import Floats
from ..core.flatness import Quad
from ..core.kernels.jit import inner
from ..core.kernels.vectors import Vec, vec
from ..core.vehicle import GRAVITY
from .quaternions import between, rotate, rotation_vector, turned, unrotate
from .records import Four, Three, get3, get4, set3, set4
from .signals import CONTROL_PERIOD, Measurement

LONGEST_DELAY = 0.1  # s
HISTORY = round(LONGEST_DELAY / CONTROL_PERIOD) + 1

# Noise densities that stand for what one-axis filters leave out, such as a bias that turns with
# the body; rad²/s and m²/s³.
_UNMODELLED_TURN, _UNMODELLED_PUSH = 1e-6, 1e-4
_START_SPEED_DOUBT = 0.1  # m/s


class DataSheet(NamedTuple):
    """The sensors' statistics, named as in `Conditions`."""

    position_noise: float
    attitude_noise: float
    gyro_noise: float
    gyro_bias: float
    accelerometer_noise: float
    accelerometer_bias: float
    bias_time: float


class Estimate:
    """The state at one time, in the units and frames of `Measurement`."""

    position: Three
    velocity: Three
    quaternion_xyzw: Four


class Chain:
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
        history: a ring of the mean gyro and accelerometer readings between samples.
    """

    delay: int
    samples: int
    then: Estimate
    now: Estimate
    gyro_bias: Three
    accelerometer_bias: Three
    turning: Chain
    moving: Chain
    gyro: Three
    accelerometer: Three
    history: Annotated[Floats, HISTORY, 6]


def start_observer(
    observer: Observer, sheet: DataSheet, delay: int, position: Vec, xyzw: Quad, velocity: Vec
) -> None:
    """Set up a zeroed record from one measured pose and a guess at the velocity."""
    observer.delay = delay
    for estimate in (observer.then, observer.now):
        estimate.position, estimate.velocity = position, velocity
        set4(estimate.quaternion_xyzw, xyzw)
    turning, moving, renewal = observer.turning, observer.moving, 2 / sheet.bias_time
    turning.xx = turning.noise = max(sheet.attitude_noise, 1e-4) ** 2
    moving.xx = moving.noise = max(sheet.position_noise, 1e-4) ** 2
    turning.yy, moving.zz = sheet.gyro_bias**2, sheet.accelerometer_bias**2
    moving.yy = _START_SPEED_DOUBT**2
    turn = sheet.gyro_noise**2 * CONTROL_PERIOD + _UNMODELLED_TURN
    push = sheet.accelerometer_noise**2 * CONTROL_PERIOD + _UNMODELLED_PUSH
    # An attitude error, which lasts about a tenth of a second, misdirects gravity.
    push += 0.1 * GRAVITY**2 * (0.1 * turn + 0.1 * turning.noise)
    turning.drift = vec(turn, renewal * turning.yy, 0.0)
    moving.drift = vec(0.0, push, renewal * moving.zz)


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
        _integrate(observer, observer.then, sample - observer.delay)
        _spread(observer.turning)
        _spread(observer.moving)


@inner
def take_pose(observer: Observer, position: Vec, xyzw: Quad) -> None:
    """Take a pose that was measured `delay` samples before the latest IMU sample."""
    then, now = observer.then, observer.now
    attitude = get4(then.quaternion_xyzw)
    error, gain = rotation_vector(between(attitude, xyzw)), _narrow(observer.turning)
    attitude = turned(attitude, gain[0] * error)
    set3(observer.gyro_bias, get3(observer.gyro_bias) - gain[1] * error)

    error, gain = position - get3(then.position), _narrow(observer.moving)
    position = get3(then.position) + gain[0] * error
    velocity = get3(then.velocity) + gain[1] * error
    bias = get3(observer.accelerometer_bias) - gain[2] * unrotate(attitude, error)
    set3(observer.accelerometer_bias, bias)

    _place(then, position, velocity, attitude)
    _place(now, position, velocity, attitude)
    for sample in range(observer.samples - observer.delay, observer.samples):
        _integrate(observer, now, sample)


@inner
def report(observer: Observer, measurement: Measurement) -> None:
    """Write the present estimate, and the latest IMU sample less its estimated bias."""
    now, force = observer.now, get3(observer.accelerometer) - get3(observer.accelerometer_bias)
    set3(measurement.position, get3(now.position))
    set3(measurement.velocity, get3(now.velocity))
    set4(measurement.quaternion_xyzw, get4(now.quaternion_xyzw))
    set3(measurement.body_rate, get3(observer.gyro) - get3(observer.gyro_bias))
    set3(measurement.specific_force, force)


@inner
def _place(estimate: Estimate, position: Vec, velocity: Vec, xyzw: Quad) -> None:
    set3(estimate.position, position)
    set3(estimate.velocity, velocity)
    set4(estimate.quaternion_xyzw, xyzw)


@inner
def _integrate(observer: Observer, estimate: Estimate, sample: int) -> None:
    """Carry an estimate over the period that ends at `sample`, by the midpoint rule."""
    rows, row, dt = observer.history, sample % HISTORY, CONTROL_PERIOD
    rate = vec(rows[row, 0], rows[row, 1], rows[row, 2]) - get3(observer.gyro_bias)
    force = vec(rows[row, 3], rows[row, 4], rows[row, 5]) - get3(observer.accelerometer_bias)
    halfway = turned(get4(estimate.quaternion_xyzw), (0.5 * dt) * rate)
    change = dt * (rotate(halfway, force) - vec(0.0, 0.0, GRAVITY))
    velocity = get3(estimate.velocity)
    position = get3(estimate.position) + dt * (velocity + 0.5 * change)
    _place(estimate, position, velocity + change, turned(halfway, (0.5 * dt) * rate))


@inner
def _spread(c: Chain) -> None:
    """P ← F P Fᵀ + Q over one period, for x ← x + y dt and y ← y + z dt."""
    dt = CONTROL_PERIOD
    c.xx += dt * (2.0 * c.xy + dt * c.yy + c.drift[0])
    c.xy += dt * (c.xz + c.yy + dt * c.yz)
    c.xz += dt * c.yz
    c.yy += dt * (2.0 * c.yz + dt * c.zz + c.drift[1])
    c.yz += dt * c.zz
    c.zz += dt * c.drift[2]


@inner
def _narrow(c: Chain) -> Vec:
    """Allow for a measurement of x, and return its Kalman gains on x, y and z."""
    x, y, z = c.xx, c.xy, c.xz
    gain = vec(x, y, z) / (x + c.noise)
    c.xx, c.xy, c.xz = x - gain[0] * x, y - gain[0] * y, z - gain[0] * z
    c.yy, c.yz, c.zz = c.yy - gain[1] * y, c.yz - gain[1] * z, c.zz - gain[2] * z
    return gain
