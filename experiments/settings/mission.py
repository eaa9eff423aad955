"""The settings that say where to fly."""

import math
from dataclasses import dataclass

from ...core import InputError
from ...core.declared import check_declared, documented, setting

FLOOR_KEYS = ("take_off", "land")  # what a given trajectory may keep of a mission
SWITCHES = (*FLOOR_KEYS, "measured")

Point = tuple[float, float, float]
_ZERO = (0.0, 0.0, 0.0)
_PICKED = "one of a far-apart connected pair, picked from the seed"


@documented
@dataclass(frozen=True, kw_only=True)
class MissionSettings:
    """Where to fly. The fields are the arguments of `Planner.plan`."""

    start: Point | None = setting(None, "m", "where to start", unset=_PICKED, flag="--start")
    goal: Point | None = setting(
        None, "m", "where to stop; the start again for a closed loop", unset=_PICKED, flag="--goal"
    )
    via: tuple[Point, ...] = setting((), "m", "points to fly through, in order", flag="--via")
    laps: int = setting(1, "", "times to fly the via points and the goal", least=1, flag="--laps")
    velocity: Point = setting(_ZERO, "m/s", "the velocity at the start", flag="--velocity")
    acceleration: Point = setting(
        _ZERO, "m/s²", "the acceleration at the start", flag="--acceleration"
    )
    jerk: Point = setting(_ZERO, "m/s³", "the jerk at the start")
    yaw: float | None = setting(
        None,
        "rad",
        "the yaw at the start",
        least=-math.tau,
        most=math.tau,
        unset="0, or along the path",
        flag="--yaw-deg",
    )
    heading: str = setting(
        "hold",
        "",
        "keep the yaw, or face along the path",
        choices=("hold", "path"),
        flag="--heading",
    )
    take_off: bool = setting(
        False, "", "the flight begins with a vertical climb from the floor", flag="--take-off"
    )
    land: bool = setting(
        False, "", "the flight ends with a vertical descent to the floor", flag="--land"
    )
    measured: bool = setting(
        False,
        "",
        "accept a start slightly beyond a limit or the clearance, and return within them",
        flag="--measured",
    )

    def __post_init__(self) -> None:
        if (self.start is None) != (self.goal is None):
            raise InputError(
                "give both a start and a goal, or neither to have a pair picked from the seed",
                (self.start, self.goal),
                keys=("start", "goal"),
            )
        check_declared(self)
        if self.laps > 1 and not self.via:
            raise InputError(
                "a lap leads from the goal back to it; add via points", self.laps, keys=("laps",)
            )
