"""The reference model, which turns setpoints into a smooth reference that can be flown.

It is a chain of four integrators, from snap to position, under nested saturated loops. Those limit
only how an error is closed, so a stream of setpoints that belong together passes unchanged.
"""

import math

from ...core import Limits, Vehicle
from ...core.aerodynamics import aero_of
from ...core.equilibrium import level_drag
from ...core.flatness import drag
from ...core.kernels.jit import inline, inner
from ...core.kernels.vectors import Vec, dot, norm, vec
from ...core.vehicle import GRAVITY
from ..model.quaternions import rotate
from ..model.records import get3, get4, set3
from ..signals import CONTROL_PERIOD, Measurement, Reference
from .gains import closing_gain, gains_for, indi_gains_for
from .targets import Targets

_BRIDGE = 0.2  # s for which derivatives carry a setpoint on, so that a stream of 5 Hz is smooth
# A step below all of these goes straight to the controller; m, m/s and m/s².
_SMALL_STEP = 0.05, 0.25, 2.0
# The reference waits for a vehicle that is this far behind, or it would wind up; m and m/s.
_LEASH = 1.0, 2.0
# The shares of the limits that close an error, and of the spare thrust that any setpoint may use.
# The rest is left for drag and for feedback.
_CLOSING_SHARE, _THRUST_SHARE = 0.6, 0.8
_LEAST_LIFT = 0.5 * GRAVITY  # with less, feedback against a gust would turn the vehicle over
_MOST_SAG = 0.3  # m off its reference's height, from which the vehicle gives up speed


class Shaper:
    """The reference model's tuning.

    Attributes:
        drag_linear, drag_quadratic: of the vehicle's model in level flight.
        pole: where all four poles of a small error lie, 1/s.
        speed, acceleration, jerk, snap: the most with which an error is closed; SI units.
        thrust, slope: the most thrust (m/s²) that the reference may need, and its tilt's tangent.
        yaw_pole, yaw_rate, yaw_acceleration: the same for the yaw, which has two poles.
    """

    drag_linear: float
    drag_quadratic: float
    pole: float
    speed: float
    acceleration: float
    jerk: float
    snap: float
    thrust: float
    slope: float
    yaw_pole: float
    yaw_rate: float
    yaw_acceleration: float


def start_shaper(shaper: Shaper, vehicle: Vehicle, limits: Limits, *, paper: bool) -> None:
    """Tune a record to be no quicker than INDI, or than the `paper`'s cascade."""
    gains, airframe = indi_gains_for(vehicle), vehicle.airframe
    linear, quadratic = level_drag(airframe, aero_of(vehicle), GRAVITY)
    spare = 4 * vehicle.motor_max / vehicle.mass - GRAVITY
    # The largest ball of accelerations that holds the limits on thrust and tilt.
    ball = min(limits.thrust_max - GRAVITY, GRAVITY - limits.thrust_min, spare)
    ball = min(ball, GRAVITY * math.sin(limits.tilt))
    shaper.drag_linear = linear
    shaper.drag_quadratic = quadratic
    shaper.pole = 1.3 * (gains_for(vehicle).velocity if paper else gains.velocity)
    shaper.speed = limits.speed
    shaper.acceleration = _CLOSING_SHARE * ball
    shaper.jerk = _CLOSING_SHARE * limits.body_rate * (GRAVITY - 0.5 * shaper.acceleration)
    shaper.snap = gains.tilt_braking * GRAVITY
    shaper.thrust = GRAVITY + _THRUST_SHARE * spare
    shaper.slope = math.tan(limits.tilt)
    shaper.yaw_pole = gains.yaw
    shaper.yaw_rate = limits.yaw_rate
    shaper.yaw_acceleration = gains.yaw_braking


