"""The estimator: from the sensors' readings to the state that the controller is told."""

from typing import Any, Protocol

import numpy as np

from ...controllers.estimation.pose_observer import PoseObserver
from ...controllers.estimation.readings import Readings
from ...controllers.signals import Measurement, State
from ...core.arrays import Floats
from ...core.checks import choice, show
from ...core.errors import InputError
from .calls import call, refuse_class, takes

ESTIMATORS = ("observer",)
_SIZES = {"position": 3, "velocity": 3, "quaternion_xyzw": 4, "body_rate": 3, "specific_force": 3}


class Estimator(Protocol):
    """An estimator in plain Python. It gets each IMU sample, and never the truth.

    With the attribute `uses_scans = True`, it also gets the range sensor's scans. Like every part,
    it may have a method `begin_flight(setup)`, which gets the flight's `Setup`.
    """

    def estimate(self, readings: Readings, /) -> State | Measurement:
        """Return the present state. Without a `specific_force`, the accelerometer's is used."""
        ...


def is_built_in(estimator: object) -> bool:
    """Tell whether an estimator is the one that runs compiled."""
    if isinstance(estimator, str):
        return bool(choice("estimator", estimator, ESTIMATORS))
    return type(estimator) is PoseObserver


class EstimatorLink:
    """An estimator in Python, whose answers are checked."""

    def __init__(self, estimator: Any) -> None:
        refuse_class("estimator", estimator)
        if not takes(getattr(estimator, "estimate", None), 1):
            raise InputError(
                f"estimator must be {ESTIMATORS[0]!r} or an object with estimate(readings), "
                f"not {show(estimator)}",
                estimator,
            )
        self.part = estimator
        self.uses_scans = False

    def read_terms(self) -> None:
        """Read what the estimator states, which it may settle in its `begin_flight`."""
        self.uses_scans = bool(getattr(self.part, "uses_scans", False))

    def estimate(self, readings: Readings) -> Floats:
        """Return the numbers of a `Measurement`, without its time. They may not be finite."""
        defaults = {"specific_force": readings.accelerometer.copy()}
        answer = call("estimator", self.part.estimate, readings)
        parts = []
        for name, size in _SIZES.items():
            value = getattr(answer, name, defaults.get(name))
            try:
                parts.append(np.asarray(value, np.float64).reshape(size))
            except (TypeError, ValueError):
                raise InputError(
                    f"an estimator must return a State with {size} numbers as its {name}, but at "
                    f"{readings.t:.3f} s it gave {show(answer if value is None else value)}",
                    answer,
                ) from None
        numbers = np.concatenate(parts)
        with np.errstate(all="ignore"):
            numbers[6:10] /= np.sqrt(parts[2] @ parts[2])
        return numbers
