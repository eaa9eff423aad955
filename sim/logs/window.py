"""PyBullet's own window, in which a finished flight is shown.

It lives in a child process, because PyBullet ends the process that fails to open a window or has
it closed. The flight is simulated beforehand, so it is the same with and without the window.
"""

import io
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...worlds.overview.scenery import Surface
from .flight_log import FlightLog

READY = b"window ready"
_PATIENCE = 30.0  # s for the window to open
_CURE = "leave --gui out, and use --out DIR for a report or stitcher view for a live page"

Show = Callable[[Surface, Floats, FlightLog, bool], None]


@contextmanager
def open_window() -> Iterator[Show]:
    """Open the window, or raise `InputError` where that cannot be done.

    The block gets a function of the obstacles, the plan's (n, 3) positions, the flight, and whether
    to repeat it until the window is closed.
    """
    if sys.platform not in ("win32", "darwin") and not os.environ.get("DISPLAY"):
        raise InputError(f"there is no display for PyBullet's window: DISPLAY is not set; {_CURE}")
    # -P keeps a user's own modules in the working folder from shadowing ours.
    command = [sys.executable, "-P", "-m", f"{__package__}.replay"]
    pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=nowhere) as child:

        def show(obstacles: Surface, plan: Floats, log: FlightLog, repeat: bool) -> None:
            origin, stream = plan[0], io.BytesIO()
            np.savez(
                stream,
                vertices=obstacles.vertices - origin,
                faces=obstacles.faces,
                plan=plan - origin,
                t=log.t,
                position=log.position - origin,
                xyzw=log.quaternion_xyzw,
                arm=log.vehicle.arm,
                repeat=repeat,
            )
            child.communicate(stream.getvalue())

        watchdog = threading.Timer(_PATIENCE, child.kill)
        watchdog.start()
        try:
            if not any(READY in line for line in child.stdout or ()):
                display = os.environ.get("DISPLAY", "")
                raise InputError(
                    f"PyBullet cannot open a window on the display {display!r}, which must be "
                    f"running and offer OpenGL; {_CURE}"
                )
            watchdog.cancel()
            yield show
        finally:
            watchdog.cancel()
            with suppress(OSError):
                child.kill()
