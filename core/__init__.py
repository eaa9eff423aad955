"""What all layers share: errors, the vehicle, limits and the trajectory type."""

from .errors import InputError, StitcherError, StitcherWarning
from .limits import Limits
from .trajectory import Trajectory
from .vehicle import Vehicle

__all__ = ["InputError", "Limits", "StitcherError", "StitcherWarning", "Trajectory", "Vehicle"]
