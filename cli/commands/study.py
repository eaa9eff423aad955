"""`stitcher study`."""

from argparse import ArgumentParser, Namespace

from ..flags import flag_group
from ..options import (
    WORLD_HELP,
    add_json_option,
    add_reading_options,
    add_space_options,
    settings_changes,
)
from ..printing.terminal import DONE, FAILED, Reply, note

SUMMARY = "run a study: one of the paper's, with its numbers beside ours, or of unknown space"
_NAMES = (
    "1 velocities: directions and speeds against a dense search; 2 greedy: against an exhaustive "
    "search; 3 heuristic: primitives saved; 4 components: where the time goes; 5 motors: their "
    "limits on and off; 6 failures: samples against proofs; 7 flights: the six loops; 8 planners: "
    "against results in a --suite; 9 unknown: speed limit, sensor and density in unknown space; "
    "or all"
)


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.usage = "%(prog)s NAME [WORLD] [--quick] [--out DIR] [options]"
    add = parser.add_argument
    add("name", metavar="NAME", help=_NAMES)
    add("world", metavar="WORLD", nargs="?", help=f"{WORLD_HELP} (default: generated ones)")
    add("--quick", action="store_true", help="a few queries, to see that it runs")
    add("--suite", metavar="FILE", help="WORLD's queries, and others' results, from a JSON file")
    add("--seed", type=int, metavar="N", help="draws the queries and the winds (default 0)")
    add("--out", metavar="DIR", default="runs/studies", help="for the files (default %(default)s)")
    add_json_option(add)
    add_reading_options(parser)
    space = flag_group(parser, "the free space of WORLD")
    add_space_options(space)
    space("--resolution")


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from rich.text import Text

    from ...core import InputError, StitcherError
    from ...core.checks import choice
    from ...experiments import load_settings, run_study
    from ...experiments.report.content.plain_text import printable
    from ...experiments.studies.catalogue import QUICK, STUDIES, study_files
    from ..printing.tables import laid_out, render

    numbered = [name for n, name in enumerate(STUDIES, 1) if args.name in (str(n), "all")]
    names = numbered or [choice("study", args.name, (*STUDIES, "all"))]
    changes = settings_changes(args)
    if changes and args.world is None:
        raise InputError(f"--{next(iter(changes)).rpartition('.')[2]} is for a WORLD; give one too")
    settings = load_settings(changes=changes) if changes else None
    for name in names:
        study_files(name, args.out)
    options = {"out": args.out, "suite": args.suite, "quick": args.quick, "seed": args.seed}
    studies = []
    for name in names:
        try:
            studies.append(run_study(name, settings, **options))
        except StitcherError as error:
            if len(names) == 1 or isinstance(error, InputError):
                raise
            note(f"the {name} study is left out: {error}")
    files, ok = [file for study in studies for file in study.files], len(studies) == len(names)
    saved = ", ".join(f"{study.name}.*" for study in studies) or "nothing"
    lines = [Text(QUICK)] * args.quick
    lines += [Text(f"Saved in {printable(args.out)} as Markdown, CSV, JSON, PNG and PDF: {saved}")]
    document = {"format": "stitcher-studies", "version": 1, "ok": ok}
    document |= {"studies": [study.to_json() for study in studies], "files": [*map(str, files)]}
    tables = [laid_out(table) for study in studies for table in study.tables]
    return Reply(DONE if ok else FAILED, document, render(tables, lines))
