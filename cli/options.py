"""The flags that describe a run, shared by the commands."""

import math
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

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


def add_run_options(parser: ArgumentParser) -> None:
    """Add the world, route, planner, limit and output arguments."""
    parser.usage = "%(prog)s WORLD [--start X Y Z --goal X Y Z] [options]"
    parser.add_argument("world", metavar="WORLD", help="a point cloud or mesh file, or perlin:SEED")

    add = parser.add_argument_group("route (metres, z up)").add_argument
    add("--start", type=float, nargs=3, metavar=("X", "Y", "Z"), help="where to start, at rest")
    add("--goal", type=float, nargs=3, metavar=("X", "Y", "Z"), help="where to stop")
    add(
        "--seed",
        type=int,
        default=0,
        metavar="N",
        help="picks a far-apart start and goal if neither is given (default 0)",
    )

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
        metavar=("X0", "Y0", "Z0", "X1", "Y1", "Z1"),
        help="low and high corner of the box to stay in (default: the world's)",
    )
    add("--vehicle", default="default", metavar="NAME", help="a preset: default or paper")

    add = parser.add_argument_group("limits").add_argument
    for flag, field, placeholder, text in _LIMITS:
        add(flag, dest=field, type=float, metavar=placeholder, help=text)

    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="DIR", help="save files and plots here, replacing an earlier run")
    add("--json", action="store_true", help="print one JSON object instead of tables")


def read_settings(args: Namespace) -> "Settings":
    """Turn the flags into checked settings, and check `--out` before any work is done."""
    from ..core import Limits, Vehicle
    from ..core.checks import number
    from ..experiments import Settings, check_folder

    limits = {field: value for _, field, *_ in _LIMITS if (value := vars(args)[field]) is not None}
    if "tilt" in limits:
        limits["tilt"] = math.radians(number("--max-tilt-deg", args.tilt, least=0.1, most=90))
    settings = Settings(
        world=args.world,
        start=args.start,
        goal=args.goal,
        seed=args.seed,
        profile=args.profile,
        clearance=args.clearance,
        bounds=args.bounds and (args.bounds[:3], args.bounds[3:]),
        limits=Limits(**limits),
        vehicle=Vehicle.preset(args.vehicle),
    )
    if args.out is not None:
        check_folder(args.out)
    return settings
