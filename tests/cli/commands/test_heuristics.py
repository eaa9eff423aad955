"""Training a heuristic, planning with it, and comparing it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from stitcher.cli import main
from stitcher.experiments import PlannerSettings, load_settings
from stitcher.experiments.learning.comparison import Score, best_within
from stitcher.planner import HeuristicModel, Planner
from stitcher.worlds import load_world

TINY = ("--queries", "12", "--epochs", "2", "--width", "4")
ENDS = [([-4, -3, 1], [4, -3, 1]), ([3, -2, 2], [-2, -3, 1]), ([-1, -3, 1], [4, 0, 2])]
ROUTE = ("--start", *ENDS[0][0], "--goal", *ENDS[0][1], "--profile", "paper")


@pytest.fixture(scope="module")
def model(room, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "new" / "tiny.npz"
    assert main(["train", "--out", str(path), room, *TINY]) == 0
    return path


def test_the_origin_names_no_folder_and_repeats_the_model(stitcher, model, room, tmp_path):
    first = HeuristicModel.load(model)
    assert first.origin == f"stitcher train --out tiny.npz '[bold]room.pcd' {' '.join(TINY)}"
    again = shutil.copy(model, tmp_path)  # an earlier model may be replaced
    code, document, _ = stitcher("train", "--out", again, room, *TINY, "--json")
    assert (code, document["origin"]) == (0, first.origin)
    assert first.first.shape[1] == 4
    assert np.array_equal(HeuristicModel.load(again).first, first.first)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("train --out map.pcd absent.pcd", ".npz file"),
        ("train --out data.npz absent.pcd", "would be lost"),
        ("train --out data.npz/model.npz absent.pcd", "cannot write"),
        ("train --out m.npz perlin:1 --worlds 2", "not both"),
        ("train --out m.npz --epochs 0", "epochs"),
        ("compare --scale 2", "give a WORLD"),
        ("compare --suite s.json", "needs its world"),
        ("compare perlin:1 --worlds 2", "not allowed"),
        ("compare --queries 0", "queries"),
        ("compare --model data.npz", "not a stitcher-heuristic file"),
        ("plan perlin:1 --heuristic lerned", "learned"),
    ],
)
def test_bad_input(stitcher, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    Path("data.npz").write_text("mine")
    code, _, (line,) = stitcher(*words.split())
    assert code == 2
    assert cause in line
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_compare_agrees_with_the_planner(stitcher, room, model, tmp_path):
    suite, useless = tmp_path / "suite.json", [([0, 0, 1], [4, 0, 1]), ([2, 2, 1], [2, 2, 1])]
    queries = [{"start": a, "goal": b} for a, b in ENDS + useless]
    suite.write_text(json.dumps({"map": Path(room).name, "clearance_m": 0.4, "queries": queries}))
    code, found, notes = stitcher("compare", room, "--suite", suite, "--model", model, "--json")
    assert (code, notes) == (0, [])
    assert (found["compared"], found["disconnected"], found["unusable"]) == (3, 0, 2)

    def search(**options):
        planner = Planner(load_world(room), "paper", 0.4, **options)
        return np.array([((r := planner.search(*ends)).edges, r.cost) for ends in ENDS]).T

    paper, best = search(heuristic="paper")[0], search()[1]
    scores = found["scores"]
    for name, options in {
        **{name: {"heuristic": name} for name in ("none", "paper", "tight")},
        "weighted": {"heuristic_weight": found["weight"]},
        "learned": {"heuristic": model},
    }.items():
        edges, cost = search(**options)
        assert scores[name]["primitives"] == pytest.approx(edges.mean())
        assert scores[name]["share_of_paper"] == pytest.approx(edges.sum() / paper.sum())
        assert scores[name]["mean_extra_cost"] == pytest.approx((cost / best).mean() - 1, abs=1e-9)
        assert scores[name]["worst_extra_cost"] == pytest.approx((cost / best).max() - 1, abs=1e-9)
    assert scores["weighted"]["mean_extra_cost"] <= max(scores["learned"]["mean_extra_cost"], 0)


def test_compare_defaults_to_test_worlds(stitcher, model):
    code, out, _ = stitcher("compare", "--worlds", 1, "--queries", 3, "--model", model)
    assert code == 0
    assert "perlin:1000000" in out
    assert "none (Dijkstra)" in out


def test_the_weight_is_found_past_a_costlier_one():
    rest = {"share_of_paper": 1, "worst_extra_cost": 1, "median_ms": 1, "recovered": 0}
    rows = [(100, 0), (80, 0.02), (60, 0.01), (70, 0.005), (40, 0.03)]
    scan = [Score(primitives=n, mean_extra_cost=extra, **rest) for n, extra in rows]
    assert [best_within(scan, most) for most in (-0.01, 0, 0.005, 0.01, 1)] == [0, 0, 3, 2, 4]


def test_a_run_with_a_model_repeats_from_elsewhere(stitcher, room, model, tmp_path, monkeypatch):
    monkeypatch.chdir(model.parent)
    words = ("--heuristic", model.name, "--out", tmp_path / "run", "--json")
    _, first, _ = stitcher("plan", room, *ROUTE, *words)
    monkeypatch.chdir(tmp_path)
    _, again, _ = stitcher("plan", "--settings", "run", "--json")
    direct = Planner(load_world(room), "paper", heuristic=model).search(*ENDS[0])
    for document in (first, again):
        assert document["settings"]["planner"]["heuristic"] == str(model)
        assert (document["plan"]["edges"], document["plan"]["cost"]) == (direct.edges, direct.cost)


@pytest.mark.parametrize(("name", "is_file"), [("m.npz", True), ("mine", True), ("paper", False)])
def test_a_model_is_relative_to_the_settings_file(tmp_path, name, is_file):
    (tmp_path / name).touch()
    (path := tmp_path / "s.toml").write_text(f'world = "perlin:1"\nplanner.heuristic = "{name}"')
    expected = PlannerSettings(heuristic=tmp_path / name if is_file else name)
    assert load_settings(path).planner == expected


def test_a_name_that_cannot_be_written_is_refused_before_training(stitcher, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "stitcher.experiments.learning.trainer.train", lambda **_: pytest.fail("it trained")
    )
    code, _, (error,) = stitcher("train", "--out", tmp_path / f"{'x' * 300}.npz")
    assert code == 2 and "cannot write" in error
