"""The built-in controllers as parts, like any user's."""

from dataclasses import fields
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.kernels.jit import hot_kernel
from ..commands import RotorThrusts
from ..model.records import Three, attributes, layout
from ..setup import Setup
from ..signals import CONTROL_PERIOD, Measurement, Reference
from ..stages.targets import TRAJECTORY, Targets
from .autopilot import Autopilot, start_autopilot, step_autopilot


class _Memory:
    autopilot: Autopilot
    targets: Targets
    measurement: Measurement
    reference: Reference
    snap_ahead: Three


class _BuiltIn:
    level = RotorThrusts
    rate = 1 / CONTROL_PERIOD
    horizon: tuple[float, ...] = ()
    _cell: Any = None
    _preview = 0.0

    def begin_flight(self, setup: Setup) -> None:
        """Derive the gains from the vehicle and its sensors, and forget any earlier flight."""
        self._cell = np.zeros(1, layout(_Memory))
        memory: _Memory = attributes(self._cell)
        start_autopilot(memory.autopilot, setup, paper=isinstance(self, PaperController))
        memory.targets.level = TRAJECTORY
        self._preview = float(memory.autopilot.indi.gains.preview)
        if not memory.autopilot.paper and not len(type(self).horizon):
            self.horizon = (self._preview,)

    def __call__(self, measurement: Measurement, reference: Reference, /) -> RotorThrusts:
        """Return the next command. Call it every `CONTROL_PERIOD`."""
        if (cell := self._cell) is None:
            raise InputError("call the controller's begin_flight(setup) before its first command")
        cell["measurement"] = tuple(getattr(measurement, x.name) for x in fields(Measurement))
        cell["reference"] = tuple(getattr(reference, x.name) for x in fields(Reference))
        cell["snap_ahead"] = reference.snap
        if ahead := getattr(reference, "ahead", None):
            row = np.abs(np.subtract(self.horizon, self._preview)).argmin()
            if self.horizon[row] < 2 * self._preview:  # a subclass may look only far ahead
                cell["snap_ahead"] = ahead.snap[row]
        _step(cell)
        return RotorThrusts(cell["targets"]["thrusts"][0])


class IndiController(_BuiltIn):
    """The controller "indi": flatness feed-forward over incremental nonlinear dynamic inversion.

    A simulator runs it compiled. A subclass, or a part that wraps one, calls the same code from
    Python.
    """


class PaperController(_BuiltIn):
    """The controller "paper": the cascade of Levy and Lopez. It runs as `IndiController` does."""


@hot_kernel
def _step(cell: Any) -> None:
    memory: _Memory = cell[0]
    step_autopilot(
        memory.autopilot, memory.targets, memory.measurement, memory.reference, memory.snap_ahead
    )
