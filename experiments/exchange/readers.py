"""Reading a trajectory from any planner's file."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...core import InputError, Trajectory
from ...core.files.tables import read_table, text_encoding
from ...core.files.user_files import PathLike, open_input
from ..measures.joins import jumps
from ..settings.trajectory_reading import checked_reading
from . import crazyflie
from .gzipped import unpacked
from .north_east_down import as_xyz
from .notes import warn


def read_trajectory(
    path: PathLike,
    *,
    time_unit: str | None = None,
    cutoff: float | None = None,
    frame: str | None = None,
    shift: ArrayLike | None = None,
) -> Trajectory:
    """Read our JSON, a Crazyflie polynomial CSV or a table of samples, told apart by content.

    Samples are fitted to within their own precision, or smoothed if they are noisy, and their time
    starts at zero. One `StitcherWarning` lists whatever had to be assumed.

    Args:
        time_unit: of the samples: "s", "ms", "us" or "ns". By default the file must show it.
        cutoff: Hz; smooth the samples above this, be they noisy or not.
        frame: "ned" turns north, east, down into east, north, up. "enu" leaves the axes.
        shift: (3,) m, added to the positions once z is up.
    """
    trajectory, notes = read_with_notes(path, time_unit, cutoff, frame, shift)
    warn(path, notes)
    return trajectory


def read_with_notes(
    path: PathLike,
    time_unit: str | None = None,
    cutoff: float | None = None,
    frame: str | None = None,
    shift: ArrayLike | None = None,
) -> tuple[Trajectory, list[str]]:
    """Do as `read_trajectory` does, but return what was assumed and give no warning."""
    asked = checked_reading(time_unit=time_unit, cutoff=cutoff, frame=frame, shift=shift)
    notes: list[str] = []
    with unpacked(path) as plain:
        with open_input(plain) as stream:
            head = stream.read(256)
        is_json = head.decode(text_encoding(head), "replace").lstrip().startswith("{")
        table = None if is_json else read_table(plain)
        if table is None or crazyflie.holds_pieces(table):
            if time_unit not in (None, "s") or cutoff is not None:
                raise InputError(
                    f"{path} holds polynomials in seconds, not samples; leave out the time unit "
                    "and the cut-off",
                    path,
                )
            trajectory = Trajectory.load(plain) if table is None else crazyflie.from_table(table)
        else:
            from .sampled import from_samples
            from .stamps import is_from_px4, with_px4_arrays

            table = with_px4_arrays(table)
            if (renamed := as_xyz(table, notes)) is not None:
                table = renamed
                if frame is None:
                    asked["frame"] = "ned"
                    notes.append("turned its north, east and down into y, x and -z")
            trajectory = from_samples(table, notes, asked["time_unit"], asked["cutoff"])
            if frame is None and is_from_px4(table):
                notes.append("took z as up, but PX4 logs north, east, down; give --frame ned")
    if asked["frame"] == "ned" or shift is not None:
        trajectory = _placed(trajectory, asked["frame"] == "ned", asked["shift"] or (0, 0, 0))
    return trajectory, notes + _jumps(trajectory)


def _placed(trajectory: Trajectory, ned: bool, shift: tuple[float, ...]) -> Trajectory:
    path, yaw = trajectory.coefficients.copy(), trajectory.yaw_coefficients
    if ned:
        path, yaw = path[:, [1, 0, 2]] * np.array([[1.0], [1.0], [-1.0]]), -yaw
        yaw[:, 0] += math.pi / 2  # from north towards east, to from east towards north
    path[:, :, 0] += shift
    return Trajectory(trajectory.durations, path, yaw)


def _jumps(trajectory: Trajectory) -> list[str]:
    """Describe the worst break between pieces, which no sampled limit would show."""
    return [
        f"its {jump.name} jumps by {jump.size:.2g} {jump.unit} at {jump.time:.3f} s, which no "
        "vehicle can follow"
        for jump in jumps(trajectory, order=3, motors=False)
        if jump.broken
    ][:1]
