"""The flags that describe a run, shared by the commands."""

import math
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..experiments import Settings

# Flag, field of `Limits`, placeholder and help. A flag left out keeps the field's default.
_LIMITS = (
    ("--max-speed", "speed", "V", "m/s (default 10)"),
    ("--min-thrust", "thrust_min", "A", "thrust divided by mass, m/s^2 (default 0.85)"),
    ("--max-thrust", "thrust_max", "A", "thrust divided by mass, m/s^2 (default 18.75)"),
    ("--max-tilt-deg", "tilt", "DEG", "thrust from the vertical, degrees (default 60)"),
    ("--max-body-rate", "body_rate", "W", "roll and pitch together, rad/s (default 6)"),
    ("--max-yaw-rate", "yaw_rate", "W", "rad/s (default 2)"),
)
_POINT: dict[str, Any] = {"type": float, "nargs": 3, "metavar": ("X", "Y", "Z")}
_CORNERS = ("X0", "Y0", "Z0", "X1", "Y1", "Z1")


def add_world(parser: ArgumentParser, usage: str) -> None:
    """Add the world, and a usage line that names the command's main flags."""
    parser.usage = f"%(prog)s WORLD {usage} [options]"
    parser.add_argument("world", metavar="WORLD", help="a point cloud or mesh file, or perlin:SEED")


def add_json_option(add: Callable[..., object]) -> None:
    """Add `--json` with a group's `add_argument`."""
    add("--json", action="store_true", help="print one JSON object instead of tables")


def add_run_options(parser: ArgumentParser) -> None:
    """Add the arguments of a command that plans one mission."""
    add_world(parser, "[--start X Y Z --goal X Y Z]")
    add = parser.add_argument_group("mission (metres, z up)").add_argument
    add("--start", **_POINT, help="where to start")
    add("--goal", **_POINT, help="where to stop; the start again for a closed loop")
    add(
        "--seed",
        type=int,
        default=0,
        metavar="N",
        help="picks a far-apart start and goal if neither is given (default 0)",
    )
    add("--via", **_POINT, action="append", help="a point to fly through; repeat it for more")
    add("--laps", type=int, metavar="N", help="times to fly the via points and goal (default 1)")
    add("--velocity", **_POINT, help="at the start, m/s (default: at rest)")
    add("--acceleration", **_POINT, help="at the start, m/s^2 (default: none)")
    add("--yaw-deg", type=float, metavar="DEG", help="at the start (default: 0, or along the path)")
    add("--heading", metavar="hold|path", help="keep the yaw, or face the way ahead (default hold)")
    add_planner_options(parser)
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="DIR", help="save files and plots here, replacing an earlier run")
    add_json_option(add)


def add_planner_options(parser: ArgumentParser) -> None:
    """Add the planner's options, its constraints and the limits."""
    add = parser.add_argument_group("planner").add_argument
    add("--profile", metavar="NAME", help="paper, refined or flight (default: the planner's)")
    add(
        "--clearance",
        type=float,
        metavar="M",
        help="metres from the vehicle's centre to obstacles and bounds (default 0.3)",
    )
    add(
        "--bounds",
        type=float,
        nargs=6,
        metavar=_CORNERS,
        help="low and high corner of the box to stay in (default: the world's)",
    )
    add("--vehicle", default="default", metavar="NAME", help="a preset: default or paper")
    add("--heuristic", metavar="NAME", help="tight, paper or none (default tight)")

    add = parser.add_argument_group("changes to the profile").add_argument
    add("--order", type=int, metavar="N", help="minimise 2 acceleration, 3 jerk or 4 snap")
    add("--path-finder", metavar="NAME", help="roadmap, or the paper's jps")
    add("--motor-limits", action=BooleanOptionalAction, help="hold each rotor's thrust range")
    add(
        "--no-recovery",
        dest="recovery",
        action="store_const",
        const=False,
        help="fail when the graph disconnects, as the published method does",
    )
    add("--resolution", type=float, metavar="M", help="the lattice's step, metres")
    add("--time-weight", type=float, metavar="RHO", help="price of a second in units of effort")

    add = parser.add_argument_group("constraints (repeat a flag for more)").add_argument
    several: dict[str, Any] = {"type": float, "action": "append", "default": []}
    add(
        "--keep-out",
        **several,
        nargs=3,
        metavar=("X", "Y", "RADIUS"),
        help="an upright cylinder to keep the clearance from",
    )
    add(
        "--speed-zone",
        **several,
        nargs=7,
        metavar=(*_CORNERS, "V"),
        help="a box's low and high corner, and the speed limit in it",
    )

    add = parser.add_argument_group("limits").add_argument
    for flag, field, placeholder, text in _LIMITS:
        add(flag, dest=field, type=float, metavar=placeholder, help=text)


def read_settings(args: Namespace) -> "Settings":
    """Turn the flags that all commands share into checked settings."""
    from ..core import Limits, Vehicle
    from ..core.checks import number
    from ..experiments import PlannerSettings, Settings
    from ..planner import KeepOut, SpeedZone

    limits, planner = _given(args, Limits), _given(args, PlannerSettings)
    if "tilt" in limits:
        limits["tilt"] = math.radians(number("--max-tilt-deg", args.tilt, least=0.1, most=90))
    if "bounds" in planner:
        planner["bounds"] = args.bounds[:3], args.bounds[3:]
    return Settings(
        world=args.world,
        seed=args.seed,
        planner=PlannerSettings(**planner),
        limits=Limits(**limits),
        vehicle=Vehicle.preset(args.vehicle),
        keep_outs=tuple(KeepOut(centre=(x, y), radius=r) for x, y, r in args.keep_out),
        speed_zones=tuple(SpeedZone(bounds=(z[:3], z[3:6]), speed=z[6]) for z in args.speed_zone),
    )


def read_run_settings(args: Namespace) -> "Settings":
    """As `read_settings`, with the mission. Checks `--out` before any work is done."""
    from ..core.checks import number
    from ..experiments import MissionSettings, check_folder

    mission = _given(args, MissionSettings)
    if args.yaw_deg is not None:
        mission["yaw"] = math.radians(number("--yaw-deg", args.yaw_deg, least=-360, most=360))
    settings = replace(read_settings(args), mission=MissionSettings(**mission))
    if args.out is not None:
        check_folder(args.out)
    return settings


def _given(args: Namespace, group: type) -> dict[str, Any]:
    """Return the flags that were given and are stored under a field's name of a dataclass."""
    flags = vars(args)
    return {f.name: flags[f.name] for f in fields(group) if flags.get(f.name) is not None}
