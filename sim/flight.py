"""The flight loop."""

import math
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from ..controllers.estimation.observer import offer_model
from ..controllers.model.quaternions import rotate
from ..controllers.model.records import attributes, get4, layout
from ..controllers.signals import CONTROL_PERIOD, CONTROLLERS, Controller
from ..controllers.tracking.cascade import start_cascade
from ..controllers.tracking.indi import start_indi
from ..core.arrays import Floats
from ..core.checks import integer, show
from ..core.errors import InputError
from ..core.trajectory import Trajectory
from ..core.vehicle import Vehicle
from ..worlds import World
from .conditions import Conditions, as_conditions
from .logs.flight_log import Crash, FlightLog
from .loop.reference import pack
from .loop.step import (
    CHECK_CONTACT,
    DIVERGED,
    DRAW,
    EXTERNAL,
    FINISHED,
    LOG_COLUMNS,
    LOG_WIDTH,
    PAUSED,
    RUN_CONTROLLER,
    STEPS_PER_CONTROL,
    STRUCK,
    Flight,
    advance,
)
from .parts.controller import ask, check_controller
from .physics.air import start_air
from .physics.body import start_body
from .physics.bullet import TIME_STEP, Client, borrow
from .physics.contact import Contact
from .physics.mismatch import draw_vehicle
from .physics.pads import raised, start_pads
from .physics.trim import trim
from .sensors.inertial import doubts_in, sheet_of, start_sensors

LONGEST_FLIGHT, _LONGEST_SETTLING = 3600.0, 5.0  # s
# A trajectory that ends faster than this (m/s) has no goal to settle at.
_FASTEST_ARRIVAL = 0.5
# The distance (m) and speed (m/s) that count as settled, without and with noise or gusts.
_STILL, _RESTLESS = (0.01, 0.02), (0.05, 0.1)
_DEFAULT_VEHICLE = Vehicle()


def fly(
    world: World,
    trajectory: Trajectory,
    conditions: str | Conditions = "calm",
    seed: int = 0,
    *,
    vehicle: Vehicle = _DEFAULT_VEHICLE,
    controller: str | Controller = "indi",
) -> FlightLog:
    """Fly a trajectory in simulation, from its first state until the vehicle settles or crashes.

    Args:
        conditions: "calm" is still air, the true state and an exact model of the vehicle; "field"
            has wind, noisy sensors and a vehicle unlike its model; "onboard" has more wind, slow
            odometry and a shaken IMU.
        seed: any integer. It decides all that is random in the conditions; nothing is in calm.
        vehicle: the model that the controller believes. `FlightLog.vehicle` is the one that flew.
        controller: "indi", "paper", or your own. What yours raises reaches you unchanged.
    """
    check_kinds((world, World), (trajectory, Trajectory), (vehicle, Vehicle))
    check_controller(controller)
    terms, seed = as_conditions(conditions), integer("seed", seed)
    return Simulation(world, trajectory, terms, seed, vehicle, controller).run()


def check_kinds(*pairs: tuple[object, type]) -> None:
    """Refuse an argument that is not of the class after which it is named."""
    for value, kind in pairs:
        if not isinstance(value, kind):
            name = kind.__name__
            raise InputError(f"{name.lower()} must be a {name}, not {show(value)}", value)


def stops(trajectory: Trajectory) -> bool:
    """Tell whether a trajectory ends slowly enough for the vehicle to settle there."""
    with np.errstate(all="ignore"):
        return bool(np.linalg.norm(trajectory.sample(trajectory.duration, 1)) <= _FASTEST_ARRIVAL)


