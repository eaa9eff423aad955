"""Calling a user's Python controller."""

import inspect
from typing import Any

import numpy as np

from ...controllers.signals import CONTROLLERS, Controller, Measurement, Reference
from ...core.arrays import Floats
from ...core.checks import choice, show
from ...core.errors import InputError


def check_controller(controller: object) -> None:
    """Refuse what is neither a built-in controller's name nor callable like a `Controller`."""
    if not callable(controller):
        choice("controller", controller, CONTROLLERS)
        return
    if isinstance(controller, type):
        raise InputError(
            f"controller is the class {controller.__name__}; give an instance of it", controller
        )
    try:
        inspect.signature(controller).bind(None, None)
    except ValueError:  # compiled callables may have no signature
        pass
    except TypeError as error:
        raise InputError(
            f"a controller must take (measurement, reference), but: {error}", controller
        ) from error


def ask(controller: Controller, cell: np.ndarray[Any, Any], origin: Floats) -> Floats:
    """Return the (4,) answer to copies of a flight's signals, in the user's coordinates."""
    measurement = Measurement(**_values(cell["measurement"], origin))
    t = measurement.t
    answer = controller(measurement, Reference(**_values(cell["reference"], origin)))
    try:
        command = np.asarray(answer)
    except (TypeError, ValueError):
        command = np.empty(0)
    if command.dtype.kind not in "iuf" or command.squeeze().shape != (4,):
        raise InputError(
            f"a controller must return four rotor thrusts in newtons, but at {t:.3f} s it "
            f"returned {show(answer)}",
            answer,
        )
    return command.astype(np.float64).reshape(4)


def _values(record: np.ndarray[Any, Any], origin: Floats) -> dict[str, Any]:
    copy = record.copy()
    copy["position"] += origin
    return dict(zip(copy.dtype.names or (), copy.item(), strict=True))
