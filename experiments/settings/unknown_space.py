"""The settings of a flight through unknown space."""

from dataclasses import dataclass

from ...core import InputError, Lidar
from ...core.checks import number, show, store
from ...sim.logs.flight_log import LONGEST_FLIGHT
from .part_names import OUR_NAVIGATOR, OUR_SENSOR, check_part_name

SENSOR = "mid360"
UNKNOWN_TABLES = ("lidar", "navigation")  # which only such a flight has


@dataclass(frozen=True, kw_only=True)
class NavigationSettings:
    """The closed loop of a flight through unknown space.

    Attributes:
        period, delay, timeout: as `navigate` takes them, s.
        thinnest: as `Navigator` takes it, m.
        navigator: "stitcher", a registered name, or "python" for an object given to `fly_run`.
        sensor: what makes the scans: "lidar", which is ours, or another named likewise.
    """

    period: float = 0.1
    delay: float = 0.05
    timeout: float | None = None
    thinnest: float = 0.2
    navigator: str = OUR_NAVIGATOR
    sensor: str = OUR_SENSOR

    def __post_init__(self) -> None:
        store(
            self,
            period=number("period", self.period, least=0.01, most=10),
            delay=number("delay", self.delay, least=0, most=10),
            thinnest=number("thinnest", self.thinnest, least=1e-3, most=1e3),
        )
        if self.timeout is not None:
            store(self, timeout=number("timeout", self.timeout, least=0.01, most=LONGEST_FLIGHT))
        check_part_name("navigator", self.navigator)
        check_part_name("sensor", self.sensor)


def as_lidar(given: object) -> Lidar:
    """Return a sensor, or the preset of that name."""
    lidar = Lidar.preset(given) if isinstance(given, str) else given
    if not isinstance(lidar, Lidar):
        raise InputError(f"lidar must be a Lidar or a preset's name, not {show(given)}", given)
    return lidar


def needs_unknown(key: str) -> str:
    """Say that a key was given for a flight on a known map."""
    return f"{key} is for a flight through unknown space; add --unknown (unknown = true in a file)"
