"""The default controller: flatness feed-forward with drag, and incremental feedback, at 500 Hz."""

import math

from ...core.arrays import Floats
from ...core.flatness import Quad, thrust_chain, triple
from ...core.kernels.jit import inline, inner
from ...core.kernels.vectors import Vec, dot, norm, vec
from ...core.vehicle import GRAVITY, Airframe, Vehicle
from ..estimation.observer import DataSheet
from ..model.quaternions import rotate
from ..model.records import get3, get4, set3, set4
from ..model.rotors import lagged
from ..signals import CONTROL_PERIOD, Measurement, Reference
from ..stages.allocation import allocate
from ..stages.attitude import attitude_target, seen_from_body
from ..stages.disturbance import Disturbance, update_disturbance
from ..stages.gains import IndiGains, closing_gain, indi_gains_for, suited
from ..stages.known_loads import (
    KnownLoads,
    command_rotors,
    expect_rotors,
    other_loads,
    start_known_loads,
)
from ..stages.rate import rate_torque
from ..stages.targets import ATTITUDE, RATES, SETPOINT, Targets


class Indi:
    """The controller's model of the vehicle, its gains and its memory."""

    airframe: Airframe
    gains: IndiGains
    disturbance: Disturbance
    known: KnownLoads


def start_indi(indi: Indi, vehicle: Vehicle, thrusts: Floats, sheet: DataSheet) -> None:
    """Set up a zeroed record for `vehicle`, whose rotors are thought to give `thrusts` (N)."""
    indi.airframe = start_known_loads(indi.known, vehicle, thrusts)
    indi.gains = suited(indi_gains_for(vehicle), vehicle, sheet)
    indi.disturbance.thrusts = thrusts


@inner
def step_indi(
    indi: Indi,
    targets: Targets,
    measurement: Measurement,
    reference: Reference,
    snap_ahead: Floats,
) -> None:
    """Fill in the targets from their level down to the rotors. Call it every `CONTROL_PERIOD`.

    `snap_ahead` is the reference's snap `gains.preview` seconds later, when this command will have
    its effect. The disturbances are estimated at every level, so a change of level is bumpless.
    """
    airframe, gains, state = indi.airframe, indi.gains, indi.disturbance
    other = twist = rate = acceleration = vec(0.0, 0.0, 0.0)
    if indi.known.active:
        other, twist = other_loads(indi.known, airframe, get4(state.thrusts), measurement)
    known = other, twist
    update_disturbance(state, airframe, measurement, gains.force_blend, gains.torque_blend, known)

    pace = 1.0
    if targets.level >= SETPOINT:
        rate, acceleration, pace = _position_stage(
            indi, targets, measurement, reference, get3(snap_ahead), other
        )
    if targets.level >= ATTITUDE:
        acceleration = _attitude_stage(gains, targets, measurement, rate, acceleration, pace)
    if targets.level >= RATES:
        torque = _rate_stage(indi, targets, measurement, acceleration, pace) - twist
        _rotor_stage(indi, targets, allocate(airframe, targets.thrust, triple(torque)))
    _expect_rotors(indi, get4(targets.thrusts))


