"""What reaches the terminal: the reply on stdout, and one-line notes on stderr."""

import json
import logging
import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TextIO

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


@dataclass(frozen=True)
class Reply:
    """A command's exit code, and its result for programs and for people; None if already sent."""

    code: int
    document: Mapping[str, object] | None
    text: str = ""


def failure(code: int, kind: str, message: str) -> Reply:
    """Say what went wrong on stderr, and return the reply that `--json` prints."""
    note(f"error: {message}")
    error = {"kind": kind, "message": message}
    document = {"format": "stitcher-error", "version": 1, "ok": False, "error": error}
    return Reply(code, document)


def send(reply: Reply, *, as_json: bool) -> int:
    """Print a reply and return the exit code. A reader that has left does not change the code."""
    if reply.document is None:
        return reply.code
    text = json.dumps(reply.document, indent=1, allow_nan=False) + "\n" if as_json else reply.text
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        pass
    except OSError as error:
        note(f"error: cannot write the output: {error.strerror or error}; send it elsewhere")
        return BAD_INPUT
    return reply.code


def note(message: str) -> None:
    """Print one line on stderr, with control characters spelled out."""
    line = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)
    with suppress(OSError):
        _write(sys.stderr, f"stitcher: {line}\n")


@contextmanager
def notes_on_stderr() -> Iterator[None]:
    """Print warnings and the package's log as notes."""
    logger, handler = logging.getLogger("stitcher"), _Notes()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = handler.show_warning
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


class _Notes(logging.Handler):
    """Says each thing once."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if record.name == "stitcher.compile":
            self._say("compiling for this machine; it takes up to a minute, on first use only")
        else:
            self._say(record.getMessage())

    def show_warning(self, message: Warning | str, *_: object, **__: object) -> None:
        self._say(f"warning: {' '.join(str(message).split())}")

    def _say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            note(message)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None or not text:  # None if the process was started with it closed
        return
    encoding = stream.encoding or "utf-8"
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        plain = text.translate(str.maketrans({"²": "^2", "³": "^3", "°": "deg", "×": "x"}))
        text = plain.encode(encoding, "backslashreplace").decode(encoding)
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        # Python flushes again at exit, and would report the same failure with a traceback.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise
