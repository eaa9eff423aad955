"""`stitcher fly`."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext, redirect_stdout

from ..options import (
    add_flight_options,
    add_mission_options,
    add_output_options,
    add_planner_options,
    add_trajectory_options,
    add_unknown_options,
    add_world,
    read_settings,
)
from ..printing.terminal import Reply, note, send

SUMMARY = "plan or read a trajectory, fly it in simulation and report"


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add_world(parser, "[--start X Y Z --goal X Y Z | --trajectory FILE] [--unknown]")
    parser.usage = f"{parser.usage}\n       %(prog)s --trajectory FILE [options]"
    add_mission_options(parser, "draws the conditions, and a start and goal if neither is given")
    add_flight_options(parser)
    add_unknown_options(parser)
    add_trajectory_options(parser)
    add_planner_options(parser)
    add_output_options(parser)
    parser.add_argument("--gui", action="store_true", help="show the flight in PyBullet's window")


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from ...experiments import Run, fly_run, save_run
    from ...experiments.runs.head_start import head_start
    from ..printing.run_report import report

    def flown() -> tuple[Run, Reply]:
        try:
            # What a user's part prints must not garble the one JSON object.
            with (
                head_start(unknown=settings.unknown),
                redirect_stdout(sys.stderr) if args.json else nullcontext(),
            ):
                run = fly_run(settings)
        except (Exception, SystemExit) as error:
            _keep_log(error, args.out)
            raise
        return run, report(run, () if args.out is None else save_run(run, args.out))

    settings = read_settings(args)
    if not args.gui:
        return flown()[1]

    from ...experiments.viewer.bullet_window import watching

    with watching() as watch:
        run, reply = flown()
        code = send(reply, as_json=args.json)
        if repeat := bool(sys.stdin and sys.stdin.isatty()):
            note("the flight repeats until you close its window")
        watch(run, repeat)
    return Reply(code, None)


def _keep_log(error: BaseException, out: str | None) -> None:
    """Save the flight that an exception ended, if one had begun."""
    from ...core import InputError
    from ...experiments.storage.run_folder import save_failed_flight

    if (log := getattr(error, "flight_log", None)) is not None:
        try:
            note(f"the flight's log up to {log.t[-1]:.3f} s is in {save_failed_flight(log, out)}")
        except InputError as fault:  # it must not hide the user's exception
            note(f"warning: the flight's log is lost: {fault}")
