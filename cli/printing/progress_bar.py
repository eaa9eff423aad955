"""A bar on stderr for jobs that turn out to be long."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

DELAY = 0.5  # s


@dataclass(eq=False)
class _Job:
    title: str
    total: float | None
    done: float = 0.0
    task: "TaskID | None" = None


class _Bars:
    """Draws each job that outlasts `DELAY`, and wipes it at its end. Quick jobs import nothing."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._display: Progress | None = None

    @contextmanager
    def watch(self, title: str, total: float | None) -> Iterator[Callable[[float], None]]:
        """Follow one job, as a `Watcher`."""
        words = "".join(c for c in title if c.isprintable())
        job = _Job(words[:1].lower() + words[1:], total)  # as the notes are written

        def advance(units: float) -> None:
            with self._lock:
                job.done += units
                if self._display is not None and job.task is not None:
                    self._display.update(job.task, completed=job.done)

        timer = threading.Timer(DELAY, self._show, [job])
        timer.daemon = True
        timer.start()
        try:
            yield advance
        finally:
            timer.cancel()
            timer.join()
            self._hide(job)

    def _show(self, job: _Job) -> None:
        from rich.console import Console
        from rich.progress import (
            BarColumn,
            Progress,
            TaskProgressColumn,
            TextColumn,
            TimeRemainingColumn,
        )

        with self._lock:
            if self._display is None:
                # While it runs, rich prints what else goes to stderr above the bar.
                self._display = Progress(
                    TextColumn("stitcher: {task.description}", markup=False),
                    BarColumn(),
                    TaskProgressColumn(),
                    TimeRemainingColumn(compact=True),
                    console=Console(stderr=True, soft_wrap=True),
                    transient=True,
                    redirect_stdout=False,
                )
                self._display.start()
            job.task = self._display.add_task(job.title, total=job.total, completed=int(job.done))

    def _hide(self, job: _Job) -> None:
        with self._lock:
            if self._display is not None and job.task is not None:
                self._display.remove_task(job.task)
                job.task = None
                if not self._display.tasks:
                    self._display.stop()
                    self._display = None


@contextmanager
def progress_on_stderr() -> Iterator[None]:
    """Draw the library's long jobs, if stderr is a terminal."""
    from ...core.progress import watching

    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    with watching(_Bars().watch):
        yield
