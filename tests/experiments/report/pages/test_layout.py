"""Every kind of page from a phone's width to a desktop's, in Chromium and in Firefox.

A page is loaded once in each browser and then resized, as loading is what takes the time.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree

from stitcher.experiments import MissionSettings, Settings, fly_run, report_flight, save_report
from stitcher.experiments.exchange import RealFlight
from stitcher.experiments.report.content.tables import Column, Table
from stitcher.experiments.report.pages.templates import render

ROUTE = MissionSettings(start=(-3, -2, 1.5), goal=(3, -2, 1.5))
LONG = "a_name_without_any_space_that_is_wider_than_the_screen_of_a_phone"

# The texts that reach past the window, or past a box that would hide or scroll them.
CUT_OFF = """() => {
  const page = document.documentElement;
  const cut = page.scrollWidth > page.clientWidth ? ["the page"] : [];
  for (const element of document.querySelectorAll("th, td, h1, p, pre, dd, img, .legend")) {
    const range = document.createRange();
    range.selectNodeContents(element);
    const edge = (element.closest(".scroll") ?? page).getBoundingClientRect().right;
    const boxes = element.matches("pre, img, .facts td") ? [element] : [element, range];
    const past = (x) => x.getBoundingClientRect().right > edge + 1;
    if (boxes.some(past)) cut.push(element.textContent);
  }
  return cut;
}"""
# The charts have followed the window, and the overlays have had frames in which to follow them.
SETTLED = """async () => {
  const charts = [...document.querySelectorAll(".js-plotly-plot")];
  const fits = (x) => Math.abs(x._fullLayout.width - x.clientWidth) <= 1;
  if (!charts.every(fits)) return false;
  for (let n = 0; n < 3; n++) await new Promise(requestAnimationFrame);
  return true;
}"""
# An overlay's opaque pixels of one colour, or of any, in the window's coordinates.
INK = """(view, colour) => {
  const canvas = document.querySelector(`${view} + canvas`), box = canvas.getBoundingClientRect();
  const { width, height } = canvas;
  const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
  const rgb = (colour?.match(/\\w\\w/g) ?? []).map((x) => parseInt(x, 16)), found = [];
  for (let n = 0; n < width * height; n++) {
    if (data[4 * n + 3] < 100 || rgb.some((x, k) => Math.abs(data[4 * n + k] - x) > 8)) continue;
    const [x, y] = [(n % width) + 0.5, Math.floor(n / width) + 0.5];
    found.push([box.left + (x * box.width) / width, box.top + (y * box.height) / height]);
  }
  return found;
}"""
# Where Plotly itself drew the end of the last curve of a chart.
CURVES_END = """(chart) => {
  const path = [...document.querySelector(chart).querySelectorAll(".js-line")].at(-1);
  const { x, y } = path.getPointAtLength(path.getTotalLength());
  const end = new DOMPoint(x, y).matrixTransform(path.getScreenCTM());
  return [end.x, end.y];
}"""
BOX = "(x) => document.querySelector(x).getBoundingClientRect().toJSON()"


@pytest.fixture(scope="module")
def flown(room):
    return fly_run(Settings(world=room, mission=ROUTE))


@pytest.fixture(scope="module")
def pages(flown, tmp_path_factory):
    """A run, a comparison with a replay, and a log against its plan, all flown within a few cm."""
    folder = tmp_path_factory.mktemp("pages")
    unknown = fly_run(replace(flown.settings, unknown=True, lidar="sphere"))
    save_report([flown], folder / "run.html")
    save_report([flown, unknown], folder / "comparison.html")
    log = RealFlight(t=flown.log.t, position=flown.log.position, setpoint=flown.log.position)
    report_flight([log, flown], folder / "log.html")
    return folder


def load(tab, path, width):
    tab.open(path.as_uri(), width)
    tab.wait("() => document.body.dataset.ready")
    tab.run("() => { slider.value = slider.max; }")
    # Photographs then show what WebGL drew, and no more.
    hidden = ".frame > canvas, #view svg, #clock { opacity: 0 }"
    tab.run("(x) => document.styleSheets[0].insertRule(x)", hidden)


def resize(tab, width, ratio=1):
    tab.run("() => scrollTo(0, 0)")  # charts that are out of sight must follow too
    tab.resize(width, ratio)
    tab.wait(f"() => innerWidth == {width} && Math.abs(devicePixelRatio - {ratio}) < 0.01")
    tab.wait(SETTLED)
    assert tab.run(CUT_OFF) == [], width


def check_scene(tab, ratio=1):
    """The flown path, which is drawn over the scene, lies on the plan, which WebGL draws."""
    tab.run("() => sceneView.scrollIntoView()")
    tab.wait(SETTLED)
    box, (red, green, _) = tab.run(BOX, "#view"), tab.photograph().T
    plan = (np.argwhere(red > green + 40) + 0.5) / ratio
    plan = plan[(plan[:, 1] > box["top"]) & (plan[:, 1] < box["bottom"])]
    assert len(plan) > 100, "no plan"
    # All ink counts, as the vehicle and the labels cover parts of the path.
    ink = tab.run(INK, "#view")
    assert KDTree(ink).query(plan)[0].max() < 6  # the plan is 7 px wide


def check_flat_overlays(tab):
    """At the end of the flight, the cursor and the dot are at the ends of their curves."""
    cursor = tab.run(BOX, ".cursor")["left"]
    assert cursor == pytest.approx(tab.run(CURVES_END, ".panel")[0], abs=2)
    dot = tab.run(INK, "#region", tab.run("() => data.region.movers[0].colour"))
    assert np.mean(dot, axis=0) == pytest.approx(tab.run(CURVES_END, "#region"), abs=1.5)


def check_replay(tab, ratio):
    """The replay is drawn pixel for pixel, with the wall at x = 0 where it belongs."""
    box, canvas = tab.run(BOX, "#replay"), tab.run(BOX, "#replay + canvas")
    assert canvas == pytest.approx(box, abs=1)
    width = tab.run("() => replayView.nextElementSibling.width")
    assert width == pytest.approx(ratio * box["width"], abs=2)
    size, marks, colour = tab.run("() => [replay.size, replay.marks, replay.inks.seen]")
    scale = min(box["width"] / size[0], box["height"] / size[1])
    wall = marks[0]["place"][0] - ROUTE.start[0] - size[0] / 2
    seen = np.median(np.array(tab.run(INK, "#replay", colour))[:, 0])
    assert seen == pytest.approx(box["left"] + box["width"] / 2 + scale * wall, abs=4)


def test_a_run(tab, pages):
    load(tab, pages / "run.html", 1024)
    for width, ratio in ((1024, 1), (1440, 1), (390, 2)):
        resize(tab, width, ratio)
        check_scene(tab, ratio)
        check_flat_overlays(tab)
    # Whatever margin Plotly comes to take, and a zoom of one axis alone.
    tab.run("async () => { await Plotly.relayout(sceneView, {'margin.l': 60, 'margin.t': 40}); }")
    tab.run("async () => { await Plotly.relayout(regionView, {'yaxis.range': [5, 30]}); }")
    check_scene(tab, 2)
    check_flat_overlays(tab)


def test_a_comparison_with_a_replay(tab, pages):
    load(tab, pages / "comparison.html", 390)
    for width, ratio in ((390, 1), (390, 1.5)):
        resize(tab, width, ratio)
        check_replay(tab, ratio)
    # Folded, each value says whose it is and what it is.
    shown = tab.run(
        """() => [...document.querySelector("#limits tbody tr").cells].map((x) =>
        x.checkVisibility() && (x.dataset.label ?? x.textContent))"""
    )
    first, second = tab.run(
        "() => [...document.querySelectorAll('.compared thead .run')].map((x) => x.textContent)"
    )
    columns = "asked", "planned", "flown"
    assert shown == ["speed (m/s)", first, *columns, second, *columns]


# It has the scripts of a run, and Chromium is the slower by far.
@pytest.mark.parametrize("tab", ["firefox"], indirect=True)
def test_a_log(tab, pages):
    load(tab, pages / "log.html", 390)
    resize(tab, 390)
    check_scene(tab)


def test_the_tables_of_campaigns_and_identifications(tab, tmp_path):
    columns = [Column(""), *(Column(f"column {n}", ".3f") for n in range(9)), Column("source")]
    wide = Table("Wide", columns, [[name, *range(100, 109), "not told"] for name in (LONG, "b")])
    narrow = Table("Narrow", columns[:3], [["a", 1, 2]])
    flight = {"name": LONG, "facts": LONG, "command": LONG}
    campaign = {"failures": wide, "spreads": wide, "sources": narrow, "limits": wide}
    campaign |= {"failed": 1, "total": 2, "unlisted": 0, "worst": {"Failed": [flight]}}
    fit = {"facts": {"Logs": LONG}, "flights": wide, "parameters": [narrow], "figures": {}}
    for name, values in (
        ("campaign.html", campaign | {"navigation": [], "figures": []}),
        ("identification.html", fit),
    ):
        (tmp_path / name).write_text(render(name, title=LONG, **values), "utf-8")
        tab.open((tmp_path / name).as_uri(), 390)
        for width in (390, 768, 1024, 1440):
            resize(tab, width)
            folded = tab.run(
                "() => [...document.querySelectorAll('.folded')].map(x => x.innerText)"
            )
            assert all("108.000" in text for text in folded), "a table that fits was folded"
            assert width not in (390, 1440) or bool(folded) == (width == 390)
