"""Logs of real flights, one file a format.

Start at `reading`.
"""

from .consistency.disagreement import Disagreement
from .reading import read_flight
from .real_flight import RealFlight

__all__ = ["Disagreement", "RealFlight", "read_flight"]
