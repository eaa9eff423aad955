"""Campaigns on local workers: their rows, and stopping and resuming them."""

import json
import shlex
import shutil
import signal
import subprocess
import sys
import time

import filelock
import pandas as pd
import psutil
import pytest
from pandas.testing import assert_frame_equal

from stitcher.experiments import run_campaign
from stitcher.experiments.campaigns import dispatch
from stitcher.experiments.campaigns.statistics import rates
from stitcher.experiments.runs.pools import LocalPool, WorkerLostError


def lines(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


@pytest.fixture
def copied(finished, tmp_path):
    """The finished campaign's file, in another folder."""
    return shutil.copytree(finished.table.parents[1], tmp_path / "copy") / "trial.toml"


def test_every_combination_is_a_row(finished):
    table = pd.read_csv(finished.table)
    assert finished.ok and list(table.flight) == list(range(20))
    assert len(table.drop_duplicates(["query", "seed", "limits.speed"])) == 20
    assert (table.speed_planned <= table["limits.speed"]).all() and table.speed_planned.max() > 2
    # Settings are compared on equal routes and in equal weather, which differ between queries.
    assert (table.groupby("query").start_x.nunique() == 1).all() and table.start_x.nunique() == 5
    assert (table.groupby(["query", "seed"]).flight_seed.nunique() == 1).all()
    assert table.flight_seed.nunique() == 10


def test_a_rows_command_repeats_its_flight(finished, stitcher):
    row = finished.rows[13]
    _, document, _ = stitcher(*shlex.split(row["command"])[1:], "--json")
    assert document["flight"]["position_error"]["rmse"] == row["position_rmse"]


@pytest.mark.parametrize("stop", ["ctrl-c", "kill", "worker"])
def test_nothing_is_lost_or_repeated(finished, write_campaign, results_in, tmp_path, stop):
    file, folder = write_campaign(tmp_path), tmp_path / "trial-results"
    journal = folder / "journal.jsonl"
    with subprocess.Popen(
        [sys.executable, "-m", "stitcher.cli", "campaign", file, "--workers", "2"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as campaign:
        while lines(journal) < 4 and campaign.poll() is None:
            time.sleep(0.005)
        workers = psutil.Process(campaign.pid).children()
        victim = workers[0] if stop == "worker" else campaign
        victim.send_signal(signal.SIGINT if stop == "ctrl-c" else signal.SIGKILL)
        assert (
            b"Traceback" not in campaign.communicate(timeout=120)[1]
        )  # the workers hold this pipe
    before = journal.read_bytes()
    assert (lines(journal) == 21) == (stop == "worker") == (campaign.returncode == 0)
    assert len(pd.read_csv(folder / "results.csv")) >= 2
    for name in ("journal.jsonl", "results.csv"):
        with (folder / name).open("ab") as stream:
            stream.write(b'{"id": "cut sho')

    assert run_campaign(file).flown == 21 - before.count(b"\n")
    assert journal.read_bytes().startswith(before) and lines(journal) == 21
    assert_frame_equal(results_in(folder), results_in(finished.table.parent), check_exact=True)


def test_a_sweep_can_grow(copied):
    copied.write_text(copied.read_text().replace("= 5", "= 6") + 'controller = ["indi"]')
    result = run_campaign(copied, workers=1)
    assert (result.flown, len(result.rows)) == (4, 24)
    assert {row["controller"] for row in result.rows} == {"indi"}


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("trial.toml", '"field"', '"calm"', "other settings"),
        ("trial.toml", "[2, 6]", "[2, 7]", "limits.speed 6, and that is no longer"),
        ("room.pcd", "-5.0", "-6.0", "a file's content"),
        ("trial-results/journal.jsonl", '"result"', '"resul', "line 2 of"),
        ("trial-results/journal.jsonl", '"version": 3', '"version": 99', "upgrade"),
    ],
)
def test_changes_are_never_mixed_in(copied, stitcher, name, old, new, words):
    changed = copied.parent / name
    changed.write_text(changed.read_text().replace(old, new, 1))
    before = {x: x.read_bytes() for x in copied.with_name("trial-results").glob("[!.]*")}
    code, _, (*_, error) = stitcher("campaign", copied)
    assert code == 2 and words in error
    assert {x: x.read_bytes() for x in before} == before


def test_a_folder_in_use_or_of_someone_else_is_refused(copied, stitcher):
    folder = copied.with_name("trial-results")
    with filelock.FileLock(folder / ".lock"):
        assert "is running in" in stitcher("campaign", copied)[2][0]
    (folder / "journal.jsonl").unlink()
    assert "would be lost" in stitcher("campaign", copied)[2][0]


def test_failures_are_rows_and_the_summary_shows_them(tagged_room, stitcher, visit, tmp_path):
    file = tmp_path / "<b>bad.toml"
    file.write_text(
        f"""
        world = {json.dumps(tagged_room)}
        [sweep]
        queries = [
            {{start = [-3, -2, 1.5], goal = [3, -2, 1.5]}},
            {{start = [0, 0, 1], goal = [3, 0, 1]}},
        ]
        vehicle.radius = [0.19, 0.6]
        planner.clearance = [0.3, 2]
        """
    )
    code, document, _ = stitcher("campaign", file, "--workers", 1, "--json")
    table = pd.read_csv(document["table"])
    outcomes = ["arrived", "no_plan", "error", "error", "crashed", "no_plan", "error", "error"]
    assert code == 1 and list(table.outcome) == outcomes
    for row, words in ((1, "from an obstacle"), (2, "no room"), (4, "contact")):
        assert words in table.cause[row]
    assert document["failures"]["crash"]["interval"] == pytest.approx([0.00316, 0.5265], abs=1e-4)

    page = visit((tmp_path / "<b>bad-results" / "summary.html").as_uri(), "h1")
    assert page.inner_text("h1") == "8 simulated flights of <b>bad.toml"
    assert page.inner_text(".banner b") == "7 failed" and "<script>" in page.inner_text(".worst")
    assert page.evaluate(
        "[...document.images].every((x) => x.naturalWidth) && document.images.length"
    )
    crash = page.locator(".command").first.inner_text().rpartition(" --out")[0]
    assert stitcher(*shlex.split(crash)[1:], "--json")[1]["outcome"] == "crashed"


def test_a_flight_that_kills_every_worker_is_a_row(write_campaign, tmp_path, monkeypatch):
    call = LocalPool.call

    def deadly(pool, worker, function, *arguments):
        if arguments and arguments[0].draw.query == 1:
            raise WorkerLostError("exit code -9")
        return call(pool, worker, function, *arguments)

    monkeypatch.setattr(LocalPool, "call", deadly)
    file = write_campaign(tmp_path, 'world = "room.pcd"\n[sweep]\nqueries = 3')
    rows = run_campaign(file, workers=1).rows
    assert [row["outcome"] for row in rows] == ["arrived", "error", "arrived"]
    assert "worker died 3 times" in rows[1]["cause"]


def test_a_worker_that_comes_back_is_used_again(write_campaign, tmp_path, monkeypatch):
    began, absences = [], []

    def call(pool, worker, function, *arguments):
        began.append(time.monotonic())
        time.sleep(0.1)
        return {"outcome": "no_plan", "cause": ""} if arguments else function()

    def workers(pool):
        away = len(began) > 2 and len(absences) < 5
        absences.extend([None] * away)
        assert not began or time.monotonic() < began[-1] + 20, "the campaign stalled"
        return [] if away else ["only"]

    monkeypatch.setattr(dispatch, "_POLL", 0.05)
    monkeypatch.setattr(LocalPool, "call", call)
    monkeypatch.setattr(LocalPool, "workers", workers)
    file = write_campaign(tmp_path, 'world = "room.pcd"\n[sweep]\nqueries = 8')
    assert run_campaign(file).flown == 8 and len(absences) == 5


def test_all_settings_fly_the_same_queries(write_campaign, tmp_path):
    text = 'world = "room.pcd"\n[sweep]\nqueries = 4\n'
    text += "keep_outs = [[], [{centre = [3, -1], radius = 2.5}]]"
    table = pd.DataFrame(run_campaign(write_campaign(tmp_path, text), workers=1).rows)
    assert (table.outcome == "arrived").all()
    assert (table.groupby("query")[["start_x", "goal_x"]].nunique() == 1).all(axis=None)


def test_a_plan_flown_twice_is_one_trial(finished):
    found = rates(finished.rows)  # 10 plans, each flown in two winds
    assert found["no plan"]["interval"][1] == pytest.approx(1 - 0.025 ** (1 / 10))
    assert found["crash"]["interval"][1] == pytest.approx(1 - 0.025 ** (1 / 20))
