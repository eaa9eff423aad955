"""Reading a real flight from any log."""

from pathlib import Path

from ....core.files.user_files import PathLike
from ..gzipped import unpacked
from . import text
from .real_flight import RealFlight


def read_flight(
    path: PathLike, *, topic: str | None = None, setpoint_topic: str | None = None
) -> RealFlight:
    """Read the log of a real flight, whose format is told by its content.

    Args:
        topic: where the positions are, if the log has several sources of them.
        setpoint_topic: likewise for the setpoints.
    """
    with unpacked(path) as plain:
        return text.read(plain, Path(Path(path).name.removesuffix(".gz")).stem)
