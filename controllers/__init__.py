"""Controllers, allocation and the observer. They see measurements, never the simulator."""

from .allocation import mix
from .signals import CONTROL_PERIOD, CONTROLLERS, Controller, Measurement, Reference

__all__ = ["CONTROLLERS", "CONTROL_PERIOD", "Controller", "Measurement", "Reference", "mix"]
