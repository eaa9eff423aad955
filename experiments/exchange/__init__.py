"""Trajectories in the files that other planners, flight stacks and evaluators use.

Start at `readers` and `writers`.
"""

from .readers import read_trajectory
from .writers import write_trajectory, write_tum

__all__ = ["read_trajectory", "write_trajectory", "write_tum"]
