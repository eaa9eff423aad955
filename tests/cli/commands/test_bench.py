"""`stitcher bench`."""

import json
import re
import statistics

import numpy as np
import pytest

from stitcher.experiments.benchmarks import planning_times

AROUND = {"start": [-4, -1, 1.5], "goal": [4, -0.5, 1.5]}


@pytest.fixture
def suite(tmp_path):
    def write(document, encoding="utf-8"):
        path = tmp_path / "suite.json"
        path.write_text(document if isinstance(document, str) else json.dumps(document), encoding)
        return path

    return write


def ends(reply):
    return np.array([[trial["start"], trial["goal"]] for trial in reply["trials"]])


def test_summary_follows_from_the_trials(stitcher, room):
    code, reply, _ = stitcher("bench", room, "--queries", 21, "--profile", "refined", "--json")
    trials = reply["trials"]
    assert (code, reply["unsolved"], len(trials)) == (0, 0, 21)
    for name, spread in reply["times_ms"].items():
        times = sorted((t["stage_ms"] | {"call": t["call_ms"]})[name] for t in trials)
        expected = {"median": statistics.median(times), "p95": times[19], "worst": times[20]}
        assert spread == pytest.approx(expected)
    assert list(reply["times_ms"]) == ["path", "velocities", "primitives", "refinement", "call"]


def test_queries_follow_the_seed_and_not_the_options(stitcher, room):
    first, same, other = (
        ends(stitcher("bench", room, "--queries", 5, "--json", *flags.split())[1])
        for flags in ("--seed 1", "--seed 1 --profile refined --max-speed 2", "--seed -1")
    )
    assert np.array_equal(first, same) and not np.array_equal(first, other)


def test_random_queries_stay_in_the_largest_connected_part(stitcher, room):
    bounds = "--bounds", -2, -4, 0, 5, 1, 3  # the wall divides these
    code, reply, _ = stitcher("bench", room, "--queries", 20, *bounds, "--json")
    x = ends(reply)[..., 0]
    assert code == 0 and 0.29 < x.min() < 1.5 and x.max() > 3.5


def test_unsolved_and_recovered_are_counted(stitcher, room, suite):
    path = suite({"queries": [AROUND, AROUND | {"goal": [0.1, 0, 1]}, AROUND]})
    slow = "bench", room, "--suite", path, "--profile", "paper", "--max-speed", 0.5
    code, text, _ = stitcher(*slow)
    assert code == 1 and "Query 1: the goal (0.1, 0, 1) is" in text
    assert re.search(r"Unsolved +1\nRecovered +2 \(2 stretched time", text)
    assert re.search(r"whole call( +\d+\.\d+){3}", text)
    code, reply, _ = stitcher(*slow, "--no-recovery", "--json")
    assert (code, reply["unsolved"], reply["times_ms"]) == (1, 3, {})


def test_first_use_is_not_timed(stitcher, room, suite, monkeypatch):
    """On this clock, anything takes an hour the first time and a second after that."""
    seen, now, maps = set(), [0.0], []

    def spend(work):
        now[0] += 1 if work in seen else 3600
        seen.add(work)

    def make(settings, world, real=planning_times.make_planner):
        spend("preparing")
        maps.append((planner := real(settings, world))._map)
        return planner

    def search(self, start, goal, real=planning_times.Planner.search):
        spend(goal)
        return real(self, start, goal)

    monkeypatch.setattr(planning_times, "time", type("Clock", (), {"perf_counter": lambda: now[0]}))
    monkeypatch.setattr(planning_times, "make_planner", make)
    monkeypatch.setattr(planning_times.Planner, "search", search)
    path = suite({"queries": [AROUND, AROUND | {"goal": [3, 3, 1]}]})
    reply = stitcher("bench", room, "--suite", path, "--json")[1]
    assert (reply["prepare_ms"], reply["times_ms"]["call"]["worst"]) == (1000, 1000)
    assert maps[-1] is not maps[-2]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_suite_gives_the_clearance_and_names_its_map(stitcher, room, suite, encoding):
    path = suite({"map": "hall.pcd", "clearance_m": 0.4, "queries": [AROUND]}, encoding)
    for flags, clearance in (((), 0.4), (("--clearance", 0.2), 0.2)):
        _, reply, notes = stitcher("bench", room, "--suite", path, *flags, "--json")
        assert reply["settings"]["planner"]["clearance"] == clearance
        assert ends(reply).tolist() == [list(AROUND.values())]
        assert "the suite is for the map 'hall.pcd'" in notes[0]


@pytest.mark.parametrize(
    ("document", "words"),
    [
        ("{", "not valid JSON"),
        ([AROUND], "needs a list"),
        ({"queries": []}, "needs a list"),
        ({"queries": [AROUND, 3]}, "queries[1].start is missing"),
        ({"queries": [AROUND | {"goal": [1, 2]}]}, "queries[0].goal must be a list of 3"),
        ({"queries": [AROUND | {"goal": [1, True, 1]}]}, "goal[1] must be a number"),
        ({"queries": [AROUND | {"goal": [1, 1, float("nan")]}]}, "finite"),
        ({"queries": [AROUND], "clearance_m": "0,3"}, "clearance_m must be a number"),
        ({"queries": [AROUND], "map": 3}, "map must be"),
        ({"queries": [AROUND], "version": 2}, "version must be at most 1"),
    ],
)
def test_bad_suite_is_found_before_the_world_is_read(stitcher, suite, document, words):
    code, _, notes = stitcher("bench", "missing.pcd", "--suite", suite(document))
    assert (code, len(notes)) == (2, 1) and "suite.json" in notes[0] and words in notes[0]


@pytest.mark.parametrize(
    ("flags", "words"), [("--queries 0", "at least 1"), ("--queries 3 --suite a.json", "not both")]
)
def test_bad_flags(stitcher, room, flags, words):
    code, _, notes = stitcher("bench", room, *flags.split())
    assert code == 2 and words in notes[0]
