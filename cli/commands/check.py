"""`stitcher check`."""

from argparse import ArgumentParser, Namespace

from ..flags import flag_group
from ..options import (
    add_output_options,
    add_planner_options,
    add_trajectory_options,
    add_world,
)
from ..printing.terminal import Reply
from . import plan

SUMMARY = "audit a trajectory from any planner against the limits"
_ONLY_WORLDS = (".pcd", ".ply", ".las", ".laz", ".xyz", ".obj", ".stl", ".dae", ".glb", ".yaml")


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add_world(parser, "TRAJECTORY", needed=True)
    parser.usage = f"{parser.usage}\n       %(prog)s TRAJECTORY [options]"
    second = parser.add_argument(
        ".trajectory",
        metavar="TRAJECTORY",
        help="our JSON, Crazyflie polynomial CSV, sampled CSV, or a run folder",
    )
    second.required = False  # nargs="?" would lose a file that comes after a flag
    add_trajectory_options(parser)
    flag_group(parser, "the floor")("--take-off", "--land")
    add_planner_options(parser, search=False)
    add_output_options(parser)


def execute(args: Namespace) -> Reply:
    """Run the command: with a trajectory in its settings, `plan` only audits."""
    if getattr(args, ".trajectory") is None:
        from ...core import InputError
        from ...worlds.loading import is_generated

        if is_generated(args.world) or args.world.lower().endswith(_ONLY_WORLDS):
            raise InputError(f"{args.world} is a world; give the TRAJECTORY after it", args.world)
        setattr(args, ".trajectory", args.world)
        args.world = None
    return plan.execute(args)
