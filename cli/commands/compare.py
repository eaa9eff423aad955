"""`stitcher compare`."""

from argparse import ArgumentParser, Namespace

from ..options import (
    WORLD_HELP,
    add_json_option,
    add_kind_option,
    add_reading_options,
    check_flags,
    given,
    open_worlds,
)
from ..printing.terminal import Reply

SUMMARY = "compare a learned heuristic with the plain method and hand-made rules"


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.usage = "%(prog)s [WORLD] [--suite FILE] [--model FILE] [options]"
    either = parser.add_mutually_exclusive_group().add_argument
    either("world", metavar="WORLD", nargs="?", help=WORLD_HELP)
    either("--worlds", type=int, metavar="N", help="or this many generated test worlds (default 6)")
    either("--generated", metavar="KIND", help="for ways, test worlds of a kind (default building)")
    add = parser.add_argument
    add_kind_option(add)
    add("--workers", type=int, metavar="N", help="processes (default: one for each core)")
    add("--model", metavar="FILE", help="from stitcher train (default: the one that ships)")
    add(
        "--queries",
        type=int,
        metavar="N",
        help="to draw, in all worlds together (default 600 or 200)",
    )
    add("--seed", type=int, metavar="N", help="decides the drawn queries (default 0)")
    add("--suite", metavar="FILE", help="take WORLD's queries from this JSON file instead")
    add("--clearance", type=float, metavar="M", help="metres (default: the suite's, or 0.3)")
    add("--dense", type=int, metavar="N", help="for primitives, also search N queries densely")
    add("--max-speed", type=float, metavar="M/S", help="for primitives, the speed limit")
    add("--time-weight", type=float, metavar="RHO", help="for primitives, the price of a second")
    add_json_option(add)
    add_reading_options(parser)


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from ...core import InputError, Limits
    from ...experiments import compare_heuristics, compare_proposals, compare_ways
    from ..printing.compare_report import proposals_report, report, ways_report

    compare, describe = {
        "search": (compare_heuristics, report),
        "ways": (compare_ways, ways_report),
        "primitives": (compare_proposals, proposals_report),
    }[args.kind]
    names = "worlds", "model", "queries", "seed", "suite", "clearance", "workers"
    options = check_flags(given(args, *names, "dense", "time_weight"), compare, args.kind)
    if args.max_speed is not None:
        if args.kind != "primitives":
            raise InputError(f"--max-speed does not apply to --kind {args.kind}; leave it out")
        options["limits"] = Limits(speed=args.max_speed)
    if (args.worlds if args.kind == "ways" else args.generated) is not None:
        raise InputError("--generated KIND is for --kind ways, and --worlds N for the others")
    if own := open_worlds(args, [] if args.world is None else [args.world]):
        options["worlds"] = own[0]
    elif args.generated is not None:
        options["worlds"] = args.generated
    return describe(compare(**options))
