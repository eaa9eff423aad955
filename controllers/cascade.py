"""The paper's cascade: position loop at 100 Hz, attitude loop and allocation at 500 Hz."""

import math

from ..core.arrays import Floats
from ..core.flatness import Quad, attitude_xyzw, body_motion, drag, triple
from ..core.jit import inner
from ..core.vectors import dot, norm, vec
from ..core.vehicle import GRAVITY, Airframe, Vehicle
from .allocation import allocate
from .attitude import attitude_torque
from .gains import Gains, gains_for
from .position import POSITION_PERIOD, PositionLoop, update_position
from .quaternions import rotate
from .records import get3, get4
from .signals import CONTROL_PERIOD, Measurement, Reference

_DIVIDER = round(POSITION_PERIOD / CONTROL_PERIOD)
# Rotors cannot pull, so feedback must not turn the vehicle over to descend faster; m/s².
_LEAST_LIFT = 0.04 * GRAVITY
# Near free fall the thrust's direction swings without bound: rate feed-forward fades; m/s².
_WEAK_THRUST = 0.3 * GRAVITY


class Cascade:
    """The controller's model of the vehicle, its gains and its memory."""

    airframe: Airframe
    gains: Gains
    position: PositionLoop
    calls: int


def start_cascade(cascade: Cascade, vehicle: Vehicle, velocity: Floats) -> None:
    """Set up a zeroed record for `vehicle`, with the integral term in trim at this velocity."""
    cascade.airframe, cascade.gains = vehicle.airframe, gains_for(vehicle)
    cascade.position.integral = drag(velocity, vehicle.drag_linear, vehicle.drag_quadratic)


@inner
def step_cascade(cascade: Cascade, measurement: Measurement, reference: Reference) -> Quad:
    """Return the four rotor commands (N). Call it every `CONTROL_PERIOD`."""
    loop, phase = cascade.position, cascade.calls % _DIVIDER
    cascade.calls += 1
    if phase == 0:
        update_position(loop, cascade.gains, measurement, reference)

    # Between updates the target moves on at its own rate, instead of in steps.
    df, ddf = get3(loop.thrust_rate), get3(loop.thrust_acceleration)
    f = get3(loop.thrust) + (phase * CONTROL_PERIOD) * df
    if f[2] < _LEAST_LIFT:
        f, df, ddf = vec(f[0], f[1], _LEAST_LIFT), vec(df[0], df[1], 0.0), vec(ddf[0], ddf[1], 0.0)
    size = max(norm(f), _WEAK_THRUST)
    yaw = reference.yaw
    heading = math.cos(yaw), math.sin(yaw), reference.yaw_rate, reference.yaw_acceleration
    w, dw = body_motion(size, triple((size / norm(f)) * f), triple(df), triple(ddf), heading)
    torque = attitude_torque(
        cascade.airframe,
        cascade.gains,
        measurement,
        attitude_xyzw(f, yaw),
        vec(w[0], w[1], w[2]),
        vec(dw[0], dw[1], dw[2]),
    )
    up = rotate(get4(measurement.quaternion_xyzw), vec(0.0, 0.0, 1.0))
    return allocate(cascade.airframe, cascade.airframe.mass * dot(f, up), torque)
