"""`stitcher bench`."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from ..options import add_json_option, add_planner_options, add_world, read_settings
from ..printing.terminal import Reply

SUMMARY = "time the planner on many queries"


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add_world(parser, "[--queries N | --suite FILE]")
    add = parser.add_argument_group("queries").add_argument
    add("--queries", type=int, metavar="N", help="how many to draw at random (default 100)")
    add("--seed", dest=".seed", type=int, metavar="N", help="decides the random ones (default 0)")
    add("--suite", metavar="FILE", help="take them from this JSON file instead")
    add_planner_options(parser)
    add_json_option(parser.add_argument_group("output").add_argument)


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from ...experiments import MissionSettings, benchmark
    from ...experiments.settings.groups import on_known_map
    from ..printing.bench_report import report

    # A settings file may name a route, which the queries take the place of.
    settings = replace(
        on_known_map(read_settings(args)), mission=MissionSettings(), trajectory=None
    )
    return report(benchmark(settings, queries=args.queries, suite=args.suite))
