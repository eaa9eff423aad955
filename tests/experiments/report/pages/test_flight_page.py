"""The flight report, in a real browser."""

from dataclasses import replace
from pathlib import Path

import pytest

from stitcher.core import Trajectory
from stitcher.experiments import MissionSettings, Settings, fly_run, save_report

ROUTE = MissionSettings(start=(-3, -2, 1.5), goal=(3, -2, 1.5))


@pytest.fixture(scope="module")
def flown(tagged_room):
    return fly_run(Settings(world=tagged_room, mission=ROUTE, conditions="field"))


@pytest.fixture(scope="module")
def crashed(flown, tmp_path_factory):
    """Straight at the wall, from x = -3 to 3 in 2 s, with a top speed of 5.6 m/s."""
    path = tmp_path_factory.mktemp("given") / "line.json"
    x = [-3, 0, 0, 60 / 2**3, -90 / 2**4, 36 / 2**5]
    Trajectory([2.0], [[x, [-2, 0, 0, 0, 0, 0], [1.5, 0, 0, 0, 0, 0]]]).save(path)
    slow = replace(flown.settings.limits, speed=4.0)
    return fly_run(Settings(world=flown.settings.world, trajectory=path, limits=slow))


def test_a_flight_can_be_read_and_played(flown, visit, pixels, tmp_path):
    page = visit(save_report([flown], tmp_path)[0].as_uri())
    name = Path(flown.settings.world).name
    assert name in page.title() and name in page.inner_text("h1")
    assert page.inner_text(".banner b") == "Arrived"
    assert f"{1e3 * flown.metrics.flight.position_error.rmse:.1f} mm" in page.inner_text(".cards")
    assert page.locator("#limits tbody tr").count() == len(flown.metrics.limits)

    # The overlay is hidden, so that only what WebGL drew counts.
    scene = page.locator("#view")
    red, green, blue = pixels(scene, style=".frame > canvas { display: none }").T
    assert ((red < 200) & (abs(blue - red) < 30)).sum() > 500, "no wall"
    assert (red > green + 60)[: int(0.85 * len(red))].sum() > 500, "no plan"

    before, panel = pixels(scene), page.locator(".panel").nth(2)
    panel.hover()
    page.wait_for_timeout(300)
    panel.click()
    page.wait_for_function("document.getElementById('now').value != '0.00 s'")
    end = flown.log.t[-1]
    assert 0.35 * end < float(page.input_value("#time")) < 0.55 * end
    assert (pixels(scene) != before).any(axis=2).sum() > 100, "the vehicle stayed"

    page.evaluate("Plotly.relayout(document.querySelector('.panel'), {'xaxis.range': [1, 2]})")
    page.wait_for_function("panels.every((panel) => String(panel.layout.xaxis.range) == '1,2')")
    page.click("#play")
    page.wait_for_function(f"slider.valueAsNumber > {end - 0.01} && playingSince === null")


def test_a_crash_beside_a_flight_fits_a_phone(flown, crashed, visit, tmp_path):
    page = visit(save_report([flown, crashed], tmp_path)[0].as_uri())
    outcomes = page.locator(".compared b").all_inner_texts()
    assert outcomes == ["Arrived", "Crashed"]
    assert "limits.speed\t10.0\t4.0" in page.inner_text(".compared")
    marked = page.evaluate("panels.map((x) => x.data.some((trace) => trace.name == 'violation'))")
    captions = page.locator("figcaption b").all_inner_texts()
    assert dict(zip(captions, marked, strict=False)).items() >= {
        ("Speed", True),
        ("Obstacle clearance", True),
        ("Yaw rate", False),
    }
    page.set_viewport_size({"width": 400, "height": 800})
    page.wait_for_function("document.documentElement.scrollWidth <= 400")
