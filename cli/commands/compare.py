"""`stitcher compare`."""

from argparse import ArgumentParser, Namespace

from ..options import WORLD_HELP, add_json_option, add_reading_options, given, open_worlds
from ..printing.terminal import Reply

SUMMARY = "compare a learned heuristic with A*, weighted A* and Dijkstra"


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.usage = "%(prog)s [WORLD] [--suite FILE] [--model FILE] [options]"
    either = parser.add_mutually_exclusive_group().add_argument
    either("world", metavar="WORLD", nargs="?", help=WORLD_HELP)
    either("--worlds", type=int, metavar="N", help="or this many generated test worlds (default 6)")
    add = parser.add_argument
    add("--model", metavar="FILE", help="from stitcher train (default: the one that ships)")
    add("--queries", type=int, metavar="N", help="to draw, in all worlds together (default 600)")
    add("--seed", type=int, metavar="N", help="decides the drawn queries (default 0)")
    add("--suite", metavar="FILE", help="take WORLD's queries from this JSON file instead")
    add("--clearance", type=float, metavar="M", help="metres (default: the suite's, or 0.3)")
    add_json_option(add)
    add_reading_options(parser)


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from ...experiments.learning.comparison import compare_heuristics
    from ..printing.compare_report import report

    options = given(args, "worlds", "model", "queries", "seed", "suite", "clearance")
    if own := open_worlds(args, [] if args.world is None else [args.world]):
        options["worlds"] = own[0]
    return report(compare_heuristics(**options))
