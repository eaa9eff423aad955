"""Reports rebuilt from run folders, their files, and the command that they give."""

import csv
import json
import re
import shlex
import shutil

import numpy as np
import plotly.graph_objects as go
import pytest

from stitcher.experiments import fly_run, load_settings, plan_run, save_run
from stitcher.experiments.report.content.record import load_record
from stitcher.experiments.report.content.thinning import extreme_rows
from stitcher.experiments.report.figures.run_figures import describe
from stitcher.experiments.report.pages import charts
from stitcher.experiments.settings.command_line import command_for

CHANGES = {
    "mission": {"start": [-3, -2, 1.5], "goal": [3, -2, 1.5], "via": [[0, 3, 1]], "yaw_deg": -20},
    "conditions": "field",
    "vehicle.mass": 0.85,
    "limits.tilt_deg": 40,
    "keep_outs": [{"centre": [-3, 2], "radius": 0.3}],
    "speed_zones": [{"bounds": [[1, -4, 0], [5, 0, 3]], "speed": 3}],
    "seed": 7,
}


@pytest.fixture(scope="module")
def stored(room, tmp_path_factory):
    """A run and its folder. Its world is deleted."""
    place = tmp_path_factory.mktemp("stored")
    world = shutil.copy(room, place / "it's a room.pcd")
    run = fly_run(load_settings(changes={"world": world, **CHANGES}))
    save_run(run, place / "=run")
    world.unlink()
    return run, place / "=run"


@pytest.fixture
def folder(stored, tmp_path):
    return shutil.copytree(stored[1], tmp_path / "=run")


def test_a_stored_run_gives_the_same_numbers_and_page(stored, folder, stitcher):
    page = (folder / "report.html").read_bytes()
    (folder / "report.html").unlink()
    code, document, _ = stitcher("report", folder, "--json")
    assert code == 0
    assert document["runs"][0]["metrics"] == json.loads((folder / "metrics.json").read_text())
    assert load_record(folder).settings == stored[0].settings
    assert len((folder / "report.html").read_bytes()) == pytest.approx(len(page), rel=1e-3)


def test_figures_and_numbers_are_saved(stored, folder, stitcher):
    for _ in range(2):  # a report may replace its own files
        assert stitcher("report", folder, "--save", "pdf,csv,json")[0] == 0
    for name in ("scene", "path", "errors", "limits", "thrust"):
        assert (folder / f"report-{name}.pdf").read_bytes().startswith(b"%PDF")
    with (folder / "report.csv").open(encoding="utf-8") as stream:
        (summary,) = csv.DictReader(stream)
    with (folder / "report-series.csv").open(encoding="utf-8") as stream:
        flown = [row for row in csv.DictReader(stream) if row["motion"] == "flown"]
    assert summary["run"] == flown[0]["run"] == "'=run"
    rows = np.array([[float(x[k]) for k in ("t", "error_x", "error_y", "error_z")] for x in flown])
    errors = rows[rows[:, 0] <= stored[0].trajectory.duration, 1:]
    rmse = np.sqrt((errors**2).sum(axis=1).mean())
    assert float(summary["flight.position_error.rmse"]) == pytest.approx(rmse)


@pytest.mark.parametrize("name", ["trajectory.json", "mine.csv", "mine-path.png"])
def test_saving_overwrites_no_other_file(folder, stitcher, name):
    file, (stem, *_, kind) = folder / name, re.split(r"[-.]", name)
    before = file.read_bytes() if file.exists() else b"mine"
    file.write_bytes(before)
    code, _, (error,) = stitcher("report", folder, "--out", folder / f"{stem}.html", "--save", kind)
    assert code == 2 and "would be lost" in error and file.read_bytes() == before


def test_a_new_run_removes_the_old_reports_files_and_no_others(stored, folder, stitcher):
    assert stitcher("report", folder, "--save", "json")[0] == 0
    (folder / "report.csv").write_text("mine")
    save_run(stored[0], folder)
    assert not (folder / "report.json").exists() and (folder / "report.csv").read_text() == "mine"


@pytest.mark.parametrize("flown", [True, False])
def test_the_command_repeats_the_run(room, stitcher, flown):
    run = (fly_run if flown else plan_run)(load_settings(changes={"world": room, **CHANGES}))
    code, document, _ = stitcher(*shlex.split(command_for(run.settings, flown=flown))[1:], "--json")
    expected = json.loads(json.dumps(run.metrics.to_json()))
    assert code == 0
    assert (document["flight"], document["limits"]) == (expected["flight"], expected["limits"])


def test_plotly_accepts_every_chart(stored):
    scene, _, errors, limits, region = describe([load_record(stored[1])])
    panels = [charts.panel_chart(x, figure) for figure in (errors, limits) for x in figure.panels]
    for chart in (charts.scene_chart(scene), charts.region_chart(region), *panels):
        assert go.Figure(chart["data"], chart["layout"]).data  # raises on any unknown key


def test_thinning_keeps_every_peak():
    values = np.random.default_rng(0).normal(size=50_001)
    kept = values[extreme_rows(values)]
    assert len(kept) <= 1602 and (kept.min(), kept.max()) == (values.min(), values.max())


def rewritten(folder, **changes):
    arrays = dict(np.load(folder / "record.npz"))
    np.savez(folder / "record.npz", **arrays | changes)


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda x: (x / "record.npz").unlink(), "holds no run"),
        (lambda x: (x / "flight.npz").unlink(), "does not exist"),
        (lambda x: (x / "record.npz").write_text("PK\x03\x04"), "damaged"),
        (lambda x: rewritten(x, lower_faces=np.full((1, 3), 10**9)), "missing vertex"),
        (lambda x: rewritten(x, above_u=np.array([{}])), "damaged"),
        (lambda x: rewritten(x, flown_clearance=np.ones((2, 5))), "different runs"),
        (lambda x: rewritten(x, header='{"format": "stitcher-record", "version": 9}'), "upgrade"),
        (lambda x: (x / "report.html").write_text("<p>mine</p>"), "would be lost"),
    ],
)
def test_a_harmed_folder_is_refused_and_left_alone(folder, stitcher, harm, words):
    harm(folder)
    before = {file: file.read_bytes() for file in folder.iterdir()}
    code, _, (error,) = stitcher("report", folder)
    assert code == 2 and words in error
    assert {file: file.read_bytes() for file in folder.iterdir()} == before
