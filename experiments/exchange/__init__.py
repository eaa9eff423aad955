"""Trajectories in the files that other planners, flight stacks and evaluators use.

Start at `readers` and `writers`, and at `logs` for real flights.
"""

from .logs import RealFlight, read_flight
from .readers import read_trajectory
from .writers import write_trajectory, write_tum

__all__ = ["RealFlight", "read_flight", "read_trajectory", "write_trajectory", "write_tum"]
