"""Training a model of frontiers through unknown space, comparing it, and flying with it."""

import shlex
import shutil

import numpy as np
import pytest

from stitcher.core import Lidar
from stitcher.experiments import compare_frontiers, load_settings, run_campaign, train_frontiers
from stitcher.experiments.campaigns.jobs import Jobs
from stitcher.experiments.campaigns.sweep import read_sweep
from stitcher.experiments.learning.frontier_comparison import paired_change
from stitcher.planner import FrontierModel, HeuristicModel
from stitcher.sim import navigate
from stitcher.worlds import building_world, load_world, save_world

CAMPAIGN = """
unknown = true
lidar = {preset = "sphere", rays = 4000}
navigation = {thinnest = 0.5, period = 0.2, timeout = 2}

[sweep]
world = "house.ply"
queries = [{start = [-6, -5, 1.2], goal = [6, 5, 1.2]}]
planner.heuristic = ["plain", "rule", "restless.npz"]
"""


def constant(kind, value):
    layers = np.zeros((kind.INPUTS + 1, 1)), np.zeros((2, 1)), np.array([[0.0], [value]])
    return kind(**dict(zip(("first", "second", "third"), layers, strict=True)))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("frontiers")
    save_world(building_world(0, size=(16, 14, 3)), folder / "house.ply")
    constant(FrontierModel, -9).save(folder / "restless.npz")  # any frontier but the present one
    constant(HeuristicModel, 0).save(folder / "search.npz")
    return folder


@pytest.fixture
def lab(files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "lab"))
    return tmp_path / "lab"


def test_training_and_comparing_do_not_depend_on_the_workers(stitcher, lab, monkeypatch):
    words = (
        "train --kind frontiers house.ply --out m.npz --queries 4 --epochs 2 --width 4 --workers 2"
    )
    code, reply, _ = stitcher(*words.split(), "--json")
    assert code == 0 and reply["kind"] == "frontiers"
    house = load_world("house.ply")
    alone = train_frontiers([house], queries=4, epochs=2, width=4, workers=1)
    np.testing.assert_array_equal(FrontierModel.load("m.npz").first, alone.first)

    monkeypatch.setattr("stitcher.experiments.learning.frontier_comparison._BATCH", 1)
    words = "compare house.ply --kind frontiers --model m.npz --queries 2 --workers 2 --json"
    code, reply, _ = stitcher(*words.split())
    # A function that no other process could import keeps the flights in this one.
    found = compare_frontiers(house, model=lambda frontiers: alone(frontiers), queries=2, workers=2)
    assert code == 0 and list(reply["scores"]) == ["plain", "rule", "learned"]
    for name, score in found.scores.items():
        assert reply["scores"][name] == vars(score) | {"interval": list(score.interval)}
        assert score.arrived == 2 and score.mean_time > found.known_time


def test_the_paired_interval_is_the_bootstrap_s():
    rng = np.random.default_rng(0)
    base = rng.gamma(4, 3, 300)
    values = base * rng.normal(0.9, 0.2, 300)
    draws = rng.integers(300, size=(4000, 300))
    changes = values[draws].sum(axis=1) / base[draws].sum(axis=1) - 1
    change, interval = paired_change(values, base)
    assert change == pytest.approx(values.sum() / base.sum() - 1)
    assert interval == pytest.approx(np.percentile(changes, [2.5, 97.5]), abs=0.002)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("train --kind frontiers --out m.npz --extra-cost 0.1", "does not apply"),
        ("train --kind frontiers --out m.npz --workers 0", "workers"),
        ("train --kind frontiers --out m.npz --clearance 0.1", "clearance"),
        ("train --kind frontiers --out search.npz", "would be lost"),
        ("compare --kind frontiers --suite a.json", "does not apply"),
        ("compare --kind frontiers --worlds 2", "--generated KIND"),
        ("compare --generated forest", "for --kind frontiers"),
        ("compare --kind frontiers --generated castle", "building"),
        ("compare --kind frontiers --queries 1", "queries"),
        ("compare --kind frontiers --model search.npz", "not a stitcher-way-model"),
        ("fly house.ply --unknown --heuristic search.npz", "train --kind frontiers"),
        ("fly house.ply --heuristic restless.npz", "add --unknown"),
        ("fly house.ply --unknown --heuristic rules", "rule"),
    ],
)
def test_bad_flags_are_refused(stitcher, lab, command, words):
    code, _, lines = stitcher(*command.split())
    assert code == 2 and words in lines[-1] and not (lab / "m.npz").exists()


def test_a_campaign_sweeps_policies_and_a_run_keeps_its_own(stitcher, lab):
    (path := lab / "a.toml").write_text(CAMPAIGN)
    (lab / "rule").touch()  # a name stays a name
    before = Jobs(read_sweep(path))
    tasks = [before.task(job) for job in before.all]
    assert [type(x.model) for x in tasks] == [type(None), type(None), FrontierModel]
    plain, _, restless = rows = run_campaign(path, workers=1).rows
    assert len({x["known_time"] for x in rows}) == 1 and plain["known_time"] > 0
    assert plain["length"] != restless["length"]

    _, reply, _ = stitcher(*shlex.split(restless["command"])[1:], "--out", "run", "--json")
    assert reply["navigation"]["commitments"]["least_clearance"] == restless["commitment_clearance"]
    assert load_settings("run").planner.heuristic == str(lab / "restless.npz")
    code, reply, _ = stitcher("plan", "--settings", "run", "--no-unknown", "--json")
    assert code == 0 and reply["settings"]["planner"]["heuristic"] == "tight"

    constant(FrontierModel, 9).save(lab / "restless.npz")
    after = Jobs(read_sweep(path))
    assert [a.id == b.id for a, b in zip(before.all, after.all, strict=True)] == [True, True, False]


def test_navigate_asks_its_policy(lab):
    asked, world = [], load_world("house.ply")

    def policy(frontiers):
        asked.append(frontiers)
        return np.zeros(len(frontiers.edges))

    navigate(world, (-6, -5, 1.2), (6, 5, 1.2), Lidar(rays=8000), policy=policy, timeout=1)
    assert asked
