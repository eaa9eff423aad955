"""`stitcher train`."""

import os
import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..options import (
    READING_FLAGS,
    WORLD_HELP,
    add_json_option,
    add_kind_option,
    add_reading_options,
    check_flags,
    given,
    learned_kind,
    open_worlds,
)
from ..printing.terminal import DONE, Reply

SUMMARY = "learn a heuristic, a policy or the velocities to propose, and save the model"
_USES = {"search": "--heuristic", "frontiers": "--unknown --heuristic", "primitives": "--proposals"}
# Argument of `train`, type, placeholder and help. A flag left out keeps the argument's default.
_FLAGS = (
    ("worlds", int, "N", "how many generated training worlds to use, if no WORLD is given"),
    ("queries", int, "N", "queries to learn from, in all worlds together"),
    ("epochs", int, "N", "passes over the data"),
    ("width", int, "N", "units in each of the two hidden layers"),
    ("extra_cost", float, "SHARE", "mean cost that the model may add; 0.01 is 1%%"),
    ("seed", int, "N", "decides the queries and the fit"),
    ("clearance", float, "M", "metres from the vehicle's centre to obstacles"),
    ("workers", int, "N", "processes (default: one for each core)"),
)


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.usage = "%(prog)s --out FILE [WORLD ...] [options]"
    add = parser.add_argument
    add("world", metavar="WORLD", nargs="*", help=WORLD_HELP)
    add("--out", metavar="FILE", required=True, help="the model's .npz file")
    add_kind_option(add)
    for name, kind, placeholder, text in _FLAGS:
        add(_flag(name), type=kind, metavar=placeholder, help=text)
    add_json_option(add)
    add_reading_options(parser)


def execute(args: Namespace) -> Reply:
    """Run the command."""
    from ...core import InputError
    from ...experiments import train, train_frontiers, train_proposals
    from ...experiments.report.content.plain_text import printable

    learned = learned_kind(args)
    trainers = {"search": train, "frontiers": train_frontiers, "primitives": train_proposals}
    trainer = trainers[learned]
    options = check_flags(given(args, *(name for name, *_ in _FLAGS)), trainer, args.kind)
    kind = [] if args.kind == "search" else ["--kind", args.kind]
    if args.world and "worlds" in options:
        raise InputError("give your own worlds or --worlds N for generated ones, not both")
    _check_out(args.out, learned)
    words = ["stitcher", "train", *kind, "--out", *(Path(x).name for x in (args.out, *args.world))]
    for name, value in (options | given(args, *READING_FLAGS)).items():
        if name == ".terrain":
            words += ["--terrain"] * value
        else:
            words += [_flag(name), str(value)]
    if own := open_worlds(args, args.world):
        options["worlds"] = own
    model = trainer(**options, origin=shlex.join(words))
    model.save(args.out)
    document = {"format": "stitcher-training", "version": 1, "ok": True, "file": args.out}
    document |= {"kind": args.kind, "origin": model.origin}
    document |= {"inflation": getattr(model, "inflation", None)}
    judge = shlex.join(["stitcher", "compare", *kind, "--model", args.out])
    text = (
        f"Wrote the model to {printable(args.out)}. Use it by {_USES[learned]}, or judge it:\n"
        f"  {printable(judge)}\n"
    )
    return Reply(DONE, document, text)


def _flag(name: str) -> str:
    return f"--{name.lstrip('.').replace('_', '-')}"


def _check_out(path: str, kind: str) -> None:
    """Refuse a path that cannot be written, or whose file is anything but an earlier model."""
    from ...core import InputError
    from ...experiments.storage.run_folder import check_writable
    from ...planner import FrontierModel, HeuristicModel, ProposalModel

    if not path.lower().endswith(".npz"):
        raise InputError(f"--out must name an .npz file, such as model.npz, not {path!r}", path)
    target = Path(os.path.realpath(path))
    if os.path.lexists(target):
        try:
            models = {
                "search": HeuristicModel,
                "frontiers": FrontierModel,
                "primitives": ProposalModel,
            }
            models[kind].load(target)
        except InputError as error:
            raise InputError(
                f"{path} is not an earlier model and would be lost; choose another path", path
            ) from error
    check_writable(target.parent if os.path.lexists(target) else target)  # tries a new name too
