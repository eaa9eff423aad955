"""All that happens between two PyBullet steps, as one kernel."""

from typing import Annotated, Any

from ...controllers.estimation.observer import Observer, report
from ...controllers.model.records import get3, get4, set3, set4
from ...controllers.signals import CONTROL_PERIOD, Measurement, Reference
from ...controllers.tracking.cascade import Cascade, step_cascade
from ...controllers.tracking.indi import Indi, step_indi
from ...core.arrays import Floats
from ...core.flatness import Triple, triple
from ...core.kernels.jit import hot_kernel, inline, inner
from ...core.kernels.vectors import norm, vec
from ..physics.air import AIR_DRAWS, Air, blow
from ..physics.body import Body, follow, load_body, specific_force, spin_rotors
from ..physics.bullet import TIME_STEP
from ..physics.pads import Pad, carry
from ..sensors.inertial import DRIFT_DRAWS, SENSOR_DRAWS, Sensors, sense, wander
from .reference import sample

# What a step asks of the Python loop, as bits.
CHECK_CONTACT, RUN_CONTROLLER, FINISHED, DIVERGED, DRAW, STRUCK, PAUSED = 1, 2, 4, 8, 16, 32, 64
# Who flies: the built-in controllers in the order of `CONTROLLERS`, then a user's.
INDI, PAPER, EXTERNAL = range(3)

STEPS_PER_CONTROL = round(CONTROL_PERIOD / TIME_STEP)
LOG_COLUMNS = {
    "position": slice(1, 4),
    "velocity": slice(4, 7),
    "quaternion_xyzw": slice(7, 11),
    "body_rate": slice(11, 14),
    "motor_thrust": slice(14, 18),
    "motor_command": slice(18, 22),
    "wind": slice(22, 25),
}
LOG_WIDTH = 25

LOST_DISTANCE = 5.0  # m
_DRAWN_CONTROLS = 250
_SETTLED_CONTROLS = round(0.2 / CONTROL_PERIOD)


class Flight:
    """The whole state of a flight, with positions relative to its start.

    Attributes:
        pilot: `INDI`, `PAPER` or `EXTERNAL`.
        step: the number of the coming step, which is 0 at the trajectory's start.
        first_step, last_step: those that begin the warm-up and end the flight.
        pause: the step in which the Python loop has something to do before the controller acts.
        paused: 1 while that step waits for the call that completes it.
        open_ended: 1 while another trajectory may follow, so that to settle is not to finish.
        piece: the trajectory's current piece.
        settled: for how many control periods the vehicle has been still at the goal.
        settled_distance, settled_speed: what counts as that; m and m/s.
        rows: how many rows of the log are written.
        slack: how much further the vehicle can move before contact is possible, m.
        random: 1 if there are sensors or gusts, which use up draws.
        air_draws, sensor_draws, drift_draws: standard normal numbers, a row for each period.
        drawn: their next row.
    """

    body: Body
    air: Air
    sensors: Sensors
    observer: Observer
    measurement: Measurement
    reference: Reference
    ahead: Reference
    cascade: Cascade
    indi: Indi
    first_pad: Pad
    last_pad: Pad
    pilot: int
    step: int
    first_step: int
    last_step: int
    pause: int
    paused: int
    open_ended: int
    piece: int
    settled: int
    settled_distance: float
    settled_speed: float
    rows: int
    slack: float
    random: int
    drawn: int
    air_draws: Annotated[Floats, _DRAWN_CONTROLS, AIR_DRAWS]
    sensor_draws: Annotated[Floats, _DRAWN_CONTROLS, SENSOR_DRAWS]
    drift_draws: Annotated[Floats, _DRAWN_CONTROLS, DRIFT_DRAWS]


@hot_kernel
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
    body, requests = flight.body, 0
    if flight.paused:
        step, flight.paused = flight.step - 1, 0
    else:
        step = flight.step
        flight.step += 1
        if step > flight.first_step:
            follow(body, vec(x, y, z), (qx, qy, qz, qw), step == flight.first_step + 1)
            spin_rotors(body)
            if not norm(get3(body.velocity)) + norm(get3(body.body_rate)) < 1e6:  # NaN too
                return (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), DIVERGED
        requests = _feel(flight, step)
        flight.paused = step == flight.pause
    if flight.paused:
        requests |= PAUSED
    elif step % STEPS_PER_CONTROL == 0:
        requests |= _control(flight, pieces, step)

    # A row between control times is overwritten by the next, unless the flight ends on it.
    # The warm-up keeps overwriting the first.
    logged = max(step, 0)
    row = (logged + STEPS_PER_CONTROL - 1) // STEPS_PER_CONTROL
    flight.rows = row + 1
    _record(body, flight.air, logged * TIME_STEP, log, row)
    share = 1.0 if step > flight.first_step else 0.5
    return triple(share * get3(body.force)), triple(share * get3(body.torque)), requests