class Simulation:
    """One flight. The controller and the observer are set up from the `nominal` vehicle alone."""

    def __init__(
        self,
        world: World,
        trajectory: Trajectory,
        conditions: Conditions,
        seed: int,
        nominal: Vehicle,
        controller: str | Controller,
    ) -> None:
        duration = trajectory.duration
        if duration > LONGEST_FLIGHT:
            raise InputError(
                f"the trajectory lasts {duration:g} s and a flight at most {LONGEST_FLIGHT:g} s; "
                "give its times in seconds, or fly it in parts",
                duration,
            )
        self._world, self._controller = world, controller
        self._cause: str | None = None
        self._origin = trajectory.coefficients[0, :, 0]
        self._cell = np.zeros(1, layout(Flight))
        self._flight: Flight = attributes(self._cell)
        flight, body = self._flight, self._flight.body
        # Every term takes its draws even when it is zero, so changing one leaves the others alone.
        self._rng = rng = np.random.default_rng([seed < 0, abs(seed)])
        self._drift_rng = np.random.default_rng([seed < 0, abs(seed), 7])
        self._actual, body.rotor_strength = draw_vehicle(nominal, conditions, rng)
        body.terms.floor = world.bounds[0, 2] - self._origin[2]
        start_air(flight.air, conditions, rng)
        with np.errstate(all="ignore"):  # a trajectory that overflows ends as a divergence
            self._pieces = pack(trajectory, self._origin)
            expected = trim(nominal, trajectory, np.zeros(3))
            start_body(body, self._actual, trim(self._actual, trajectory, flight.air.wind))
            start_pads(flight.first_pad, flight.last_pad, world, trajectory, self._actual.radius)
        self._pads = [pad for pad in (flight.first_pad, flight.last_pad) if pad.begins < pad.ends]

        observer, streams = flight.observer, (rng, self._drift_rng)
        start_sensors(flight.sensors, observer, body, conditions, expected.velocity, *streams)
        if rate := conditions.pose_rate:
            offer_model(observer, rate, nominal, expected.motor_thrust, doubts_in(conditions))
        start_cascade(flight.cascade, nominal, expected.velocity)
        start_indi(flight.indi, nominal, expected.motor_thrust, sheet_of(conditions))
        flight.pilot = CONTROLLERS.index(controller) if isinstance(controller, str) else EXTERNAL
        flight.random = bool(conditions.pose_rate or flight.air.speed.any())
        # Poorer odometry than a third of that distance widens both.
        blur = 3 * math.hypot(conditions.position_noise, conditions.position_drift) / _RESTLESS[0]
        settled = np.multiply(_RESTLESS, max(blur, 1.0)) if flight.random else _STILL
        flight.settled_distance, flight.settled_speed = settled
        if flight.random:
            self._draw()

        warm_up = round(expected.hovering * conditions.warm_up / CONTROL_PERIOD)
        flight.step = flight.first_step = -warm_up * STEPS_PER_CONTROL
        flight.pause, self._log = flight.first_step - 1, np.empty((0, LOG_WIDTH))
        self.last_until(duration, stops(trajectory))

    def follow(self, trajectory: Trajectory) -> None:
        """Change to another trajectory, which begins at the present step."""
        with np.errstate(all="ignore"):
            self._pieces = pack(trajectory, self._origin)
        # The kernel's own product: a start that rounded later would show it a hover for one step.
        self._pieces[:, 0] += (self._flight.step - 1) * TIME_STEP
        self._flight.piece = 0

    def last_until(self, time: float, settles: bool = True) -> None:
        """End the flight at a time, or once the vehicle has settled after it."""
        # Rounded down and one added, so that rounding cannot end the log before the trajectory.
        controls = math.floor((time + settles * _LONGEST_SETTLING) / CONTROL_PERIOD + 1e-6) + 1
        self._flight.last_step, rows = controls * STEPS_PER_CONTROL, self._flight.rows
        if controls >= len(self._log):
            log, self._log = self._log, np.empty((controls + 1 + len(self._log), LOG_WIDTH))
            self._log[:rows] = log[:rows]

    def run(self) -> FlightLog:
        """Fly. A simulation runs once."""
        for _ in self.pauses():
            pass
        return self.log()

    def pauses(self) -> Iterator[tuple[float, Floats]]:
        """Fly, and yield the time and the true position at each pause."""
        with borrow(self._world) as client:
            self._cause = yield from self._loop(client)

    def log(self) -> FlightLog:
        """Return the log of a flight that has ended. Ask once."""
        cause = self._cause
        rows = self._log[: self._flight.rows]
        columns: dict[str, Any] = {name: rows[:, place] for name, place in LOG_COLUMNS.items()}
        columns["position"] += self._origin
        crash = None if cause is None else Crash(cause, rows[-1, 0], columns["position"][-1])
        strength = self._flight.body.rotor_strength
        return FlightLog(
            t=rows[:, 0], vehicle=self._actual, rotor_strength=strength, crash=crash, **columns
        )

    def _loop(self, client: Client) -> Generator[tuple[float, Floats], None, str | None]:
        """Step until the flight ends, and return the cause if that is a crash."""
        cell, pieces, log, state = self._cell, self._pieces, self._log, self._flight.body
        contact = Contact(self._world, client, self._actual.radius)
        xyzw = get4(state.quaternion_xyzw)
        spin = rotate(xyzw, state.body_rate)
        client.launch(self._actual, state.quaternion_xyzw, state.velocity, spin)

        # Everything the loop touches is a local name or a ready view: each look-up would count.
        origin, before, here, slack = (
            self._origin,
            state.last_position,
            state.position,
            cell["slack"],
        )
        api, body, number, frame = client.api, client.body, client.id, client.api.WORLD_FRAME
        push, twist = api.applyExternalForce, api.applyExternalTorque
        step, pose = api.stepSimulation, api.getBasePositionAndOrientation
        position = 0.0, 0.0, 0.0
        # A solid can only be entered through its surface, unless the flight starts in it.
        buried = self._world.inside([origin + np.array([0.0, 0.0, self._lift()])])[0]
        while True:
            force, torque, requests = advance(cell, pieces, log, *position, *xyzw)
            if requests:
                if requests & CHECK_CONTACT:
                    lift = self._lift() if self._pads else 0.0
                    free = contact.sweep(origin + before, origin + here, slack.item(), lift)
                    if free is None or buried:
                        return "contact"
                    slack[0] = free
                if requests & STRUCK:
                    return "contact"
                if requests & DIVERGED or (requests & RUN_CONTROLLER and not self._control()):
                    return "divergence"
                if requests & FINISHED:
                    return None
                if requests & DRAW:
                    self._draw()
                if requests & PAUSED:
                    self._attend()
                    yield (self._flight.step - 1) * TIME_STEP, origin + here
                    pieces, log = self._pieces, self._log
                    continue  # the same step again, for the controller
            push(body, -1, force, position, frame, number)
            twist(body, -1, torque, frame, number)
            step(number)
            position, xyzw = pose(body, number)

    def _attend(self) -> None:
        """Do what the flight was paused for. That of a whole trajectory never pauses."""

    def _lift(self) -> float:
        """Return how far the vehicle's sphere reaches into the pad that it is over, m."""
        t, here = (self._flight.step - 1) * TIME_STEP, self._flight.body.position
        return max((raised(pad, t, here) for pad in self._pads), default=0.0)

    def _control(self) -> bool:
        """Ask the Python controller for a command, and return whether it is finite."""
        assert not isinstance(self._controller, str)
        command, cell = ask(self._controller, self._cell, self._origin), self._cell
        if not np.isfinite(command).all():
            return False
        cell["body"]["motor_command"] = command
        self._log[cell["rows"].item() - 1, LOG_COLUMNS["motor_command"]] = command
        return True

    def _draw(self) -> None:
        """Renew the random numbers that the coming steps use."""
        self._rng.standard_normal(out=self._cell["air_draws"][0])
        self._rng.standard_normal(out=self._cell["sensor_draws"][0])
        if self._flight.sensors.drift_size:
            self._drift_rng.standard_normal(out=self._cell["drift_draws"][0])
