"""Versioned .npz files: named arrays and a JSON header, with nothing pickled."""

import json
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from .user_files import PathLike, atomic_write, check_format, open_input

_DAMAGE = ValueError, EOFError, MemoryError, RuntimeError, zipfile.BadZipFile, zlib.error


def write_archive(
    path: PathLike, header: Mapping[str, Any], arrays: Mapping[str, Any], *, compress: bool = False
) -> None:
    """Write arrays atomically. The header names the format and its version."""
    with atomic_write(path) as stream:
        (np.savez_compressed if compress else np.savez)(stream, header=json.dumps(header), **arrays)


def read_archive(
    path: PathLike, name: str, newest: int, arrays: Iterable[str], most_bytes: int = 2**32
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the header and the arrays of a file of format `name`, with None for a missing one."""
    with open_input(path) as stream:
        try:
            if sum(entry.file_size for entry in zipfile.ZipFile(stream).infolist()) > most_bytes:
                raise ValueError("it unpacks to more than such a file holds")
            with np.lib.npyio.NpzFile(stream, allow_pickle=False) as archive:
                header = json.loads(str(archive.get("header", "null")))
                found = {key: archive.get(key) for key in arrays}
        except _DAMAGE as error:
            raise InputError(
                f"{path} is not a {name} file, or is damaged; give one that stitcher wrote", path
            ) from error
    check_format(path, header, name, newest)
    return header, found
