"""Redraw all pictures, or those named: report, viewer, unknown, flights. Needs Chromium."""

import io
import shutil
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Page, sync_playwright

from stitcher.experiments import (
    MissionSettings,
    Settings,
    fly_run,
    run_study,
    save_report,
    save_run,
)
from stitcher.experiments.viewer.server import Viewer
from stitcher.worlds import forest_world, save_world

IMAGES = Path(__file__).with_name("images")
FLAGS = [
    "--enable-unsafe-swiftshader",
    "--use-angle=swiftshader",
    "--disable-background-networking",
]
FRAME, LAST_FRAME = 100, 1500  # ms
# Only the replay and its legend, at the width of a README.
REPLAY_ONLY = """
.replayed { grid-template-columns: 800px }
.replayed :is(h2, .note, label, details), #clock, #navigation, .paired { display: none }
.replayed > section { padding: 6px 2px 2px }
#replay { max-height: 440px }
"""


def report(page: Page, folder: Path) -> None:
    """A flight's report, and its map."""
    save_run(fly_run(Settings(world="perlin:3", conditions="field")), folder)
    shutil.copy(folder / "path.png", IMAGES)
    page.set_viewport_size({"width": 1300, "height": 984})
    page.goto((folder / "report.html").as_uri())
    page.wait_for_selector("body[data-ready]")
    page.evaluate("slider.value = 3")
    page.wait_for_timeout(1000)
    page.screenshot(path=IMAGES / "report.png")


def viewer(page: Page, _: Path) -> None:
    """The viewer, with a plan through an office."""
    server = Viewer(Settings(world="office:2"), port=0)
    threading.Thread(target=server.serve).start()
    try:
        page.goto(server.url)
        page.add_style_tag(content=".mantine-Notifications-root { display: none }")
        # A tick made while the page still loads its first state is lost.
        page.wait_for_selector(".status:has-text('of flight')")
        page.wait_for_timeout(3000)
        page.get_by_role("checkbox", name="Candidate primitives").check()
        page.wait_for_timeout(5000)
        page.screenshot(path=IMAGES / "viewer.png")
    finally:
        server.close()


def unknown(page: Page, folder: Path) -> None:
    """The report's replay of a flight through an unknown forest, in real time."""
    forest = forest_world(1, size=(50, 24, 5), density=0.16)
    save_world(forest, world := folder / "forest.ply")
    edges = (np.linspace((x, -7, 1.2), (x, 7, 1.2), 29) for x in (-23, 23))
    start, goal = (edge[forest.distance(edge).argmax()] for edge in edges)
    mission = MissionSettings(start=start, goal=goal)
    run = fly_run(Settings(world=world, mission=mission, conditions="field", unknown=True))
    assert run.metrics.ok and run.log
    page.goto(save_report([run], folder)[0].as_uri())
    page.wait_for_selector("body[data-ready]")
    page.add_style_tag(content=REPLAY_ONLY)
    frames = []
    for time in [*np.arange(0.0, run.log.t[-1], FRAME / 1000), run.log.t[-1]]:
        page.evaluate(
            "time => { slider.value = time; return new Promise(requestAnimationFrame) }", time
        )
        shot = page.locator(".replayed > section").first.screenshot()
        frames.append(Image.open(io.BytesIO(shot)).convert("RGB"))
    # With one palette and no dithering, a frame stores only what has changed.
    palette = frames[len(frames) // 3].quantize(64, Image.Quantize.FASTOCTREE)
    first, *rest = (x.quantize(palette=palette, dither=Image.Dither.NONE) for x in frames)
    durations = [FRAME] * len(rest) + [LAST_FRAME]
    first.save(
        IMAGES / "unknown.gif", save_all=True, append_images=rest, duration=durations, loop=0
    )


def flights(_: Page, folder: Path) -> None:
    """The figure of the study of the paper's six flights."""
    run_study("flights", out=folder)
    shutil.copy(folder / "flights.png", IMAGES)


PICTURES = {draw.__name__: draw for draw in (report, viewer, unknown, flights)}

if __name__ == "__main__":
    if not set(names := sys.argv[1:] or PICTURES) <= PICTURES.keys():
        sys.exit(f"the pictures are {', '.join(PICTURES)}; name some, or none for all")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        for name in names:
            page = browser.new_page(viewport={"width": 1300, "height": 880})
            page.set_default_timeout(120_000)
            with tempfile.TemporaryDirectory() as folder:
                PICTURES[name](page, Path(folder))
            page.close()
