"""Everything that decides a run, in groups that mirror the tables of its stored form."""

import os
from dataclasses import MISSING, asdict, dataclass, field, replace
from typing import Any

from ...core import InputError, Lidar, Limits, Vehicle
from ...core.checks import show, store
from ...core.declared import at_fault, check_declared, redeclared, setting
from ...core.lidar import as_lidar
from ...core.vehicle import is_plain, stored_fields
from ...planner import KeepOut, Planner, SpeedZone
from ...sim import Conditions
from ...sim.conditions import LATER_TERMS, as_conditions, stored_terms
from ...worlds import World
from ...worlds.formats.grids.occupancy import DEFAULT_HEIGHT
from ...worlds.geometry.raw_geometry import up_axis
from ...worlds.world import is_terrain
from .generator import GeneratorSettings, given_arguments
from .mission import FLOOR_KEYS, MissionSettings, Point
from .model_files import USUAL, check_suits, is_model_file, read_model
from .part_names import KINDS, OUR_ESTIMATOR, OUR_NAVIGATOR, OWN, check_part_name
from .planning import PlannerSettings, options_of
from .presets import nearest_preset
from .trajectory_reading import TRAJECTORY_READING, TrajectoryReading, checked_reading
from .unknown_space import (
    SENSOR,
    UNKNOWN_TABLES,
    NavigationSettings,
    has_later_keys,
    needs_unknown,
    stored_navigation,
)

FORMAT, VERSION = "stitcher-settings", 6  # a file has the lowest version that can hold it