@inline
def _feel(flight: Flight, step: int) -> int:
    """Work out the forces on the body where it now is, and read its sensors."""
    body, requests = flight.body, 0
    if step > 0:
        flight.slack -= TIME_STEP * norm(get3(body.midstep_velocity))
    if step >= 0 and flight.slack <= 0.0:
        requests |= CHECK_CONTACT
    controls = step % STEPS_PER_CONTROL == 0
    if controls and flight.random:
        blow(flight.air, get3(body.velocity), CONTROL_PERIOD, flight.air_draws[flight.drawn])
    load_body(body, get3(flight.air.wind))
    # A trajectory that stays in one place is on both pads at once.
    t = step * TIME_STEP
    if carry(flight.first_pad if t < flight.first_pad.ends else flight.last_pad, body, t):
        requests |= STRUCK
    if controls:
        requests |= _measure(flight, t)
    return requests


@inner
def _measure(flight: Flight, t: float) -> int:
    """Give the controller the observer's estimate, or the truth if there are no sensors."""
    body, measurement = flight.body, flight.measurement
    measurement.t = t
    if flight.sensors.pose_share > 0.0:
        wander(flight.sensors, flight.drift_draws[flight.drawn])
        sense(flight.sensors, body, flight.observer, flight.sensor_draws[flight.drawn])
        report(flight.observer, measurement)
    else:
        set3(measurement.position, get3(body.position))
        set3(measurement.velocity, get3(body.velocity))
        set4(measurement.quaternion_xyzw, get4(body.quaternion_xyzw))
        set3(measurement.body_rate, get3(body.body_rate))
        set3(measurement.specific_force, specific_force(body))
    flight.drawn = (flight.drawn + 1) % _DRAWN_CONTROLS
    return DRAW if flight.random and flight.drawn == 0 else 0


@inner
def _control(flight: Flight, pieces: Floats, step: int) -> int:
    body, reference, t = flight.body, flight.reference, step * TIME_STEP
    flight.piece = sample(pieces, flight.piece, t, reference)
    error = norm(get3(reference.position) - get3(body.position))
    if not error < LOST_DISTANCE:
        return DIVERGED
    still = error < flight.settled_distance and norm(get3(body.velocity)) < flight.settled_speed
    ended = flight.piece == len(pieces) - 1 and not flight.open_ended
    flight.settled = flight.settled + 1 if still and ended else 0
    if step >= flight.last_step or flight.settled > _SETTLED_CONTROLS:
        return FINISHED
    if flight.pilot == EXTERNAL:
        return RUN_CONTROLLER
    if flight.pilot == PAPER:
        command = step_cascade(flight.cascade, flight.measurement, reference)
    else:
        # The warm-up is a plain hover, with no glimpse of what follows.
        preview = flight.indi.gains.preview if step >= 0 else 0.0
        sample(pieces, flight.piece, t + preview, flight.ahead)
        command = step_indi(flight.indi, flight.measurement, reference, flight.ahead)
    if not abs(command[0] + command[1] + command[2] + command[3]) < 1e300:
        return DIVERGED
    set4(body.motor_command, command)
    return 0


@inner
def _record(body: Body, air: Air, t: float, log: Floats, row: int) -> None:
    """Write one row, in the order of `LOG_COLUMNS`."""
    log[row, 0] = t
    for k in range(3):
        log[row, 1 + k], log[row, 4 + k] = body.position[k], body.velocity[k]
        log[row, 11 + k], log[row, 22 + k] = body.body_rate[k], air.wind[k]
    for k in range(4):
        log[row, 7 + k] = body.quaternion_xyzw[k]
        log[row, 14 + k], log[row, 18 + k] = body.motor_thrust[k], body.motor_command[k]
