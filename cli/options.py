"""The flags that describe a run, shared by the commands."""

from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .part_options import add_part_options, part_changes

if TYPE_CHECKING:
    from ..experiments import Settings
    from ..worlds import World

WORLD_HELP = (
    "a cloud (.pcd .ply .las .laz .e57 .xyz .pts .csv .txt .npy), a mesh (.obj .stl .ply .dae "
    ".glb .gltf), a Gazebo world (.world .sdf), an OctoMap (.bt), a ROS map (.yaml), "
    "or perlin:SEED, office:SEED, forest:SEED, parking:SEED, building:SEED or town:SEED"
)
# Flag, field of `Limits`, placeholder and help. A flag left out keeps the field's default.
_LIMITS = (
    ("--max-speed", "speed", "V", "m/s (default 10)"),
    ("--min-thrust", "thrust_min", "A", "thrust divided by mass, m/s^2 (default 0.85)"),
    ("--max-thrust", "thrust_max", "A", "thrust divided by mass, m/s^2 (default 18.75)"),
    ("--max-tilt-deg", "tilt_deg", "DEG", "thrust from the vertical, degrees (default 60)"),
    ("--max-body-rate", "body_rate", "W", "roll and pitch together, rad/s (default 6)"),
    ("--max-yaw-rate", "yaw_rate", "W", "rad/s (default 2)"),
)
# The same for unknown space, with keys of the settings.
_UNKNOWN = (
    ("--lidar-pitch-deg", "lidar.pitch_deg", "DEG", "its mounting angle, down ahead (default 0)"),
    ("--lidar-reach", "lidar.reach", "M", "metres up to which it sees"),
    ("--lidar-noise", "lidar.noise", "M", "standard deviation of a range, metres"),
    ("--period", "period", "S", "seconds between scans (default 0.1)"),
    ("--delay", "delay", "S", "seconds from a scan until its plan takes over (default 0.05)"),
    ("--timeout", "timeout", "S", "simulated seconds (default: 120, and 1 for each metre)"),
    ("--thinnest", "thinnest", "M", "the thinnest obstacle that must be seen (default 0.2)"),
)
_POINT: dict[str, Any] = {"type": float, "nargs": 3, "metavar": ("X", "Y", "Z")}
_CORNERS = ("X0", "Y0", "Z0", "X1", "Y1", "Z1")
# From a flag's row of numbers to the setting's shape.
_SHAPES: dict[str, Callable[[Any], Any]] = {
    "planner.bounds": lambda x: (x[:3], x[3:]),
    ".keep_outs": lambda rows: [{"centre": x[:2], "radius": x[2]} for x in rows],
    ".speed_zones": lambda rows: [{"bounds": (x[:3], x[3:6]), "speed": x[6]} for x in rows],
}


def add_world(parser: ArgumentParser, usage: str, *, needed: bool = False) -> None:
    """Add the world, the settings file, and a usage line that names the command's main flags."""
    parser.usage = f"%(prog)s WORLD {usage} [options]"
    if needed:
        parser.add_argument("world", metavar="WORLD", help=WORLD_HELP)
    else:
        parser.usage += "\n       %(prog)s --settings FILE [options]"
        parser.add_argument(
            "world", metavar="WORLD", nargs="?", help=f"{WORLD_HELP}; or in the settings"
        )
    add_reading_options(parser)
    add = parser.add_argument_group("settings").add_argument
    add("--settings", metavar="FILE", help="a TOML file, such as a run's; flags override it")
    add(
        "--set",
        action="append",
        default=[],
        metavar="TABLE.KEY=VALUE",
        help="change any setting, as in vehicle.mass=0.9; repeat it for more",
    )


READING_FLAGS = (".scale", ".up", ".height", ".terrain")


