"""The Python side of the loop: PyBullet's steps, contact, and calls to users' parts."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...controllers.commands import Command, empty_targets, targets_of
from ...controllers.model.quaternions import rotate
from ...controllers.model.records import attributes, get4, layout
from ...controllers.stages.targets import Level
from ...core import Trajectory
from ...core.flatness import triple
from ...core.kernels.jit import direct
from ...core.scan import Scan
from ..logs.flight_log import Crash, FlightLog
from ..logs.rows import Row, columns_of, state_in
from ..parts.calls import keep_log
from ..parts.plugged import Parts
from ..physics.bullet import TIME_STEP, Checkpoint, Client, borrow
from ..physics.contact import Contact
from ..physics.pads import Pad, lay_pads, raised
from .ports import Ports
from .reference import pack
from .state import BLOCK_ROWS, NEVER, STEPS_PER_CONTROL, Flight, Scenario, Streams, start_flight
from .step import (
    ASK,
    BLOCK_FULL,
    CHECK_CONTACT,
    CHECKPOINT,
    DIVERGED,
    DRAW,
    FINISHED,
    LOST_DISTANCE,
    PAUSED,
    STRUCK,
    VISIT,
    WAITING,
    advance,
)

_VIEWS = "flight", "ports", "_pads", "_holder"


class Engine:
    """One flight. Between runs it holds no PyBullet client, so it can be copied and pickled.

    Attributes:
        origin: the start, from which the physics counts positions, so that UTM flies as zero does.
        vehicle: the true one.
        setup: what the parts were told.
        buried: whether the start lies in a solid, once that is known.
        cause: of the crash, if there was one.
        blocks: the log's full blocks of rows. They never change, so copies may share them.
    """

    def __init__(self, scenario: Scenario, parts: Parts, trajectory: Trajectory) -> None:
        self.scenario = scenario
        self.parts = parts
        self.origin = trajectory.coefficients[0, :, 0]
        self.cause: str | None = None
        self.blocks: list[Any] = []
        self._block = np.zeros(BLOCK_ROWS, layout(Row))
        self._cell = np.zeros(1, layout(Flight))
        self._streams = Streams.of(scenario.seed)
        self.buried: bool | None = None
        self._home: Any = None
        self._connect()

        flight, body = self.flight, self.flight.body
        self.vehicle, self.setup = start_flight(flight, scenario, parts, trajectory, self._streams)
        xyzw = get4(body.quaternion_xyzw)
        spin = triple(rotate(xyzw, body.body_rate))
        self._checkpoint = Checkpoint((0.0, 0.0, 0.0), xyzw, triple(body.velocity), spin)
        if flight.draws.used:
            self._draw()
        self.follow(trajectory)
        self.ports.answer[:] = empty_targets(Level.ROTORS)
        with self.ending_on_error():
            parts.begin(self.setup)
        self.ports.load[:] = parts.forces.total()

    def _connect(self) -> None:
        """Make the views of the record, which a copy would part from it."""
        self.flight: Flight = attributes(self._cell)
        self.ports = Ports(self._cell, self.origin)
        self._pads = self._laid_pads()
        self._holder = object()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _VIEWS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Kernels need them writable, which the buffers of a pickle need not be.
        self._cell = np.frombuffer(bytearray(self._cell.tobytes()), layout(Flight))
        self._block = np.frombuffer(bytearray(self._block.tobytes()), layout(Row))
        self._pieces = self._pieces.copy()
        self._connect()

    @property
    def step(self) -> int:
        """The present physics step. All of the warm-up counts as 0."""
        return max(self.ports.step.item(), 0)

    def follow(self, trajectory: Trajectory) -> None:
        """Change to a trajectory, which begins at the present step."""
        with np.errstate(all="ignore"):
            # The kernel's own product: a start that rounded later would be a hover for one step.
            self._pieces = pack(trajectory, self.origin, self.step * TIME_STEP)
        self.ports.piece[0] = 0
        self.ports.lost_distance[0] = LOST_DISTANCE
        self.ports.command[:] = empty_targets(Level.TRAJECTORY)
        self._held = b""

    def obey(self, command: Command) -> None:
        """Change to a command. To repeat the present one changes nothing."""
        targets = targets_of(command, self.origin)
        if (numbers := targets.tobytes()) != self._held:
            self.ports.command[:] = targets
            self._held = numbers

    def lay_pads(self, trajectory: Trajectory) -> None:
        """Let the floor carry the vehicle under the ends of a trajectory that begins now."""
        pads = self.flight.first_pad, self.flight.last_pad
        with np.errstate(all="ignore"):
            lay_pads(pads, self.scenario.world, trajectory, self.vehicle.radius, self.origin)
        self._pads = self._laid_pads()
        for pad in self._pads:
            pad.begins += self.step * TIME_STEP
            pad.ends += self.step * TIME_STEP

    def keep_pads(self, *, gripping: bool) -> None:
        """Leave the present pads in use for good, and the first that was kept if there is room."""
        first = self._cell["first_pad"]
        if self._home is None:
            self._home = first.copy()
        elif not first["begins"] < first["ends"]:
            first[:] = self._home
        self._pads = self._laid_pads()
        for pad in self._pads:
            pad.begins, pad.ends = -math.inf, math.inf
            pad.grips = gripping

    def lift(self) -> float:
        """Return how far the vehicle's sphere reaches into the pad that it is over, m."""
        t, here = self.ports.step.item() * TIME_STEP, self.ports.position
        return max((raised(pad, t, here) for pad in self._pads), default=0.0)

    def run_to(self, step: int) -> None:
        """Fly until a later step, or a crash."""
        self.ports.pause[0] = step
        self._run()

    def settle(self, last_step: int) -> None:
        """Fly until the vehicle has settled at its trajectory's end, or until `last_step`."""
        clock = self.flight.clock
        clock.last, clock.pause = last_step, NEVER
        self._run()
        clock.last = NEVER
        self.flight.settling.periods = 0

    def scan(self) -> Scan:
        """Return the range sensor's latest scan."""
        return self.ports.scan(self.scenario.world, self.parts, self._streams.scans)

    def crash(self) -> Crash | None:
        """Return what ended the flight, if anything has."""
        if self.cause is None:
            return None
        position = state_in(self.ports.truth, self.origin).position
        return Crash(self.cause, self.ports.time.item(), position)

    def log(self) -> FlightLog:
        """Return the log so far. Its last row is the present one."""
        before = math.ceil(round(self.ports.time.item() / TIME_STEP) / STEPS_PER_CONTROL)
        rows = [*self.blocks, self._block][: before // BLOCK_ROWS + 1]
        rows[-1] = rows[-1][: before % BLOCK_ROWS]
        numbers = [x.view(np.float64).reshape(-1, len(self.ports.row)) for x in rows]
        return FlightLog(
            vehicle=self.vehicle,
            rotor_strength=self.flight.body.rotor_strength,
            crash=self.crash(),
            **columns_of([*numbers, self.ports.row[None]], self.origin),
        )

    @contextmanager
    def ending_on_error(self) -> Iterator[None]:
        """End the flight if anything is raised, and leave the log so far with the exception."""
        try:
            yield
        except BaseException as error:
            self._fail(error)
            raise

    def _fail(self, error: BaseException) -> None:
        self.cause = "error"
        keep_log(error, self.log() if self.ports.truth.any() else None)  # no row is written yet

    def _run(self) -> None:
        try:
            with borrow(self.scenario.world) as client:
                holder, client.holder = client.holder, None
                if holder is not self._holder:
                    loads = self.ports.loads[: self.ports.load_count.item()]
                    client.restore(self.vehicle, self._checkpoint, loads)
                self.cause = self._loop(client)
                client.holder = self._holder = object()
        except BaseException as error:
            self._fail(error)
            raise

    def _loop(self, client: Client) -> str | None:
        """Step until a pause or the flight's end, and return the cause if that is a crash."""
        # Everything the loop touches is a local name: each look-up would count.
        cell, pieces, block = self._cell, self._pieces, self._block
        api, body, number, frame = client.api, client.body, client.id, client.api.WORLD_FRAME
        push, twist = api.applyExternalForce, api.applyExternalTorque
        step, pose = api.stepSimulation, api.getBasePositionAndOrientation
        kernel = direct(advance)
        position, xyzw = pose(body, number)
        while True:
            x, y, z = position
            qx, qy, qz, qw = xyzw
            force, torque, requests = kernel(cell, pieces, block, x, y, z, qx, qy, qz, qw)
            if requests:
                if requests & CHECKPOINT:
                    self._checkpoint = client.checkpoint(position, xyzw)
                if requests != CHECKPOINT and (cause := self._serve(requests, client)):
                    return cause
                if requests & (PAUSED | FINISHED):
                    return None
                if requests & WAITING:
                    continue
            push(body, -1, force, position, frame, number)
            twist(body, -1, torque, frame, number)
            step(number)
            position, xyzw = pose(body, number)

    def _serve(self, requests: int, client: Client) -> str | None:
        """Do what the kernel asks for, and return the cause of a crash if there is one."""
        ports, parts = self.ports, self.parts
        if requests & BLOCK_FULL:
            self.blocks.append(self._block.copy())
        if requests & DRAW:
            self._draw()
        if requests & VISIT and not ports.visit(self.scenario.world, parts, self._streams.scans):
            return "divergence"
        if requests & STRUCK or (requests & CHECK_CONTACT and self._touches(client)):
            if requests & (PAUSED | VISIT):  # so that the last row is the same without a pause
                advance(self._cell, self._pieces, self._block.copy(), *[0.0] * 7)
            return "contact"
        if requests & DIVERGED or (requests & ASK and not ports.ask(parts, self._pieces)):
            return "divergence"
        return None

    def _touches(self, client: Client) -> bool:
        """Sweep the last step for contact, and note how far the way is free from here."""
        world, origin, ports = self.scenario.world, self.origin, self.ports
        lift = self.lift() if self._pads else 0.0
        if self.buried is None:  # only a flight that starts in a solid gets there untouched
            self.buried = bool(world.inside([origin + np.array([0.0, 0.0, lift])])[0])
        contact = Contact(world, client, self.vehicle.radius)
        before, here = origin + ports.last_position, origin + ports.position
        free = contact.sweep(before, here, ports.slack.item(), lift)
        if free is None or self.buried:
            return True
        ports.slack[0] = free
        return False

    def _laid_pads(self) -> list[Pad]:
        return [
            pad for pad in (self.flight.first_pad, self.flight.last_pad) if pad.begins < pad.ends
        ]

    def _draw(self) -> None:
        """Renew the random numbers that the coming steps use."""
        draws = self._cell["draws"]
        self._streams.flight.standard_normal(out=draws["air"][0])
        self._streams.flight.standard_normal(out=draws["sensors"][0])
        if self.scenario.conditions.position_drift:
            self._streams.drift.standard_normal(out=draws["drift"][0])
