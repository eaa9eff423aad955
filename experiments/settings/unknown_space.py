"""The settings of a flight through unknown space."""

import inspect
import os
from dataclasses import asdict, dataclass, fields
from typing import Any

from ...core import InputError
from ...core.checks import show, store
from ...core.declared import at_fault, documented, redeclared, setting
from ...planner import Navigator, NavigatorOptions
from ...sim.logs.flight_log import LONGEST_FLIGHT
from .part_names import OUR_NAVIGATOR, OUR_SENSOR, check_part_name

SENSOR = "mid360"
UNKNOWN_TABLES = ("lidar", "navigation")  # which only such a flight has
MEASURED = "measured"  # as `late`: the cycles that really took too long
_THINNEST = inspect.signature(Navigator).parameters["thinnest"].default
# Every file of such a flight holds these keys, and the others only where they are set.
_ALWAYS_STORED = ("period", "delay", "timeout", "thinnest", "navigator")


@documented
@dataclass(frozen=True, kw_only=True)
class NavigationSettings(NavigatorOptions):
    """The closed loop of a flight through unknown space, and the navigator's options."""

    period: float = redeclared(NavigatorOptions, "period", help="between scans", flag="--period")
    delay: float = redeclared(
        NavigatorOptions, "delay", help="from a scan until its plan takes over", flag="--delay"
    )
    timeout: float | None = setting(
        None,
        "s",
        "of simulated flight after which no more is planned",
        least=0.01,
        most=LONGEST_FLIGHT,
        unset="120, and 1 for each metre in a straight line",
        flag="--timeout",
    )
    thinnest: float = setting(
        _THINNEST,
        "m",
        "the thinnest obstacle that must be seen",
        least=1e-3,
        most=1e3,
        flag="--thinnest",
    )
    late: float | str = setting(
        0.0,
        "share",
        f"of the cycles that miss their turn, drawn from the seed; with {MEASURED}, those "
        "that really took too long",
        least=0,
        below=1,
        choices=(MEASURED,),
        flag="--late",
    )
    known: str | None = setting(
        None,
        "",
        "a map's file, which the navigator knows from the start",
        flag="--known",
        placeholder="FILE",
    )
    navigator: str = setting(
        OUR_NAVIGATOR, "", f"what plans; ours is {OUR_NAVIGATOR}", flag="--navigator"
    )
    sensor: str = setting(
        OUR_SENSOR,
        "",
        f"what makes the scans, by the lidar's data sheet and mount; ours is {OUR_SENSOR}",
        flag="--sensor",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (path := self.known) is not None:
            if not isinstance(path, str | os.PathLike) or not os.fspath(path):
                raise InputError(
                    f"known must be a map file's path, not {show(path)}", path, keys=("known",)
                )
            store(self, known=os.fspath(path))
        for kind in ("navigator", "sensor"):
            with at_fault(kind):
                check_part_name(kind, getattr(self, kind))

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


def needs_unknown(key: str) -> str:
    """Say that a key was given for a flight on a known map."""
    return f"{key} is for a flight through unknown space; add --unknown (unknown = true in a file)"
