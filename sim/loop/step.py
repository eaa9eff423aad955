"""All that happens between two PyBullet steps, as one kernel.

    body -> sensors -> estimator | reference | controller -> rotors -> body

At each bar it can return to Python, for a pause or a user's part, and the next call goes on there.
"""

import math
from typing import Any

from ...controllers.estimation.observer import report, take_sample
from ...controllers.model.records import get3, get4, set3, set4
from ...controllers.signals import CONTROL_PERIOD, Measurement
from ...controllers.stages.shaper import Shaper, shadow, shape, wait_for
from ...controllers.stages.targets import SETPOINT, TRAJECTORY
from ...controllers.tracking.autopilot import step_autopilot
from ...core.arrays import Floats
from ...core.flatness import Quad, Triple, triple
from ...core.kernels.jit import hot_kernel, inline, inner
from ...core.kernels.vectors import Vec, norm, vec
from ..logs.rows import write_commands, write_state
from ..physics.air import blow
from ..physics.body import follow, load_body, specific_force, spin_rotors, whole_load
from ..physics.bullet import TIME_STEP
from ..physics.pads import carry, stands_on
from ..sensors.inertial import sense, wander
from .reference import sample
from .state import (
    BLOCK_ROWS,
    DRAWN_CONTROLS,
    NEVER,
    OBSERVER,
    STEPS_PER_CHECKPOINT,
    STEPS_PER_CONTROL,
    TRUTH,
    Flight,
    Guidance,
)

# What a call asks of Python, as bits. With one of `WAITING`, the step has no load yet.
CHECKPOINT, CHECK_CONTACT, STRUCK, DRAW, BLOCK_FULL = 1, 2, 4, 8, 16
PAUSED, VISIT, ASK, FINISHED, DIVERGED = 32, 64, 128, 256, 512
WAITING = PAUSED | VISIT | ASK | FINISHED | DIVERGED
# The phases of a step.
_SENSE, _GUIDE, _CONTROL = range(3)

LOST_DISTANCE = 5.0  # m from a trajectory
# A landed vehicle leaves when its reference climbs: for a position, faster than noise makes it.
_CLIMBING, _CLIMBING_TO_POSITION = 0.01, 0.25  # m/s
_TOUCHDOWN = 0.02  # m that a reference may be above a vehicle that counts as landed
_SETTLED_CONTROLS = round(0.2 / CONTROL_PERIOD)


@hot_kernel
def advance(
    cell: Any,
    pieces: Floats,
    block: Any,
    x: float,
    y: float,
    z: float,
    qx: float,
    qy: float,
    qz: float,
    qw: float,
) -> tuple[Triple, Triple, int]:
    """Take the body's pose; return the force and torque of the coming step, and any requests.

    `cell` holds one `Flight`, and `block` the log's latest rows. The pose comes as plain numbers,
    which are the cheapest to pass.
    """
    flight: Flight = cell[0]
    clock, requests, none = flight.clock, 0, (0.0, 0.0, 0.0)
    if clock.phase == _SENSE:
        clock.step += 1
        if not _move(flight, vec(x, y, z), (qx, qy, qz, qw)):
            return none, none, DIVERGED
        requests = _feel(flight)
        clock.phase = _GUIDE
    controls = clock.step % STEPS_PER_CONTROL == 0
    if controls and clock.phase == _GUIDE and not requests & WAITING:
        requests |= _guide(flight, pieces)
    if controls and not requests & WAITING:
        requests |= _control(flight, pieces)
    if requests or controls:
        _write_row(flight)
    if requests & WAITING:
        return none, none, requests

    clock.phase = _SENSE
    if controls and clock.step >= 0:
        place = clock.step // STEPS_PER_CONTROL % BLOCK_ROWS
        block[place] = flight.row
        requests |= BLOCK_FULL if place == BLOCK_ROWS - 1 else 0
    force, torque = _load(flight)
    return force, torque, requests