NO_MAP = "none"  # the world of a given trajectory that is checked or flown in empty space


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The inputs of one run. Equal settings give an equal plan and flight.

    A run fills in the picked route and the profile's choices, so the settings that it stores
    repeat it.

    Attributes:
        world: a file's path, or a generator and its seed, such as `perlin:3`. With a
            trajectory, "none" is empty space.
        scale, up, height, terrain: how to read the file, as `load_world` takes them.
        generator: the arguments of a generated world.
        trajectory: a file or run folder to take the plan from. The mission is then left out, and
            of `planner` only the clearance, bounds, drag, motor limits and order apply.
        time_unit, cutoff, frame, shift: how to read it, as `read_trajectory` takes them.
        seed: decides the picked route and all that is random in the flight.
        conditions: `Conditions`, or a preset's name, which is replaced by its conditions.
        controller: "indi", "paper" or a registered name.
        estimator, forces: "observer" or a registered name, and a list of registered names.
        mission, planner: where to fly, and how to plan.
        limits, vehicle: as `Planner` takes them.
        keep_outs, speed_zones: the planner's constraints.
        unknown: whether to fly in closed loop, seeing the world only through the sensor.
        lidar, navigation: that sensor, as a `Lidar` or a preset's name, and that loop.
    """

    world: str = setting(MISSING, "", "a file, or a generator and its seed, such as office:3")
    scale: float | None = setting(
        None,
        "m",
        "the length of one unit of the file, such as 0.001",
        above=0,
        unset="as stated, or else 1",
        flag="--scale",
    )
    up: str | None = setting(
        None,
        "",
        "the file's upward axis: x, y, z, -x, -y or -z",
        unset="as stated, or else z",
        flag="--up",
        placeholder="AXIS",
    )
    height: float | None = setting(
        None,
        "m",
        "how high a ROS map's walls are raised",
        above=0,
        unset=f"{DEFAULT_HEIGHT:g}",
        flag="--height",
    )
    terrain: bool = setting(
        False,
        "",
        "the file is an open mesh or an airborne scan of the ground, which is solid below",
        flag="--terrain/--no-terrain",
    )
    generator: GeneratorSettings = field(default_factory=GeneratorSettings)
    trajectory: str | None = setting(
        None,
        "",
        "a JSON or CSV file, or a run's folder, to take the plan from in place of a mission",
        flag="--trajectory",
        placeholder="FILE",
    )
    time_unit: str | None = redeclared(TrajectoryReading, "time_unit")
    cutoff: float | None = redeclared(TrajectoryReading, "cutoff")
    frame: str | None = redeclared(TrajectoryReading, "frame")
    shift: Point | None = redeclared(TrajectoryReading, "shift")
    seed: int = setting(
        0, "", "draws the conditions, and the route if none is given", flag="--seed"
    )
    conditions: Conditions | str = "calm"
    controller: str = "indi"
    estimator: str = OUR_ESTIMATOR
    forces: tuple[str, ...] = setting(
        (), "", "forces on the body, such as a payload, which all act", flag="--force"
    )
    mission: MissionSettings = field(default_factory=MissionSettings)
    planner: PlannerSettings = field(default_factory=PlannerSettings)
    limits: Limits = field(default_factory=Limits)
    vehicle: Vehicle = field(default_factory=Vehicle)
    keep_outs: tuple[KeepOut, ...] = ()
    speed_zones: tuple[SpeedZone, ...] = ()
    unknown: bool = setting(
        False,
        "",
        "fly in closed loop, seeing the world only through a simulated sensor",
        flag="--unknown/--no-unknown",
    )
    lidar: Lidar | str = field(default_factory=lambda: as_lidar(SENSOR))
    navigation: NavigationSettings = field(default_factory=NavigationSettings)

    def __post_init__(self) -> None:
        if not isinstance(self.world, str | os.PathLike) or not os.fspath(self.world):
            raise InputError(
                f"the world must be a file's path or perlin:SEED, not {show(self.world)}",
                self.world,
                keys=("world",),
            )
        with at_fault("terrain"):
            store(self, world=os.fspath(self.world), terrain=is_terrain(self.terrain))
        store(self, **checked_reading(**reading_of(self)))
        check_declared(self, skip=TRAJECTORY_READING)
        if self.up is not None:
            with at_fault("up"):
                store(self, up=up_axis("up axis", self.up))
        if (path := self.trajectory) is not None:
            if not isinstance(path, str | os.PathLike) or not os.fspath(path):
                raise InputError(
                    f"the trajectory must be a file's path, not {show(path)}",
                    path,
                    keys=("trajectory",),
                )
            if replace(self.mission, take_off=False, land=False) != MissionSettings():
                raise InputError(
                    "a given trajectory brings its own route; leave the mission out",
                    keys=("trajectory",),
                )
            store(self, trajectory=os.fspath(path))
        for name, value in reading_of(self).items():
            if value is not None and self.trajectory is None:
                raise InputError(
                    f"{name} says how to read a trajectory; give one, or leave it out", keys=(name,)
                )
        if not isinstance(self.forces, list | tuple):
            raise InputError(f"forces must be a list of names, not {show(self.forces)}")
        store(self, forces=tuple(self.forces))
        parts = [("controller", self.controller), ("estimator", self.estimator)]
        for kind, name in (*parts, *(("force", name) for name in self.forces)):
            with at_fault(KINDS[kind].key):
                check_part_name(kind, name)
        store(self, conditions=as_conditions(self.conditions), lidar=as_lidar(self.lidar))
        for name, kind in (
            ("generator", GeneratorSettings),
            ("mission", MissionSettings),
            ("planner", PlannerSettings),
            ("limits", Limits),
            ("vehicle", Vehicle),
            ("navigation", NavigationSettings),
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
        _check_unknown(self)

    def to_json(self) -> dict[str, Any]:
        """Return the document stored as `settings.toml`, with None for what that leaves out."""
        document = {"format": FORMAT, "version": 2, **asdict(self)}
        document["vehicle"] = stored_fields(self.vehicle)
        document["conditions"] = stored_terms(as_conditions(self.conditions))
        for name, value in (
            ("vehicle", self.vehicle),
            ("conditions", as_conditions(self.conditions)),
            ("lidar", as_lidar(self.lidar)),
        ):
            document[name] = {"preset": nearest_preset(value)[0], **document[name]}
        document["controller"] = {"name": self.controller}
        document["estimator"] = {"name": self.estimator}
        document["navigation"] = stored_navigation(self.navigation)
        if self.trajectory is not None:
            document["mission"] = {k: True for k in FLOOR_KEYS if getattr(self.mission, k)} or None
        later: dict[str, Any] = {"generator": given_arguments(self.generator)}
        later |= dict.fromkeys(("unknown", *UNKNOWN_TABLES), self.unknown)
        if not any(later.values()):
            document["version"] = 1
        if plain := self.planner.proposals == "plain":
            del document["planner"]["proposals"]
        if not (plain and is_plain(self.vehicle)) or document["conditions"].keys() & LATER_TERMS:
            document["version"] = 3
        later |= {"estimator": self.estimator != OUR_ESTIMATOR, "forces": self.forces}
        if later["estimator"] or {*users_parts(self)} - {("controller", OWN), ("navigator", OWN)}:
            document["version"] = 4
        later["terrain"] = self.terrain
        if self.terrain:
            document["version"] = 5
        if self.unknown and (has_later_keys(self.navigation) or _is_whole_mission(self)):
            document["version"] = 6
        return {key: x for key, x in document.items() if later.get(key, True)}


def _is_whole_mission(settings: Settings) -> bool:
    """Tell whether a flight is more than one from hover to hover without constraints."""
    mission = settings.mission
    moving = any((*mission.velocity, *mission.acceleration))
    constrained = bool(settings.keep_outs or settings.speed_zones)
    return moving or constrained or mission.take_off or mission.land


def users_parts(settings: Settings) -> list[tuple[str, str]]:
    """Return the kind and the name of each part that is not ours."""
    parts = [
        ("controller", settings.controller),
        ("estimator", settings.estimator),
        ("sensor", settings.navigation.sensor),
        ("navigator", settings.navigation.navigator),
        *(("force", name) for name in settings.forces),
    ]
    return [(kind, name) for kind, name in parts if name not in KINDS[kind].ours]


def _check_unknown(settings: Settings) -> None:
    """Refuse what a flight through unknown space cannot follow, or only such a flight can."""
    with at_fault("planner.heuristic"):
        check_suits(settings.planner.heuristic, unknown=settings.unknown)
    if not settings.unknown:
        if settings.lidar != as_lidar(SENSOR):
            raise InputError(needs_unknown("lidar"), keys=("lidar",))
        if settings.navigation != NavigationSettings():
            raise InputError(needs_unknown("navigation"), keys=("navigation",))
        return
    options = options_of(settings.planner)
    mission, ours = settings.mission, settings.navigation.navigator == OUR_NAVIGATOR
    faults = {
        "profile": not options.refinement_steps and settings.planner.refinement_steps is None,
        "refinement_steps": not options.refinement_steps,
        "sample_interval": options.sample_interval,
        "path_finder": options.path_finder == "jps",
    }
    unproved = [key for key, is_at_fault in faults.items() if is_at_fault]
    for given, keys, why in (
        (settings.trajectory, ["trajectory"], "plans as it goes; leave the trajectory out"),
        (
            any(mission.jerk) or mission.measured,
            ["mission.jerk", "mission.measured"],
            "starts from a velocity and an acceleration alone; leave out jerk and measured",
        ),
        (
            mission.heading != "hold",
            ["mission.heading"],
            "turns as its sensor needs; leave the heading out",
        ),
        (
            ours and unproved,
            [f"planner.{key}" for key in unproved],
            "refines and proves its plans on the roadmap; use the profile flight, refined, fastest "
            "or fastest-flight, with refinement steps and without jps or a sample_interval",
        ),
        (
            not ours and settings.planner.heuristic != USUAL,
            ["planner.heuristic"],
            "by your own navigator takes no heuristic; give it to that navigator",
        ),
        (
            ours and settings.planner.proposals != "plain",
            ["planner.proposals"],
            "takes no proposals; leave them out",
        ),
    ):
        if given:
            raise InputError(f"a flight through unknown space {why}", keys=(*keys, "unknown"))


def reading_of(settings: Settings) -> dict[str, Any]:
    """Return the arguments with which to read the settings' trajectory."""
    return {name: getattr(settings, name) for name in TRAJECTORY_READING}


