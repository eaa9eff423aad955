"""On a first run, a second process compiles the last kernels while this one compiles the first."""

import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from ...core import Limits, Trajectory, Vehicle
from ...planner import Navigator, Options
from ...planner.maps.updates import build_space
from ...planner.proofs.rules import make_rules
from ...planner.refinement.guesses import along_polyline
from ...planner.refinement.rounds import Refinement, Task
from ...sim import fly
from ...worlds import World


@contextmanager
def head_start(*, unknown: bool = False) -> Iterator[None]:
    """Run `rehearse` in another process, from when a kernel is first compiled until leaving.

    Before a flight through `unknown` space, run `rehearse_unknown`.
    """
    task = "rehearse_unknown" if unknown else "rehearse"
    helpers: list[subprocess.Popen[bytes]] = []

    def notice(record: logging.LogRecord) -> bool:
        if record.levelno == logging.INFO and not helpers and (os.cpu_count() or 1) > 1:
            command = [sys.executable, "-P", "-c", f"from {__name__} import {task}; {task}()"]
            with suppress(OSError):
                quiet = subprocess.DEVNULL
                helpers.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))
        return True

    log = logging.getLogger("stitcher.compile")
    log.addFilter(notice)
    try:
        yield
    finally:
        log.removeFilter(notice)
        for helper in helpers:
            helper.terminate()
            helper.wait()


def rehearse() -> None:
    """Refine and fly a short hop, which leaves those kernels in the cache on disk."""
    hop, nothing = np.array([[1.0, 1, 1], [3, 1, 1]]), np.empty((0, 3))
    rules = make_rules(Limits(), Vehicle(), np.empty((0, 7)), Options.preset("flight"))
    space = build_space(nothing, np.zeros(3), np.full(3, 4.0), 0.3, 0.1)
    task = Task(space, rules, np.vstack([hop[0], np.zeros((3, 3))]), hop[1:], lambda _: True, 120)
    if chain := Refinement(task, along_polyline(hop, 0.0, rules, 1e3, nothing), 1e3).finish():
        fly(World.from_points([(0, 0, 0), (4, 4, 4)]), Trajectory(*chain))


def rehearse_unknown() -> None:
    """Also compile a navigator's planning, while the run itself compiles its scans."""
    rehearse()
    wall = World.from_points(np.mgrid[3:3:1j, 0:2.5:26j, 0:3:31j].reshape(3, -1).T)
    navigator = Navigator([(0, 0, 0), (6, 4, 3)], (1, 2, 1.5), known=wall)
    for cycle in range(2):
        navigator.replan((5, 2, 1.5), 0.1 * cycle)
