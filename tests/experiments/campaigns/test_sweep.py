"""A campaign's file."""

import json
import math
from pathlib import Path

import pytest

from stitcher.experiments.campaigns.jobs import Jobs
from stitcher.experiments.campaigns.sweep import read_sweep


def test_the_axes_and_their_spellings(write_campaign, tmp_path):
    (tmp_path / "suite.json").write_text(
        json.dumps({"queries": [{"start": [1, 2, 1], "goal": [3, 2, 1]}]})
    )
    text = """
    [conditions]
    wind_speed = 1.5
    [sweep]
    worlds = ["room.pcd", "forest:-1..1"]
    seeds = [7, "1..2"]
    queries = "suite.json"
    conditions = ["calm", "field"]
    "planner.profile" = ["paper", "flight"]
    [sweep.limits]
    tilt_deg = [30, 45]
    """
    jobs = Jobs(read_sweep(write_campaign(tmp_path, text)))
    assert len(jobs.all) == 4 * 3 * 2 * 2 * 2
    labels = {"world": "forest:1", "query": 0, "seed": 2, "conditions": "field"}
    assert jobs.all[-1].labels == labels | {"planner.profile": "flight", "limits.tilt_deg": 45}
    settings = jobs.task(jobs.all[-1]).settings
    assert (settings.mission.goal, settings.limits.tilt) == ((3, 2, 1), math.pi / 4)
    assert settings.conditions.wind_speed == 1.5 and settings.conditions.pose_rate


def test_identities_stay_as_they_were_stored(write_campaign, tmp_path):
    """A change to them would keep every stored campaign from resuming."""
    text = 'conditions = "field"\n[sweep]\nworld = "perlin:3"\nqueries = 1\nlimits.speed = [5]'
    jobs = Jobs(read_sweep(write_campaign(tmp_path, text)))
    assert (jobs.all[0].id, jobs.task(jobs.all[0]).settings.seed) == (
        "9e193bbf780c0583f77f",
        343125602,
    )


@pytest.mark.parametrize(("name", "flights"), [("campaign", 96), ("release-campaign", 2000)])
def test_the_examples_have_the_flights_that_they_say(name, flights):
    path = Path(__file__).parents[3] / "examples" / f"{name}.toml"
    assert len(Jobs(read_sweep(path)).all) == flights and f"# {flights:,} " in path.read_text()


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("limits.sped = [1]", "did you mean limits.speed?"),
        ("limits.speed = 5", "must be a [list]"),
        ("limits.speed = []", "is empty"),
        ("limits.speed = [5, 5.0]", "twice"),
        ("limits.speed = [5, -1]", "limits.speed: the speed limit"),
        ("vehicle.mass = [0.8]\n[vehicle]\nmass = 0.9", "given twice"),
        ('controller = ["pid"]', "unknown controller"),
        ('controller = ["python"]', "unknown controller"),
        ('seed = "9..0"', "must run upwards"),
        ('seed = "0..999999"\nqueries = 2', "2,000,000 flights"),
        ("queries = 0", "queries must be"),
        ('queries = "none.json"', "does not exist"),
        ("queries = 2\n[mission]\nstart = [0, 0, 1]\ngoal = [1, 0, 1]", "not both"),
        ('trajectory = ["a.json"]', "plans its own"),
        ('planner.heuristic = ["none.npz"]', "does not exist"),
    ],
)
def test_a_bad_sweep_stops_before_anything_is_made(
    stitcher, write_campaign, tmp_path, lines, words
):
    file = write_campaign(tmp_path, f'[sweep]\nworld = "room.pcd"\n{lines}')
    code, _, (error,) = stitcher("campaign", file)
    assert code == 2 and words in error
    assert not (tmp_path / "trial-results").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('world = "room.pcd"', "needs a [sweep]"),
        ("[sweep]\nqueries = 1", "no world is named"),
        ('[sweep]\nworld = ["perlin:0", "gone.pcd"]', "does not exist"),
        ('[sweep]\nworld = ["perlin:0-9"]', "whole number"),
        ('version = 2\n[sweep]\nworld = "room.pcd"', "upgrade"),
    ],
)
def test_a_bad_file(stitcher, write_campaign, tmp_path, text, words):
    code, _, (error,) = stitcher("campaign", write_campaign(tmp_path, text))
    assert code == 2 and words in error
