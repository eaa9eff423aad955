"""`stitcher campaign`."""

from argparse import ArgumentParser, Namespace

from ..options import add_json_option
from ..part_options import add_part_options, listed_parts
from ..printing.terminal import DONE, FAILED, Reply, note

SUMMARY = "fly every combination in a TOML file, on all cores or a cluster; run it again to resume"


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("file", metavar="FILE", help="settings, and a [sweep] table of the values to combine")
    add("--out", metavar="DIR", help="the results' folder (default: NAME-results, beside FILE)")
    either = parser.add_mutually_exclusive_group().add_argument
    either("--workers", type=int, metavar="N", help="local processes (default: one for each core)")
    either("--scheduler", metavar="ADDRESS", help="use a Dask cluster, as in tcp://HOST:8786")
    add_json_option(add)
    add_part_options(parser, several="in place of the file's; repeat a flag to sweep it")


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from rich.text import Text

    from ...experiments import run_campaign
    from ...experiments.campaigns import statistics
    from ...experiments.campaigns.navigation_tables import arrival_table
    from ...experiments.report.content.plain_text import printable
    from ..printing.campaign_report import causes, hush_dask
    from ..printing.tables import laid_out, render

    hush_dask()
    try:
        result = run_campaign(
            args.file,
            args.out,
            workers=args.workers,
            scheduler=args.scheduler,
            parts=listed_parts(args),
        )
    except KeyboardInterrupt:
        note("the finished flights are stored, and the same command resumes")
        raise
    rows, rates = result.rows, statistics.rates(result.rows)
    groups = statistics.groups_of(rows, result.swept)
    tables = [
        statistics.failure_table(groups, ["any failure"]),
        statistics.spread_table(groups, ["median"]),
    ]
    tables += [x for x in (statistics.source_table(groups), arrival_table(groups)) if x.rows]
    *counts, _ = (f"{name}: {rate['count']:,}" for name, rate in rates.items())
    lines = [
        *causes(rows, result.tracebacks),
        Text("Every flight arrived, on a plan that holds its limits.", "bold green")
        if result.ok
        else Text("; ".join(counts).capitalize() + ".", "bold red"),
        Text(f"Table: {printable(result.table.absolute())}"),
        Text(f"Summary: {printable(result.summary.absolute())}"),
    ]
    document = {"format": "stitcher-campaign-summary", "version": 1, "ok": result.ok}
    document |= {"flights": len(rows), "flown": result.flown, "failures": rates}
    document |= {"table": str(result.table), "summary": str(result.summary)}
    document["tracebacks"] = result.tracebacks and str(result.tracebacks)
    return Reply(DONE if result.ok else FAILED, document, render([*map(laid_out, tables)], lines))