def make_planner(settings: Settings, world: World, **changes: Any) -> Planner:
    """Prepare `world` for planning as the settings say, but for `changes` to the arguments."""
    chosen: dict[str, Any] = {k: x for k, x in asdict(settings.planner).items() if x is not None}
    chosen["constraints"] = (*settings.keep_outs, *settings.speed_zones)
    if settings.unknown:  # the heuristic is the navigator's
        chosen["heuristic"] = USUAL
    elif "heuristic" not in changes and is_model_file(chosen["heuristic"]):
        chosen["heuristic"] = read_model(chosen["heuristic"], unknown=False)
    return Planner(world, limits=settings.limits, vehicle=settings.vehicle, **chosen | changes)


def planner_key(settings: Settings) -> Settings:
    """Return a value that is equal for settings that can share a planner."""
    usual = {"conditions": "calm", "controller": "indi", "seed": 0}
    usual |= {"estimator": OUR_ESTIMATOR, "forces": ()}
    return replace(on_known_map(settings), mission=MissionSettings(), **usual)


def on_known_map(settings: Settings) -> Settings:
    """Return the settings without their sensor, closed loop and navigator's heuristic."""
    planner = replace(settings.planner, heuristic=USUAL) if settings.unknown else settings.planner
    loop = NavigationSettings()
    return replace(settings, unknown=False, planner=planner, lidar=SENSOR, navigation=loop)
