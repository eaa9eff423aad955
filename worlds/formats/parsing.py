"""What the readers share: limits on size, text as editors save it, and one-line failures."""

import codecs
import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..errors import FormatError

MAX_POINTS = 50_000_000
MAX_TRIANGLES = 5_000_000
MAX_UNPACKED = 1 << 30  # bytes that have to be decompressed in one piece
CHUNK = 1 << 18  # points handled at a time
AGAIN = "save or copy it again"


def check_points(count: int) -> int:
    """Return a cloud's number of points, if there are some and not too many."""
    if count <= 0:
        raise FormatError("holds no points; save it again with some")
    if count > MAX_POINTS:
        raise FormatError(
            f"claims {count:,} points and the limit is {MAX_POINTS:,}; thin or crop the cloud"
        )
    return count


def check_triangles(count: int) -> None:
    """Refuse a mesh with too many triangles."""
    if count > MAX_TRIANGLES:
        raise FormatError(
            f"has {count:,} triangles or more and the limit is {MAX_TRIANGLES:,}; "
            "simplify the mesh, or export a part of it"
        )


def miscount(claimed: int, found: int, what: str = "points") -> FormatError:
    """Return the error for a header whose count is not that of the data."""
    cure = f"it may be cut short, so {AGAIN}" if found < claimed else "correct the header"
    return FormatError(f"claims {claimed:,} {what} but holds {found:,}; {cure}")


def damaged(path: Path, error: BaseException) -> FormatError:
    """Return the error for a file whose parsing failed with `error`."""
    cause = " ".join(f"{type(error).__name__}: {error}".split())[:120]
    return FormatError(
        f"is cut short, damaged or not {path.suffix[1:].upper()} ({cause!r}); export it again"
    )


def remaining(stream: BinaryIO) -> int:
    """Return the number of bytes from the stream's position to its end."""
    here, end = stream.tell(), stream.seek(0, io.SEEK_END)
    stream.seek(here)
    return max(end - here, 0)


@contextmanager
def parsing(path: Path, library: str) -> Iterator[None]:
    """Keep a library's tracebacks off the terminal, and turn its failures into one line."""
    log, sink = logging.getLogger(library), logging.NullHandler()
    log.addHandler(sink)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (FormatError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # parsers raise errors of every kind, and Rust's is no Exception
        raise damaged(path, error) from error
    finally:
        log.removeHandler(sink)


def plain_text(stream: BinaryIO) -> BinaryIO:
    """Undo what an editor may have done: a byte-order mark, UTF-16, or CR alone as line end.

    Binary data after a header of ordinary lines passes unchanged.
    """
    start = stream.read(65536)
    stream.seek(len(codecs.BOM_UTF8) if start.startswith(codecs.BOM_UTF8) else 0)
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return plain_text(io.BytesIO(stream.read().decode("utf-16", "replace").encode()))
    if b"\r" in start and b"\n" not in start:
        return io.BytesIO(stream.read().replace(b"\r", b"\n"))
    return stream
