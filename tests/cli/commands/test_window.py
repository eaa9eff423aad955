"""`stitcher fly --gui`."""

import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import ImageGrab

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs X displays")
ROUTE = ["--start", "-3", "-2", "1.5", "--goal", "3", "-2", "1.5"]


@pytest.mark.parametrize(("display", "words"), [("", "no display"), ("unix:987", "cannot open")])
def test_a_missing_display_is_said_plainly(stitcher, room, monkeypatch, display, words):
    monkeypatch.setenv("DISPLAY", display)
    code, text, (error,) = stitcher("fly", room, *ROUTE, "--gui")
    assert (code, text) == (2, "") and words in error


def test_the_window_shows_the_vehicle_and_its_plan(program, room, monkeypatch):
    screen = [program("Xvfb"), "-displayfd", "1", "-screen", "0", "1024x768x24", "-nolisten", "tcp"]
    pipes = {"stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(screen, stderr=subprocess.DEVNULL, **pipes) as server:
        try:
            monkeypatch.setenv("DISPLAY", display := f":{server.stdout.readline().strip()}")
            command = [sys.executable, "-m", "stitcher.cli", "fly", room, *ROUTE, "--gui"]
            flight, seen = subprocess.Popen(command, stdin=subprocess.DEVNULL, **pipes), False
            while not seen and flight.poll() is None:
                red, _, blue = np.array(ImageGrab.grab(xdisplay=display), int).T
                seen = (red > blue + 100).sum() > 200 and (blue > red + 60).sum() > 200
                time.sleep(0.3)
            text, _ = flight.communicate(timeout=120)
        finally:
            server.terminate()
    assert seen and flight.returncode == 0 and "Arrived" in text
