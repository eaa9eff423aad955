"""Controllers, allocation and the observer. They see measurements, never the simulator."""

from .allocation import mix
from .signals import CONTROL_PERIOD, Controller, Measurement, Reference

__all__ = ["CONTROL_PERIOD", "Controller", "Measurement", "Reference", "mix"]
