"""Workers on this machine, and what a pool of workers is."""

import os
import pickle
import queue
import subprocess
import sys
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import starmap
from typing import Any, Protocol

from ...core import InputError, StitcherError
from ...core.checks import integer
from ...core.progress import progress

# Each worker is to keep one core busy, and no more.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerLostError(Exception):
    """A worker died during a call."""


class Pool(Protocol):
    """Named workers. Each is called from one thread at a time."""

    def workers(self) -> Collection[str]:
        """Return the names of those that are there now."""
        ...

    def call(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Any:
        """Return what a function returns on a worker, or raise `WorkerLostError`."""
        ...

    def close(self) -> None:
        """Let go of the workers, whatever they are doing."""
        ...


def cores() -> int:
    """Return the number of cores that this process may use."""
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


class LocalPool:
    """Child processes, each started when it is first called and again after it has died.

    Unlike `multiprocessing`'s, they do not import the user's script, and end with a killed parent.
    """

    def __init__(self, count: int) -> None:
        self._names = [str(n) for n in range(count)]
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._closed = False

    def workers(self) -> Collection[str]:
        return self._names

    def call(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Any:
        if self._closed:
            raise WorkerLostError("the pool is closed")
        if worker not in self._children:
            self._children[worker] = subprocess.Popen(
                # -P keeps a user's own modules in the working folder from shadowing ours.
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD,
                start_new_session=True,  # Ctrl-C is for the parent
            )
        child = self._children[worker]
        assert child.stdin and child.stdout
        try:
            pickle.dump((function, arguments), child.stdin, pickle.HIGHEST_PROTOCOL)
            child.stdin.flush()
            return pickle.load(child.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError) as error:
            code = _end(self._children.pop(worker))
            raise WorkerLostError(f"exit code {code}") from error

    def close(self) -> None:
        self._closed = True
        for child in [*self._children.values()]:
            _end(child)


def serve() -> None:
    """Answer calls until the parent closes the pipe or dies."""
    with suppress(EOFError, BrokenPipeError), os.fdopen(os.dup(1), "wb") as replies:
        os.dup2(2, 1)  # what a library prints must not garble the replies
        while True:
            function, arguments = pickle.load(sys.stdin.buffer)
            pickle.dump(function(*arguments), replies)
            replies.flush()


def spread(
    function: Callable[..., Any], calls: Sequence[tuple[Any, ...]], workers: int | None, title: str
) -> list[Any]:
    """Return a function's result for each set of arguments, from `workers` or all cores."""
    count = min(cores() if workers is None else integer("workers", workers, least=1), len(calls))
    pool, results = LocalPool(count), []
    idle = queue.SimpleQueue()
    for name in pool.workers():
        idle.put(name)

    def call(arguments: tuple[Any, ...]) -> Any:
        name = idle.get()
        try:
            return pool.call(name, _caught, function, arguments)
        except WorkerLostError as error:
            raise InputError(f"a worker process died ({error}); try fewer workers") from None
        finally:
            idle.put(name)

    with progress(title, len(calls)) as done, ThreadPoolExecutor(count) as threads, closing(pool):
        for result in threads.map(call, calls) if count > 1 else starmap(function, calls):
            if isinstance(result, StitcherError):
                raise result
            results.append(result)
            done(1)
    return results


def _caught(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    try:
        return function(*arguments)
    except StitcherError as error:
        return error


def _end(child: subprocess.Popen[bytes]) -> int:
    child.kill()
    for pipe in filter(None, (child.stdin, child.stdout)):
        with suppress(OSError):
            pipe.close()
    return child.wait()
