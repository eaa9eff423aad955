"""`stitcher report`."""

import os
from argparse import ArgumentParser, Namespace

from ..options import add_json_option, add_trajectory_options
from ..printing.terminal import DONE, Reply

SUMMARY = "report on a stored run or a real flight's log, or lay several side by side"


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add(
        "runs",
        metavar="DIR|LOG",
        nargs="+",
        help="a folder from fly --out or plan --out, or a real flight's log",
    )
    add(
        "--out",
        metavar="PATH",
        help="an .html file or a folder (default: the run's folder; comparison.html for several; "
        "for a log, a new NAME-report.html in the working folder)",
    )
    add(
        "--save",
        metavar="FORMATS",
        action="append",
        default=[],
        help="also save the figures as png, pdf or svg, or the numbers as json or csv; "
        "as in --save pdf,csv",
    )
    add_json_option(add)
    add = parser.add_argument_group("a real flight's log").add_argument
    add(
        "--plan",
        metavar="FILE",
        help="a trajectory or a run folder to measure it against (default: its setpoints)",
    )
    add("--topic", metavar="NAME", help="the topic with its position, if there are several")
    add("--setpoint-topic", metavar="NAME", help="the topic with its setpoints")
    add(
        "--log-frame",
        metavar="enu|ned",
        help="of a table or a bag (default: as it shows); with no --plan, --frame is the same",
    )
    add(
        "--log-time-unit",
        metavar="s|ms|us|ns",
        help="of a table (default: as it shows); with no --plan, --time-unit is the same",
    )
    add_trajectory_options(parser)


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from ...core import InputError
    from ...experiments.report.content.numbers import report_json
    from ...experiments.report.content.plain_text import printable
    from ...experiments.settings.trajectory_reading import TRAJECTORY_READING
    from ...experiments.storage.log_reports import free_page, is_log, report_flight
    from ...experiments.storage.report_files import (
        checked_formats,
        page_path,
        records_of,
        write_report,
    )

    kinds = checked_formats(word.strip().lower() for text in args.save for word in text.split(","))
    keys = "plan", "topic", "setpoint_topic", "log_frame", "log_time_unit"
    options = {key: getattr(args, key) for key in keys}
    options |= {key: getattr(args, f".{key}") for key in TRAJECTORY_READING}
    if missing := [path for path in args.runs if not os.path.exists(path)]:
        raise InputError(
            f"{missing[0]} is no folder and no file; give a log, or a folder from stitcher fly "
            "--out DIR"
        )
    if logs := [path for path in args.runs if is_log(path)]:
        from ..printing.log_report import log_text

        out = free_page(logs[0]) if args.out is None else args.out
        report = report_flight(args.runs, out, formats=kinds, **options)
        (page, *others), document, text = report.files, report.to_json(), log_text(report)
    elif given := [key for key, value in options.items() if value is not None]:
        raise InputError(f"--{given[0].replace('_', '-')} is for a log, not a run; leave it out")
    else:
        records = records_of(args.runs)
        default = args.runs[0] if len(args.runs) == 1 else "comparison.html"
        page, *others = write_report(
            records, page_path(default if args.out is None else args.out), kinds
        )
        document, text = report_json(records), ""
    beside = f"Saved beside it: {', '.join(file.name for file in others)}" if others else ""
    lines = [printable(line) for line in (f"Report: {page.absolute()}", beside) if line]
    document |= {"ok": True, "files": [*map(str, (page, *others))]}
    return Reply(DONE, document, text + "\n".join(lines) + "\n")
