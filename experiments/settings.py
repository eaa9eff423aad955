"""Everything that decides a run, in groups that mirror the tables of its stored form."""

import os
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from ..core import InputError, Limits, Vehicle
from ..core.checks import array, box, choice, integer, number, show, store
from ..planner import KeepOut, Options, Planner, SpeedZone
from ..planner.planner import HEURISTICS
from ..worlds import World

FORMAT, VERSION = "stitcher-settings", 1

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
            store(self, yaw=number("yaw", self.yaw))
        choice("heading", self.heading, ("hold", "path"))


@dataclass(frozen=True, kw_only=True)
class PlannerSettings:
    """How to plan. A `None` leaves the choice to `Planner` and its profile.

    Attributes:
        profile, clearance, bounds, heuristic: as `Planner` takes them. The other fields are those
            of `Options`, and override the profile's.
    """

    profile: str | None = None
    clearance: float | None = None
    bounds: tuple[Point, Point] | None = None
    heuristic: str = "tight"
    time_weight: float | None = None
    order: int | None = None
    speeds: int | None = None
    azimuths: tuple[float, ...] | None = None
    elevations: tuple[float, ...] | None = None
    resolution: float | None = None
    path_finder: str | None = None
    collision: str | None = None
    recovery: bool | None = None
    refinement_steps: int | None = None
    drag: bool | None = None
    motor_limits: bool | None = None
    reserve: float | None = None

    def __post_init__(self) -> None:
        if self.clearance is not None:
            store(self, clearance=number("clearance", self.clearance, least=0))
        if self.bounds is not None:
            store(self, bounds=tuple(map(tuple, box("bounds", self.bounds).tolist())))
        choice("heuristic", self.heuristic, HEURISTICS)
        names = [f.name for f in fields(Options) if getattr(self, f.name) is not None]
        # The paper profile rules out no option, so it stands in until the planner picks one.
        profile = "paper" if self.profile is None else self.profile
        checked = Options.preset(profile, **{name: getattr(self, name) for name in names})
        store(self, **{name: getattr(checked, name) for name in names})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The inputs of one run. Equal settings give an equal plan and flight.

    A run fills in the picked route and the profile's choices, so the settings that it stores
    repeat it.

    Attributes:
        world: a file's path, or `perlin:SEED`.
        seed: decides the picked route and all that is random in the flight.
        conditions: as `fly` takes them.
        mission, planner: where to fly, and how to plan.
        limits, vehicle: as `Planner` takes them.
        keep_outs, speed_zones: the planner's constraints.
    """

    world: str
    seed: int = 0
    conditions: str = "calm"
    mission: MissionSettings = field(default_factory=MissionSettings)
    planner: PlannerSettings = field(default_factory=PlannerSettings)
    limits: Limits = field(default_factory=Limits)
    vehicle: Vehicle = field(default_factory=Vehicle)
    keep_outs: tuple[KeepOut, ...] = ()
    speed_zones: tuple[SpeedZone, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.world, str | os.PathLike) or not os.fspath(self.world):
            raise InputError(
                f"the world must be a file's path or perlin:SEED, not {show(self.world)}",
                self.world,
            )
        store(self, world=os.fspath(self.world), seed=integer("seed", self.seed))
        for name, kind in (
            ("mission", MissionSettings),
            ("planner", PlannerSettings),
            ("limits", Limits),
            ("vehicle", Vehicle),
        ):
            if not isinstance(value := getattr(self, name), kind):
                raise InputError(f"{name} must be a {kind.__name__}, not {show(value)}", value)
        for name, kind in (("keep_outs", KeepOut), ("speed_zones", SpeedZone)):
            value = getattr(self, name)
            if not isinstance(value, list | tuple) or not all(isinstance(x, kind) for x in value):
                raise InputError(
                    f"{name} must be a list of {kind.__name__}, not {show(value)}", value
                )
            store(self, **{name: tuple(value)})

    def to_json(self) -> dict[str, object]:
        """Return the document stored as `settings.json`."""
        return {"format": FORMAT, "version": VERSION, **asdict(self)}


def make_planner(settings: Settings, world: World) -> Planner:
    """Prepare `world` for planning as the settings say."""
    chosen: dict[str, Any] = asdict(settings.planner)
    return Planner(
        world,
        limits=settings.limits,
        vehicle=settings.vehicle,
        constraints=(*settings.keep_outs, *settings.speed_zones),
        **{name: value for name, value in chosen.items() if value is not None},
    )


def filled_in(settings: PlannerSettings, planner: Planner) -> PlannerSettings:
    """Return the settings with the choices that `planner` made."""
    made = {name: getattr(planner, name) for name in ("profile", "clearance", "bounds")}
    return PlannerSettings(heuristic=settings.heuristic, **made, **asdict(planner.options))
