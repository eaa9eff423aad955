"""`stitcher bench`."""

from argparse import ArgumentParser, Namespace

from .options import add_json_option, add_planner_options, add_world, read_settings
from .terminal import Reply

SUMMARY = "time the planner on many queries"


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add_world(parser, "[--queries N | --suite FILE]")
    add = parser.add_argument_group("queries").add_argument
    add("--queries", type=int, metavar="N", help="how many to draw at random (default 100)")
    add("--seed", type=int, default=0, metavar="N", help="decides the random ones (default 0)")
    add("--suite", metavar="FILE", help="take them from this JSON file instead")
    add_planner_options(parser)
    add_json_option(parser.add_argument_group("output").add_argument)


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from ..experiments import benchmark
    from .bench_report import report

    return report(benchmark(read_settings(args), queries=args.queries, suite=args.suite))
