"""A run shown in PyBullet's window."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ...sim.logs.window import open_window
from ..report.content.scene import scene_around
from ..report.content.thinning import even_rows
from ..runs.run import Run


@contextmanager
def watching() -> Iterator[Callable[[Run, bool], None]]:
    """Open the window, and give a function that plays a flown run in it, once or repeatedly."""
    with open_window() as show:

        def watch(run: Run, repeat: bool) -> None:
            assert run.log
            path = run.planned.position
            obstacles = scene_around(run.world, path).lower  # the rest would hide the vehicle
            show(obstacles, path[even_rows(len(path), 120)], run.log, repeat)

        yield watch
