"""The workers of a Dask cluster, as a pool."""

import logging
import warnings
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

from ...core import InputError, StitcherError
from .pools import WorkerLostError

_PATIENCE = 10  # s to reach the scheduler


class ClusterPool:
    """A call goes to the named worker. If that dies, Dask runs it on another."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError(
                "a cluster needs Dask; install it with pip install 'stitcher-testbed[cluster]'"
            ) from error
        # A world is sent in the call on purpose: scattered data would be lost with its worker.
        warnings.filterwarnings("ignore", "Sending large graph")
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its faults are raised too
        self._address, self._killed = address, distributed.KilledWorker
        try:
            if not isinstance(address, str) or not address.strip():
                raise ValueError("it is empty")  # Dask would start a cluster of its own
            self._client: Any = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address!r} ({str(error).splitlines()[0]}); start "
                "one with dask scheduler, and give its address as tcp://HOST:PORT",
                address,
            ) from error

    def workers(self) -> Collection[str]:
        try:
            return self._client.nthreads(callback_timeout=60)
        except Exception as error:
            raise self._failure(error) from error

    def call(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            where = {"workers": [worker], "allow_other_workers": True}
            return self._client.submit(
                _apply, _Call(function, arguments), pure=False, **where
            ).result()
        except self._killed as error:
            raise WorkerLostError("Dask gave the flight up") from error
        except Exception as error:
            raise self._failure(error) from error

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            self._client.close(timeout=_PATIENCE)

    def _failure(self, error: Exception) -> StitcherError:
        cause = f"{type(error).__name__}: {(str(error).splitlines() or [''])[0]}".rstrip(": ")
        return StitcherError(
            f"the cluster at {self._address} failed ({cause}); see that it runs, with this release "
            "of stitcher-testbed on its scheduler and workers, and repeat the command to resume"
        )


class _Call:
    """Hides the arguments from Dask, which would search and rebuild dataclasses and tuples."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.function, self.arguments = function, arguments


def _apply(call: _Call) -> Any:
    return call.function(*call.arguments)
