"""Where new files wait until they are whole, and how a set of them replaces the old one as one.

A set is written into a staging folder. To rename that to `PENDING` is the one step that decides:
before it the old files are untouched, and after it the new ones are moved in, if not by this
process then by the next that reads or writes in the folder.
"""

import os
import re
import shutil
import signal
import threading
import time
import uuid
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

try:
    import fcntl
except ImportError:  # Windows
    fcntl = None

PENDING = ".stitcher-pending"
REMOVE = ".remove-"  # an empty file of this prefix and a name stands for that file's removal
_LEFT_OVER = re.compile(r"\.stitcher-[0-9a-f]{32}|\.[0-9a-f]{32}\.part")
_RELEASED_STAGING = re.compile(r"\.stitcher-[a-z0-9_]{8}")  # as commit 2d0f817 and earlier name it
_STALE = 86_400.0  # s after which a left-over is dead, where no lock can tell
_STOPS = [
    getattr(signal, x) for x in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, x)
]


@contextmanager
def staging(folder: Path, *, file: bool = False) -> Iterator[Path]:
    """Make a hidden folder, or file, which `sweep` leaves alone until the block removes it."""
    with ExitStack() as stack:
        while True:
            name = uuid.uuid4().hex
            path = folder / (f".{name}.part" if file else f".stitcher-{name}")
            stack.callback(_remove, path)
            path.touch() if file else path.mkdir()
            with suppress(FileNotFoundError):  # another's sweep may come before the lock
                if stack.enter_context(_locked(path)) is not False and path.exists():
                    break
        yield path


def sweep(folder: Path, names: Collection[str] = ()) -> None:
    """Remove what killed processes have left of their staging, if it is ours beyond doubt.

    An earlier release's has a less telling name, so it must hold only files of these `names`.
    """
    with suppress(OSError):
        for path in (folder / x for x in os.listdir(folder) if x.startswith(".")):
            with suppress(OSError):
                if path.is_symlink() or not _is_left_over(path, names):
                    continue
                with _locked(path) as free:
                    if free or (free is None and time.time() - path.stat().st_mtime > _STALE):
                        _remove(path)


def commit(staged: Path) -> None:
    """Replace the files beside a staging folder by those in it, whatever stops the process."""
    folder = staged.parent
    with _signals_deferred():
        try:
            while True:
                finish_pending(folder)
                try:
                    os.rename(staged, folder / PENDING)
                    break
                except OSError:
                    if not _is_pending(folder):  # else another writer came between
                        raise
            finish_pending(folder)
        except BaseException:
            with suppress(OSError):
                finish_pending(folder)
            raise


def finish_pending(folder: str | os.PathLike[str]) -> None:
    """Move in what is left of a set that was committed. Several processes may do so at once."""
    if not _is_pending(folder):
        return
    pending = Path(folder, PENDING)
    with suppress(FileNotFoundError):
        for name in sorted(os.listdir(pending)):
            with suppress(FileNotFoundError):
                if name.startswith(REMOVE):
                    Path(folder, name.removeprefix(REMOVE)).unlink(missing_ok=True)
                    (pending / name).unlink()
                else:
                    os.replace(pending / name, Path(folder, name))
    with suppress(OSError):  # it may be gone, or be the next writer's
        pending.rmdir()


def _is_pending(folder: str | os.PathLike[str]) -> bool:
    path = os.path.join(folder, PENDING)
    return os.path.isdir(path) and not os.path.islink(path)


def _is_left_over(path: Path, names: Collection[str]) -> bool:
    if names and _RELEASED_STAGING.fullmatch(path.name):
        return all(x in names or _LEFT_OVER.fullmatch(x) for x in os.listdir(path))
    return bool(_LEFT_OVER.fullmatch(path.name))


@contextmanager
def _locked(path: Path) -> Iterator[bool | None]:
    """Try a lock that ends with its process. Yield whether it was free; None without locks."""
    if fcntl is None:
        yield None
        return
    handle = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            free = True
        except OSError as error:
            free = False if isinstance(error, BlockingIOError) else None
        yield free
    finally:
        os.close(handle)


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Hold back the signals that stop a process until the block has ended."""
    caught: list[int] = []
    with ExitStack() as stack:
        stack.callback(lambda: [signal.raise_signal(number) for number in dict.fromkeys(caught)])
        for number in _STOPS if threading.current_thread() is threading.main_thread() else ():
            if (before := signal.getsignal(number)) is not None:
                stack.callback(signal.signal, number, before)
                signal.signal(number, lambda number, _: caught.append(number))
        yield
