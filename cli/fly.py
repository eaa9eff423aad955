"""`stitcher fly`."""

from argparse import ArgumentParser, Namespace

from .options import (
    add_flight_options,
    add_mission_options,
    add_output_options,
    add_planner_options,
    add_world,
    read_settings,
)
from .terminal import Reply

SUMMARY = "plan or read a trajectory, fly it in simulation and report"


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add_world(parser, "[--start X Y Z --goal X Y Z | --trajectory FILE]")
    add_mission_options(parser, "draws the conditions, and a start and goal if neither is given")
    add_flight_options(parser)
    add_planner_options(parser)
    add_output_options(parser)


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from ..experiments import fly_run, save_run
    from .report import report

    run = fly_run(read_settings(args))
    return report(run, () if args.out is None else save_run(run, args.out))
