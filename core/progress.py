"""Progress of long jobs. The library only reports it; whoever is watching draws it."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeAlias

Advance: TypeAlias = Callable[[float], object]
Watcher: TypeAlias = Callable[[str, float | None], AbstractContextManager[Advance]]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def progress(title: str, total: float | None) -> AbstractContextManager[Advance]:
    """Announce a job of `total` units, if known. The block gets a function to count units done."""
    watcher = _watcher.get()
    return nullcontext(lambda done: None) if watcher is None else watcher(title, total)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Send the jobs that begin within the block, in this thread, to `watcher`."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