def add_reading_options(parser: ArgumentParser) -> None:
    """Add how to read a world's file."""
    add = flag_group(parser, "reading the world", "")
    add(
        "--scale",
        type=float,
        metavar="M",
        help="metres in one unit of the file, such as 0.001 (default: as stated, or else 1)",
    )
    add(
        "--up",
        metavar="AXIS",
        help="the file's upward axis: x, y, z, -x, -y or -z (default: as stated, or else z)",
    )
    add("--height", type=float, metavar="M", help="metres to raise a ROS map's walls to")
    add(
        "--terrain",
        action=BooleanOptionalAction,
        help="the file is an open mesh or an airborne scan of the ground, which is solid below",
    )


def add_json_option(add: Callable[..., object]) -> None:
    """Add `--json` with a group's `add_argument`."""
    add("--json", action="store_true", help="print one JSON object instead of tables")


def add_output_options(parser: ArgumentParser) -> None:
    """Add `--out` and `--json`."""
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="DIR", help="save files and plots here, replacing an earlier run")
    add_json_option(add)


def flag_group(parser: ArgumentParser, title: str, table: str) -> Callable[..., None]:
    """Return a function that adds a flag, stored under its key in a table of the settings."""
    group = parser.add_argument_group(title)

    def add(flag: str, key: str = "", **options: Any) -> None:
        key = key or flag[2:].replace("-", "_")
        group.add_argument(flag, dest=key if "." in key else f"{table}.{key}", **options)

    return add


def add_mission_options(parser: ArgumentParser, seed: str) -> None:
    """Add where to fly, and `--seed` with its help."""
    add = flag_group(parser, "mission (metres, z up)", "mission")
    add("--start", **_POINT, help="where to start")
    add("--goal", **_POINT, help="where to stop; the start again for a closed loop")
    add("--seed", ".seed", type=int, metavar="N", help=f"{seed} (default 0)")
    add("--via", **_POINT, action="append", help="a point to fly through; repeat it for more")
    add("--via-file", "via_file", metavar="FILE", help="a table of x, y and z, in place of --via")
    add("--laps", type=int, metavar="N", help="times to fly the via points and goal (default 1)")
    add("--velocity", **_POINT, help="at the start, m/s (default: at rest)")
    add("--acceleration", **_POINT, help="at the start, m/s^2 (default: none)")
    add(
        "--measured",
        action="store_const",
        const=True,
        help="accept a start slightly beyond a limit or the clearance, and return within them",
    )
    add("--yaw-deg", type=float, metavar="DEG", help="at the start (default: 0, or along the path)")
    add("--heading", metavar="hold|path", help="keep the yaw, or face the way ahead (default hold)")
    add_floor_options(add)


def add_floor_options(add: Callable[..., None]) -> None:
    """Add `--take-off` and `--land` to a group of the mission's table."""
    switch: dict[str, Any] = {"action": "store_const", "const": True}
    add("--take-off", **switch, help="the flight begins with a vertical climb from the floor")
    add("--land", **switch, help="the flight ends with a vertical descent to the floor")


def add_trajectory_options(parser: ArgumentParser) -> None:
    """Add how to read a trajectory's file."""
    add = flag_group(parser, "reading the trajectory", "")
    add("--time-unit", metavar="s|ms|us|ns", help="of the samples (default: as the file shows)")
    add(
        "--cutoff",
        type=float,
        metavar="HZ",
        help="smooth the samples above this (default: chosen if they are noisy, or else none)",
    )
    add("--frame", metavar="enu|ned", help="ned reads north, east, down (default enu: z is up)")
    add("--shift", **_POINT, help="metres to move it by, once z is up")


def add_flight_options(parser: ArgumentParser, *, given: bool = True) -> None:
    """Add the conditions, the parts, and unless `given` is off, a trajectory to fly."""
    add = flag_group(parser, "flight", "")
    if given:
        add("--trajectory", metavar="FILE", help="fly this JSON or CSV file instead of planning")
    add(
        "--conditions",
        "conditions.preset",
        metavar="NAME",
        help="calm; field: wind, sensor noise and a wrong model; or onboard: more wind, a slow, "
        "late and drifting pose, and a shaken IMU (default calm)",
    )
    add_part_options(parser)


