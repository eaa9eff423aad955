"""`stitcher report`."""

from argparse import ArgumentParser, Namespace

from ..options import add_json_option
from ..printing.terminal import DONE, Reply

SUMMARY = "rebuild the HTML report of a stored run, or lay several side by side"


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("runs", metavar="DIR", nargs="+", help="a folder from fly --out or plan --out")
    add(
        "--out",
        metavar="PATH",
        help="an .html file or a folder (default: the run's folder; comparison.html for several)",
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


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from ...experiments.report.content.numbers import report_json
    from ...experiments.report.content.plain_text import printable
    from ...experiments.storage.report_files import (
        checked_formats,
        page_path,
        records_of,
        write_report,
    )

    kinds = checked_formats(word.strip().lower() for text in args.save for word in text.split(","))
    records = records_of(args.runs)
    default = args.runs[0] if len(args.runs) == 1 else "comparison.html"
    page, *others = write_report(
        records, page_path(default if args.out is None else args.out), kinds
    )
    text = f"Saved beside it: {', '.join(file.name for file in others)}" if others else ""
    lines = [printable(line) for line in (f"Report: {page.absolute()}", text) if line]
    document = {**report_json(records), "ok": True, "files": [*map(str, (page, *others))]}
    return Reply(DONE, document, "\n".join(lines) + "\n")