@inline
def _position_stage(
    indi: Indi,
    targets: Targets,
    measurement: Measurement,
    reference: Reference,
    snap: Vec,
    other: Vec,
) -> tuple[Vec, Vec, float]:
    """Set the thrust and the attitude. Return that attitude's rate and acceleration, and a pace.

    `other` is the body-frame force (m/s²) of the vehicle's optional terms.
    """
    airframe, gains, xyzw = indi.airframe, indi.gains, get4(measurement.quaternion_xyzw)
    f, df, ddf = thrust_chain(
        get3(reference.velocity),
        get3(reference.acceleration),
        get3(reference.jerk),
        snap,
        airframe.drag_linear,
        airframe.drag_quadratic,
    )
    # Torque for noise would cost a dive its low thrust, so the loops slow down with their room.
    pace = math.sqrt(min(max(norm(f) / GRAVITY, gains.slowest), 1.0))
    push = _position_feedback(gains, measurement, reference, pace)
    f = f - get3(indi.disturbance.force.value) + push
    if indi.known.active:  # what acts along the rotors' axis is met by thrust alone, below
        f = f - rotate(xyzw, vec(other[0], other[1], 0.0))
    f, attitude, rate, acceleration = attitude_target(f, df, ddf, reference)
    up = rotate(xyzw, vec(0.0, 0.0, 1.0))
    total = airframe.mass * dot(f + gains.preview * df, up)
    if gains.stiffness > 1.0:
        harder = _position_feedback(gains, measurement, reference, gains.stiffness)
        total += airframe.mass * dot(harder - push, up)
    targets.thrust = total - airframe.mass * other[2]
    set4(targets.quaternion_xyzw, attitude)
    return rate, acceleration, pace


@inner
def _position_feedback(
    gains: IndiGains, measurement: Measurement, reference: Reference, factor: float
) -> Vec:
    """Return the acceleration (m/s²) that closes the errors in position and velocity."""
    error = get3(reference.position) - get3(measurement.position)
    closing = closing_gain(norm(error), factor * gains.position, gains.braking) * error
    push = gains.velocity * (get3(reference.velocity) + closing - get3(measurement.velocity))
    push = factor * push
    return push / max(1.0, norm(push) / gains.most_push)


@inline
def _attitude_stage(
    gains: IndiGains,
    targets: Targets,
    measurement: Measurement,
    rate: Vec,
    acceleration: Vec,
    pace: float,
) -> Vec:
    """Set the body rate that follows a turning attitude. Return the acceleration to feed on."""
    e, rate, acceleration = seen_from_body(
        measurement, get4(targets.quaternion_xyzw), rate, acceleration
    )
    tilt = pace * closing_gain(math.sqrt(e[0] * e[0] + e[1] * e[1]), gains.tilt, gains.tilt_braking)
    yaw = closing_gain(abs(e[2]), gains.yaw, gains.yaw_braking)
    set3(targets.body_rate, rate + vec(tilt * e[0], tilt * e[1], yaw * e[2]))
    return acceleration


@inline
def _rate_stage(
    indi: Indi, targets: Targets, measurement: Measurement, acceleration: Vec, pace: float
) -> Vec:
    """Return the torque (N m) that holds the body rate against the estimated disturbance."""
    gains, wanted = indi.gains, get3(targets.body_rate)
    torque = rate_torque(
        indi.airframe, measurement, wanted, acceleration, pace * gains.tilt_rate, gains.yaw_rate
    )
    return torque - get3(indi.disturbance.torque.value)


@inline
def _rotor_stage(indi: Indi, targets: Targets, wanted: Quad) -> None:
    """Set the rotors' commands. To ask for a multiple of the increment shortens their lag."""
    airframe, boost, thrusts = indi.airframe, indi.gains.boost, indi.disturbance.thrusts
    if indi.known.active:
        command_rotors(indi.known, wanted, boost, targets.thrusts)
        return
    for k in range(4):
        boosted = thrusts[k] + boost * (wanted[k] - thrusts[k])
        targets.thrusts[k] = min(max(boosted, airframe.motor_min), airframe.motor_max)


@inline
def _expect_rotors(indi: Indi, command: Quad) -> None:
    """Advance the modelled rotors, whoever commanded them."""
    airframe, thrusts = indi.airframe, indi.disturbance.thrusts
    if indi.known.active:
        expect_rotors(indi.known, command, thrusts)
        return
    left = math.exp(-CONTROL_PERIOD / airframe.motor_lag)
    for k in range(4):
        target = min(max(command[k], airframe.motor_min), airframe.motor_max)
        thrusts[k] = lagged(thrusts[k], target, left)
