"""Reading a trajectory from any planner's file."""

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from ...core import Trajectory
from ...core.files import PathLike, open_input
from ...core.tables import read_table, text_encoding
from . import crazyflie
from .notes import warn

# Coefficients saved with six decimals leave smaller gaps than these.
_GAPS = ("position", "m", 0.01), ("velocity", "m/s", 0.05), ("acceleration", "m/s²", 0.5)


def read_trajectory(path: PathLike) -> Trajectory:
    """Read our JSON, a Crazyflie polynomial CSV or a table of samples, told apart by content.

    Samples are fitted to within their own precision, and their time starts at zero. One
    `StitcherWarning` lists whatever had to be assumed.
    """
    with open_input(path) as stream:
        head = stream.read(256)
    notes: list[str] = []
    if head.decode(text_encoding(head), "replace").lstrip().startswith("{"):
        trajectory = Trajectory.load(path)
    elif crazyflie.holds_pieces(table := read_table(path)):
        trajectory = crazyflie.from_table(table)
    else:
        from .sampled import from_samples  # loads SciPy

        trajectory = from_samples(table, notes)
    warn(path, notes + _jumps(trajectory))
    return trajectory


def _jumps(trajectory: Trajectory) -> list[str]:
    """Describe the worst break between pieces, which no sampled limit would show."""
    durations = trajectory.durations[:-1]
    for order, (name, unit, most) in enumerate(_GAPS):
        powers = polyder(trajectory.coefficients, order, axis=2).T
        with np.errstate(all="ignore"):
            ends = polyval(durations, powers[..., :-1], tensor=False)
            gaps = np.linalg.norm(powers[0, :, 1:] - ends, axis=0)
        if gaps.max(initial=0.0) > most:
            when = durations[: gaps.argmax() + 1].sum()
            return [
                f"its {name} jumps by {gaps.max():.2g} {unit} at {when:.3f} s, which no vehicle "
                "can follow"
            ]
    return []
