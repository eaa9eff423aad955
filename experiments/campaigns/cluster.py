"""The workers of a Dask cluster, as a pool."""

import threading
import warnings
from collections.abc import Callable, Collection
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from ...core import InputError, StitcherError
from ..runs.pools import WorkerLostError

_PATIENCE = 10  # s to reach the scheduler
_WATCH = 2.0  # s between looks at whether a busy worker is still there


class ClusterPool:
    """A call goes to the named worker alone, and is taken back if that leaves.

    Dask could move it to another, but then waits for ever if a result is lost before it is fetched.
    """

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError(
                "a cluster needs Dask; install it with pip install 'stitcher-testbed[cluster]'"
            ) from error
        if not isinstance(address, str) or not address.strip():  # Dask would start its own cluster
            raise InputError(
                "the scheduler's address is empty; give it as tcp://HOST:PORT", address
            )
        # A world is sent in the call on purpose: scattered data would be lost with its worker.
        warnings.filterwarnings("ignore", "Sending large graph")
        self._address, self._killed = address, distributed.KilledWorker
        self._present: Collection[str] = ()
        try:
            self._client = _connect(distributed.Client, address)
        except Exception as error:
            raise InputError(
                f"no Dask scheduler answers at {address!r} ({_cause(error)}); start one with dask "
                "scheduler, and give the address that it prints, such as tcp://HOST:8786",
                address,
            ) from error

    def workers(self) -> Collection[str]:
        try:
            self._present = self._client.nthreads(callback_timeout=60)
        except Exception as error:
            raise self._failure(error) from error
        return self._present

    def call(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            call = _Call(function, arguments)
            future = self._client.submit(_apply, call, pure=False, workers=[worker])
            with suppress(self._killed):
                while worker in self._present:
                    with suppress(TimeoutError):
                        return future.result(_WATCH)
            future.cancel()
        except Exception as error:
            raise self._failure(error) from error
        raise WorkerLostError("it left the cluster")

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            self._client.close(timeout=_PATIENCE)

    def _failure(self, error: Exception) -> StitcherError:
        return StitcherError(
            f"the cluster at {self._address} failed ({_cause(error)}); see that it runs, with this "
            "release of stitcher-testbed on its scheduler and workers, and repeat the command"
        )


def _connect(client: Callable[..., Any], address: str) -> Any:
    """Dask's own timeout does not cover a server that answers in another protocol."""
    answer: Future[Any] = Future()

    def attempt() -> None:
        try:
            answer.set_result(client(address, timeout=_PATIENCE, set_as_default=False))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return answer.result(1.5 * _PATIENCE)


def _cause(error: Exception) -> str:
    return (str(error).splitlines() or [type(error).__name__])[0]


class _Call:
    """Hides the arguments from Dask, which would search and rebuild dataclasses and tuples."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.function, self.arguments = function, arguments


def _apply(call: _Call) -> Any:
    return call.function(*call.arguments)
