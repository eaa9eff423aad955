"""What tests in several folders share: a small world, the command line, and a real browser."""

import io
import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

os.environ["STITCHER_CHECK_TYPES"] = "1"

# Software WebGL, and none of the browser's own traffic.
CHROMIUM_FLAGS = [
    *("--enable-unsafe-swiftshader", "--use-angle=swiftshader", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--disable-quic"),
]


@pytest.fixture(scope="session")
def room(tmp_path_factory):
    """A 10 × 8 × 3 m box, with a wall at x = 0 that ends at y = 1."""
    wall = np.mgrid[0:0:1j, -4:1:51j, 0:3:31j].reshape(3, -1).T
    points = [*wall, [-5, -4, 0], [5, 4, 3]]
    header = (
        "VERSION .7\nFIELDS x y z\nSIZE 8 8 8\nTYPE F F F\nCOUNT 1 1 1\n"
        f"WIDTH {len(points)}\nHEIGHT 1\nPOINTS {len(points)}\nDATA ascii"
    )
    path = tmp_path_factory.mktemp("worlds") / "[bold]room.pcd"
    np.savetxt(path, points, header=header, comments="")
    return str(path)


@pytest.fixture(scope="session")
def tagged_room(room, tmp_path_factory):
    """The room, under a name that would run or load something if a page took it for HTML."""
    name = "<script>document.title='run'<img src=x onerror=alert(1)>.pcd"
    return str(shutil.copy(room, tmp_path_factory.mktemp("worlds") / name))


@pytest.fixture
def stitcher(capfd):
    """Run a command line; with --json, return its parsed output."""
    from stitcher.cli import main

    def run(*words):
        code = main([str(word) for word in words])
        out, err = capfd.readouterr()
        lines = [line for line in err.splitlines() if "compiling" not in line]
        return code, json.loads(out) if "--json" in words else out, lines

    return run


@pytest.fixture
def own_parts(tmp_path, monkeypatch):
    """Work in a folder with the module `my_parts`. Some are also registered, as `lab_parts`."""
    site, work = tmp_path / "site", tmp_path / "work"
    (info := site / "lab-1.0.dist-info").mkdir(parents=True)
    work.mkdir()
    for path in (site / "lab_parts.py", work / "my_parts.py"):
        shutil.copy(Path(__file__).with_name("users_parts.py"), path)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[stitcher.controllers]\nlab = lab_parts:Tracker\nindi = lab_parts:Failing\n"
        "[stitcher.estimators]\nplain = lab_parts:Plain\n"
        "[stitcher.forces]\npayload = lab_parts:Payload\n"
    )
    monkeypatch.chdir(work)
    monkeypatch.setattr(sys, "path", [*filter(None, sys.path), str(site)])
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)  # for workers
    yield work
    for name in ("my_parts", "lab_parts"):
        sys.modules.pop(name, None)


@pytest.fixture(scope="session")
def program():
    """Find a program, or skip the test. Where CI has installed them, a missing one is a failure."""

    def find(*names):
        if path := next(filter(None, map(shutil.which, names)), None):
            return path
        stop = pytest.fail if os.environ.get("STITCHER_REQUIRE_PROGRAMS") else pytest.skip
        stop(f"needs {names[0]}, which is not on the PATH")

    return find


@pytest.fixture(scope="module")
def browser(program):
    path = program("chromium", "chromium-browser", "google-chrome")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)


@pytest.fixture
def visit(browser):
    """Open a page. Any console error, dialog or request for another address fails the test."""
    context, faults = browser.new_context(viewport={"width": 1100, "height": 800}), []
    context.set_default_timeout(90_000)

    def open_page(url, ready="body[data-ready]"):
        def screen(route):
            own = route.request.url.startswith((url, "data:", "blob:"))
            faults.extend([] if own else [route.request.url])
            route.continue_() if own else route.abort()

        page = context.new_page()
        page.route("**/*", screen)
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(url)
        page.wait_for_selector(ready, state="attached")
        return page

    yield open_page
    context.close()
    assert faults == []


@pytest.fixture
def pixels():
    """Photograph a page or an element, as (height, width, 3) integers."""
    from PIL import Image

    def photograph(target, **options):
        return np.array(Image.open(io.BytesIO(target.screenshot(**options))).convert("RGB"), int)

    return photograph
