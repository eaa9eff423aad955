"""The default controller: flatness feed-forward with drag, and incremental feedback, at 500 Hz."""

import math

from ...core.arrays import Floats
from ...core.flatness import Quad, body_torque, thrust_chain, triple
from ...core.kernels.jit import inner
from ...core.kernels.vectors import Vec, cross, dot, norm, vec
from ...core.vehicle import GRAVITY, Airframe, Vehicle
from ..estimation.observer import DataSheet
from ..model.quaternions import between, rotate
from ..model.records import Four, get3, get4
from ..model.rotors import lagged
from ..signals import CONTROL_PERIOD, Measurement, Reference
from ..stages.allocation import allocate
from ..stages.attitude import attitude_error, attitude_target
from ..stages.disturbance import Disturbance, update_disturbance
from ..stages.gains import IndiGains, indi_gains_for, suited
from ..stages.known_loads import KnownLoads, command_rotors, other_loads, start_known_loads


class Indi:
    """The controller's model of the vehicle, its gains and its memory."""

    airframe: Airframe
    gains: IndiGains
    disturbance: Disturbance
    known: KnownLoads
    command: Four


def start_indi(indi: Indi, vehicle: Vehicle, thrusts: Floats, sheet: DataSheet) -> None:
    """Set up a zeroed record for `vehicle`, whose rotors are thought to give `thrusts` (N)."""
    indi.airframe = start_known_loads(indi.known, vehicle, thrusts)
    indi.gains = suited(indi_gains_for(vehicle), vehicle, sheet)
    indi.disturbance.thrusts = thrusts


@inner
def step_indi(indi: Indi, measurement: Measurement, reference: Reference, ahead: Reference) -> Quad:
    """Return the four rotor commands (N). Call it every `CONTROL_PERIOD`.

    `ahead` is the reference `gains.preview` seconds later, when this command will have its effect.
    """
    airframe, gains, state = indi.airframe, indi.gains, indi.disturbance
    other = twist = vec(0.0, 0.0, 0.0)
    if indi.known.active:
        other, twist = other_loads(indi.known, airframe, get4(state.thrusts), measurement)
    known = other, twist
    update_disturbance(state, airframe, measurement, gains.force_blend, gains.torque_blend, known)
    f, df, ddf = thrust_chain(
        get3(reference.velocity),
        get3(reference.acceleration),
        get3(reference.jerk),
        get3(ahead.snap),
        airframe.drag_linear,
        airframe.drag_quadratic,
    )
    # Torque for noise would cost a dive its low thrust, so the loops slow down with their room.
    pace = math.sqrt(min(max(norm(f) / GRAVITY, gains.slowest), 1.0))
    push = _position_feedback(gains, measurement, reference, pace)
    f = f - get3(state.force.value) + push
    if indi.known.active:  # what acts along the rotors' axis is met by thrust alone, below
        f = f - rotate(get4(measurement.quaternion_xyzw), vec(other[0], other[1], 0.0))
    f, target, rate, acceleration = attitude_target(f, df, ddf, reference)
    acceleration = _attitude_feedback(gains, measurement, target, rate, acceleration, pace)
    x, y, z = body_torque(airframe, triple(get3(measurement.body_rate)), triple(acceleration))
    torque = vec(x, y, z) - get3(state.torque.value)
    up = rotate(get4(measurement.quaternion_xyzw), vec(0.0, 0.0, 1.0))
    total = airframe.mass * dot(f + gains.preview * df, up)
    if gains.stiffness > 1.0:
        harder = _position_feedback(gains, measurement, reference, gains.stiffness)
        total += airframe.mass * dot(harder - push, up)

    if indi.known.active:
        wanted = allocate(airframe, total - airframe.mass * other[2], triple(torque - twist))
        command_rotors(indi.known, wanted, gains.boost, indi.command, state.thrusts)
        return get4(indi.command)
    wanted = allocate(airframe, total, triple(torque))

    # Asking for a multiple of the increment shortens the rotors' lag by that factor.
    command, left = indi.command, math.exp(-CONTROL_PERIOD / airframe.motor_lag)
    for k in range(4):
        boosted = state.thrusts[k] + gains.boost * (wanted[k] - state.thrusts[k])
        command[k] = min(max(boosted, airframe.motor_min), airframe.motor_max)
        state.thrusts[k] = lagged(state.thrusts[k], command[k], left)
    return get4(command)


@inner
def _position_feedback(
    gains: IndiGains, measurement: Measurement, reference: Reference, factor: float
) -> Vec:
    """Return the acceleration (m/s²) that closes the errors in position and velocity."""
    error = get3(reference.position) - get3(measurement.position)
    closing = _closing_gain(norm(error), factor * gains.position, gains.braking) * error
    push = gains.velocity * (get3(reference.velocity) + closing - get3(measurement.velocity))
    push = factor * push
    return push / max(1.0, norm(push) / gains.most_push)


@inner
def _attitude_feedback(
    gains: IndiGains,
    measurement: Measurement,
    target: Quad,
    rate: Vec,
    acceleration: Vec,
    pace: float,
) -> Vec:
    """Return the body's angular acceleration (rad/s²) that follows a turning target."""
    turn = between(get4(measurement.quaternion_xyzw), target)
    actual, wanted, e = get3(measurement.body_rate), rotate(turn, rate), attitude_error(turn)
    tilt = pace * _closing_gain(
        math.sqrt(e[0] * e[0] + e[1] * e[1]), gains.tilt, gains.tilt_braking
    )
    yaw = _closing_gain(abs(e[2]), gains.yaw, gains.yaw_braking)
    s = wanted - actual + vec(tilt * e[0], tilt * e[1], yaw * e[2])
    tilt_rate = pace * gains.tilt_rate
    feedback = vec(tilt_rate * s[0], tilt_rate * s[1], gains.yaw_rate * s[2])
    return rotate(turn, acceleration) - cross(actual, wanted) + feedback


@inner
def _closing_gain(error: float, gain: float, braking: float) -> float:
    """Return `gain`, lowered so that the closing speed, gain × error, can be braked in time."""
    return gain / math.sqrt(1.0 + gain * gain * error / (2.0 * braking))