def add_unknown_options(parser: ArgumentParser, *, shown: bool = True) -> None:
    """Add `--unknown`, the sensor and the closed loop. Unless `shown`, the help leaves them out."""
    add = flag_group(
        parser, "unknown space (any lidar.KEY can be changed with --set)", "navigation"
    )
    pair: dict[str, Any] = {"type": float, "nargs": 2, "metavar": ("FROM", "TO")}
    for flag, key, options, text in (
        (
            "--unknown",
            ".unknown",
            {"action": BooleanOptionalAction},
            "fly in closed loop, seeing the world only through a simulated sensor",
        ),
        (
            "--lidar",
            "lidar.preset",
            {"metavar": "NAME"},
            "mid360, spin32, spin64, camera or sphere (default mid360)",
        ),
        ("--lidar-elevation-deg", "lidar.elevation_deg", pair, "its vertical field of view"),
        ("--lidar-azimuth-deg", "lidar.azimuth_deg", pair, "its horizontal field of view"),
        (
            "--late",
            "late",
            {"type": _metres_or_word, "metavar": "P|measured"},
            "the share of cycles that miss their turn, or those that really took too long",
        ),
        ("--known", "known", {"metavar": "FILE"}, "a map that the navigator starts from"),
    ):
        add(flag, key, **options, help=text if shown else SUPPRESS)
    for flag, key, placeholder, text in _UNKNOWN:
        add(flag, key, type=float, metavar=placeholder, help=text if shown else SUPPRESS)


def _metres_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:  # the settings know which words will do
        return text


def add_space_options(add: Callable[..., None], *, auto: bool = False) -> None:
    """Add the clearance, which may be `auto`, and the bounds to a group of the planner's table."""
    add(
        "--clearance",
        type=_metres_or_word if auto else float,
        metavar="M|auto" if auto else "M",
        help="metres from the vehicle's centre to obstacles and bounds (default 0.3)"
        + "; auto finds what the conditions need from trial flights" * auto,
    )
    add(
        "--bounds",
        type=float,
        nargs=6,
        metavar=_CORNERS,
        help="low and high corner of the box to stay in, which crops or widens the world",
    )


def add_planner_options(parser: ArgumentParser, *, search: bool = True) -> None:
    """Add the constraints and the limits, and unless `search` is off, how to search."""
    add = flag_group(parser, "planner" if search else "what to check against", "planner")
    add(
        "--profile",
        metavar="NAME",
        help="paper, refined, fastest, flight or fastest-flight; the last two count drag and "
        "rotors (default flight)",
    )
    add_space_options(add, auto=True)
    add(
        "--vehicle",
        "vehicle.preset",
        metavar="NAME|FILE",
        help="default, paper, crazyflie, racer, or a file from stitcher identify",
    )

    add = flag_group(parser, "changes to the profile", "planner")
    add("--drag", action=BooleanOptionalAction, help="limit the thrust needed against drag")
    add("--motor-limits", action=BooleanOptionalAction, help="hold each rotor's thrust range")
    if search:
        add(
            "--heuristic",
            metavar="NAME|FILE",
            help="tight (default), paper, none, learned, or a model from stitcher train; with "
            "--unknown: plain (default), rule, learned, or a model from train --kind frontiers",
        )
        add(
            "--proposals",
            metavar="NAME|FILE",
            help="velocities to try first: plain, rule, learned, or a model (default plain)",
        )
        add("--order", type=int, metavar="N", help="minimise 2 acceleration, 3 jerk or 4 snap")
        add("--path-finder", metavar="NAME", help="roadmap, or the paper's jps")
        add(
            "--no-recovery",
            "recovery",
            action="store_const",
            const=False,
            help="fail when the graph disconnects, as the published method does",
        )
        add("--resolution", type=float, metavar="M", help="the lattice's step, metres")
        add("--time-weight", type=float, metavar="RHO", help="price of a second in units of effort")

    add = flag_group(parser, "constraints (repeat a flag for more)", "")
    several: dict[str, Any] = {"type": float, "action": "append"}
    add(
        "--keep-out",
        "keep_outs",
        **several,
        nargs=3,
        metavar=("X", "Y", "RADIUS"),
        help="an upright cylinder to keep the clearance from",
    )
    add(
        "--speed-zone",
        "speed_zones",
        **several,
        nargs=7,
        metavar=(*_CORNERS, "V"),
        help="a box's low and high corner, and the speed limit in it",
    )

    add = flag_group(parser, "limits", "limits")
    for flag, key, placeholder, text in _LIMITS:
        add(flag, key, type=float, metavar=placeholder, help=text)


