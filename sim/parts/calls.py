"""What calls to all parts have in common."""

import copy
import inspect
import math
from collections.abc import Callable
from typing import Any, TypeVar

from ...controllers.setup import Setup
from ...controllers.signals import CONTROL_PERIOD
from ...core import InputError
from ...core.checks import number

Answer = TypeVar("Answer")


class Schedule:
    """The control periods in which something of this `rate` (Hz) is due: on or after each turn."""

    def __init__(self, name: str, rate: object) -> None:
        most = 1 / CONTROL_PERIOD
        self._share = number(f"the {name}'s rate (Hz)", rate, least=0.01, most=most) / most

    def after(self, tick: int) -> int:
        """Return the first such period after this one. Periods count from t = 0."""
        turn = math.floor(tick * self._share + 1e-9) + 1
        return max(math.ceil((turn - 1e-9) / self._share), tick + 1)


def call(part: str, function: Callable[..., Answer], *args: Any, **named: Any) -> Answer:
    """Call a user's code. What it raises goes on as it is, with the part as its `failed_part`."""
    try:
        return function(*args, **named)
    except Exception as error:
        vars(error)["failed_part"] = part
        raise


def keep_log(error: BaseException, log: object) -> None:
    """Leave the log of the flight that an exception ended in its `flight_log`."""
    vars(error)["flight_log"] = log


def begin(part: str, instance: object, setup: Setup) -> None:
    """Tell a part of its flight, if it wants to know."""
    if method := getattr(instance, "begin_flight", None):
        if not takes(method, 1):
            raise InputError(f"a {part}'s begin_flight must take (setup)", instance)
        call(part, method, copy.deepcopy(setup))  # so that it may keep and change the arrays


def refuse_class(part: str, given: object) -> None:
    """Refuse a class in place of its instance."""
    if isinstance(given, type):
        raise InputError(f"{part} is the class {given.__name__}; give an instance of it", given)


def takes(method: object, count: int, *names: str) -> bool:
    """Tell whether something can be called with `count` arguments and those of `names`."""
    if not callable(method):
        return False
    try:
        inspect.signature(method).bind(*[None] * count, **dict.fromkeys(names))
    except ValueError:  # compiled callables may have no signature
        pass
    except TypeError:
        return False
    return True
