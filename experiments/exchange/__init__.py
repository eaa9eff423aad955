"""Trajectories in the files that other planners, flight stacks and evaluators use."""

from .reading import read_trajectory
from .writing import write_trajectory, write_tum

__all__ = ["read_trajectory", "write_trajectory", "write_tum"]
