"""`stitcher compare`."""

from argparse import ArgumentParser, Namespace

from ..flags import flag_group
from ..options import (
    READING_FLAGS,
    WORLD_HELP,
    add_json_option,
    add_kind_option,
    add_reading_options,
    all_changes,
    check_flags,
    given,
    learned_kind,
    open_worlds,
)
from ..part_options import add_part_options, listed_parts
from ..printing.terminal import Reply

SUMMARY = "compare your parts with ours in flight, or a learned heuristic with the plain method"
# The flags that only a comparison of parts takes, by where they are stored.
_FOR_PARTS = {
    "conditions.preset": "--conditions",
    "vehicle.preset": "--vehicle",
    "planner.profile": "--profile",
    ".unknown": "--unknown",
    "lidar.preset": "--lidar",
    **{name: f"--{name}" for name in ("settings", "set", "flights", "scheduler", "out")},
}


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.usage = "%(prog)s [WORLD] [--suite FILE] [--model FILE] [options]"
    parser.usage += "\n       %(prog)s [WORLD] --controller NAME [--conditions NAME] [options]"
    either = parser.add_mutually_exclusive_group().add_argument
    either("world", metavar="WORLD", nargs="?", help=WORLD_HELP)
    either(
        "--worlds",
        type=int,
        metavar="N",
        help="or this many generated test worlds (default 6; parts: 4)",
    )
    either("--generated", metavar="KIND", help="test worlds of a kind, for frontiers or parts")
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
    add(
        "--seed",
        type=int,
        metavar="N",
        help="decides the drawn queries, or for parts the conditions (default 0)",
    )
    add("--suite", metavar="FILE", help="take WORLD's queries from this JSON file instead")
    add("--clearance", type=float, metavar="M", help="metres (default: the suite's, or 0.3)")
    add("--dense", type=int, metavar="N", help="for primitives, also search N queries densely")
    add("--max-speed", type=float, metavar="M/S", help="for primitives or parts, the speed limit")
    add(
        "--time-weight",
        type=float,
        metavar="RHO",
        help="for primitives or parts, the price of a second",
    )
    add_json_option(add)
    add_reading_options(parser)
    add_part_options(parser, several="each flies in the place of ours; repeat a flag for more")
    add = flag_group(parser, "the flights that compare parts")
    add("--conditions", "--vehicle", "--profile", "--unknown", "--lidar")
    add = parser.add_argument_group("the campaign that compares parts").add_argument
    add("--flights", type=int, metavar="N", help="for each part (default 100, or the whole suite)")
    add("--settings", metavar="FILE", help="a TOML file; flags override it")
    add("--set", action="append", default=[], metavar="TABLE.KEY=VALUE", help="change any setting")
    add("--scheduler", metavar="ADDRESS", help="use a Dask cluster, as in tcp://HOST:8786")
    add("--out", metavar="DIR", help="keep every flight's row here, and resume from it")


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from ...core import InputError, Limits
    from ...experiments import compare_frontiers, compare_heuristics, compare_proposals
    from ..printing.compare_report import frontiers_report, proposals_report, report

    if parts := listed_parts(args):
        return _compare_parts(args, parts)
    for key, flag in _FOR_PARTS.items():
        if getattr(args, key) not in (None, []):
            raise InputError(f"{flag} is for comparing parts; name one, as in --controller paper")
    compare, describe = {
        "search": (compare_heuristics, report),
        "frontiers": (compare_frontiers, frontiers_report),
        "primitives": (compare_proposals, proposals_report),
    }[learned_kind(args)]
    names = "worlds", "model", "queries", "seed", "suite", "clearance", "workers"
    options = check_flags(given(args, *names, "dense", "time_weight"), compare, args.kind)
    if args.max_speed is not None:
        if args.kind != "primitives":
            raise InputError(f"--max-speed does not apply to --kind {args.kind}; leave it out")
        options["limits"] = Limits(speed=args.max_speed)
    if (args.worlds if learned_kind(args) == "frontiers" else args.generated) is not None:
        raise InputError("--generated KIND is for --kind frontiers, and --worlds N for the others")
    if own := open_worlds(args, [] if args.world is None else [args.world]):
        options["worlds"] = own[0]
    elif args.generated is not None:
        options["worlds"] = args.generated
    return describe(compare(**options))


def _compare_parts(args: Namespace, parts: dict[str, list[str]]) -> Reply:
    from ...core import InputError
    from ...experiments import compare_parts, load_settings
    from ...experiments.settings.part_names import IN_UNKNOWN_SPACE, KINDS
    from ..printing.campaign_report import hush_dask
    from ..printing.parts_report import report

    for name in [*given(args, "model", "dense"), *["kind"] * (args.kind != "search")]:
        raise InputError(f"--{name} is for comparing heuristics, not parts; leave it out")
    if args.flights is not None and args.queries is not None:
        raise InputError("for parts, --queries means --flights; give one")
    flags = {
        "seed": args.seed,
        "planner.clearance": args.clearance,
        "planner.time_weight": args.time_weight,
        "limits.speed": args.max_speed,
        "unknown": True if parts.keys() & IN_UNKNOWN_SPACE else None,
    }
    changes = {key: x for key, x in flags.items() if x is not None}
    changes |= {KINDS[kind].key: None for kind in parts}  # these flags replace the file's parts
    changes |= all_changes(args)
    worlds = None
    if args.worlds is not None or args.generated or not (args.settings or "world" in changes):
        if args.suite is not None:
            raise InputError("a suite's queries are for one world; give it as WORLD")
        worlds = _test_worlds(args)
        changes["world"] = worlds[0]
    hush_dask()
    comparison = compare_parts(
        load_settings(args.settings, changes=changes),
        parts,
        worlds=worlds,
        flights=args.queries if args.flights is None else args.flights,
        **given(args, "suite", "out", "workers", "scheduler"),
    )
    return report(comparison)


def _test_worlds(args: Namespace) -> list[str]:
    from ...core import InputError
    from ...core.checks import choice, integer
    from ...experiments.campaigns.part_comparison import WORLD_KINDS
    from ...worlds.loading import GENERATORS

    for key in given(args, *READING_FLAGS):
        raise InputError(f"--{key[1:]} says how to read a file; give a WORLD too")
    kinds = [choice("kind of world", args.generated, GENERATORS)] if args.generated else WORLD_KINDS
    count = len(WORLD_KINDS) if args.worlds is None else args.worlds
    numbers = range(integer("--worlds", count, least=1, most=1000))
    return [f"{kinds[n % len(kinds)]}:{n // len(kinds)}" for n in numbers]
