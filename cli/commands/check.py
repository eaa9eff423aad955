"""`stitcher check`."""

from argparse import ArgumentParser, Namespace

from ..options import (
    add_floor_options,
    add_output_options,
    add_planner_options,
    add_world,
    flag_group,
)
from ..printing.terminal import Reply
from . import plan

SUMMARY = "audit a trajectory from any planner against the limits"


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add_world(parser, "TRAJECTORY", needed=True)
    parser.add_argument(
        ".trajectory",
        metavar="TRAJECTORY",
        help="our JSON, Crazyflie polynomial CSV, sampled CSV, or a run folder",
    )
    add_floor_options(flag_group(parser, "the floor", "mission"))
    add_planner_options(parser, search=False)
    add_output_options(parser)


def execute(args: Namespace) -> Reply:
    """Run the command: with a trajectory in its settings, `plan` only audits."""
    return plan.execute(args)
