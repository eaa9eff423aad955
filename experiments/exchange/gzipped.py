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

_MOST_BYTES = 1 << 30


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
def unpacked(path: PathLike) -> Iterator[PathLike]:
    """Yield the path itself, or that of its content if it is a gzip file."""
    with open_input(path) as stream:
        packed = stream.read(2) == b"\x1f\x8b"
    if not packed:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="stitcher-") as folder:
        copy = _Copy(os.path.join(folder, "log"), path)
        try:
            with gzip.open(path) as source, open(copy, "wb") as target:
                while block := source.read(1 << 20):
                    if target.write(block) and target.tell() > _MOST_BYTES:
                        raise InputError(f"{path} holds over 1 GB; cut the log shorter", path)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"cannot unpack {path}: {error}; copy it again", path) from error
        yield copy
