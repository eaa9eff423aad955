"""The paper's cascade: position loop at 100 Hz, attitude loop and allocation at 500 Hz."""

from ...core.arrays import Floats
from ...core.flatness import Quad, drag
from ...core.kernels.jit import inner
from ...core.kernels.vectors import dot, vec
from ...core.vehicle import Airframe, Vehicle
from ..model.quaternions import rotate
from ..model.records import get3, get4
from ..signals import CONTROL_PERIOD, Measurement, Reference
from ..stages.allocation import allocate
from ..stages.attitude import attitude_target, attitude_torque
from ..stages.gains import Gains, gains_for
from ..stages.position import POSITION_PERIOD, PositionLoop, update_position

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
def step_cascade(cascade: Cascade, measurement: Measurement, reference: Reference) -> Quad:
    """Return the four rotor commands (N). Call it every `CONTROL_PERIOD`."""
    loop, phase = cascade.position, cascade.calls % _DIVIDER
    cascade.calls += 1
    if phase == 0:
        update_position(loop, cascade.gains, measurement, reference)

    # Between updates the target moves on at its own rate, instead of in steps.
    df, ddf = get3(loop.thrust_rate), get3(loop.thrust_acceleration)
    f = get3(loop.thrust) + (phase * CONTROL_PERIOD) * df
    f, target, w, dw = attitude_target(f, df, ddf, reference)
    torque = attitude_torque(cascade.airframe, cascade.gains, measurement, target, w, dw)
    up = rotate(get4(measurement.quaternion_xyzw), vec(0.0, 0.0, 1.0))
    return allocate(cascade.airframe, cascade.airframe.mass * dot(f, up), torque)
