"""The PyBullet vehicle, its motors, air and range sensor, the flight loop and its log."""

from .closed_loop import navigate
from .conditions import Conditions
from .flight import fly
from .log import Crash, FlightLog
from .navigation_log import Commitment, NavigationLog

__all__ = ["Commitment", "Conditions", "Crash", "FlightLog", "NavigationLog", "fly", "navigate"]
