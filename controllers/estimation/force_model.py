"""What stands in for a shaken accelerometer: the vehicle's model, with its errors estimated.

Thrust follows from the commands and drag from the airspeed, and neither vibrates. One extended
Kalman filter holds position, velocity and what the model may have wrong. To it the accelerometer
is a measurement like the poses, so it counts for as much as its noise allows.
"""

import math
from typing import Annotated, NamedTuple

from ...core.aerodynamics import FAR, Aero, aero_of, body_loads
from ...core.arrays import Floats
from ...core.flatness import Quad
from ...core.kernels.jit import inline, inner
from ...core.kernels.vectors import Vec, norm, vec
from ...core.vehicle import Airframe, Vehicle
from ..model.optional_terms import OptionalTerms, arriving, start_terms
from ..model.quaternions import rotate, unrotate
from ..model.records import Four, Three, get3, get4, set3
from ..model.rotors import lagged
from ..signals import CONTROL_PERIOD

# Where each part of the state begins. The first two hold corrections that are yet to be applied.
# The wind (m/s) and any other push (m/s²) are in the world frame, and the accelerometer's bias in
# the body's. The rest are shares: of each axis's drag, of the thrust, and of the rotors' lag.
POSITION, VELOCITY, _WIND, _PUSH, BIAS, _DRAG, _THRUST, _LAG = 0, 3, 6, 9, 12, 15, 18, 19
_SIZE = 20

BATCH = 5  # accelerometer samples that make one measurement
_STEP = BATCH * CONTROL_PERIOD
# A push that the model lacks lasts about this long (s), and is this large (m/s²) plus this share
# of the drag.
_PUSH_TIME, _LEAST_PUSH, _PUSH_SHARE = 1.0, 0.02, 0.01
_WANDER_TIME = 300.0  # s in which the thrust may change by its tolerance, as a battery drains
# The residual is averaged over this time (s), and is a surprise beyond this many deviations.
_SURPRISE_TIME, _SURPRISE = 0.15, 3.0
_LEAST_AIRSPEED, _NUDGE = 1.0, 0.01  # m/s


class Uncertainty(NamedTuple):
    """Standard deviations of what the model does not know. It never gets their true values.

    Attributes:
        wind, gust, vertical_gust: along one axis, m/s.
        gust_length, vertical_gust_length: the gusts' scales, m.
        thrust, drag, lag: shares.
    """

    wind: float
    gust: float
    gust_length: float
    vertical_gust: float
    vertical_gust_length: float
    thrust: float
    drag: float
    lag: float


class ForceModel:
    """The filter's settings and memory.

    Attributes:
        thrusts: of the modelled rotors, N.
        slow_thrust: their sum per unit mass after one more lag, m/s².
        slopes: of the body-frame specific force in the state.
        residual: the sum of what the accelerometer read beyond the model in this batch, m/s².
        surprise: its recent mean in the world frame, m/s².
        jitter: the velocity's variance that attitude errors add in a second, m²/s³.
        bias_drift: the same for the bias, m²/s⁵.
    """

    airframe: Airframe
    aero: Aero
    terms: OptionalTerms
    uncertainty: Uncertainty
    thrusts: Four
    slow_thrust: float
    state: Annotated[Floats, _SIZE]
    covariance: Annotated[Floats, _SIZE, _SIZE]
    slopes: Annotated[Floats, 3, _SIZE]
    column: Annotated[Floats, _SIZE]
    residual: Three
    surprise: Three
    jitter: float
    bias_drift: float


def start_model(
    model: ForceModel, vehicle: Vehicle, thrusts: Floats, uncertainty: Uncertainty
) -> None:
    """Set up a zeroed record for `vehicle`, whose rotors are thought to give `thrusts` (N)."""
    model.airframe, model.aero, model.uncertainty = vehicle.airframe, aero_of(vehicle), uncertainty
    model.thrusts, model.slow_thrust = thrusts, thrusts.sum() / vehicle.mass
    start_terms(model.terms, vehicle, thrusts, CONTROL_PERIOD)
    level = math.hypot(uncertainty.wind, uncertainty.gust)
    for first, spreads in (
        (_WIND, (level, level, uncertainty.vertical_gust)),
        (_PUSH, (_LEAST_PUSH,) * 3),
        (
            _DRAG,
            (
                uncertainty.drag,
                uncertainty.drag,
                uncertainty.drag,
                uncertainty.thrust,
                uncertainty.lag,
            ),
        ),
    ):
        for k, spread in enumerate(spreads, first):
            model.covariance[k, k] = spread**2
    # Drag that is the same along all axes is wrong by the same share along all.
    if not any(vehicle.rotor_drag + vehicle.body_drag):
        model.covariance[_DRAG : _DRAG + 3, _DRAG : _DRAG + 3] = uncertainty.drag**2


