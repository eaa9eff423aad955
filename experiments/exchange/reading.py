"""Reading a trajectory from any planner's file."""

import numpy as np

from ...core import InputError, Trajectory
from ...core.files import PathLike, open_input


def read_trajectory(path: PathLike) -> Trajectory:
    """Read our JSON, a Crazyflie polynomial CSV, or a CSV of t, x, y, z."""
    from scipy.interpolate import CubicSpline

    with open_input(path) as stream:
        if stream.read(64).lstrip().startswith(b"{"):
            return Trajectory.load(path)
    try:
        rows = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)
        if rows.shape[1] == 33:
            powers = rows[:, 1:].reshape(-1, 4, 8)
            return Trajectory(rows[:, 0], powers[:, :3], powers[:, 3])
        spline = CubicSpline(rows[:, 0], rows[:, 1:4])
    except ValueError as error:
        raise InputError(f"{path} is not a trajectory file: {error}", path) from error
    return Trajectory(np.diff(spline.x), spline.c[::-1].transpose(1, 2, 0))
