"""Jobs handed to workers one at a time, so that each stays in its world as long as it can."""

import logging
import queue
import threading
import time
from collections import Counter, deque
from collections.abc import Generator, Iterable

from ...core import InputError, StitcherError
from ..runs.pools import Pool, WorkerLostError
from .jobs import Job, Jobs, Site
from .rows import ERROR, Row, failed_row
from .worker import fly_task, missing_part, release

_ATTEMPTS = 3  # deaths of a worker that a flight may see before it counts as their cause
_POLL, _PATIENCE = 0.5, 120.0  # s between looks at the pool, and for an empty one to fill

_log = logging.getLogger("stitcher.run")


def fly_jobs(jobs: Jobs, wanted: Iterable[Job], pool: Pool) -> Generator[tuple[Job, Row]]:
    """Yield each wanted job with its row, once, in the order in which they end."""
    return _Dispatch(jobs, wanted, pool).results()


class _Dispatch:
    """One thread for each worker waits on it, and the caller's thread collects."""

    def __init__(self, jobs: Jobs, wanted: Iterable[Job], pool: Pool) -> None:
        self._jobs, self._pool, self._left = jobs, pool, 0
        self._waiting: dict[Site, deque[Job]] = {}
        for job in wanted:
            self._waiting.setdefault(job.site, deque()).append(job)
            self._left += 1
        self._untouched = deque(self._waiting)
        self._deaths: Counter[Job | str] = Counter()  # by flight, or by a worker that was starting
        self._present: set[str] = set()
        self._done: queue.SimpleQueue[tuple[Job, Row] | Exception] = queue.SimpleQueue()
        self._taking, self._loading = threading.Lock(), threading.Lock()

    def results(self) -> Generator[tuple[Job, Row]]:
        threads: dict[str, threading.Thread] = {}
        looked = manned = time.monotonic() - _POLL
        try:
            while self._left:
                if (now := time.monotonic()) >= looked + _POLL:
                    looked, self._present = now, set(self._pool.workers())
                    # A worker may leave and come back under the same name.
                    threads = {name: x for name, x in threads.items() if x.is_alive()}
                    for name in self._present - threads.keys() if self._waiting else ():
                        threads[name] = threading.Thread(
                            target=self._serve, args=[name], daemon=True
                        )
                        threads[name].start()
                    manned = now if self._present else _waited(manned, now)
                try:
                    result = self._done.get(timeout=_POLL)
                except queue.Empty:
                    continue
                if isinstance(result, Exception):
                    raise result
                self._left -= 1
                yield result
        finally:
            self._present = set()

    def _serve(self, worker: str) -> None:
        try:
            if self._greet(worker):
                site = None
                while worker in self._present and (job := self._take(site)):
                    site = job.site
                    self._fly(worker, job)
        except Exception as error:
            self._done.put(error)

    def _greet(self, worker: str) -> bool:
        """Tell whether a worker answers. It must have this release, and the user's parts."""
        try:
            theirs = self._pool.call(worker, release)
            asks = theirs == release() and self._jobs.sources
            lack = self._pool.call(worker, missing_part, self._jobs.sources) if asks else None
        except WorkerLostError as error:
            if self._died(worker):
                raise StitcherError(
                    "workers die as they start; reinstall stitcher-testbed"
                ) from error
            return False
        if theirs != release():
            raise InputError(
                f"worker {worker} has stitcher-testbed {theirs} and this machine {release()}; "
                "install the same release on both"
            )
        if lack:
            raise InputError(f"worker {worker} {lack}")
        return True

    def _take(self, site: Site | None) -> Job | None:
        """Go on in the same world, or else open a new one, or else help where most is left."""
        with self._taking:
            if site not in self._waiting:
                if not self._waiting:
                    return None
                untouched, waiting = self._untouched, self._waiting
                site = (
                    untouched.popleft()
                    if untouched
                    else max(waiting, key=lambda x: len(waiting[x]))
                )
            assert site
            job = self._waiting[site].popleft()
            if not self._waiting[site]:
                del self._waiting[site]
            return job

    def _fly(self, worker: str, job: Job) -> None:
        task = self._jobs.task(job)
        try:
            if (row := self._pool.call(worker, fly_task, task, None)) is None:
                with self._loading:
                    world = self._jobs.world(job.site)
                row = self._pool.call(worker, fly_task, task, world)
        except WorkerLostError as error:
            if not self._died(job):
                with self._taking:
                    return self._waiting.setdefault(job.site, deque()).appendleft(job)
            cause = f"its worker died {_ATTEMPTS} times ({error}); it may need more memory"
            row = failed_row(task.settings, ERROR, cause)
        self._done.put((job, row))

    def _died(self, during: Job | str) -> bool:
        """Count a death, and tell whether it is one too many."""
        self._deaths[during] += 1
        return self._deaths[during] >= _ATTEMPTS


def _waited(since: float, now: float) -> float:
    """Bear with a pool that has been empty `since` some time, for a while."""
    if now - since > _PATIENCE:
        raise StitcherError(
            f"the cluster has had no worker for {_PATIENCE:.0f} s; start one with dask worker "
            "ADDRESS, and repeat the command to resume"
        )
    if now - since < 4 * _POLL:
        _log.info("waiting for a worker to join the cluster")
    return since
