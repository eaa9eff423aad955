"""Controllers, allocation and the observer. They see measurements, never the simulator."""

from .signals import CONTROL_PERIOD, Controller, Measurement, Reference
from .stages.allocation import mix

__all__ = ["CONTROL_PERIOD", "Controller", "Measurement", "Reference", "mix"]
