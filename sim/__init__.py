"""The PyBullet vehicle, its motors and air, the flight loop and its log."""

from .conditions import Conditions
from .flight import fly
from .log import Crash, FlightLog

__all__ = ["Conditions", "Crash", "FlightLog", "fly"]
