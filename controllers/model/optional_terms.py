"""Delayed commands and a sagging battery: of the true vehicle, and of the observer's model."""

from typing import Annotated

from ...core.aerodynamics import (
    Aero,
    aero_of,
    curve_command,
    curve_thrust,
    hover_voltage,
    sagged_voltage,
)
from ...core.arrays import Floats
from ...core.flatness import Quad
from ...core.kernels.jit import inner
from ...core.vehicle import LONGEST_COMMAND_DELAY, Airframe, Vehicle, is_plain

_SHORTEST_STEP = 0.001  # s
_QUEUE = round(LONGEST_COMMAND_DELAY / _SHORTEST_STEP) + 1


class OptionalTerms:
    """The terms, and the commands that are on their way.

    Attributes:
        active: 1 if the vehicle has any.
        floor: the height of the ground, relative to the flight's start, m.
        queue, place: the commands (N) of the last steps, and the newest one's row.
        delay: in steps.
    """

    active: int
    aero: Aero
    floor: float
    queue: Annotated[Floats, _QUEUE, 4]
    place: int
    delay: int


def start_terms(terms: OptionalTerms, vehicle: Vehicle, command: Floats, step: float) -> None:
    """Set up a zeroed record for this step (s), as if `command` had been given for ever."""
    if not is_plain(vehicle):
        terms.active, terms.aero, terms.queue[:] = 1, aero_of(vehicle), command
        terms.delay = round(vehicle.command_delay / step)


@inner
def arriving(terms: OptionalTerms, airframe: Airframe, command: Quad, thrusts: Quad) -> Quad:
    """Take one step's command, and return the thrusts (N) that the rotors now head for.

    A command is turned into a throttle by the thrust curve at the voltage of a hover.
    """
    terms.place = (terms.place + 1) % _QUEUE
    aero, queue, due = terms.aero, terms.queue, (terms.place + _QUEUE - terms.delay) % _QUEUE
    for k in range(4):
        queue[terms.place, k] = command[k]
    if aero.thrust_curve[1] or aero.thrust_curve[2]:
        voltage, usual = sagged_voltage(airframe, aero, thrusts), hover_voltage(airframe, aero)
        for k in range(4):
            queue[due, k] = curve_thrust(aero, curve_command(aero, queue[due, k], usual), voltage)
    return queue[due, 0], queue[due, 1], queue[due, 2], queue[due, 3]
