"""Commands, controllers and the observer. They see measurements, never the simulator."""

from .commands import Command, RotorThrusts, Setpoint, ThrustAndAttitude, ThrustAndRates
from .estimation.pose_observer import PoseObserver
from .setup import Setup
from .signals import CONTROL_PERIOD, Controller, Measurement, Reference, State
from .stages.allocation import mix
from .tracking.built_in import IndiController, PaperController

__all__ = [
    "CONTROL_PERIOD",
    "Command",
    "Controller",
    "IndiController",
    "Measurement",
    "PaperController",
    "PoseObserver",
    "Reference",
    "RotorThrusts",
    "Setpoint",
    "Setup",
    "State",
    "ThrustAndAttitude",
    "ThrustAndRates",
    "mix",
]
