"""`stitcher plan`."""

from argparse import ArgumentParser, Namespace

from .options import add_run_options, read_run_settings
from .terminal import Reply

SUMMARY = "plan a trajectory and check it against the limits"


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add_run_options(parser)


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from ..experiments import plan_run, save_run
    from .report import report

    run = plan_run(read_run_settings(args))
    return report(run, () if args.out is None else save_run(run, args.out))
