"""Calling a user's controller. Its protocol is `controllers.Controller`."""

import inspect
from numbers import Real
from typing import Any

import numpy as np

from ...controllers.commands import (
    LEVELS,
    Command,
    RotorThrusts,
    ThrustAndAttitude,
    ThrustAndRates,
)
from ...controllers.signals import CONTROL_PERIOD, CONTROLLERS, Measurement, Reference
from ...controllers.tracking.built_in import IndiController, PaperController
from ...core.arrays import Floats
from ...core.checks import array, choice, show
from ...core.errors import InputError
from .calls import Schedule, call, refuse_class

_LONGEST_HORIZON, _MOST_TIMES = 60.0, 10_000  # s, and a count
_LARGEST = 1e6  # a number beyond it saturates all the same
# The plain numbers that may stand for a command: how many, and what they are.
_NUMBERS = {
    RotorThrusts: (4, "four rotor thrusts in newtons"),
    ThrustAndRates: (4, "a ThrustAndRates, or its four numbers"),
    ThrustAndAttitude: (5, "a ThrustAndAttitude, or its five numbers"),
}


def built_in_name(controller: object) -> str | None:
    """Return the name of a controller that runs compiled, or None for one in Python."""
    if not callable(controller):
        return choice("controller", controller, CONTROLLERS)
    return {IndiController: "indi", PaperController: "paper"}.get(type(controller))  # type: ignore


class ControllerLink:
    """A controller in Python, with its level, its rate and its horizon.

    Only one that states a level is asked for the others: a plain callable may use those names for
    anything.
    """

    def __init__(self, controller: Any) -> None:
        refuse_class("controller", controller)
        try:
            inspect.signature(controller).bind(None, None)
        except ValueError:  # compiled callables may have no signature
            pass
        except TypeError as error:
            raise InputError(
                f"a controller must take (measurement, reference), but: {error}", controller
            ) from error
        self.part = controller
        self.level: Any = None
        self.schedule = Schedule("controller", 1 / CONTROL_PERIOD)
        self.horizon: Floats | None = None

    def read_terms(self) -> None:
        """Read what the controller states, which it may settle in its `begin_flight`."""
        level = getattr(self.part, "level", None)
        names = [kind.__name__ for kind in LEVELS]
        if isinstance(level, Command) or (isinstance(level, str) and level in names):
            name = level if isinstance(level, str) else type(level).__name__
            raise InputError(f"a controller's level is a class; write level = {name}", level)
        if isinstance(level, type) and level in LEVELS:
            self.level = level
            self.schedule = Schedule("controller", getattr(self.part, "rate", 1 / CONTROL_PERIOD))
            self.horizon = _horizon(getattr(self.part, "horizon", None))

    def command(self, measurement: Measurement, reference: Reference) -> Command | None:
        """Return the controller's command, or None if it gave numbers that are not finite."""
        t = measurement.t
        answer = call("controller", self.part, measurement, reference)
        if isinstance(answer, self.level or Command):
            if not self.level:
                self._refuse_unread_terms(answer)
            return answer
        level: Any = self.level or RotorThrusts
        count, wanted = _NUMBERS.get(level, (-1, "a Setpoint"))
        try:
            numbers = np.asarray(answer)
        except (TypeError, ValueError):
            numbers = np.empty(0)
        if numbers.dtype.kind not in "iuf" or numbers.squeeze().shape != (count,):
            found = f"a {type(answer).__name__}" if isinstance(answer, Command) else show(answer)
            raise InputError(
                f"a controller must return {wanted}, but at {t:.3f} s it returned {found}", answer
            )
        if not np.isfinite(numbers).all():
            return None
        numbers = numbers.ravel().clip(-_LARGEST, _LARGEST)
        if level is RotorThrusts:
            return RotorThrusts(numbers)
        return level(max(numbers[0], 0.0), numbers[1:])

    def _refuse_unread_terms(self, answer: Command) -> None:
        if isinstance(getattr(self.part, "rate", None), Real) or hasattr(self.part, "horizon"):
            raise InputError(
                "a controller's rate and horizon count only if it states its level; give it "
                f"level = {type(answer).__name__}",
                self.part,
            )


def _horizon(given: object) -> Floats | None:
    if given is None:
        return None
    try:
        times = array("horizon", given, (None,))
    except InputError:
        times = np.array([-1.0])
    if not len(times):
        return None
    in_range = times[0] >= 0 and times[-1] <= _LONGEST_HORIZON and len(times) <= _MOST_TIMES
    if not in_range or (np.diff(times) < 0).any():
        raise InputError(
            f"a controller's horizon must be a list of rising times from 0 to "
            f"{_LONGEST_HORIZON:g} s, such as np.arange(20) * 0.05, not {show(given)}",
            given,
        )
    return times
