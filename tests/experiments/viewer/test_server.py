"""`stitcher view`, in a real browser."""

import json
import re
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import trimesh
from playwright.sync_api import expect

from stitcher.experiments import MissionSettings, PlannerSettings, Settings, load_settings
from stitcher.experiments.settings.part_names import trusted
from stitcher.experiments.viewer.server import Viewer

ROUTE = ["--start", "-3", "-2", "1.5", "--goal", "3", "-2", "1.5"]
SCENE = {"clip": {"x": 0, "y": 160, "width": 690, "height": 640}}  # clear of panel and notices
PATIENCE = {"timeout": 90_000}


@pytest.fixture
def served(browser, tagged_room, tmp_path):
    command = [sys.executable, "-m", "stitcher.cli", "view", tagged_room, *ROUTE, "--port", "0"]
    with subprocess.Popen(
        [*command, "--out", tmp_path / "run"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
            server.send_signal(signal.SIGINT)
            _, errors = server.communicate(timeout=60)
        finally:
            server.kill()
    assert server.returncode == 0 and "Traceback" not in errors


def length_after(page, action):
    """Act, wait for a plan of another length, and return that length."""
    status = page.locator(".status")
    before = re.search(r"over \S+ m|$", status.inner_text())[0] or "never"
    action()
    expect(status).to_have_text(re.compile(rf"^(?!.*{before}).*of flight"), **PATIENCE)
    return float(re.search(r"over (\S+) m", status.inner_text())[1])


def row(page, name):
    return page.locator("div:has(input)", has=page.get_by_text(name)).last.locator("input")


def picture_when(page, pixels, condition):
    for _ in range(60):
        if condition(picture := pixels(page, **SCENE)):
            return picture
        page.wait_for_timeout(300)
    pytest.fail("the scene never showed it")


def test_the_plan_follows_the_points(served, visit, pixels, tagged_room):
    page = visit(served, ".status:has-text('of flight')")
    assert page.inner_text(".world") == Path(tagged_room).name
    round_the_wall = float(re.search(r"over (\S+) m", page.inner_text(".status"))[1])
    assert round_the_wall > 2 * np.hypot(3, 3)

    def shows_wall_and_plan(picture):
        red, green, blue = picture.T
        return ((red < 200) & (blue < 220)).sum() > 2000 and (blue > green + 60).sum() > 500

    before = picture_when(page, pixels, shows_wall_and_plan)
    x, y, _ = (row(page, "Goal (m)").nth(n) for n in range(3))
    assert length_after(page, lambda: x.fill("-1")) == pytest.approx(2.0, abs=0.05)
    picture_when(page, pixels, lambda now: (abs(now - before).sum(axis=2) > 90).sum() > 1000)

    x.fill("0.1")
    expect(page.locator(".status")).to_contain_text("0.1 m from an obstacle", **PATIENCE)
    expect(page.get_by_role("button", name="Fly")).to_be_disabled()

    length_after(page, lambda: page.mouse.click(230, 300))
    clicked = float(x.input_value()), float(y.input_value())
    assert clicked[0] < -0.5 and clicked[1] > 0  # up and to the left of the scene's centre

    def drag_the_x_arrow():
        page.wait_for_timeout(1500)
        page.mouse.move(250, 300)
        page.wait_for_timeout(500)
        page.mouse.down()
        page.mouse.move(550, 300, steps=3)
        page.mouse.up()

    length_after(page, drag_the_x_arrow)
    expect(x).to_have_value(re.compile(r"^[1-4]"), **PATIENCE)
    assert float(y.input_value()) == clicked[1]


def test_stages_settings_and_a_flight(served, visit, pixels, tmp_path):
    page = visit(served, ".status:has-text('of flight')")
    shown = picture_when(page, pixels, lambda picture: (picture.min(axis=2) < 200).sum() > 2000)
    for stage in ("Geometric path", "Waypoints", "Candidate primitives", "Safe spheres"):
        page.get_by_role("checkbox", name=stage).check()
        shown = picture_when(page, pixels, lambda now, old=shown: (now != old).sum() > 150)
    page.get_by_role("checkbox", name="Safe spheres").uncheck()

    page.get_by_role("button", name="Add").click()  # halfway is in the wall
    expect(row(page, "Via 1 (m)").first).to_have_value(re.compile(r"^-?0\.3"), **PATIENCE)
    row(page, "Via 1 (m)").first.fill("0")
    expect(page.locator(".status")).to_contain_text("Via point 1", **PATIENCE)
    row(page, "Via 1 (m)").nth(2).fill("1.5")
    assert length_after(page, lambda: row(page, "Via 1 (m)").nth(1).fill("3")) > 2 * np.hypot(3, 5)
    page.get_by_role("textbox", name="Speed limit").fill("4")
    page.get_by_role("combobox", name="Conditions").click()
    page.get_by_role("option", name="field").click()
    page.get_by_text("Command line").click()
    expect(page.locator(".command")).to_contain_text("--conditions field", **PATIENCE)

    page.get_by_role("button", name="Fly").click()
    expect(page.locator(".outcome")).to_contain_text("Arrived without contact", **PATIENCE)
    metrics = json.loads((tmp_path / "run" / "metrics.json").read_text())
    assert (metrics["limits"]["speed"]["asked"], metrics["setup"]["conditions"]) == (4, "field")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the report").click()
    assert "--via 0.0 3.0 1.5" in Path(download.value.path()).read_text(encoding="utf-8")


def test_a_click_flies_through_unknown_space(visit, pixels, room, tmp_path):
    mission = MissionSettings(start=(-3, -2, 1.5), goal=(3, -2, 1.5))
    viewer = Viewer(Settings(world=room, mission=mission, unknown=True), 0, tmp_path / "run")
    serving = threading.Thread(target=viewer.serve)
    serving.start()

    def hits(picture):
        return (picture.max(axis=2) < 100).sum()

    try:
        page = visit(viewer.url, ".status:has-text('no map')")
        page.get_by_role("combobox", name="Sensor").click()
        page.get_by_role("option", name="sphere").click()
        before = hits(picture_when(page, pixels, lambda x: (x.min(axis=2) < 250).sum() > 2000))
        page.mouse.click(230, 300)
        expect(page.locator(".outcome")).to_contain_text("Arrived without contact", **PATIENCE)
        expect(page.locator(".outcome")).to_contain_text("times as long")
        picture_when(page, pixels, lambda picture: hits(picture) > before + 300)
        flown = load_settings(tmp_path / "run" / "settings.toml")
        assert flown.lidar.spherical and flown.mission.goal[0] < 0

        page.get_by_role("checkbox", name="Unknown space").uncheck()
        expect(page.locator(".status")).to_contain_text("of flight", **PATIENCE)
        picture_when(page, pixels, lambda picture: hits(picture) < before + 150)
        page.close()
    finally:
        viewer.close()
        serving.join()


@pytest.fixture
def block_viewer(tmp_path):
    """Serve a room with a block 4 m wide, and a start and a goal that are both inside it."""
    parts = trimesh.creation.box((4, 4, 3)), trimesh.creation.box((0.1, 0.1, 3))
    parts[1].apply_translation((5.5, 5.5, 0))
    trimesh.util.concatenate(parts).export(tmp_path / "block.stl")
    settings = Settings(
        world=tmp_path / "block.stl",
        mission=MissionSettings(start=(-1.5, 0, 0), goal=(1.5, 0, 0)),
        planner=PlannerSettings(profile="paper", bounds=[(-6, -6, -1.5), (6, 6, 1.5)]),
    )
    viewer = Viewer(settings, 0)
    serving = threading.Thread(target=viewer.serve)
    serving.start()
    yield viewer
    viewer.close()
    serving.join()


def test_a_solid_is_filled_and_points_are_led_out_of_it(block_viewer, visit, pixels):
    page = visit(block_viewer.url, ".status:has-text('The start (-1.5, 0, 0) is inside an obs')")

    def filled(picture):  # the cut's one colour, which a hollow block's walls could not reach
        grey = picture[picture.max(axis=2) < 240]
        return len(grey) and np.unique(grey, axis=0, return_counts=True)[1].max() > 15_000

    picture_when(page, pixels, filled)
    page.get_by_role("button", name="Move it there").click()
    expect(page.locator(".status")).to_contain_text("The goal (1.5, 0, 0) is inside", **PATIENCE)
    length_after(page, page.get_by_role("button", name="Move it there").click)
    assert float(row(page, "Goal (m)").first.input_value()) == pytest.approx(2.33, abs=0.03)

    page.get_by_role("button", name="Add").click()  # halfway is the block's centre
    via = [float(row(page, "Via 1 (m)").nth(n).input_value()) for n in range(2)]
    assert np.abs(via).max() == pytest.approx(2.33, abs=0.03)
    page.close()


# A page tells the server of its camera once it has drawn its scene. This makes that late.
SLOW_SCENE = """
const post = Worker.prototype.postMessage, held = [];
Worker.prototype.postMessage = function (data, ...rest) {
  const send = () => post.call(this, data, ...rest);
  if (!window.drawn && data?.message?.type === "ViewerCameraMessage") held.push(send);
  else send();
};
window.draw = () => { window.drawn = true; held.forEach(send => send()); };
"""


def test_what_is_used_while_the_page_loads_counts(block_viewer, browser):
    with browser.new_context() as context:
        context.add_init_script(SLOW_SCENE)
        page = context.new_page()
        page.goto(block_viewer.url, **PATIENCE)
        page.get_by_role("checkbox", name="Unknown space").check(**PATIENCE)
        for name, x in (("Start (m)", "-4"), ("Goal (m)", "4")):
            page.wait_for_timeout(500)
            row(page, name).first.fill(x)
        page.wait_for_timeout(500)
        assert not block_viewer._server.get_clients()
        page.evaluate("draw()")
        expect(page.locator(".status")).to_contain_text("unknown space", **PATIENCE)
        page.get_by_role("checkbox", name="Unknown space").uncheck(**PATIENCE)
        expect(page.locator(".status")).to_contain_text("of flight", **PATIENCE)  # as typed


def test_a_port_in_use_is_refused(stitcher, room):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, (error,) = stitcher("view", room, "--port", taken.getsockname()[1])
    assert code == 2 and "cannot serve on port" in error


def test_fields_show_long_coordinates_whole(visit, tmp_path):
    corner = 691000.0, 5334000.0, 2520.0
    np.save(tmp_path / "far.npy", np.add(corner, [(0, 0, 0), (8, 8, 3)]))
    start, goal = np.add(corner, [(1.125, 1.125, 1.125), (6.875, 6.875, 1.875)])
    mission = MissionSettings(start=start, goal=goal)
    viewer = Viewer(Settings(world=tmp_path / "far.npy", mission=mission), 0)
    serving = threading.Thread(target=viewer.serve)
    serving.start()
    try:
        page = visit(viewer.url, ".status:has-text('of flight')")
        cut = "all => all.filter(x => x.scrollWidth > x.clientWidth).map(x => x.value)"
        assert page.get_by_role("textbox").evaluate_all(cut) == []
        expect(field := row(page, "Goal y")).to_have_value(str(goal[1]))
        assert length_after(page, lambda: field.fill(str(start[1]))) == pytest.approx(5.8, abs=0.1)
        page.close()
    finally:
        viewer.close()
        serving.join()


def test_users_parts_are_offered_and_a_failing_one_is_survived(visit, room, own_parts):
    mission = MissionSettings(start=(-4, 0, 1), goal=(-2, 1, 1.5))
    settings = Settings(world=room, mission=mission, controller=trusted("my_parts:Unborn"))
    viewer = Viewer(settings, 0)
    serving = threading.Thread(target=viewer.serve)
    serving.start()
    try:
        page = visit(viewer.url, ".status:has-text('of flight')")
        page.get_by_role("button", name="Fly").click()
        said = "Your controller raised InputError: my own fault (my_parts.py"
        expect(page.locator(".outcome")).to_contain_text(said, **PATIENCE)
        page.get_by_role("combobox", name="Controller").click()
        page.get_by_role("option", name="lab").click()
        page.get_by_text("Command line").click()
        expect(page.locator(".command")).to_contain_text("--controller lab", **PATIENCE)
        page.get_by_role("button", name="Fly").click()
        expect(page.locator(".outcome")).to_contain_text("Arrived without contact", **PATIENCE)
        page.close()
    finally:
        viewer.close()
        serving.join()
