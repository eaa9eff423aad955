"""The flight loop."""

import math
from typing import Any

import numpy as np

from ..controllers.cascade import start_cascade
from ..controllers.quaternions import rotate
from ..controllers.records import attributes, get4, layout
from ..controllers.signals import CONTROL_PERIOD, CONTROLLERS, Controller
from ..core.arrays import Floats
from ..core.checks import choice, integer, show
from ..core.errors import InputError
from ..core.trajectory import Trajectory
from ..core.vehicle import Vehicle
from ..worlds import World
from .bullet import Client, borrow
from .conditions import Conditions, as_conditions
from .contact import Contact
from .log import Crash, FlightLog
from .reference import pack
from .step import (
    CHECK_CONTACT,
    DIVERGED,
    FINISHED,
    LOG_COLUMNS,
    LOG_WIDTH,
    RUN_CONTROLLER,
    STEPS_PER_CONTROL,
    Flight,
    advance,
)
from .trim import trim

_LONGEST_FLIGHT, _LONGEST_SETTLING = 3600.0, 5.0  # s
# A trajectory that ends faster than this (m/s) has no goal to settle at.
_FASTEST_ARRIVAL = 0.5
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
        conditions: "calm" is still air, the true state and an exact model of the vehicle.
        seed: of whatever is random in the conditions; nothing is in calm.
    """
    for value, kind in ((world, World), (trajectory, Trajectory), (vehicle, Vehicle)):
        if not isinstance(value, kind):
            name = kind.__name__
            raise InputError(f"{name.lower()} must be a {name}, not {show(value)}", value)
    as_conditions(conditions)
    own = controller if callable(controller) else None
    if own is None:
        choice("controller", controller, CONTROLLERS)
    integer("seed", seed)
    return Simulation(world, trajectory, nominal=vehicle, actual=vehicle, controller=own).run()


class Simulation:
    """One flight of the `actual` vehicle, under a controller that believes it is `nominal`."""

    def __init__(
        self,
        world: World,
        trajectory: Trajectory,
        *,
        nominal: Vehicle,
        actual: Vehicle,
        controller: Controller | None = None,
    ) -> None:
        duration = trajectory.duration
        if duration > _LONGEST_FLIGHT:
            raise InputError(
                f"the trajectory lasts {duration:g} s and a flight at most {_LONGEST_FLIGHT:g} s; "
                "give its times in seconds, or fly it in parts",
                duration,
            )
        self._world, self._actual, self._controller = world, actual, controller
        self._origin = trajectory.coefficients[0, :, 0]
        self._cell = np.zeros(1, layout(Flight))
        self._flight: Flight = attributes(self._cell)
        with np.errstate(all="ignore"):  # a trajectory that overflows ends as a divergence
            self._pieces = pack(trajectory, self._origin)
            stops = np.linalg.norm(trajectory.sample(duration, 1)) <= _FASTEST_ARRIVAL
            trim(self._flight.body, actual, trajectory)
        # Rounded down and one added, so that rounding cannot end the log before the trajectory.
        controls = math.floor((duration + stops * _LONGEST_SETTLING) / CONTROL_PERIOD + 1e-6) + 1
        self._log = np.empty((controls + 1, LOG_WIDTH))
        self._flight.last_step = controls * STEPS_PER_CONTROL
        self._flight.external = controller is not None
        start_cascade(self._flight.cascade, nominal, trajectory.sample(0.0, 1))

    def run(self) -> FlightLog:
        """Fly. A simulation runs once."""
        with borrow(self._world) as client:
            cause = self._loop(client)
        rows = self._log[: self._flight.rows]
        columns = {name: rows[:, place] for name, place in LOG_COLUMNS.items()}
        columns["position"] += self._origin
        crash = None if cause is None else Crash(cause, rows[-1, 0], columns["position"][-1])
        return FlightLog(t=rows[:, 0], crash=crash, **columns)

    def _loop(self, client: Client) -> str | None:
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
        while True:
            force, torque, requests = advance(cell, pieces, log, *position, *xyzw)
            if requests:
                if requests & CHECK_CONTACT:
                    free = contact.sweep(origin + before, origin + here, slack.item())
                    if free is None:
                        return "contact"
                    slack[0] = free
                if requests & DIVERGED or (requests & RUN_CONTROLLER and not self._control()):
                    return "divergence"
                if requests & FINISHED:
                    return None
            push(body, -1, force, position, frame, number)
            twist(body, -1, torque, frame, number)
            step(number)
            position, xyzw = pose(body, number)

    def _control(self) -> bool:
        """Ask the Python controller for a command, and return whether it is finite."""
        assert self._controller is not None
        answer = self._controller(self._in_world("measurement"), self._in_world("reference"))
        try:
            command: Floats = np.asarray(answer, dtype=np.float64).reshape(4)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"a controller must return four rotor thrusts, not {show(answer)}", answer
            ) from error
        if not np.isfinite(command).all():
            return False
        self._flight.body.motor_command = command
        self._log[self._flight.rows - 1, LOG_COLUMNS["motor_command"]] = command
        return True

    def _in_world(self, name: str) -> Any:
        """Return a copy of one of the flight's records, in the user's coordinates."""
        copy = self._cell[name].copy()
        copy["position"] += self._origin
        return attributes(copy)
