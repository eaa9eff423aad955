"""The PyBullet vehicle, its motors, air and range sensor, the flight loop and its log."""

from .conditions import Conditions
from .flight import fly
from .logs.flight_log import Crash, FlightLog
from .logs.navigation_log import Commitment, NavigationLog
from .navigation import navigate

__all__ = ["Commitment", "Conditions", "Crash", "FlightLog", "NavigationLog", "fly", "navigate"]
