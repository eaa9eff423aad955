"""Each study at its quick size, checked against what must hold whatever the map."""

import json

import pandas as pd
import pytest

from stitcher.experiments import Settings, run_study
from stitcher.experiments.report.content.tables import Column, Table
from stitcher.experiments.studies import failures
from stitcher.planner import Planner
from stitcher.worlds import load_world, office_world
from stitcher.worlds.formats.writers import save_world


@pytest.fixture(scope="module")
def rows_of(tmp_path_factory):
    """Run a study in a user's small office, and return each table's rows."""
    path = tmp_path_factory.mktemp("worlds") / "small.ply"
    save_world(office_world(1, size=(24, 16, 3)), path)

    def run(name):
        study = run_study(name, Settings(world=path), quick=True)
        return [table.records() for table in study.tables]

    return run


def ours(rows):
    return [row for row in rows if row["world"] == "small.ply"]


def test_velocities(rows_of):
    directions, speeds = rows_of("velocities")
    assert directions[2]["0°"] > 0.5  # most waypoints are passed in the plane of their turn
    assert [row["speeds"] for row in speeds] == [3, 5, 6, 11]
    assert abs(speeds[-1]["extra cost"]) < 0.15 and speeds[-1]["solved"]


def test_greedy(rows_of):
    (rows,) = rows_of("greedy")
    whole = next(row for row in rows if row["waypoints"] == "all")
    assert whole["queries"] >= 5 and whole["extra cost"] < whole["worst"] < 0.2
    assert whole["exhaustive primitives"] > 2 * whole["greedy primitives"]


def test_heuristic(rows_of):
    rows = {row["edge cost, constraint"]: row for row in ours(rows_of("heuristic")[0])}
    inadmissible, _ = rows.pop("time, inadmissible"), rows.pop("LQMT, inadmissible")
    for row in rows.values():
        assert row["extra cost"] == pytest.approx(0, abs=1e-9) and 0.2 < row["bound / cost"] < 1
    assert inadmissible["bound / cost"] > rows["time, cone"]["bound / cost"]
    assert rows["LQMT, tight bound"]["6 waypoints"] > rows["LQMT, cone"]["6 waypoints"] >= 0


def test_components(rows_of):
    rows = ours(rows_of("components")[0])
    assert [row["collision check"] for row in rows] == [
        "no reuse",
        "spheres reused",
        "distance field",
    ]
    for row in rows:
        _, _, *parts, total = row.values()
        assert total == pytest.approx(sum(parts)) and row["collision checks"] > 0


def test_motors(rows_of):
    off, _, *held = ours(rows_of("motors")[0])
    assert off["plans beyond"] and off["least thrust (N)"] < 0.16
    for row in held:
        assert 0.16 <= row["least thrust (N)"] < row["most thrust (N)"] <= 3.75
        assert row["crashes"] == 0 and row["RMSE (mm)"] < off["RMSE (mm)"]


def test_failures(rows_of):
    *_, proved, recovered, flight = ours(rows_of("failures")[0])
    assert [row["broken limit"] + row["collision"] for row in (proved, recovered, flight)] == [
        0
    ] * 3
    assert recovered["no path"] == 0 and recovered["any, 95% interval"] == "0.0–60.2%"


def test_failures_finds_the_faults_of_sparse_samples(rows_of, monkeypatch):
    sparse = {"recovery": False, "sample_interval": 5.0, "collision": "samples"}
    monkeypatch.setattr(failures, "_VARIANTS", {"ends only": sparse})
    (row,) = ours(rows_of("failures")[0])
    # More than the whole clearance is lost, as a path goes through a solid.
    assert row["collision"] > 0 and 300 < row["deepest (mm)"] < 1000


def test_flights_through_the_command(stitcher, tmp_path):
    code, document, _ = stitcher("study", "7", "--quick", "--out", tmp_path, "--json")
    (study,) = document["studies"]
    assert code == 0 and study == json.loads((tmp_path / "flights.json").read_text())
    paper, *flown = study["tables"][0]["rows"]
    assert (paper["length (m)"], paper["position RMSE (m)"]) == (55.8, 0.22)
    for row in flown:
        assert row["length (m)"] == pytest.approx(55.8, rel=0.05)
        # Under those terms the paper's controller strays by about the plans' clearance.
        rough = "onboard" in row["flown by"]
        assert (
            row["position RMSE (m)"] > flown[0]["position RMSE (m)"]
            if rough
            else not row["crashes"]
        )
    table = pd.read_csv(tmp_path / "flights.csv")
    assert table["position RMSE (m)"][1] == pytest.approx(flown[0]["position RMSE (m)"])
    assert "| paper, on hardware | 55.8 |" in (tmp_path / "flights.md").read_text(encoding="utf-8")
    assert (tmp_path / "flights.png").read_bytes().startswith(b"\x89PNG")


def test_planners_from_a_suite(stitcher, room, tmp_path):
    ends = {"start": [-3, -2, 1.5], "goal": [3, -2, 1.5]}
    time = Planner(load_world(room), "paper").plan(**ends).duration
    theirs = {"total_ms": 50, "duration_s": 2 * time, "faults": ["speed"]}
    suite = tmp_path / "suite.json"
    suite.write_text(json.dumps({"queries": [ends | {"=x": theirs}, ends | {"=x": None}]}))
    words = "study", "planners", room, "--suite", suite, "--out", tmp_path / "out"
    *ours, row = stitcher(*words, "--json")[1]["studies"][0]["tables"][0]["rows"][:6]
    ratios = {x["planner"].removeprefix("ours, "): x["flight ratio"] for x in ours}
    assert ratios["fastest"] < ratios["refined"] and ratios["fastest-flight"] < ratios["flight"]
    assert [*row.values()][1:5] == ["recorded: =x", 0.5, 1.0, 50]
    assert row["flight ratio"] == pytest.approx(2)

    suite.write_text(json.dumps({"queries": [ends | {"x": {"total_ms": 50}}]}))
    code, _, (error,) = stitcher(*words)
    assert code == 2 and "queries[0].x.duration_s" in error


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("gready", "unknown study"),
        ("all", "would be lost"),
        ("planners --suite a.json", "give that WORLD"),
        ("9 --suite missing.json", "missing.json"),
        ("greedy --clearance 0.5", "is for a WORLD"),
    ],
)
def test_bad_input(stitcher, tmp_path, words, cause):
    (tmp_path / "motors.md").write_text("mine")
    code, _, (error,) = stitcher("study", *words.split(), "--out", tmp_path)
    assert code == 2 and cause in error and len([*tmp_path.iterdir()]) == 1


def test_text_stays_text_in_markdown():
    table = Table("T", [Column("world"), Column("x", ".1f")], [["<b>a|[b](c)", float("nan")]])
    assert table.markdown().splitlines()[-1] == r"| \<b\>a\|\[b\](c) | – |"