@inner
def shape(shaper: Shaper, setpoint: Targets, reference: Reference, sag: float) -> None:
    """Move the reference on by one `CONTROL_PERIOD`. The vehicle is `sag` (m) off its height."""
    _integrate(reference)
    age = setpoint.age
    setpoint.age += CONTROL_PERIOD
    p, v = get3(setpoint.position), get3(setpoint.velocity)
    a, j = get3(setpoint.acceleration), get3(setpoint.jerk)
    if age == 0.0 and _is_small_step(reference, p, v, a):
        set3(reference.position, p)
        set3(reference.velocity, v)
        set3(reference.acceleration, a)
        set3(reference.jerk, _or_zero(j))

    # The lowest derivative that is given is the aim: 0 for the position, up to 3 for the jerk.
    order = 0 if _given(p) else 1 if _given(v) else 2 if _given(a) else 3 if _given(j) else 1
    t, live = (age, 1.0) if age < _BRIDGE else (0.0, 0.0)
    v = (1.0 if order >= 1 else live) * _or_zero(v)
    a = (1.0 if order >= 2 else live) * _or_zero(a)
    j = (1.0 if order >= 3 else live) * _or_zero(j)
    p = p + t * (v + (t / 2.0) * (a + (t / 3.0) * j))
    v = v + t * (a + (t / 2.0) * j)
    a = a + t * j

    # These multiples of the pole give (s + pole)⁴. Each loop brakes with half of the next's room.
    pole, now = shaper.pole, get3(reference.acceleration)
    if order == 0:
        error = p - get3(reference.position)
        v = v + _closing(error, pole / 4.0, 0.5 * shaper.acceleration, shaper.speed)
    if order <= 1:
        error = v - get3(reference.velocity)
        a = a + _closing(error, pole / 1.5, 0.5 * shaper.jerk, shaper.acceleration)
    a = _height_first(shaper, a if order <= 2 else now, get3(reference.velocity), sag)
    a = _within_thrust(shaper, a, get3(reference.velocity))
    j = j + _closing(a - now, 1.5 * pole, 0.5 * shaper.snap, shaper.jerk)
    set3(reference.snap, _at_most(4.0 * pole * (j - get3(reference.jerk)), shaper.snap))
    _shape_yaw(shaper, setpoint, reference, t, live)


@inner
def wait_for(measurement: Measurement, reference: Reference) -> None:
    """Keep a shaped reference on its leash."""
    position, velocity = get3(measurement.position), get3(measurement.velocity)
    ahead, faster = get3(reference.position) - position, get3(reference.velocity) - velocity
    if norm(ahead) > _LEASH[0]:
        set3(reference.position, position + _leashed(ahead, _LEASH[0]))
    if norm(faster) > _LEASH[1]:
        set3(reference.velocity, velocity + _leashed(faster, _LEASH[1]))


@inner
def _leashed(lead: Vec, most: float) -> Vec:
    """The height has a leash of its own, so that to lag behind does not cost height."""
    return _at_most(vec(lead[0], lead[1], 0.0), most) + vec(
        0.0, 0.0, min(max(lead[2], -most), most)
    )


@inner
def shadow(measurement: Measurement, reference: Reference) -> None:
    """Keep an unused reference at the vehicle's own state, so that to take over is bumpless."""
    xyzw, rate = get4(measurement.quaternion_xyzw), get3(measurement.body_rate)
    force = get3(measurement.specific_force)
    set3(reference.position, get3(measurement.position))
    set3(reference.velocity, get3(measurement.velocity))
    thrust = rotate(xyzw, force)
    jerk = rotate(xyzw, vec(rate[1] * force[2], -rate[0] * force[2], 0.0))
    if thrust[2] < _LEAST_LIFT:  # a fall or a tumble is better ended than smoothed
        thrust, jerk = vec(0.0, 0.0, GRAVITY), vec(0.0, 0.0, 0.0)
    set3(reference.acceleration, thrust - vec(0.0, 0.0, GRAVITY))
    set3(reference.jerk, jerk)
    set3(reference.snap, vec(0.0, 0.0, 0.0))
    reference.yaw = 2.0 * math.atan2(xyzw[2], xyzw[3])
    reference.yaw_rate = rate[2]
    reference.yaw_acceleration = 0.0


