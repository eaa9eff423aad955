"""Reading a trajectory from any planner's file."""

from ...core import Trajectory
from ...core.files.tables import read_table, text_encoding
from ...core.files.user_files import PathLike, open_input
from ..measures.joins import jumps
from . import crazyflie
from .notes import warn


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
        from .sampled import from_samples

        trajectory = from_samples(table, notes)
    warn(path, notes + _jumps(trajectory))
    return trajectory


def _jumps(trajectory: Trajectory) -> list[str]:
    """Describe the worst break between pieces, which no sampled limit would show."""
    return [
        f"its {jump.name} jumps by {jump.size:.2g} {jump.unit} at {jump.time:.3f} s, which no "
        "vehicle can follow"
        for jump in jumps(trajectory, order=3, motors=False)
        if jump.broken
    ][:1]
