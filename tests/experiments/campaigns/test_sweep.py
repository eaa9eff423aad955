"""A campaign's file."""

import json
import math
from pathlib import Path

import pytest

from stitcher.core import StitcherWarning
from stitcher.experiments.campaigns.jobs import Jobs
from stitcher.experiments.campaigns.sweep import read_sweep


@pytest.mark.filterwarnings("ignore:nothing is random")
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


def test_a_suite_brings_its_clearance_and_a_scale_is_for_files(write_campaign, tmp_path):
    suite = {
        "map": "room.pcd",
        "clearance_m": 0.25,
        "queries": [{"start": [1] * 3, "goal": [2] * 3}],
    }
    (tmp_path / "suite.json").write_text(json.dumps(suite))
    text = 'scale = 2\n[sweep]\nworld = ["room.pcd", "forest:1"]\nqueries = "suite.json"'
    with pytest.warns(StitcherWarning, match="not forest:1"):
        jobs = Jobs(read_sweep(write_campaign(tmp_path, text)))
    found = [(x.scale, x.planner.clearance) for x in (jobs.task(job).settings for job in jobs.all)]
    assert found == [(2, 0.25), (None, 0.25)]


def test_seeds_that_change_nothing_are_warned_of(write_campaign, tmp_path):
    with pytest.warns(StitcherWarning, match="each seed repeats"):
        read_sweep(
            write_campaign(tmp_path, '[sweep]\nworld = "room.pcd"\nqueries = 1\nseed = [0, 1]')
        )


def test_identities_stay_as_they_were_stored(write_campaign, tmp_path):
    """A change to them would keep every stored campaign from resuming."""
    text = 'conditions = "field"\n[sweep]\nworld = "perlin:3"\nqueries = 1\nlimits.speed = [5]'
    jobs = Jobs(read_sweep(write_campaign(tmp_path, text)))
    assert (jobs.all[0].id, jobs.task(jobs.all[0]).settings.seed) == (
        "da8bf5ee7b36e9f913fb",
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
        ("querys = 2", "did you mean queries?"),
        ("planner.bounds = [[0, 0, 0], [1, 1, 1]]", "one whole value"),
        ("planner.clearance = [0, 0.3]", "planner.clearance must"),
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
    code, _, (*_, error) = stitcher("campaign", file)
    assert code == 2 and words in error
    assert not (tmp_path / "trial-results").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('world = "room.pcd"', "needs a [sweep]"),
        ("[sweep]\nqueries = 1", "no world is named"),
        ('[sweep]\nworld = ["perlin:0", "gone.pcd"]', "does not exist"),
        ('[sweep]\nworld = ["perlin:0-9"]', "two dots"),
        ('version = 2\n[sweep]\nworld = "room.pcd"', "upgrade"),
    ],
)
def test_a_bad_file(stitcher, write_campaign, tmp_path, text, words):
    code, _, (error,) = stitcher("campaign", write_campaign(tmp_path, text))
    assert code == 2 and words in error
