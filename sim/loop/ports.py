"""Where Python reaches into a flight's record, and where users' parts are joined to it."""

import math
from typing import Any

import numpy as np

from ...controllers.commands import targets_of
from ...controllers.estimation.readings import Pose, Readings
from ...controllers.model.records import fields_of, numbers_of
from ...controllers.signals import CONTROL_PERIOD, Measurement, Reference, ReferenceWithHorizon
from ...core.arrays import Floats
from ...core.scan import Scan
from ...worlds import World
from ..logs.rows import state_in
from ..parts.plugged import Parts
from ..physics.bullet import TIME_STEP
from .horizon import look_ahead
from .state import NEVER, STEPS_PER_CONTROL

_DIVERGED = 1e9  # in any SI unit of an estimate


class Ports:
    """Ready views of a `Flight`, as to look a field up takes longer than a physics step.

    Parts get copies in the user's coordinates, and the record counts from `origin`.
    """

    def __init__(self, cell: Any, origin: Floats) -> None:
        self._cell = cell
        self._origin = origin
        clock, body, row = cell["clock"], cell["body"], cell["row"]
        self.step = clock["step"]
        self.pause = clock["pause"]
        self.piece = cell["piece"]
        self.lost_distance = cell["lost_distance"]
        self.slack = cell["slack"]
        self.loads = cell["loads"][0]
        self.load_count = cell["load_count"]
        self.position = body["position"][0]
        self.last_position = body["last_position"][0]
        self.load = numbers_of(body["extra"])
        self.command = numbers_of(cell["command"]["targets"])
        self.answer = numbers_of(cell["answer"]["targets"])
        self.row = numbers_of(row)
        self.time = row["t"]
        self.truth = numbers_of(row["truth"])
        self.estimate = numbers_of(row["estimate"])

    def visit(self, world: World, parts: Parts, rng: np.random.Generator) -> bool:
        """Call the user's estimator and the forces that are due. Return whether all is finite."""
        step, due = self.step.item(), NEVER
        tick, t = step // STEPS_PER_CONTROL, step * TIME_STEP
        if parts.estimator:
            scan = None
            if parts.estimator.uses_scans and parts.sensor.is_due(tick):
                scan = self._take_scan(world, parts, rng)
            numbers = parts.estimator.estimate(self._readings(t, scan))
            numbers[:3] -= self._origin
            if not np.abs(numbers).max() < _DIVERGED:  # NaN too
                return False
            numbers_of(self._cell["measurement"])[1:] = numbers
            self.estimate[:] = numbers[: len(self.estimate)]
            if scan:
                parts.sensor.place(state_in(self.estimate, self._origin))
            due = tick + 1
        if parts.forces.next_tick <= tick:
            self.load[:] = parts.forces.update(tick, t, state_in(self.truth, self._origin))
        self._cell["clock"]["visit"] = STEPS_PER_CONTROL * min(due, parts.forces.next_tick, 2**60)
        return True

    def ask(self, parts: Parts, pieces: Floats) -> bool:
        """Call the user's controller, and return whether its command is finite."""
        cell, origin, controller = self._cell, self._origin, parts.controller
        assert controller
        seen, wanted = fields_of(cell["measurement"]), fields_of(cell["command"]["reference"])
        seen["position"] += origin
        wanted["position"] += origin
        if controller.horizon is None:
            reference = Reference(**wanted)
        else:
            ahead = look_ahead(cell, pieces, controller.horizon, origin)
            reference = ReferenceWithHorizon(**wanted, ahead=ahead)
        command = controller.command(Measurement(**seen), reference)
        if command is None:
            return False
        self.answer[:] = targets_of(command, origin)
        tick = controller.schedule.after(self.step.item() // STEPS_PER_CONTROL)
        cell["clock"]["ask"] = STEPS_PER_CONTROL * tick
        return True

    def scan(self, world: World, parts: Parts, rng: np.random.Generator) -> Scan:
        """Return a scan of this instant, or else the last that a user's estimator was given."""
        sensor, streaming = parts.sensor, parts.estimator and parts.estimator.uses_scans
        if sensor.latest and (streaming or sensor.taken_at == self.step.item() * TIME_STEP):
            return sensor.latest
        return self._take_scan(world, parts, rng)

    def _take_scan(self, world: World, parts: Parts, rng: np.random.Generator) -> Scan:
        truth, estimate = (state_in(x, self._origin) for x in (self.truth, self.estimate))
        return parts.sensor.take(world, self.step.item() * TIME_STEP, truth, estimate, rng)

    def _readings(self, t: float, scan: Scan | None) -> Readings:
        sensors = self._cell["sensors"]
        numbers, pose = sensors["pose"][0], None
        if not math.isnan(numbers[0]):
            taken = t - sensors["delay"].item() * CONTROL_PERIOD
            pose = Pose(taken, numbers[:3] + self._origin, numbers[3:].copy())
        return Readings(
            t=t,
            gyro=sensors["gyro"][0].copy(),
            accelerometer=sensors["accelerometer"][0].copy(),
            motor_command=self._cell["body"]["motor_command"][0].copy(),
            pose=pose,
            scan=scan,
        )
