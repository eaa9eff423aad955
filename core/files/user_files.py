"""Reading and atomic writing of users' files, with one-line errors."""

import functools
import json
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

from ..checks import show
from ..errors import InputError
from .staging import REMOVE, commit, finish_pending, staging, sweep

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` only once the block has ended without an error."""
    target = Path(os.path.realpath(path))  # write through a link, not over it
    with _writing(path):
        if target.exists() and not target.is_file():  # renaming would destroy a pipe or a device
            raise OSError("it is not a regular file")
        target.parent.mkdir(parents=True, exist_ok=True)
        finish_pending(target.parent)
        _sweep_once(target.parent)
        with staging(target.parent, file=True) as temporary:
            with temporary.open("wb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            temporary.replace(target)


@contextmanager
def atomic_files(folder: PathLike, replaced: Collection[str] = ()) -> Iterator[Path]:
    """Yield a folder whose files replace those in `folder` together, once the block has ended.

    However the process is stopped, the old set or the new one opens whole. Files of the names
    `replaced` belong to the old set: they go even if the new one has none of that name. Any other
    that is a link is written through, on its own.
    """
    target = Path(os.path.realpath(folder))
    with _writing(folder):
        target.mkdir(parents=True, exist_ok=True)
        finish_pending(target)
        sweep(target, replaced)
        with staging(target) as staged:
            yield staged
            written = set(os.listdir(staged))
            for name in written:
                if (target / name).is_dir():
                    raise OSError(f"{name} is a folder")
            for name in written.difference(replaced):
                if (target / name).is_symlink():
                    with atomic_write(target / name) as stream:
                        stream.write((staged / name).read_bytes())
                    (staged / name).unlink()
            for name in set(replaced) - written:
                if os.path.lexists(target / name):
                    (staged / f"{REMOVE}{name}").touch()
            commit(staged)


def recover(folder: PathLike) -> None:
    """Complete a set of files whose writer was killed while it moved them in."""
    try:
        finish_pending(folder)
    except OSError as error:
        raise InputError(
            f"the last result in {folder} was cut off while it was saved, and cannot be completed "
            f"({error.strerror or error}); make the folder writable, or copy it",
            folder,
        ) from error


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}; choose another path", path
        ) from error


_sweep_once = functools.lru_cache(256)(sweep)  # a folder may hold many files, and get many more


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as stream:
        stream.write(text.encode("utf-8", "backslashreplace"))


def write_json(path: PathLike, document: object) -> None:
    """Write strict JSON atomically, with every float at full precision."""
    write_text(path, json.dumps(document, indent=1, allow_nan=False) + "\n")


@contextmanager
def open_input(path: PathLike) -> Iterator[BinaryIO]:
    """Open a regular, non-empty file for reading."""
    source = Path(path)
    recover(source.parent)
    try:
        if not source.exists():
            raise InputError(f"{source} does not exist; check the path", path)
        if not source.is_file():  # a pipe or a device would block or never end
            raise InputError(f"{source} is not a regular file; give the path of one", path)
        if source.stat().st_size == 0:
            raise InputError(f"{source} is empty; save or copy it again", path)
        with source.open("rb") as stream:
            yield stream
    except OSError as error:
        raise InputError(
            f"cannot read {source}: {error.strerror or error}; check the path and its permissions",
            path,
        ) from error


def read_json(path: PathLike) -> Any:
    """Parse a JSON file saved in any Unicode encoding."""
    with open_input(path) as stream:
        content = stream.read()
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}); save it again", path) from error


def check_format(path: PathLike, document: Any, name: str, newest: int) -> int:
    """Return the version of a stored document, if it is of format `name` and not too new."""
    if not isinstance(document, dict) or document.get("format") != name:
        raise InputError(f"{path} is not a {name} file; give one that stitcher wrote", path)
    version = document.get("version")
    if type(version) is not int or not 1 <= version <= newest:
        raise InputError(
            f"{path} has format version {show(version)} and this release reads up to {newest}; "
            "upgrade stitcher-testbed",
            path,
        )
    return version
