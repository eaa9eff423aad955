"""What all layers share: errors, the vehicle, limits and the trajectory type."""

from .errors import InputError, StitcherError, StitcherWarning
from .lidar import Lidar
from .limits import Limits
from .trajectory import Trajectory
from .vehicle import Vehicle

__all__ = [
    "InputError",
    "Lidar",
    "Limits",
    "StitcherError",
    "StitcherWarning",
    "Trajectory",
    "Vehicle",
]
