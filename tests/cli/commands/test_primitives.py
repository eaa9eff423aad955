"""Training a model of proposals, planning with it, and comparing it."""

import json
import shutil

import numpy as np
import pytest

from stitcher.experiments import PlannerSettings, Settings, load_settings
from stitcher.experiments.campaigns.identity import identifying
from stitcher.experiments.learning.proposal_lessons import Searcher, draw_lessons
from stitcher.experiments.learning.proposal_trainer import _UNITS, _tried
from stitcher.planner import Planner, ProposalModel
from stitcher.worlds import load_world

ENDS = [((-3, -3, 1), (3, -3, 1)), ((-2, -1, 2), (4, -2, 1))]


def test_a_trained_model_plans_and_moves_with_its_settings(stitcher, room, tmp_path):
    (lab := tmp_path / "lab").mkdir()
    words = ("--kind", "primitives", room, "--queries", 20, "--epochs", 2, "--width", 8)
    assert stitcher("train", "--out", lab / "m.npz", *words)[0] == 0
    assert ProposalModel.load(lab / "m.npz").first.shape[1] == 8
    ends = ("--start", *ENDS[0][0], "--goal", *ENDS[0][1], "--profile", "paper")
    code, document, _ = stitcher("plan", room, *ends, "--proposals", lab / "m.npz", "--json")
    assert code == 0
    assert document["settings"]["version"] == 3
    (lab / "s.toml").write_text('world = "perlin:1"\nplanner.proposals = "m.npz"')
    moved = shutil.move(lab, tmp_path / "moved")
    assert document["settings"]["planner"]["proposals"] == str(lab / "m.npz")
    assert load_settings(moved / "s.toml").planner.proposals == str(moved / "m.npz")


def test_the_trainers_slope_lowers_the_cost_of_its_routes(room):
    rng, searcher, ratios = np.random.default_rng(0), Searcher(), []
    ladder = np.outer(np.log(np.linspace(0.9, 0.1, 10)), (1, 0, 0)).ravel() / _UNITS
    for lesson in draw_lessons(load_world(room), 0.3, 12, rng):
        y = np.tile(ladder, (len(lesson.rows), 1))
        before = searcher.cost(lesson, y * _UNITS)
        for _ in range(40):
            y -= 0.1 * _tried(searcher, lesson, y, 0.3, rng)
        if np.isfinite(before):
            ratios.append(searcher.cost(lesson, y * _UNITS) / before)
    assert len(ratios) > 5
    assert np.median(ratios) < 0.995


def test_the_comparison_reports_what_the_planner_gives(stitcher, room, tmp_path):
    queries = [{"start": start, "goal": goal} for start, goal in ENDS]
    (suite := tmp_path / "suite.json").write_text(json.dumps({"queries": queries}))
    words = ("compare", "--kind", "primitives", room, "--suite", suite, "--time-weight", 500)
    code, document, _ = stitcher(*words, "--json")
    assert (code, document["compared"], document["dense"]) == (0, 2, 0)
    for name, score in document["scores"].items():
        planner = Planner(load_world(room), "paper", proposals=name, time_weight=500)
        mean = sum(planner.plan(*ends).duration for ends in ENDS) / 2
        assert score["mean_time"] == pytest.approx(mean)
        assert f"{mean:.3f}" in stitcher(*words)[1]


def test_only_a_departure_from_plain_is_stored_or_changes_an_identity():
    plain, rule = (
        Settings(world="perlin:1", planner=PlannerSettings(proposals=x)) for x in ("plain", "rule")
    )
    assert "proposals" not in plain.to_json()["planner"]
    assert identifying(rule) == identifying(plain) | {"planner.proposals": "rule"}
    assert "planner.proposals" not in identifying(plain)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("plan perlin:1 --proposals lerned", "learned"),
        ("fly perlin:1 --unknown --proposals rule", "takes no proposals"),
        ("compare --dense 3", "--dense does not apply"),
        ("compare --max-speed 3", "--max-speed does not apply"),
        ("compare --kind primitives --dense -1", "dense"),
    ],
)
def test_bad_input_gets_one_line(stitcher, line, cause):
    code, _, errors = stitcher(*line.split())
    assert (code, len(errors)) == (2, 1)
    assert cause in errors[0]