@inline
def _move(flight: Flight, position: Vec, xyzw: Quad) -> bool:
    """Take the outcome of PyBullet's step, and return whether it is finite."""
    body, clock = flight.body, flight.clock
    if clock.step > clock.first:
        follow(body, position, xyzw, clock.step == clock.first + 1)
        spin_rotors(body)
    return norm(get3(body.velocity)) + norm(get3(body.body_rate)) < 1e6


@inline
def _feel(flight: Flight) -> int:
    """Work out the forces on the body where it now is, and read its sensors."""
    body, clock, draws, requests = flight.body, flight.clock, flight.draws, 0
    step, t = clock.step, clock.step * TIME_STEP
    if step % STEPS_PER_CHECKPOINT == 0 and flight.load_count:
        flight.load_count = 0
        requests |= CHECKPOINT
    if step > 0:
        flight.slack -= TIME_STEP * norm(get3(body.midstep_velocity))
    if step >= 0 and flight.slack <= 0.0:
        requests |= CHECK_CONTACT
    controls = step % STEPS_PER_CONTROL == 0
    if controls and draws.used:
        blow(flight.air, get3(body.velocity), CONTROL_PERIOD, draws.air[draws.row])
    load_body(body, get3(flight.air.wind))
    # A trajectory that stays in one place is on both pads at once.
    pad = flight.first_pad if stands_on(flight.first_pad, body, t) else flight.last_pad
    if stands_on(pad, body, t) and carry(pad, body):
        requests |= STRUCK
    if controls:
        requests |= _measure(flight, t)
    return requests | (PAUSED if step == clock.pause else 0) | (VISIT if step >= clock.visit else 0)


@inner
def _measure(flight: Flight, t: float) -> int:
    """Read the sensors, and give the controller the observer's estimate, or else the truth."""
    body, sensors, measurement, draws = (
        flight.body,
        flight.sensors,
        flight.measurement,
        flight.draws,
    )
    measurement.t = t
    if flight.estimator == TRUTH:
        set3(measurement.position, get3(body.position))
        set3(measurement.velocity, get3(body.velocity))
        set4(measurement.quaternion_xyzw, get4(body.quaternion_xyzw))
        set3(measurement.body_rate, get3(body.body_rate))
        set3(measurement.specific_force, specific_force(body))
    else:
        wander(sensors, draws.drift[draws.row])
        sense(sensors, body, draws.sensors[draws.row])
    if flight.estimator == OBSERVER:
        gyro, accelerometer = get3(sensors.gyro), get3(sensors.accelerometer)
        take_sample(flight.observer, gyro, accelerometer, get4(body.motor_command), sensors.pose)
        report(flight.observer, measurement)
    draws.row = (draws.row + 1) % DRAWN_CONTROLS
    return DRAW if draws.used and draws.row == 0 else 0


@inner
def _guide(flight: Flight, pieces: Floats) -> int:
    """Move the reference on, and see whether the flight is over or a user's controller is due."""
    clock, command = flight.clock, flight.command
    if command.targets.level == TRAJECTORY:
        flight.piece = sample(pieces, flight.piece, clock.step * TIME_STEP, command.reference)
        ending = _ending(flight, flight.piece == len(pieces) - 1)
        if ending:
            return ending
    else:
        _follow(flight.shaper, command, flight.measurement)
    clock.phase = _CONTROL
    return ASK if _user_flies(flight) and clock.step >= clock.ask else 0


@inline
def _ending(flight: Flight, at_end: bool) -> int:
    """Tell whether the vehicle has lost its trajectory, or has settled at its end."""
    body, clock, settling = flight.body, flight.clock, flight.settling
    error = norm(get3(flight.command.reference.position) - get3(body.position))
    if not error < flight.lost_distance:
        return DIVERGED
    still = error < settling.distance and norm(get3(body.velocity)) < settling.speed
    settling.periods = settling.periods + 1 if still and at_end and clock.last != NEVER else 0
    return FINISHED if clock.step >= clock.last or settling.periods > _SETTLED_CONTROLS else 0


