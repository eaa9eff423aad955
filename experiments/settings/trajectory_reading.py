"""The settings that say how to read a given trajectory, as `read_trajectory` takes them."""

from dataclasses import asdict, dataclass
from typing import Any

from ...core.checks import store
from ...core.declared import check_declared, declarations, setting
from ...worlds.world import MAX_COORDINATE
from .mission import Point


@dataclass(frozen=True, kw_only=True)
class TrajectoryReading:
    """How to read a trajectory's file. A None leaves it to the reader."""

    time_unit: str | None = setting(
        None,
        "",
        "the unit of the samples' times",
        choices=("s", "ms", "us", "ns"),
        unset="as the file shows",
        flag="--time-unit",
    )
    cutoff: float | None = setting(
        None,
        "Hz",
        "smooth the samples above this",
        least=0.1,
        most=100,
        unset="chosen if they are noisy, or else none",
        flag="--cutoff",
    )
    frame: str | None = setting(
        None,
        "",
        "the samples' axes; ned reads north, east, down",
        choices=("enu", "ned"),
        unset="enu, where z is up",
        flag="--frame",
    )
    shift: Point | None = setting(
        None,
        "m",
        "how far to move the trajectory, once z is up",
        least=-MAX_COORDINATE,
        most=MAX_COORDINATE,
        flag="--shift",
    )

    def __post_init__(self) -> None:
        if self.frame is not None:
            store(self, frame=str(self.frame).lower())
        check_declared(self)


TRAJECTORY_READING = tuple(declarations(TrajectoryReading))


def checked_reading(**values: Any) -> dict[str, Any]:
    """Return the values in their stored form. A None stays."""
    return asdict(TrajectoryReading(**values))