@inline
def _integrate(reference: Reference) -> None:
    dt, snap, jerk = CONTROL_PERIOD, get3(reference.snap), get3(reference.jerk)
    acceleration, velocity = get3(reference.acceleration), get3(reference.velocity)
    moved = dt * (velocity + (dt / 2.0) * (acceleration + (dt / 3.0) * jerk))
    set3(reference.position, get3(reference.position) + moved)
    set3(reference.velocity, velocity + dt * (acceleration + (dt / 2.0) * jerk))
    set3(reference.acceleration, acceleration + dt * (jerk + (dt / 2.0) * snap))
    set3(reference.jerk, jerk + dt * snap)
    reference.yaw += dt * (reference.yaw_rate + (dt / 2.0) * reference.yaw_acceleration)
    reference.yaw_rate += dt * reference.yaw_acceleration


@inline
def _is_small_step(reference: Reference, position: Vec, velocity: Vec, acceleration: Vec) -> bool:
    """It never is if one of them is not given, as NaN compares false."""
    return (
        norm(position - get3(reference.position)) < _SMALL_STEP[0]
        and norm(velocity - get3(reference.velocity)) < _SMALL_STEP[1]
        and norm(acceleration - get3(reference.acceleration)) < _SMALL_STEP[2]
    )


@inline
def _shape_yaw(
    shaper: Shaper, setpoint: Targets, reference: Reference, t: float, live: float
) -> None:
    """Turn the short way to a yaw, or at a yaw rate, or else stop turning."""
    pole, most = shaper.yaw_pole, shaper.yaw_acceleration
    rate = 0.0 if math.isnan(setpoint.yaw_rate) else setpoint.yaw_rate
    if not math.isnan(setpoint.yaw):
        error = setpoint.yaw + t * rate - reference.yaw
        error -= math.tau * math.floor(error / math.tau + 0.5)
        closing = closing_gain(abs(error), pole / 2.0, 0.5 * most) * error
        rate = live * rate + min(max(closing, -shaper.yaw_rate), shaper.yaw_rate)
    reference.yaw_acceleration = min(max(2.0 * pole * (rate - reference.yaw_rate), -most), most)


@inline
def _height_first(shaper: Shaper, acceleration: Vec, velocity: Vec, sag: float) -> Vec:
    """Slow down if the vehicle sinks, as it does where its real drag is beyond the model's."""
    if sag < 0.5 * _MOST_SAG:
        return acceleration
    ahead = _at_most(vec(velocity[0], velocity[1], 0.0) / shaper.speed, 1.0)
    allowed = 2.0 * shaper.acceleration * max(1.0 - sag / _MOST_SAG, -0.5)
    return acceleration - max(dot(acceleration, ahead) - allowed, 0.0) * ahead


@inline
def _within_thrust(shaper: Shaper, acceleration: Vec, velocity: Vec) -> Vec:
    """Return the nearest acceleration that the rotors can give against drag, upwards first."""
    load = drag(velocity, shaper.drag_linear, shaper.drag_quadratic) + vec(0.0, 0.0, GRAVITY)
    thrust = acceleration + load
    up = min(max(thrust[2], _LEAST_LIFT), shaper.thrust)
    room = math.sqrt(max(shaper.thrust * shaper.thrust - up * up, 0.0))
    room = min(room, shaper.slope * up)
    return _at_most(vec(thrust[0], thrust[1], 0.0), room) + vec(0.0, 0.0, up) - load


@inner
def _closing(error: Vec, gain: float, braking: float, most: float) -> Vec:
    return _at_most(closing_gain(norm(error), gain, braking) * error, most)


@inner
def _at_most(value: Vec, most: float) -> Vec:
    size = norm(value)
    return (most / size) * value if size > most else value


@inline
def _given(value: Vec) -> bool:
    return not math.isnan(value[0])


@inline
def _or_zero(value: Vec) -> Vec:
    return value if _given(value) else vec(0.0, 0.0, 0.0)
