"""All that happens between two PyBullet steps, as one kernel."""

from typing import Any

from ..controllers.cascade import Cascade, step_cascade
from ..controllers.records import get3, get4, set3, set4
from ..controllers.signals import CONTROL_PERIOD, Measurement, Reference
from ..core.arrays import Floats
from ..core.flatness import Triple, triple
from ..core.jit import inner, kernel
from ..core.vectors import norm, vec
from .body import Body, follow, spin_rotors, wrench
from .bullet import TIME_STEP
from .reference import sample

# What a step asks of the Python loop, as bits.
CHECK_CONTACT, RUN_CONTROLLER, FINISHED, DIVERGED = 1, 2, 4, 8

STEPS_PER_CONTROL = round(CONTROL_PERIOD / TIME_STEP)
LOG_COLUMNS = {
    "position": slice(1, 4),
    "velocity": slice(4, 7),
    "quaternion_xyzw": slice(7, 11),
    "body_rate": slice(11, 14),
    "motor_thrust": slice(14, 18),
    "motor_command": slice(18, 22),
}
LOG_WIDTH = 22

_LOST_DISTANCE = 5.0  # m
_SETTLED_DISTANCE, _SETTLED_SPEED = 0.01, 0.02  # m, m/s
_SETTLED_CONTROLS = round(0.2 / CONTROL_PERIOD)


class Flight:
    """The whole state of a flight, with positions relative to its start.

    Attributes:
        external: 1 if a Python controller takes the cascade's place.
        step, last_step: the number of the coming step, and of the one that ends the flight.
        piece: the trajectory's current piece.
        settled: for how many control periods the vehicle has been still at the goal.
        rows: how many rows of the log are written.
        slack: how much further the vehicle can move before contact is possible, m.
    """

    body: Body
    measurement: Measurement
    reference: Reference
    cascade: Cascade
    external: int
    step: int
    last_step: int
    piece: int
    settled: int
    rows: int
    slack: float


@kernel
def advance(
    cell: Any,
    pieces: Floats,
    log: Floats,
    x: float,
    y: float,
    z: float,
    qx: float,
    qy: float,
    qz: float,
    qw: float,
) -> tuple[Triple, Triple, int]:
    """Take the body's pose; return the force and torque of the coming step, and any requests.

    `cell` holds one `Flight`. The pose comes as plain numbers, which are the cheapest to pass.
    """
    flight: Flight = cell[0]
    body, step, requests = flight.body, flight.step, 0
    flight.step += 1
    if step > 0:
        follow(body, vec(x, y, z), (qx, qy, qz, qw), step == 1)
        spin_rotors(body)
        if not norm(get3(body.velocity)) + norm(get3(body.body_rate)) < 1e6:  # NaN too
            return (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), DIVERGED
        flight.slack -= TIME_STEP * norm(get3(body.midstep_velocity))
    if flight.slack <= 0.0:
        requests |= CHECK_CONTACT
    if step % STEPS_PER_CONTROL == 0:
        requests |= _control(flight, pieces, step)

    # A row between control times is overwritten by the next, unless the flight ends on it.
    row = (step + STEPS_PER_CONTROL - 1) // STEPS_PER_CONTROL
    flight.rows = row + 1
    _record(body, step * TIME_STEP, log, row)
    force, torque = wrench(body)
    share = 1.0 if step > 0 else 0.5
    return triple(share * force), triple(share * torque), requests


@inner
def _control(flight: Flight, pieces: Floats, step: int) -> int:
    body, reference = flight.body, flight.reference
    flight.piece = sample(pieces, flight.piece, step * TIME_STEP, reference)
    _measure(body, step * TIME_STEP, flight.measurement)
    error = norm(get3(reference.position) - get3(body.position))
    if not error < _LOST_DISTANCE:
        return DIVERGED
    still = error < _SETTLED_DISTANCE and norm(get3(body.velocity)) < _SETTLED_SPEED
    flight.settled = flight.settled + 1 if still and flight.piece == len(pieces) - 1 else 0
    if step >= flight.last_step or flight.settled > _SETTLED_CONTROLS:
        return FINISHED
    if flight.external:
        return RUN_CONTROLLER
    command = step_cascade(flight.cascade, flight.measurement, reference)
    if not abs(command[0] + command[1] + command[2] + command[3]) < 1e300:
        return DIVERGED
    set4(body.motor_command, command)
    return 0


@inner
def _measure(body: Body, t: float, measurement: Measurement) -> None:
    """Give the controller the true state, as calm conditions do."""
    measurement.t = t
    set3(measurement.position, get3(body.position))
    set3(measurement.velocity, get3(body.velocity))
    set4(measurement.quaternion_xyzw, get4(body.quaternion_xyzw))
    set3(measurement.body_rate, get3(body.body_rate))


@inner
def _record(body: Body, t: float, log: Floats, row: int) -> None:
    """Write one row, in the order of `LOG_COLUMNS`."""
    log[row, 0] = t
    for k in range(3):
        log[row, 1 + k], log[row, 4 + k] = body.position[k], body.velocity[k]
        log[row, 11 + k] = body.body_rate[k]
    for k in range(4):
        log[row, 7 + k] = body.quaternion_xyzw[k]
        log[row, 14 + k], log[row, 18 + k] = body.motor_thrust[k], body.motor_command[k]
