"""The entry point: find the command, run it, and turn what goes wrong into an exit code."""

import gc
import os
import signal
import sys
import traceback
from argparse import Namespace
from collections.abc import Sequence
from typing import Any, NoReturn

from .commands import (
    bench,
    campaign,
    check,
    compare,
    export,
    fly,
    identify,
    info,
    plan,
    report,
    study,
    train,
    view,
)
from .parser import Parser, UsageError
from .printing.progress_bar import progress_on_stderr
from .printing.terminal import (
    BAD_INPUT,
    DONE,
    FAILED,
    INTERRUPTED,
    Reply,
    failure,
    notes_on_stderr,
    send,
)

COMMANDS = {
    "info": info,
    "plan": plan,
    "fly": fly,
    "view": view,
    "report": report,
    "check": check,
    "export": export,
    "identify": identify,
    "bench": bench,
    "campaign": campaign,
    "study": study,
    "train": train,
    "compare": compare,
}
_EXIT_CODES = "Exit codes: 0 done; 1 no plan, a crash or a broken planned limit; 2 bad input."


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit code. Without `argv`, act as the whole process."""
    words = list(sys.argv[1:] if argv is None else argv)
    as_json = "--json" in words  # also when the rest cannot be parsed
    if argv is not None:
        return send(_reply(words), as_json=as_json)
    interrupt = _Interrupt(as_json)
    # Importing Numba makes a great many lasting objects. Scanning them over and over, and once
    # more at exit, would take longer than planning does.
    gc.set_threshold(200_000)
    try:
        return send(_reply(words), as_json=as_json)
    finally:
        interrupt.finish()
        gc.freeze()


def build_parser() -> Parser:
    """Return the parser of all the commands."""
    parser = Parser(
        prog="stitcher",
        description="Plan fast quadrotor trajectories and fly them in simulation. "
        "Try: stitcher fly perlin:3 --out runs/first",
        epilog=_EXIT_CODES,
    )
    parser.add_argument("--version", action="store_true", help="print the version and exit")
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")
    for name, command in COMMANDS.items():
        summary = command.SUMMARY
        description = f"{summary[0].upper()}{summary[1:]}."
        command.configure(
            commands.add_parser(name, help=summary, description=description, epilog=_EXIT_CODES)
        )
    return parser


def _reply(words: list[str]) -> Reply:
    parser = build_parser()
    try:
        args = parser.parse_args(words)
        if args.command is None and not args.version:
            parser.error(f"give a command: {', '.join(COMMANDS)}")
    except UsageError as error:
        return failure(BAD_INPUT, "InputError", str(error))
    if args.version:
        from importlib.metadata import version

        release = version("stitcher-testbed")
        return Reply(DONE, {"version": release}, f"stitcher {release}\n")
    return _execute(args)


def _execute(args: Namespace) -> Reply:
    from ..core import InputError, StitcherError

    try:
        with notes_on_stderr(), progress_on_stderr():
            return COMMANDS[args.command].execute(args)
    except Exception as error:
        if kind := getattr(error, "failed_part", None):
            reply = failure(FAILED, type(error).__name__, f"your {kind} raised {error!r}")
            traceback.print_exception(error)
            return reply
        if isinstance(error, StitcherError):
            code = BAD_INPUT if isinstance(error, InputError) else FAILED
            return failure(code, type(error).__name__, str(error))
        if isinstance(error, MemoryError):
            return failure(FAILED, "MemoryError", "out of memory; use a smaller world or --bounds")
        raise


class _Interrupt:
    """Makes Ctrl-C end the process with one line, whatever a library does with the exception."""

    def __init__(self, as_json: bool) -> None:
        self._as_json, self._pressed = as_json, False
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._press)
            sys.unraisablehook = self._swallowed

    def finish(self) -> None:
        """If Ctrl-C was pressed, die by its signal, so that a calling shell loop stops too."""
        if self._pressed:
            send(failure(INTERRUPTED, "Interrupted", "interrupted"), as_json=self._as_json)
            if os.name == "posix":
                signal.raise_signal(signal.SIGINT)
            os._exit(INTERRUPTED)

    def _press(self, *_: object) -> NoReturn:
        self._pressed = True
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        raise KeyboardInterrupt

    def _swallowed(self, unraisable: Any) -> None:
        # Python drops exceptions raised in destructors and in the compiler's C callbacks.
        self.finish()
        sys.__unraisablehook__(unraisable)
