"""Redraw the manual's pictures. Needs Chromium."""

import shutil
import tempfile
import threading
from pathlib import Path

from playwright.sync_api import sync_playwright

from stitcher.experiments import Settings, fly_run, save_run
from stitcher.experiments.viewer.server import Viewer

IMAGES = Path(__file__).with_name("images")
FLAGS = [
    "--enable-unsafe-swiftshader",
    "--use-angle=swiftshader",
    "--disable-background-networking",
]

with sync_playwright() as driver, tempfile.TemporaryDirectory() as folder:
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
    page = browser.new_page(viewport={"width": 1300, "height": 880})
    page.set_default_timeout(120_000)

    save_run(fly_run(Settings(world="perlin:3", conditions="field")), folder)
    shutil.copy(Path(folder, "path.png"), IMAGES)
    page.goto(Path(folder, "report.html").as_uri())
    page.wait_for_selector("body[data-ready]")
    page.evaluate("slider.value = 3")
    page.wait_for_timeout(1000)
    page.screenshot(path=IMAGES / "report.png")

    viewer = Viewer(Settings(world="office:2"), port=0)
    threading.Thread(target=viewer.serve).start()
    try:
        page.goto(viewer.url)
        page.add_style_tag(content=".mantine-Notifications-root { display: none }")
        page.get_by_role("checkbox", name="Candidate primitives").check()
        page.wait_for_timeout(5000)
        page.screenshot(path=IMAGES / "viewer.png")
    finally:
        viewer.close()
