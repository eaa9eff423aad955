"""The state of a flight, as one record of its parts' records, and how it starts."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...controllers.estimation.observer import Observer
from ...controllers.estimation.pose_observer import set_up_observer
from ...controllers.setup import Setup
from ...controllers.signals import CONTROL_PERIOD, Measurement, Reference, State
from ...controllers.stages.shaper import Shaper, start_shaper
from ...controllers.stages.targets import Targets
from ...controllers.tracking.autopilot import Autopilot, start_autopilot
from ...core import Lidar, Limits, Trajectory, Vehicle
from ...core.arrays import Floats
from ...worlds import World
from ..conditions import Conditions
from ..logs.rows import Row
from ..parts.plugged import Parts
from ..physics.air import AIR_DRAWS, Air, start_air
from ..physics.body import Body, start_body
from ..physics.bullet import TIME_STEP
from ..physics.mismatch import draw_vehicle
from ..physics.pads import Pad
from ..physics.trim import trim
from ..sensors.inertial import (
    DRIFT_DRAWS,
    SENSOR_DRAWS,
    Sensors,
    pose_rate_of,
    sheet_of,
    start_sensors,
    uncertainty_in,
)

STEPS_PER_CONTROL = round(CONTROL_PERIOD / TIME_STEP)
STEPS_PER_CHECKPOINT = 20
DRAWN_CONTROLS = 250
BLOCK_ROWS = 125
NEVER = 2**62  # a step
# Where the controller's measurement comes from.
TRUTH, OBSERVER, USER = range(3)
# The distance (m) and speed (m/s) that count as settled, without and with noise or gusts.
_STILL, _RESTLESS = (0.01, 0.02), (0.05, 0.1)


class Clock:
    """Where the loop stands, and when Python is next needed. All are numbers of physics steps.

    Attributes:
        step: the present one, which is 0 at t = 0.
        phase: how far `advance` has come in it.
        first: the one that begins the warm-up.
        pause: where the run stops, with the sensors read and the controller yet to act.
        visit: where a user's estimator or force is next due.
        ask: where a user's controller is next due; `NEVER` if there is none.
        last: where a flight that waits to settle ends at the latest; else `NEVER`.
    """

    step: int
    phase: int
    first: int
    pause: int
    visit: int
    ask: int
    last: int


class Guidance:
    """A command, and the reference that follows from it.

    Under a command that has no position stage, the reference shadows the vehicle.
    """

    targets: Targets
    reference: Reference


class Settling:
    """For how many control `periods` the vehicle has been within `distance` and `speed` of rest."""

    periods: int
    distance: float
    speed: float


class Draws:
    """Standard normal numbers, a row for each control period; `row` is the next.

    `used` is 1 if there are sensors or gusts.
    """

    used: int
    row: int
    air: Annotated[Floats, DRAWN_CONTROLS, AIR_DRAWS]
    sensors: Annotated[Floats, DRAWN_CONTROLS, SENSOR_DRAWS]
    drift: Annotated[Floats, DRAWN_CONTROLS, DRIFT_DRAWS]


class Flight:
    """All that the compiled loop knows, with positions relative to the flight's start.

    Attributes:
        estimator: `TRUTH`, `OBSERVER` or `USER`.
        command, answer: what the simulator was told, and what a user's controller made of it.
        piece: the trajectory's current piece.
        ahead: the reference for when the rotors' command will have its effect.
        lost_distance: from a trajectory, at which the flight has diverged, m.
        landed, idle: 1 while a setpoint leaves the vehicle on a pad, and what the rotors do then.
        slack: how much further the vehicle can move before contact is possible, m.
        loads, load_count: the force and torque of each step since PyBullet's last checkpoint.
        row: the log's present row. It joins the others once the controller has acted.
    """

    clock: Clock
    air: Air
    sensors: Sensors
    estimator: int
    observer: Observer
    measurement: Measurement
    command: Guidance
    answer: Guidance
    piece: int
    ahead: Reference
    shaper: Shaper
    autopilot: Autopilot
    body: Body
    first_pad: Pad
    last_pad: Pad
    lost_distance: float
    landed: int
    idle: Targets
    slack: float
    settling: Settling
    draws: Draws
    loads: Annotated[Floats, STEPS_PER_CHECKPOINT, 6]
    load_count: int
    row: Row


class Scenario(NamedTuple):
    """What a flight is set up from. `vehicle` is the model that the parts believe."""

    world: World
    conditions: Conditions
    seed: int
    vehicle: Vehicle
    limits: Limits
    lidar: Lidar


class Streams(NamedTuple):
    """A flight's random numbers. Each user has its own, so that none disturbs another's."""

    flight: np.random.Generator
    drift: np.random.Generator
    scans: np.random.Generator

    @staticmethod
    def of(seed: int) -> "Streams":
        """Return those of any integer."""
        keys = ([seed < 0, abs(seed), *more] for more in ([], [7], [1]))
        return Streams(*map(np.random.default_rng, keys))


def start_flight(
    flight: Flight, scenario: Scenario, parts: Parts, trajectory: Trajectory, streams: Streams
) -> tuple[Vehicle, Setup]:
    """Put a zeroed record in a trajectory's first state. Return the true vehicle, and the setup."""
    conditions, nominal, body = scenario.conditions, scenario.vehicle, flight.body
    origin = trajectory.coefficients[0, :, 0]
    # Every term takes its draws even when it is zero, so changing one leaves the others alone.
    actual, body.rotor_strength = draw_vehicle(nominal, conditions, streams.flight)
    body.terms.floor = scenario.world.bounds[0, 2] - origin[2]
    start_air(flight.air, conditions, streams.flight)
    with np.errstate(all="ignore"):  # a trajectory that overflows ends as a divergence
        expected = trim(nominal, trajectory, np.zeros(3))
        start_body(body, actual, trim(actual, trajectory, flight.air.wind))
    position, xyzw = start_sensors(flight.sensors, body, conditions, streams.flight, streams.drift)

    clock = flight.clock
    warm_up = round(expected.hovering * conditions.warm_up / CONTROL_PERIOD)
    clock.first = -warm_up * STEPS_PER_CONTROL
    clock.step = clock.first - 1
    clock.visit = clock.first if parts.need_visits else NEVER
    clock.ask = clock.first if parts.controller else NEVER
    clock.last = NEVER

    setup = Setup(
        t=float(clock.first * TIME_STEP),
        vehicle=nominal,
        state=State(
            position=origin + position,
            velocity=expected.velocity,
            quaternion_xyzw=np.array(xyzw),
            body_rate=expected.body_rate,
        ),
        rotor_thrusts=expected.motor_thrust,
        lidar=scenario.lidar,
        pose_rate=pose_rate_of(conditions),
        pose_delay=conditions.pose_delay,
        noise=sheet_of(conditions),
        uncertainty=uncertainty_in(conditions),
        seed=scenario.seed,
    )
    flight.estimator = USER if parts.estimator else OBSERVER if conditions.pose_rate else TRUTH
    if flight.estimator == OBSERVER:
        set_up_observer(flight.observer, setup, position)
    flight.measurement.position = position
    flight.measurement.quaternion_xyzw = setup.state.quaternion_xyzw
    start_autopilot(flight.autopilot, setup, paper=parts.paper)
    start_shaper(flight.shaper, nominal, scenario.limits, paper=parts.paper)
    flight.idle.thrusts = np.full(4, nominal.motor_min)
    for guidance in (flight.command, flight.answer):
        guidance.reference.velocity = expected.velocity
        guidance.reference.yaw = float(trajectory.yaw_coefficients[0, 0])

    flight.draws.used = bool(conditions.pose_rate or flight.air.speed.any())
    # A pose source poorer than a third of that distance widens both.
    blur = 3 * math.hypot(conditions.position_noise, conditions.position_drift) / _RESTLESS[0]
    settled = np.multiply(_RESTLESS, max(blur, 1.0)) if flight.draws.used else _STILL
    flight.settling.distance, flight.settling.speed = settled
    return actual, setup