def given(args: Namespace, *names: str) -> dict[str, Any]:
    """Return those of the named flags that were given."""
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def open_worlds(args: Namespace, names: list[str]) -> list["World"]:
    """Load worlds as the flags of `add_reading_options` say."""
    from ..core import InputError
    from ..experiments import Settings
    from ..experiments.runs.opened_world import open_world

    reading = {key[1:]: x for key, x in given(args, *READING_FLAGS).items()}
    if reading and not names:
        raise InputError(f"--{next(iter(reading))} says how to read a file; give a WORLD too")
    return [open_world(Settings(world=name, **reading)) for name in names]


def settings_changes(args: Namespace) -> dict[str, Any]:
    """Return the world and the flags that are settings, by their keys."""
    from ..core import InputError

    # Such a flag is stored under its key, with a dot in front if it has no table.
    changes = {
        key.lstrip("."): _SHAPES.get(key, lambda x: x)(value)
        for key, value in {".world": args.world, **vars(args)}.items()
        if "." in key and value is not None
    }
    if "mission.via_file" in changes:
        if "mission.via" in changes:
            raise InputError("give --via or --via-file, not both")
        changes["mission.via"] = changes.pop("mission.via_file")
    return changes | part_changes(changes)


def read_settings(args: Namespace) -> "Settings":
    """Lay the flags over the settings file, and `--set` over both. Checks `--out` too."""
    from ..experiments import load_settings
    from ..experiments.storage.run_folder import check_folder

    settings = load_settings(args.settings, changes=all_changes(args))
    if getattr(args, "out", None) is not None:
        check_folder(args.out)
    return settings


def all_changes(args: Namespace) -> dict[str, Any]:
    """Return what the flags change in the settings, with `--set` on top."""
    from ..core import InputError
    from ..experiments.settings.keys import canonical
    from ..experiments.settings.toml_text import parse_value

    if args.world and args.world.lower().endswith(".toml"):
        raise InputError(f"{args.world} is no world; give it as --settings {args.world}")
    changes = settings_changes(args)
    for text in args.set:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"--set takes TABLE.KEY=VALUE, as in limits.speed=5, not {text!r}")
        changes = {old: x for old, x in changes.items() if canonical(old) != canonical(key)}
        changes[key] = parse_value(value) if value else None
    return changes


def add_kind_option(add: Callable[..., Any]) -> None:
    """Add the choice of what is learned."""
    text = (
        "search: orders stage 3 (default); frontiers (or ways): a policy for unknown buildings; "
        "primitives: proposes each waypoint's velocities"
    )
    add(
        "--kind", choices=("search", "frontiers", "ways", "primitives"), default="search", help=text
    )


def learned_kind(args: Namespace) -> str:
    """Return the `--kind`, of which "ways" is a released alias."""
    return "frontiers" if args.kind == "ways" else args.kind


def check_flags(options: dict[str, Any], function: Callable[..., Any], kind: str) -> dict[str, Any]:
    """Return the options, if the function behind a `--kind` takes them all."""
    import inspect

    from ..core import InputError

    for name in sorted(options.keys() - inspect.signature(function).parameters.keys()):
        raise InputError(
            f"--{name.replace('_', '-')} does not apply to --kind {kind}; leave it out"
        )
    return options
