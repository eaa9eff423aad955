"""Workers on this machine, and what a pool of workers is."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any, Protocol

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
                [sys.executable, "-P", "-c", f"from {__package__}.worker import serve; serve()"],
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


def _end(child: subprocess.Popen[bytes]) -> int:
    child.kill()
    for pipe in filter(None, (child.stdin, child.stdout)):
        with suppress(OSError):
            pipe.close()
    return child.wait()
