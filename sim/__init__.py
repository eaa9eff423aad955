"""The simulator, whole flights over it, and the protocols of the parts that a user can replace."""

from ..controllers.estimation.readings import Readings
from ..core.scan import Scan
from .conditions import Conditions
from .flight import fly
from .logs.command_log import CommandLog
from .logs.flight_log import Crash, FlightLog
from .logs.navigation_log import Commitment, NavigationLog
from .navigation import navigate
from .parts.estimator import Estimator
from .parts.force import Force, Load
from .parts.navigator import NavigatorProtocol
from .parts.sensor import RangeSensor
from .replanning.mission import MissionOptions
from .sensors.scanner import Scanner
from .simulator import Simulator

__all__ = [
    "CommandLog",
    "Commitment",
    "Conditions",
    "Crash",
    "Estimator",
    "FlightLog",
    "Force",
    "Load",
    "MissionOptions",
    "NavigationLog",
    "NavigatorProtocol",
    "RangeSensor",
    "Readings",
    "Scan",
    "Scanner",
    "Simulator",
    "fly",
    "navigate",
]
