"""Forces on the body that the vehicle's model lacks: a payload, a fan, a failing rotor."""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ...controllers.signals import CONTROL_PERIOD, State
from ...core.arrays import Floats
from ...core.checks import array, show, store
from ...core.errors import InputError
from .calls import Schedule, call, refuse_class, takes


@dataclass(frozen=True, eq=False, kw_only=True)
class Load:
    """What a `Force` does to the vehicle. It is itself the constant force, which runs compiled.

    Attributes:
        force: (3,) through the centre of mass, in the world's frame, N.
        torque: (3,) in the body's frame, N m.
        rotor_efficiency: (4,) the share of its thrust that each rotor heads for; 0 has failed.
    """

    force: ArrayLike = (0.0, 0.0, 0.0)
    torque: ArrayLike = (0.0, 0.0, 0.0)
    rotor_efficiency: ArrayLike = (1.0, 1.0, 1.0, 1.0)

    def __post_init__(self) -> None:
        efficiency = array("a load's rotor_efficiency", self.rotor_efficiency, (4,))
        if efficiency.min() < 0 or efficiency.max() > 10:
            raise InputError(
                f"rotor_efficiency must be shares, such as 0.8 for 80%, not {show(efficiency)}",
                efficiency,
            )
        force = array("a load's force", self.force, (3,))
        torque = array("a load's torque", self.torque, (3,))
        for values in (force, torque, efficiency):
            values.flags.writeable = False
        store(self, force=force, torque=torque, rotor_efficiency=efficiency)

    def __call__(self, t: float, state: State, /) -> "Load":
        """Return itself."""
        return self


class Force(Protocol):
    """A force in plain Python. It is called at its `rate` (Hz) if it has one, or else at 500 Hz.

    Like every part, it may have a method `begin_flight(setup)`, which gets the flight's `Setup`.
    """

    def __call__(self, t: float, state: State, /) -> Load | None:
        """Return the load at the time `t` (s) on a vehicle in this true state. It holds."""
        ...


class Forces:
    """All of a flight's forces, and the load that each gave last.

    Attributes:
        next_tick: the control period in which the next is due.
    """

    def __init__(self, forces: Any) -> None:
        refuse_class("a force", forces)
        if callable(forces):
            forces = [forces]
        if not isinstance(forces, Iterable) or isinstance(forces, str):
            raise InputError(f"forces must be a list of forces, not {show(forces)}", forces)
        self.parts = list(forces)
        for force in self.parts:
            refuse_class("a force", force)
            if not takes(force, 2):
                raise InputError(
                    f"a force must be a Load or take (t, state), not {show(force)}", force
                )
        steady = [type(force) is Load for force in self.parts]
        self._loads = [x if held else None for x, held in zip(self.parts, steady, strict=True)]
        self._due = [math.inf if held else -math.inf for held in steady]
        self._schedules: list[Schedule] = []
        self.next_tick = min(self._due, default=math.inf)

    def read_terms(self) -> None:
        """Read the rates, which a force may settle in its `begin_flight`."""
        rates = (getattr(force, "rate", 1 / CONTROL_PERIOD) for force in self.parts)
        self._schedules = [Schedule("force", rate) for rate in rates]

    def update(self, tick: int, t: float, state: State) -> Floats:
        """Call the forces that are due in this control period, and return the `total`."""
        for k, force in enumerate(self.parts):
            if self._due[k] > tick:
                continue
            own = state if k == len(self.parts) - 1 else copy.deepcopy(state)
            load = call("force", force, t, own)
            if not isinstance(load, Load | None):
                raise InputError(
                    f"a force must return a Load, such as Load(force=(0, 0, -1)), but at {t:.3f} s "
                    f"it returned {show(load)}",
                    load,
                )
            self._loads[k] = load
            self._due[k] = self._schedules[k].after(tick)
        self.next_tick = min(self._due)
        return self.total()

    def total(self) -> Floats:
        """Return the sum of the forces and of the torques, and the product of the efficiencies."""
        numbers = np.zeros(10)
        numbers[6:] = 1.0
        for load in filter(None, self._loads):
            numbers[:3] += load.force
            numbers[3:6] += load.torque
            numbers[6:] *= load.rotor_efficiency
        return numbers
