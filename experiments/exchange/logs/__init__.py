"""Logs of real flights, one file a format.

Start at `reading`.
"""

from .reading import read_flight
from .real_flight import RealFlight

__all__ = ["RealFlight", "read_flight"]
