"""The flags that describe a run, shared by the commands."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .flags import FLAGS, flag_group, flags_of
from .part_options import PART_FLAGS, add_part_options, part_changes

if TYPE_CHECKING:
    from ..experiments import Settings
    from ..worlds import World

WORLD_HELP = (
    "a cloud (.pcd .ply .las .laz .e57 .xyz .pts .csv .txt .npy), a mesh (.obj .stl .ply .dae "
    ".glb .gltf), a Gazebo world (.world .sdf), an OctoMap (.bt), a ROS map (.yaml), "
    "or perlin:SEED, office:SEED, forest:SEED, parking:SEED, building:SEED or town:SEED"
)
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


_READING = ("--scale", "--up", "--height", "--terrain")
READING_FLAGS = tuple(FLAGS[flag]["dest"] for flag in _READING)


def add_reading_options(parser: ArgumentParser) -> None:
    """Add how to read a world's file."""
    flag_group(parser, "reading the world")(*_READING)


def add_json_option(add: Callable[..., object]) -> None:
    """Add `--json` with a group's `add_argument`."""
    add("--json", action="store_true", help="print one JSON object instead of tables")


def add_output_options(parser: ArgumentParser) -> None:
    """Add `--out` and `--json`."""
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="DIR", help="save files and plots here, replacing an earlier run")
    add_json_option(add)


def add_mission_options(parser: ArgumentParser, seed: str) -> None:
    """Add where to fly, and `--seed` with its help."""
    add = flag_group(parser, "mission (z up)")
    add(*flags_of("mission"))
    add(
        "--via-file",
        dest="mission.via_file",
        metavar="FILE",
        help="a table of x, y and z, in place of --via",
    )
    add("--seed", help=f"{seed} (default 0)")


def add_trajectory_options(parser: ArgumentParser) -> None:
    """Add how to read a trajectory's file."""
    flag_group(parser, "reading the trajectory")("--time-unit", "--cutoff", "--frame", "--shift")


def add_flight_options(parser: ArgumentParser, *, given: bool = True) -> None:
    """Add the conditions, the parts, and unless `given` is off, a trajectory to fly."""
    add = flag_group(parser, "flight")
    if given:
        add("--trajectory")
    add(*flags_of("conditions"))
    add_part_options(parser)


def add_unknown_options(parser: ArgumentParser, *, shown: bool = True) -> None:
    """Add `--unknown`, the sensor and the closed loop. Unless `shown`, the help leaves them out."""
    add = flag_group(parser, "unknown space (--set changes any lidar.KEY or navigation.KEY)")
    flags = [flag for flag in flags_of("lidar", "navigation") if flag not in PART_FLAGS]
    add("--unknown", *flags, **{} if shown else {"help": SUPPRESS})


def add_space_options(add: Callable[..., None], *, auto: bool = False) -> None:
    """Add the clearance, which may be `auto`, and the bounds to a group."""
    if auto:
        text = "auto finds what the conditions need from trial flights"
        add("--clearance", help=f"{FLAGS['--clearance']['help']}; {text}")
    else:
        add("--clearance", type=float, metavar="M")
    add("--bounds")


def add_planner_options(parser: ArgumentParser, *, search: bool = True) -> None:
    """Add the constraints and the limits, and unless `search` is off, how to search."""
    add = flag_group(parser, "planner" if search else "what to check against")
    add("--profile")
    add_space_options(add, auto=True)
    add(*flags_of("vehicle"))

    add = flag_group(parser, "changes to the profile")
    options = [x for x in flags_of("planner") if x not in ("--profile", "--clearance", "--bounds")]
    add(*options if search else ("--drag", "--motor-limits"))

    add = flag_group(parser, "constraints (repeat a flag for more)")
    several: dict[str, Any] = {"type": float, "action": "append"}
    add(
        "--keep-out",
        dest=".keep_outs",
        **several,
        nargs=3,
        metavar=("X", "Y", "RADIUS"),
        help="an upright cylinder to keep the clearance from",
    )
    add(
        "--speed-zone",
        dest=".speed_zones",
        **several,
        nargs=7,
        metavar=(*_CORNERS, "V"),
        help="a box's low and high corner, and the speed limit in it",
    )

    flag_group(parser, "limits")(*flags_of("limits"))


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