@inner
def _follow(shaper: Shaper, guidance: Guidance, measurement: Measurement) -> None:
    if guidance.targets.level == SETPOINT:
        sag = abs(guidance.reference.position[2] - measurement.position[2])
        shape(shaper, guidance.targets, guidance.reference, sag)
        wait_for(measurement, guidance.reference)
    else:
        shadow(measurement, guidance.reference)


@inline
def _user_flies(flight: Flight) -> bool:
    """A user's controller stands in for the position stage, so lower commands pass it by."""
    return flight.clock.ask != NEVER and flight.command.targets.level >= SETPOINT


@inner
def _control(flight: Flight, pieces: Floats) -> int:
    """Run the built-in stages below the command, or below the answer of a user's controller."""
    step, measurement = flight.clock.step, flight.measurement
    guidance = flight.answer if _user_flies(flight) else flight.command
    if _user_flies(flight):
        _follow(flight.shaper, flight.answer, measurement)
    elif flight.clock.ask != NEVER:
        shadow(measurement, flight.answer.reference)
        flight.clock.ask = step  # its last answer will be stale when it takes over again

    flight.landed = guidance.targets.level == SETPOINT and _stays_landed(flight, guidance)
    targets = flight.idle if flight.landed else guidance.targets
    reference = guidance.reference
    if targets.level == TRAJECTORY:
        # The warm-up is a plain hover, with no glimpse of what follows.
        preview = flight.autopilot.indi.gains.preview if step >= 0 else 0.0
        sample(pieces, flight.piece, step * TIME_STEP + preview, flight.ahead)
    else:
        set3(flight.ahead.snap, get3(reference.snap))
    step_autopilot(flight.autopilot, targets, measurement, reference, flight.ahead.snap)
    thrusts = get4(targets.thrusts)
    if not abs(thrusts[0] + thrusts[1] + thrusts[2] + thrusts[3]) < 1e300:
        return DIVERGED
    set4(flight.body.motor_command, thrusts)
    return 0


@inline
def _stays_landed(flight: Flight, guidance: Guidance) -> bool:
    """An autopilot's land detector, without which the controller would fight the legs."""
    reference, position = guidance.reference, get3(flight.measurement.position)
    if not flight.landed:
        t, first, last = flight.clock.step * TIME_STEP, flight.first_pad, flight.last_pad
        down = stands_on(first, flight.body, t) or stands_on(last, flight.body, t)
        stays = reference.position[2] < position[2] + _TOUCHDOWN
        if not (down and stays and reference.velocity[2] < _CLIMBING):
            return False
    set3(reference.position, position)
    set3(reference.velocity, vec(0.0, 0.0, max(reference.velocity[2], 0.0)))
    set3(reference.acceleration, vec(0.0, 0.0, max(reference.acceleration[2], 0.0)))
    set3(reference.jerk, vec(0.0, 0.0, reference.jerk[2]))
    aimless = math.isnan(guidance.targets.position[2])
    return reference.velocity[2] < (_CLIMBING if aimless else _CLIMBING_TO_POSITION)


@inline
def _load(flight: Flight) -> tuple[Triple, Triple]:
    """Return the coming step's force and torque, and keep them until the next checkpoint."""
    force, torque = whole_load(flight.body)
    share = 1.0 if flight.clock.step > flight.clock.first else 0.5
    force, torque = share * force, share * torque
    for k in range(3):
        flight.loads[flight.load_count, k] = force[k]
        flight.loads[flight.load_count, 3 + k] = torque[k]
    flight.load_count += 1
    return triple(force), triple(torque)


@inner
def _write_row(flight: Flight) -> None:
    """Write the log's present row. All of the warm-up counts as t = 0."""
    t, command = max(flight.clock.step, 0) * TIME_STEP, flight.command
    write_state(flight.row, t, flight.body, flight.measurement, flight.air.wind)
    stages = flight.answer.targets if _user_flies(flight) else command.targets
    write_commands(flight.row.commands, command.targets, command.reference, stages)
