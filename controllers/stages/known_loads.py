"""What INDI knows of a vehicle's optional terms: their loads, the battery's sag and the delay."""

import math
from typing import Annotated

from ...core.aerodynamics import (
    FAR,
    Aero,
    aero_of,
    body_loads,
    curve_command,
    curve_thrust,
    hover_voltage,
    sagged_voltage,
)
from ...core.arrays import Floats
from ...core.equilibrium import level_drag
from ...core.flatness import Quad, drag
from ...core.kernels.jit import inner
from ...core.kernels.vectors import Vec, vec
from ...core.vehicle import GRAVITY, LONGEST_COMMAND_DELAY, Airframe, Vehicle, is_plain
from ..model.quaternions import unrotate
from ..model.records import Four, get3, get4
from ..model.rotors import lagged, rotor_wrench
from ..signals import CONTROL_PERIOD, Measurement

_QUEUE = round(LONGEST_COMMAND_DELAY / CONTROL_PERIOD) + 1


class KnownLoads:
    """The model, and the rotors' thrusts that are on their way.

    Attributes:
        active: 1 if the vehicle has optional terms.
        airframe: the vehicle's own, with only its isotropic drag.
        coming: the thrusts (N) once the commands that were sent have arrived.
        queue, place: those of the last control periods, and the newest one's row.
        delay: in control periods.
    """

    active: int
    airframe: Airframe
    aero: Aero
    coming: Four
    queue: Annotated[Floats, _QUEUE, 4]
    place: int
    delay: int


def start_known_loads(known: KnownLoads, vehicle: Vehicle, thrusts: Floats) -> Airframe:
    """Set up a zeroed record. Return the airframe whose isotropic drag stands for level drag."""
    airframe = vehicle.airframe
    if is_plain(vehicle):
        return airframe
    aero = aero_of(vehicle)
    known.active, known.airframe, known.aero = 1, airframe, aero
    known.coming, known.queue[:] = thrusts, thrusts
    known.delay = round(vehicle.command_delay / CONTROL_PERIOD)
    linear, quadratic = level_drag(airframe, aero, GRAVITY)
    return airframe._replace(drag_linear=linear, drag_quadratic=quadratic)


@inner
def other_loads(
    known: KnownLoads, simple: Airframe, thrusts: Quad, measurement: Measurement
) -> tuple[Vec, Vec]:
    """Return the body-frame force (m/s²) and torque (N m) that the `simple` model leaves out.

    The air is taken to be still and the ground far: the disturbance estimate finds those.
    """
    v = unrotate(get4(measurement.quaternion_xyzw), get3(measurement.velocity))
    rate = get3(measurement.body_rate)
    force, moment = body_loads(known.airframe, known.aero, thrusts, v, rate, FAR)
    total, torque = rotor_wrench(simple, thrusts)
    slowing = drag(v, simple.drag_linear, simple.drag_quadratic)
    return (force - vec(0.0, 0.0, total)) / simple.mass + slowing, moment - torque


@inner
def command_rotors(known: KnownLoads, wanted: Quad, boost: float, command: Floats) -> None:
    """Write the commands (N) that lead to the `wanted` thrusts."""
    airframe, aero, coming = known.airframe, known.aero, known.coming
    voltage, usual = sagged_voltage(airframe, aero, get4(coming)), hover_voltage(airframe, aero)
    for k in range(4):
        target = coming[k] + boost * (wanted[k] - coming[k])
        command[k] = _converted(known, _in_range(airframe, target), voltage, usual)


@inner
def expect_rotors(known: KnownLoads, command: Quad, thrusts: Floats) -> None:
    """Advance the modelled rotors under a command, and write the `thrusts` that they give now."""
    airframe, aero, coming = known.airframe, known.aero, known.coming
    left = math.exp(-CONTROL_PERIOD / airframe.motor_lag)
    voltage, usual = sagged_voltage(airframe, aero, get4(coming)), hover_voltage(airframe, aero)
    known.place = (known.place + 1) % _QUEUE
    for k in range(4):
        target = _in_range(airframe, _converted(known, command[k], usual, voltage))
        known.queue[known.place, k] = coming[k] = lagged(coming[k], target, left)
        thrusts[k] = known.queue[(known.place + _QUEUE - known.delay) % _QUEUE, k]


@inner
def _converted(known: KnownLoads, thrust: float, voltage: float, other_voltage: float) -> float:
    """Return what the throttle for a thrust at one voltage gives at another.

    A command means its thrust at the voltage of a hover.
    """
    aero = known.aero
    if aero.thrust_curve[1] or aero.thrust_curve[2]:
        return curve_thrust(aero, curve_command(aero, thrust, voltage), other_voltage)
    return thrust


@inner
def _in_range(airframe: Airframe, thrust: float) -> float:
    return min(max(thrust, airframe.motor_min), airframe.motor_max)