@inner
def spin(model: ForceModel, command: Quad) -> None:
    """Move the modelled rotors on by one period, under this command (N)."""
    airframe = model.airframe
    left, before = math.exp(-CONTROL_PERIOD / airframe.motor_lag), thrust_of(model)
    if model.terms.active:
        command = arriving(model.terms, airframe, command, get4(model.thrusts))
    for k in range(4):
        target = min(max(command[k], airframe.motor_min), airframe.motor_max)
        model.thrusts[k] = lagged(model.thrusts[k], target, left)
    model.slow_thrust += (1.0 - left) * (0.5 * (before + thrust_of(model)) - model.slow_thrust)


@inline
def thrust_of(model: ForceModel) -> float:
    """Return the modelled rotors' thrust per unit mass, m/s²."""
    thrusts = model.thrusts
    return (thrusts[0] + thrusts[1] + thrusts[2] + thrusts[3]) / model.airframe.mass


@inline
def part(model: ForceModel, first: int) -> Vec:
    """Return three numbers of the state."""
    return _three(model.state, first)


@inner
def predict(model: ForceModel, xyzw: Quad, velocity: Vec, thrust: float, slow: float) -> Vec:
    """Return the body-frame specific force (m/s²), given `thrust_of` and `slow_thrust`."""
    x = model.state
    air = _air_force(model, unrotate(xyzw, velocity - part(model, _WIND)), thrust)
    lift = thrust * (1.0 + x[_THRUST]) + x[_LAG] * (slow - thrust)
    error = vec(x[_DRAG] * air[0], x[_DRAG + 1] * air[1], x[_DRAG + 2] * air[2])
    return air + error + vec(0.0, 0.0, lift) + unrotate(xyzw, part(model, _PUSH))


@inner
def take_batch(
    model: ForceModel, xyzw: Quad, velocity: Vec, thrust: float, slow: float, noise: float
) -> None:
    """Move on by `BATCH` samples, each of variance `noise`, whose `residual` has been summed."""
    airspeed = velocity - part(model, _WIND)
    air = _linearise(model, xyzw, airspeed, thrust, slow)
    residual, noise = get3(model.residual) / float(BATCH), noise / BATCH
    set3(model.residual, vec(0.0, 0.0, 0.0))
    blend = _STEP / _SURPRISE_TIME
    surprise = get3(model.surprise)
    set3(model.surprise, surprise + blend * (rotate(xyzw, residual) - surprise))
    _spread(model, xyzw, max(norm(airspeed), _LEAST_AIRSPEED), norm(air), noise * blend / 2.0)

    for axis in range(3):
        column, variance = model.column, _project(model, axis) + noise
        weight = residual[axis] / variance
        # What this axis explains is no news on the others.
        residual = residual - weight * (_force_of(model) + _three(column, BIAS))
        _narrow(model, weight, variance)


@inner
def take_position(model: ForceModel, error: Vec, noise: float) -> None:
    """Take a measured position less the estimated one (m), of variance `noise`."""
    for axis in range(3):
        for i in range(_SIZE):
            model.column[i] = model.covariance[i, POSITION + axis]
        variance = model.column[POSITION + axis] + noise
        _narrow(model, (error[axis] - model.state[POSITION + axis]) / variance, variance)


@inner
def foresee(model: ForceModel, residual: Vec, noise: float) -> tuple[Vec, Vec, Vec]:
    """Return what a mean residual of variance `noise` would correct, without taking it.

    That is the position (m), the velocity (m/s) and the body-frame specific force (m/s²).
    """
    position = velocity = force = vec(0.0, 0.0, 0.0)
    for axis in range(3):
        weight = residual[axis] / (_project(model, axis) + noise)
        position = position + weight * _three(model.column, POSITION)
        velocity = velocity + weight * _three(model.column, VELOCITY)
        force = force + weight * _force_of(model)
    return position, velocity, force


@inner
def _project(model: ForceModel, axis: int) -> float:
    """Set `column` to P Hᵀ for one axis of the accelerometer, and return H P Hᵀ."""
    for i in range(_SIZE):
        total = model.covariance[i, BIAS + axis]
        for j in range(VELOCITY, _SIZE):
            total += model.covariance[i, j] * model.slopes[axis, j]
        model.column[i] = total
    return _force_of(model)[axis] + model.column[BIAS + axis]


