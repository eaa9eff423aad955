"""The outer loop: PID on position, with acceleration and jerk feed-forward."""

import math

from ...core.kernels.jit import inner
from ...core.kernels.vectors import Vec, norm, vec
from ...core.vehicle import GRAVITY
from ..model.records import Three, get3, set3
from ..signals import Measurement, Reference
from .gains import Gains

POSITION_PERIOD = 0.01

# The integral term's largest size, m/s²: enough for drag and a wrong mass, but no wind-up.
_MOST_INTEGRAL = 0.7 * GRAVITY


class PositionLoop:
    """The loop's memory, and its output: thrust per unit mass f (m/s²) with two derivatives."""

    integral: Three
    last_velocity_error: Three
    acceleration_error: Three
    jerk_error: Three
    thrust: Three
    thrust_rate: Three
    thrust_acceleration: Three


@inner
def update_position(
    loop: PositionLoop, gains: Gains, measurement: Measurement, reference: Reference
) -> None:
    """Set f = a_ref + g + Kp e + Kd ė + Ki ∫e and its derivatives, where e = p_ref − p.

    The errors in acceleration and jerk come from differentiating ė through low-pass filters.
    """
    error = get3(reference.position) - get3(measurement.position)
    velocity_error = get3(reference.velocity) - get3(measurement.velocity)
    blend = 1.0 - math.exp(-gains.smoothing * POSITION_PERIOD)
    slope = (velocity_error - get3(loop.last_velocity_error)) / POSITION_PERIOD
    change = blend * (slope - get3(loop.acceleration_error))
    acceleration_error = get3(loop.acceleration_error) + change
    jerk_error = (1.0 - blend) * get3(loop.jerk_error) + (blend / POSITION_PERIOD) * change
    integral = get3(loop.integral) + (gains.integral * POSITION_PERIOD) * error
    integral = integral / max(1.0, norm(integral) / _MOST_INTEGRAL)
    set3(loop.integral, integral)
    set3(loop.last_velocity_error, velocity_error)
    set3(loop.acceleration_error, acceleration_error)
    set3(loop.jerk_error, jerk_error)

    lift = get3(reference.acceleration) + vec(0.0, 0.0, GRAVITY)
    set3(loop.thrust, lift + integral + gains.position * error + gains.velocity * velocity_error)
    feedback_rate = _pid(gains, error, velocity_error, acceleration_error)
    set3(loop.thrust_rate, get3(reference.jerk) + feedback_rate)
    set3(loop.thrust_acceleration, _pid(gains, velocity_error, acceleration_error, jerk_error))


@inner
def pause_position(loop: PositionLoop) -> None:
    """Keep the integral term while the loop is idle, and forget the errors, which go stale."""
    zero = vec(0.0, 0.0, 0.0)
    set3(loop.last_velocity_error, zero)
    set3(loop.acceleration_error, zero)
    set3(loop.jerk_error, zero)


@inner
def _pid(gains: Gains, integral: Vec, value: Vec, rate: Vec) -> Vec:
    return gains.integral * integral + gains.position * value + gains.velocity * rate
