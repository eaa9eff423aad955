"""The settings of a flight through unknown space."""

import os
from dataclasses import asdict, dataclass, fields
from typing import Any

from ...core import InputError, Lidar
from ...core.checks import number, show, store
from ...planner import NavigatorOptions
from ...sim.logs.flight_log import LONGEST_FLIGHT
from .part_names import OUR_NAVIGATOR, OUR_SENSOR, check_part_name

SENSOR = "mid360"
UNKNOWN_TABLES = ("lidar", "navigation")  # which only such a flight has
MEASURED = "measured"  # as `late`: the cycles that really took too long
# Every file of such a flight holds these keys, and the others only where they are set.
_ALWAYS_STORED = ("period", "delay", "timeout", "thinnest", "navigator")


@dataclass(frozen=True, kw_only=True)
class NavigationSettings(NavigatorOptions):
    """The closed loop of a flight through unknown space, and the navigator's options.

    Attributes:
        period, delay, timeout, late: as `navigate` takes them.
        known: a map's file, which the navigator knows from the start.
        thinnest: as `Navigator` takes it, m.
        navigator: "stitcher", a registered name, or "python" for an object given to `fly_run`.
        sensor: what makes the scans: "lidar", which is ours, or another named likewise.
    """

    timeout: float | None = None
    thinnest: float = 0.2
    late: float | str = 0.0
    known: str | None = None
    navigator: str = OUR_NAVIGATOR
    sensor: str = OUR_SENSOR

    def __post_init__(self) -> None:
        super().__post_init__()
        store(self, thinnest=number("thinnest", self.thinnest, least=1e-3, most=1e3))
        if not isinstance(self.late, str):
            store(self, late=number("late", self.late, least=0))
        if self.late != MEASURED and (isinstance(self.late, str) or self.late >= 1):
            raise InputError(
                f'late must be a share from 0 to below 1, or "{MEASURED}", not {show(self.late)}',
                self.late,
            )
        if (path := self.known) is not None:
            if not isinstance(path, str | os.PathLike) or not os.fspath(path):
                raise InputError(f"known must be a map file's path, not {show(path)}", path)
            store(self, known=os.fspath(path))
        if self.timeout is not None:
            store(self, timeout=number("timeout", self.timeout, least=0.01, most=LONGEST_FLIGHT))
        check_part_name("navigator", self.navigator)
        check_part_name("sensor", self.sensor)

    @property
    def options(self) -> NavigatorOptions:
        """The part that a `Navigator` takes as its `options`."""
        return NavigatorOptions(**{x.name: getattr(self, x.name) for x in fields(NavigatorOptions)})


def stored_navigation(loop: NavigationSettings) -> dict[str, Any]:
    """Return what a file holds of the loop. Earlier releases can read the keys that they had."""
    usual = asdict(NavigationSettings())
    return {key: x for key, x in asdict(loop).items() if key in _ALWAYS_STORED or x != usual[key]}


def has_later_keys(loop: NavigationSettings) -> bool:
    """Tell whether the loop sets what came with version 6 of the settings' format."""
    return bool(stored_navigation(loop).keys() - {*_ALWAYS_STORED, "sensor"})


def as_lidar(given: object) -> Lidar:
    """Return a sensor, or the preset of that name."""
    lidar = Lidar.preset(given) if isinstance(given, str) else given
    if not isinstance(lidar, Lidar):
        raise InputError(f"lidar must be a Lidar or a preset's name, not {show(given)}", given)
    return lidar


def needs_unknown(key: str) -> str:
    """Say that a key was given for a flight on a known map."""
    return f"{key} is for a flight through unknown space; add --unknown (unknown = true in a file)"
