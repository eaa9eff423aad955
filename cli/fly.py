"""`stitcher fly`."""

from argparse import ArgumentParser, Namespace

from .options import add_run_options, read_run_settings
from .terminal import Reply

SUMMARY = "plan a trajectory, fly it in simulation and report"


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add_run_options(parser)


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from ..experiments import fly_run, save_run
    from .report import report

    run = fly_run(read_run_settings(args))
    return report(run, () if args.out is None else save_run(run, args.out))
