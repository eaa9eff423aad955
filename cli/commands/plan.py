"""`stitcher plan`."""

from argparse import ArgumentParser, Namespace

from ..options import (
    add_mission_options,
    add_output_options,
    add_planner_options,
    add_unknown_options,
    add_world,
    read_settings,
)
from ..printing.terminal import Reply

SUMMARY = "plan a trajectory and check it against the limits"


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add_world(parser, "[--start X Y Z --goal X Y Z]")
    add_mission_options(parser, "picks a far-apart start and goal if neither is given")
    add_planner_options(parser)
    add_unknown_options(parser, shown=False)  # to say why they do not apply
    add_output_options(parser)


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from ...experiments import plan_run, save_run
    from ..printing.run_report import report

    run = plan_run(read_settings(args))
    return report(run, () if args.out is None else save_run(run, args.out))
