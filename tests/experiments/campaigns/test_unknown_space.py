"""Campaigns through unknown space, and over a generator's arguments."""

import re
import shlex
from pathlib import Path

import pytest

from stitcher.core import InputError
from stitcher.experiments import run_campaign
from stitcher.experiments.campaigns import statistics
from stitcher.experiments.campaigns.jobs import Jobs
from stitcher.experiments.campaigns.navigation_tables import arrival_table
from stitcher.experiments.campaigns.sweep import read_sweep

CAMPAIGN = """
lidar = "sphere"
generator.size = [8, 8, 3]

[sweep]
world = "forest:0"
queries = [{start = [-3, 0, 1.5], goal = [0, 3, 1.5]}]
unknown = [false, true]
generator.density = [0.02, 0.08]
"""


def jobs_of(tmp_path, text):
    (tmp_path / "a.toml").write_text(text)
    return Jobs(read_sweep(tmp_path / "a.toml"))


def test_rows_hold_what_their_commands_fly(stitcher, tmp_path):
    (tmp_path / "a.toml").write_text(CAMPAIGN)
    result = run_campaign(tmp_path / "a.toml", workers=1)
    assert result.ok and [x["arrival"] for x in result.rows] == [None, None, "arrived", "arrived"]
    assert [x["known_time"] for x in result.rows[2:]] == [x["duration"] for x in result.rows[:2]]
    row = result.rows[3]
    _, reply, _ = stitcher(*shlex.split(row["command"])[1:], "--json")
    assert reply["settings"]["generator"]["density"] == 0.08
    assert reply["navigation"]["commitments"]["least_clearance"] == row["commitment_clearance"]
    assert reply["navigation"]["time_over_known"] == row["time_over_known"]
    assert "time / known, 95%" in re.sub("<[^>]*>", "", result.summary.read_text())
    code, text, _ = stitcher("campaign", tmp_path / "a.toml")  # which only resumes
    assert code == 0 and "Unknown space" in text

    failed = row | {"outcome": "crashed", "arrival": "crashed", "contact": True, "id": "other"}
    rows = [*result.rows, failed | {"commitments_failed": 7}, failed | {"arrival": "blocked"}]
    assert arrival_table({"all": rows}).rows[0][1:7] == [4, 0.5, 1, 0, 2, 1]
    rates = statistics.rates(rows)
    assert [rates[x]["count"] for x in ("blocked", "timed out", "failed audit")] == [1, 0, 1]


def test_each_setting_of_the_loop_is_part_of_a_flights_identity(tmp_path):
    head = 'unknown = true\n[sweep]\nworld = ["forest:0", "office:0"]\n'
    axes = 'lidar.preset = ["mid360", "camera"]\nlidar.pitch_deg = [0, 5]\n'
    axes += "navigation.delay = [0.05, 0.1]\n"
    jobs = jobs_of(tmp_path, head + axes + "generator.density = [0.05, 0.1]")
    assert len({job.id for job in jobs.all}) == 32
    densities = {(x.world, jobs.task(x).site.settings.generator.density) for x in jobs.all}
    assert densities == {("forest:0", 0.05), ("forest:0", 0.1), ("office:0", None)}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('lidar = ["mid360", "camera"]', "unknown = true"),
        ('unknown = [true]\nplanner.profile = ["flight", "paper"]', "use the profile flight"),
        ('unknown = [true]\nnavigation.navigator = ["python"]', "navigator"),
        ('lidar = ["mid360"]\nlidar.noise = [0, 0.1]', "TABLE.preset"),
        ("generator.cars = [0.1, 0.2]", "takes no generator argument 'cars'"),
    ],
)
def test_what_cannot_be_flown_stops_it_at_once(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        jobs_of(tmp_path, f'[sweep]\nworld = "forest:0"\n{text}')


def test_the_example_is_a_thousand_flights():
    jobs = Jobs(read_sweep(Path(__file__).parents[3] / "examples" / "unknown-campaign.toml"))
    assert len(jobs.all) == 1000 and all(job.variant.settings.unknown for job in jobs.all)
