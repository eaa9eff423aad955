"""Users' parts in campaigns, and compared with ours."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from stitcher.core import InputError
from stitcher.experiments import run_campaign
from stitcher.experiments.campaigns.paired import rate_difference
from stitcher.experiments.campaigns.part_comparison import score_of
from stitcher.experiments.campaigns.rows import COLUMNS

SMALL = """
conditions = "field"
limits.speed = 5

[sweep]
world = "room.pcd"
queries = 2
controller = ["indi", "lab"]
"""


def test_registered_and_named_parts_fly_alike_and_an_edit_is_noticed(own_parts, write_campaign):
    file = write_campaign(own_parts, SMALL)
    listed = run_campaign(file, "listed", workers=1).rows
    parts = {"controller": ["my_parts:Tracker"]}
    named = run_campaign(file, "named", workers=1, parts=parts).rows
    assert [row["controller"] for row in named] == ["my_parts:Tracker"] * 2
    assert [row["position_rmse"] for row in named] == [row["position_rmse"] for row in listed[2:]]
    assert "--controller my_parts:Tracker" in named[0]["command"]
    assert run_campaign(file, "named", parts=parts).flown == 0
    with (own_parts / "my_parts.py").open("a") as stream:
        stream.write("Tracker.tuned = True\n")
    with pytest.raises(InputError, match="a part's code"):
        run_campaign(file, "named", parts=parts)


def test_an_exception_is_a_row_with_a_traceback(own_parts, write_campaign, stitcher):
    flags = ["--controller", "paper", "--controller", "my_parts:Lost", "--force", "payload"]
    file = write_campaign(own_parts, SMALL)
    code, out, _ = stitcher("campaign", file, *flags, "--estimator", "plain", "--workers", 1)
    table = pd.read_csv("trial-results/results.csv")
    assert code == 1 and [*table.outcome] == ["arrived", "arrived", "error", "error"]
    assert table.cause[2].startswith("the controller raised NoPathError: my own fault (my_parts.py")
    assert table.position_rmse[0] > 0.05 and "--force payload" in table.command[0]
    told = (own_parts / "trial-results/tracebacks.txt").read_text()
    assert "tracebacks.txt" in out and told.count("raise self.fault") == 2
    assert f"Flight 3: {table.command[3]}\nTraceback" in told


def test_a_worker_without_the_part_stops_the_campaign(own_parts, write_campaign, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", "")
    with pytest.raises(InputError, match="worker 0 lacks a part: unknown controller 'lab'"):
        run_campaign(write_campaign(own_parts, SMALL), workers=1)


def test_a_comparison_agrees_with_scipy_on_its_own_table(own_parts, stitcher, room):
    flags = ["--controller", "my_parts:stiff", "--controller", "paper", "--conditions", "field"]
    flags += ["--flights", 5, "--max-speed", 5, "--workers", 1, "--out", "kept"]
    code, document, _ = stitcher("compare", room, *flags, "--json")
    table = pd.read_csv("kept/results.csv")
    assert code == 0 and len(table) == 15 and set(table.outcome) == {"arrived"}
    for column in ("flight_seed", "start_x", "duration", "length"):
        assert (table.groupby("query")[column].nunique() == 1).all()
    assert table.flight_seed.nunique() == 5
    rmse = table.pivot(index="query", columns="controller", values="position_rmse")
    names = [score["parts"]["controller"] for score in document["scores"]]
    assert names == ["indi", "my_parts:stiff", "paper"]
    for name, score in zip(names[1:], document["scores"][1:], strict=True):
        found = score["position_rmse"]
        paired = stats.ttest_rel(rmse[name], rmse["indi"]).confidence_interval()
        alone = stats.ttest_1samp(rmse[name], 0).confidence_interval()
        assert found["difference"]["interval"] == pytest.approx(paired, rel=1e-4)
        assert found["interval"] == pytest.approx(np.maximum(alone, 0), rel=1e-4)
        assert score["crashes"]["interval"] == pytest.approx([0, 1 - 0.025 ** (1 / 5)])
        for key in ("control_rmse", "estimation_rmse"):
            assert score[key]["mean"] == pytest.approx(table[table.controller == name][key].mean())
        worst = table[table.controller == name].speed_flown.max()
        assert score["limits"]["speed"]["worst"] == pytest.approx(worst)
    _, out, notes = stitcher("compare", room, *flags)
    assert notes == [] and f"{1e3 * rmse['paper'].mean():.2f} (" in out


def test_worlds_share_exactly_the_flights_asked_for(stitcher):
    flags = ["--worlds", 2, "--set", "generator.size=[12,12,4]"]
    flags += ["--flights", 3, "--workers", 1, "--json"]
    _, document, _ = stitcher("compare", "--controller", "paper", *flags)
    assert document["worlds"] == ["perlin:0", "forest:0"] and document["folder"] is None
    assert [score["crashes"]["of"] for score in document["scores"]] == [3, 3]


def test_crashes_and_errors_stay_out_of_the_rmse():
    def rows(*flights):
        return [dict.fromkeys(COLUMNS) | {"outcome": a, "position_rmse": b} for a, b in flights]

    ours = rows(*[("arrived", 1.0)] * 3, ("crashed", 9.0), ("arrived", 1.0))
    own = rows(("arrived", 2.0), ("crashed", 9.0), ("error", None), *[("arrived", 5.0)] * 2)
    score = score_of(own, ours)
    assert (score["errors"], score["crashes"]["count"], score["crashes"]["of"]) == (1, 1, 4)
    assert score["position_rmse"]["mean"] == 4.0
    difference = score["position_rmse"]["difference"]
    assert (difference["count"], difference["mean"]) == (2, 2.5)


@pytest.mark.parametrize("shares", [(0.1, 0.02, 0.05), (0.01, 0.0, 0.0), (0.3, 0.3, 0.2)])
def test_a_paired_rates_interval_covers_the_truth(shares):
    rng = np.random.default_rng(0)
    cells = [(True, False), (False, True), (True, True), (False, False)]
    draws = rng.choice(4, (2000, 100), p=[*shares, 1 - sum(shares)])
    ends = np.array([rate_difference([cells[k] for k in draw])["interval"] for draw in draws])
    truth = shares[0] - shares[1]
    assert np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1])) > 0.935
    spread = np.sqrt((shares[0] + shares[1] - truth**2) / 100)
    assert np.ptp(ends, axis=1).mean() < 2 * 1.96 * spread + 0.03


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--controller indi", "no part to compare"),
        ("--controller python", "unknown controller"),
        ("--controller paper --kind frontiers", "--kind is for comparing heuristics"),
        ("--controller paper --flights 1", "at least 2"),
        ("--controller paper --suite a.json", "give it as WORLD"),
        ("--conditions field", "is for comparing parts"),
    ],
)
def test_a_comparison_that_cannot_be_made_is_refused(stitcher, flags, words):
    code, _, (line,) = stitcher("compare", *flags.split())
    assert code == 2 and words in line
