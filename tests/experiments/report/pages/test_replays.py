"""The replay of a flight through unknown space, in a real browser."""

from dataclasses import replace

import numpy as np
import pytest

from stitcher.core import Trajectory
from stitcher.experiments import (
    MissionSettings,
    NavigationSettings,
    Settings,
    fly_run,
    save_report,
    save_run,
)
from stitcher.experiments.report.figures.descriptions import REPLAY
from stitcher.experiments.viewer.scene import rgb
from stitcher.sim.logs.navigation_log import hover

CORNER = np.array([691000.0, 5334000.0, 2520.0])
START, GOAL = CORNER + np.array([(2, 2, 1.5), (14, 2, 1.5)])
REASON = "</script><img src=x onerror=alert(1)> & <b>so</b>"


class Stuck:
    """It has no plan, and gives up."""

    status, reason = "blocked", REASON

    def observe(self, points, position):
        pass

    def replan(self, goal, at):
        return hover(START, 0.0, 1.0)


class Blind(Stuck):
    """It flies on at the wall."""

    status = "moving"

    def replan(self, goal, at):
        path = np.zeros((1, 3, 4))
        path[0, :, 0] = START
        path[0, 0] += 0.3 * np.array([at**3, 3 * at**2, 3 * at, 1])
        return Trajectory([1.0], path)


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    """In UTM coordinates, two staggered walls. The first hides the second."""
    wall = np.mgrid[5:5:1j, 0:5:51j, 0:3:31j].reshape(3, -1).T
    floor = np.mgrid[0:16:81j, 0:8:41j, 0:0:1j].reshape(3, -1).T
    path = tmp_path_factory.mktemp("worlds") / "walls.npy"
    np.save(path, CORNER + np.vstack([wall, wall + np.array([5, 1, 0]), floor]))
    mission = MissionSettings(start=START, goal=GOAL)
    return Settings(world=path, mission=mission, unknown=True, lidar="sphere")


@pytest.fixture(scope="module")
def flown(settings):
    return fly_run(settings)


def inked(page, pixels, time):
    """Return the replay's pixels of each colour at a time, as their columns."""
    page.evaluate("t => { slider.value = t; return new Promise(requestAnimationFrame) }", time)
    picture = pixels(page.locator("#replay"), style="#state, #clock { visibility: hidden }")
    return {
        name: np.nonzero((picture == rgb(style.colour)).all(axis=2))[1]
        for name, style in REPLAY.items()
    }


def test_the_map_appears_in_a_page_rebuilt_from_its_folder(
    flown, stitcher, visit, pixels, tmp_path
):
    save_run(flown, tmp_path)
    (tmp_path / "report.html").unlink()
    assert stitcher("report", tmp_path)[0] == 0
    page, found = visit((tmp_path / "report.html").as_uri()), flown.metrics.navigation
    table = page.inner_text("#navigation")
    assert f"{found.flight_time:.2f} s ({found.time_over_known:.2f} ×)" in table
    assert f"{found.commitments.least_clearance:.3f} m" in table
    assert f"{found.late_cycles} over the delay of 50 ms" in page.inner_text(".plots")

    braking = next(x for x in flown.log.commitments if x.brakes_at < x.trajectory.duration - 0.5)
    first, during, last = (inked(page, pixels, t) for t in (0, braking.time, flown.log.t[-1]))
    assert len(first["committed"]) < 200 and not len(first["plan"])
    assert len(during["brake"]) > 30 and len(during["plan"]) > 100
    assert "arrived" in page.inner_text("#state")
    # The view is 16.6 m wide, and the walls are 5.3 and 10.3 m from its edge.
    box = page.locator("#replay").bounding_box()
    near, far = (
        [(abs(x["seen"] / box["width"] * 16.6 - wall) < 0.2).sum() for x in (first, last)]
        for wall in (5.3, 10.3)
    )
    assert near[0] > 500 and far[0] == 0 and far[1] > 500


def test_other_endings_and_navigators(settings, flown, visit, pixels, tmp_path):
    runs = [
        fly_run(settings, navigator=Stuck()),
        fly_run(settings, navigator=Blind()),
        fly_run(replace(settings, navigation=NavigationSettings(timeout=0.5))),
        fly_run(Settings(world=settings.world, mission=settings.mission)),
    ]
    page = visit(save_report(runs, tmp_path)[0].as_uri())
    outcomes = page.locator(".compared b").all_inner_texts()
    assert outcomes == ["Blocked", "Crashed", "Timed out", "Arrived"]
    assert REASON in page.inner_text(".compared")
    assert "touching an obstacle" in page.inner_text("#navigation")
    # The goal is where it was asked for, and not where the vehicle stopped.
    marks = page.evaluate("Object.fromEntries(replay.marks.map(x => [x.kind, x.place]))")
    assert np.subtract(marks["goal"], marks["start"]) == pytest.approx(GOAL - START)
    assert marks["goal"][0] < page.evaluate("replay.size[0]")

    page.select_option("#whose", index=1)
    drawn = inked(page, pixels, runs[1].log.t[-1])
    assert len(drawn["committed"]) > 200 and not len(drawn["plan"])
    assert "crashed" in page.inner_text("#state")
    page.set_viewport_size({"width": 400, "height": 800})
    page.wait_for_function("document.documentElement.scrollWidth <= 400")