@inner
def _force_of(model: ForceModel) -> Vec:
    """Return by how much the specific force changes if `column` is added to the state."""
    force = vec(0.0, 0.0, 0.0)
    for i in range(VELOCITY, _SIZE):
        force = force + model.column[i] * _slope(model, i)
    return force


@inline
def _three(values: Floats, first: int) -> Vec:
    return vec(values[first], values[first + 1], values[first + 2])


@inner
def _air_force(model: ForceModel, airspeed: Vec, thrust: float) -> Vec:
    """Return the air's force per unit mass on the nominal vehicle, all in the body frame."""
    airframe, still = model.airframe, vec(0.0, 0.0, 0.0)
    each = 0.25 * airframe.mass * thrust
    force, _ = body_loads(airframe, model.aero, (each, each, each, each), airspeed, still, FAR)
    return force / airframe.mass - vec(0.0, 0.0, thrust)


@inline
def _slope(model: ForceModel, i: int) -> Vec:
    return vec(model.slopes[0, i], model.slopes[1, i], model.slopes[2, i])


@inner
def _linearise(model: ForceModel, xyzw: Quad, airspeed: Vec, thrust: float, slow: float) -> Vec:
    """Set the slopes, and return the nominal force of the air."""
    slopes, inflow = model.slopes, unrotate(xyzw, airspeed)
    air = _air_force(model, inflow, thrust)
    for k in range(3):
        axis = unrotate(xyzw, vec(1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2)))
        change = (_air_force(model, inflow + _NUDGE * axis, thrust) - air) / _NUDGE
        for row in range(3):
            slope = (1.0 + model.state[_DRAG + row]) * change[row]
            slopes[row, VELOCITY + k], slopes[row, _WIND + k] = slope, -slope
            slopes[row, _PUSH + k] = axis[row]
        slopes[k, _DRAG + k] = air[k]
    slopes[2, _THRUST], slopes[2, _LAG] = thrust, slow - thrust
    return air


@inner
def _spread(model: ForceModel, xyzw: Quad, airspeed: float, air: float, usual: float) -> None:
    """P ← F P Fᵀ + Q over one batch. `usual` is the variance of `surprise` if the model is true."""
    p, uncertainty = model.covariance, model.uncertainty
    gust_left = math.exp(-_STEP * airspeed / uncertainty.vertical_gust_length)
    push_left = math.exp(-_STEP / _PUSH_TIME)
    for _ in range(2):  # F P, transposed
        for j in range(_SIZE):
            force = vec(0.0, 0.0, 0.0)
            for i in range(VELOCITY, _SIZE):
                force = force + p[i, j] * _slope(model, i)
            change = _STEP * rotate(xyzw, force)
            for k in range(3):
                p[POSITION + k, j] += _STEP * (p[VELOCITY + k, j] + 0.5 * change[k])
                p[VELOCITY + k, j] += change[k]
                p[_PUSH + k, j] *= push_left
            p[_WIND + 2, j] *= gust_left
        for i in range(_SIZE):
            for j in range(i):
                p[i, j], p[j, i] = p[j, i], p[i, j]
    model.state[_WIND + 2] *= gust_left

    # A level gust is not told from the mean wind, so the two wander together. Dryden's
    # variance grows by 2 σ² in a scale length along the wind, and by 3 σ² across it.
    level = 2.5 * uncertainty.gust**2 * -math.expm1(-_STEP * airspeed / uncertainty.gust_length)
    p[_WIND, _WIND] += level
    p[_WIND + 1, _WIND + 1] += level
    p[_WIND + 2, _WIND + 2] += (1.0 - gust_left * gust_left) * uncertainty.vertical_gust**2
    push = (1.0 - push_left * push_left) * (_LEAST_PUSH + _PUSH_SHARE * air) ** 2
    for k in range(3):
        # A force that no part of the model explains, such as the floor's, is learnt at once.
        excess = max(model.surprise[k] ** 2 - _SURPRISE**2 * usual, 0.0)
        model.state[_PUSH + k] *= push_left
        p[_PUSH + k, _PUSH + k] += push + excess * _STEP / _SURPRISE_TIME
        p[VELOCITY + k, VELOCITY + k] += _STEP * model.jitter
        p[BIAS + k, BIAS + k] += _STEP * model.bias_drift
    p[_THRUST, _THRUST] += _STEP / _WANDER_TIME * uncertainty.thrust**2


@inner
def _narrow(model: ForceModel, weight: float, variance: float) -> None:
    """Apply one measurement: `column` is P Hᵀ, and `weight` its residual over its `variance`."""
    column = model.column
    for i in range(_SIZE):
        model.state[i] += weight * column[i]
        gain = column[i] / variance
        for j in range(_SIZE):
            model.covariance[i, j] -= gain * column[j]
