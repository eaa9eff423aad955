"""`stitcher train`."""

import os
import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..options import WORLD_HELP, add_json_option, add_reading_options, given, open_worlds
from ..printing.terminal import DONE, Reply

SUMMARY = "learn a search heuristic and save it"
# Argument of `train`, type, placeholder and help. A flag left out keeps the argument's default.
_FLAGS = (
    ("worlds", int, "N", "how many generated training worlds to use, if no WORLD is given"),
    ("queries", int, "N", "searches to learn from, in all worlds together"),
    ("epochs", int, "N", "passes over the data"),
    ("width", int, "N", "units in each of the two hidden layers"),
    ("extra_cost", float, "SHARE", "mean cost that the model may add; 0.01 is 1%%"),
    ("seed", int, "N", "decides the queries and the fit"),
    ("clearance", float, "M", "metres from the vehicle's centre to obstacles"),
)


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.usage = "%(prog)s --out FILE [WORLD ...] [options]"
    add = parser.add_argument
    add("world", metavar="WORLD", nargs="*", help=WORLD_HELP)
    add("--out", metavar="FILE", required=True, help="the model's .npz file")
    for name, kind, placeholder, text in _FLAGS:
        add(_flag(name), type=kind, metavar=placeholder, help=text)
    add_json_option(add)
    add_reading_options(parser)


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from ...core import InputError
    from ...experiments.learning.trainer import train
    from ...experiments.report.content.plain_text import printable

    options = given(args, *(name for name, *_ in _FLAGS))
    if args.world and "worlds" in options:
        raise InputError("give your own worlds or --worlds N for generated ones, not both")
    _check_out(args.out)
    words = ["stitcher", "train", "--out", *(Path(x).name for x in (args.out, *args.world))]
    for name, value in (options | given(args, ".scale", ".up", ".height")).items():
        words += [_flag(name), str(value)]
    if own := open_worlds(args, args.world):
        options["worlds"] = own
    model = train(**options, origin=shlex.join(words))
    model.save(args.out)
    document = {"format": "stitcher-training", "version": 1, "ok": True, "file": args.out}
    document |= {"origin": model.origin, "inflation": model.inflation}
    text = (
        f"Wrote the model to {printable(args.out)}. Plan with it by --heuristic, or judge it:\n"
        f"  {printable(shlex.join(['stitcher', 'compare', '--model', args.out]))}\n"
    )
    return Reply(DONE, document, text)


def _flag(name: str) -> str:
    return f"--{name.lstrip('.').replace('_', '-')}"


def _check_out(path: str) -> None:
    """Refuse a path that cannot be written, or whose file is anything but an earlier model."""
    from ...core import InputError
    from ...experiments.storage.run_folder import check_writable
    from ...planner import HeuristicModel

    if not path.lower().endswith(".npz"):
        raise InputError(f"--out must name an .npz file, such as model.npz, not {path!r}", path)
    target = Path(os.path.realpath(path))
    if os.path.lexists(target):
        try:
            HeuristicModel.load(target)
        except InputError as error:
            raise InputError(
                f"{path} is not an earlier model and would be lost; choose another path", path
            ) from error
    check_writable(target.parent if os.path.lexists(target) else target)  # tries a new name too
