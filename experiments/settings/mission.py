"""The settings that say where to fly."""

import math
from dataclasses import dataclass

from ...core import InputError
from ...core.checks import array, choice, integer, number, show, store

FLOOR_KEYS = ("take_off", "land")  # what a given trajectory may keep of a mission
SWITCHES = (*FLOOR_KEYS, "measured")

Point = tuple[float, float, float]


@dataclass(frozen=True, kw_only=True)
class MissionSettings:
    """Where to fly. The fields are the arguments of `Planner.plan`.

    Attributes:
        start, goal: m. Leave both out to have a far-apart connected pair picked from the seed.
        via: points to fly through, in order, m.
        laps: how often to fly the via points and the goal.
        velocity, acceleration, jerk: the state at the start.
        yaw: at the start, rad. `None` is 0, or along the path if `heading` says so.
        heading: "hold" or "path".
        take_off, land: whether the start, or the goal, is on or near the floor. These two also
            apply to a given trajectory.
        measured: whether the start may be slightly beyond a limit or within the clearance.
    """

    start: Point | None = None
    goal: Point | None = None
    via: tuple[Point, ...] = ()
    laps: int = 1
    velocity: Point = (0.0, 0.0, 0.0)
    acceleration: Point = (0.0, 0.0, 0.0)
    jerk: Point = (0.0, 0.0, 0.0)
    yaw: float | None = None
    heading: str = "hold"
    take_off: bool = False
    land: bool = False
    measured: bool = False

    def __post_init__(self) -> None:
        if (self.start is None) != (self.goal is None):
            raise InputError(
                "give both a start and a goal, or neither to have a pair picked from the seed",
                (self.start, self.goal),
            )
        ends = () if self.start is None else ("start", "goal")
        for name in (*ends, "velocity", "acceleration", "jerk"):
            store(self, **{name: tuple(array(name, getattr(self, name), (3,)).tolist())})
        store(self, via=tuple(map(tuple, array("via", self.via, (None, 3)).tolist())))
        store(self, laps=integer("laps", self.laps, least=1))
        if self.laps > 1 and not self.via:
            raise InputError("a lap leads from the goal back to it; add via points", self.laps)
        if self.yaw is not None:
            store(self, yaw=number("yaw", self.yaw, least=-math.tau, most=math.tau))
        choice("heading", self.heading, ("hold", "path"))
        for name in SWITCHES:
            if not isinstance(value := getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, not {show(value)}", value)
