"""A compressed log, as a plain file for the time that it is read."""

import gzip
import os
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ...core import InputError
from ...core.files.user_files import PathLike, open_input

MOST_BYTES = 1 << 30


@dataclass(frozen=True)
class _Copy:
    """Opens as the copy, and reads as the user's file in messages."""

    path: str
    original: PathLike

    def __fspath__(self) -> str:
        return self.path

    def __str__(self) -> str:
        return str(self.original)


@contextmanager
def stand_in(path: PathLike) -> Iterator[PathLike]:
    """Yield a temporary path, for a changed copy of a file, that messages show as the file."""
    with tempfile.TemporaryDirectory(prefix="stitcher-") as folder:
        yield _Copy(os.path.join(folder, "log"), path)


@contextmanager
def unpacked(path: PathLike, cuts: list[PathLike] | None = None) -> Iterator[PathLike]:
    """Yield the path itself, or that of its content if it is a gzip file.

    Args:
        cuts: if given, a file that ends too early is added to it, and is no error.
    """
    with open_input(path) as stream:
        packed = stream.read(2) == b"\x1f\x8b"
    if not packed:
        yield path
        return
    with stand_in(path) as copy:
        try:
            with gzip.open(path) as source, open(copy, "wb") as target:
                while block := source.read1(1 << 20):
                    if target.write(block) and target.tell() > MOST_BYTES:
                        raise InputError(f"{path} holds over 1 GB; cut the log shorter", path)
        except (OSError, EOFError, zlib.error) as error:
            if cuts is None or not isinstance(error, EOFError) or not os.path.getsize(copy):
                raise InputError(f"cannot unpack {path}: {error}; copy it again", path) from error
            cuts.append(path)
        yield copy
