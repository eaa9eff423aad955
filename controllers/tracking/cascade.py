"""The paper's cascade: position loop at 100 Hz, attitude loop and allocation at 500 Hz."""

from ...core.arrays import Floats
from ...core.flatness import drag, triple
from ...core.kernels.jit import inline, inner
from ...core.kernels.vectors import Vec, dot, vec
from ...core.vehicle import Airframe, Vehicle
from ..model.quaternions import rotate
from ..model.records import get3, get4, set3, set4
from ..signals import CONTROL_PERIOD, Measurement, Reference
from ..stages.allocation import allocate
from ..stages.attitude import attitude_target, seen_from_body
from ..stages.gains import Gains, gains_for
from ..stages.position import POSITION_PERIOD, PositionLoop, pause_position, update_position
from ..stages.rate import rate_torque
from ..stages.targets import ATTITUDE, RATES, SETPOINT, Targets

_DIVIDER = round(POSITION_PERIOD / CONTROL_PERIOD)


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
def step_cascade(
    cascade: Cascade, targets: Targets, measurement: Measurement, reference: Reference
) -> None:
    """Fill in the targets from their level down to the rotors. Call it every `CONTROL_PERIOD`.

    The attitude and rate stages together make s = ω_e + λ e decay as ds/dt = −k s, where e is the
    attitude error and ω_e the rate error. That is a PD law with the gains λ k and λ + k.
    """
    airframe, gains = cascade.airframe, cascade.gains
    tilt_damping = gains.tilt + gains.tilt_rate
    yaw_damping = gains.yaw + gains.yaw_rate
    rate = acceleration = vec(0.0, 0.0, 0.0)
    if targets.level >= SETPOINT:
        rate, acceleration = _position_stage(cascade, targets, measurement, reference)
    else:
        cascade.calls = 0
        pause_position(cascade.position)
    if targets.level >= ATTITUDE:
        e, rate, acceleration = seen_from_body(
            measurement, get4(targets.quaternion_xyzw), rate, acceleration
        )
        tilt = gains.tilt * gains.tilt_rate / tilt_damping
        yaw = gains.yaw * gains.yaw_rate / yaw_damping
        set3(targets.body_rate, rate + vec(tilt * e[0], tilt * e[1], yaw * e[2]))
    if targets.level >= RATES:
        wanted = get3(targets.body_rate)
        torque = rate_torque(airframe, measurement, wanted, acceleration, tilt_damping, yaw_damping)
        set4(targets.thrusts, allocate(airframe, targets.thrust, triple(torque)))


@inline
def _position_stage(
    cascade: Cascade, targets: Targets, measurement: Measurement, reference: Reference
) -> tuple[Vec, Vec]:
    """Set the thrust and the attitude. Return that attitude's rate and acceleration."""
    loop, phase = cascade.position, cascade.calls % _DIVIDER
    cascade.calls += 1
    if phase == 0:
        update_position(loop, cascade.gains, measurement, reference)

    # Between updates the target moves on at its own rate, instead of in steps.
    df, ddf = get3(loop.thrust_rate), get3(loop.thrust_acceleration)
    f = get3(loop.thrust) + (phase * CONTROL_PERIOD) * df
    f, attitude, rate, acceleration = attitude_target(f, df, ddf, reference)
    up = rotate(get4(measurement.quaternion_xyzw), vec(0.0, 0.0, 1.0))
    targets.thrust = cascade.airframe.mass * dot(f, up)
    set4(targets.quaternion_xyzw, attitude)
    return rate, acceleration
