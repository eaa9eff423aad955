"""The study of unknown space at its quick size, and the worlds of its suites."""

import json

import numpy as np
import pytest

from stitcher.experiments import run_study
from stitcher.experiments.studies import peer_flights
from stitcher.experiments.studies.ball_world import BallWorld, suite_forest
from stitcher.worlds import World

PEER = {"time_s": 20.0, "clearance_m": 0.1, "unsafe_commitments": 3, "faults": ["tilt"]}
QUERY = {"start": [-3, -2, 1.5], "goal": [3, -2, 1.5], "speed": 4, "known_s": 2.0, "peer": PEER}


def write_suite(folder, **changes):
    path = folder / "suite.json"
    path.write_text(json.dumps({"ball_m": 0.1, "queries": [QUERY | changes]}))
    return path


def test_one_thing_changes_at_a_time():
    (table,) = run_study("unknown", quick=True).tables
    rows = {row["value"]: row for row in table.records()}
    assert [*rows] == ["5", "10", "sphere", "mid360", "0.04", "0.08"] and "--suite" in table.note
    assert rows["10"]["flight (s)"] == rows["mid360"]["flight (s)"] == rows["0.08"]["flight (s)"]
    assert rows["5"]["top speed (m/s)"] <= 5 < rows["10"]["top speed (m/s)"] <= 10
    for row in rows.values():
        assert (row["arrived"], row["contacts"], row["unsafe commitments"]) == (1, 0, 0)
        assert row["flight (s)"] > 10 / row["top speed (m/s)"]  # the crossing is 10 m or more
        assert row["least clearance (m)"] > 0.19 and 0 <= row["braking"] < 1


def test_own_world_with_a_suite(stitcher, room, tmp_path):
    suite = write_suite(tmp_path, map=str(room))
    words = "study", "unknown", room, "--suite", suite, "--quick", "--out", tmp_path / "out"
    sweeps, compared = stitcher(*words, "--json")[1]["studies"][0]["tables"]
    assert {row["varied"] for row in sweeps["rows"]} == {"speed limit (m/s)", "sensor"}
    ours, theirs = ([*row.values()][1:] for row in compared["rows"])
    assert theirs == ["recorded: SUPER", 1, 1, 1, 3, 1, 0.1, 20, 10, 1]
    *counts, clearance, time, over_known, over_theirs = ours[1:]
    assert counts == [1, 1, 0, 0, 0] and clearance > 0.19 and 5.8 / 4 < time < 10
    assert (over_known, over_theirs) == pytest.approx((time / 2, time / 20))


def test_a_blind_flight_touches_the_balls_and_not_their_centres(monkeypatch):
    world = BallWorld(World.from_points([[0, 0.6, 2]], [[-4, -2, 0], [4, 2, 4]]), 0.5)
    monkeypatch.setattr(world, "cast", lambda _, ways: np.full(len(ways), np.inf))
    ends = np.array([[-3.0, 0, 2], [3, 0, 2]])
    query = peer_flights.Query("x", *ends, 4.0, 2.0, None)
    flight = peer_flights._fly(world, query, 0.3)
    assert 0 < flight.clearance < 0.19 and flight.unsafe and not flight.faulty


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"map": "a.pcd"}, "give that WORLD"),
        ({"map": "forest:0:5"}, "too dense"),
        ({"map": 3}, "queries[0].map"),
        ({"map": "forest:0:0.1", "peer": {"time_s": 1}}, "queries[0].peer.clearance_m"),
    ],
)
def test_bad_suites(stitcher, tmp_path, changes, cause):
    suite = write_suite(tmp_path, **changes)
    code, _, (error,) = stitcher("study", "unknown", "--suite", suite, "--out", tmp_path)
    assert code == 2 and cause in error


@pytest.mark.parametrize("radius", [0.1, 0.35])
def test_rays_against_brute_force(radius):
    rng, origin = np.random.default_rng(0), np.array([0.1, 0.2, 0.3])
    centres = rng.uniform(-4, 4, (300, 3))
    centres = centres[np.linalg.norm(centres - origin, axis=1) > radius]
    ways = np.vstack([rng.normal(size=(2000, 3)), np.eye(3), -np.eye(3)])
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    along = ways @ (centres - origin).T
    across = np.linalg.norm(np.cross(ways[:, None], centres - origin), axis=2)
    entry = along - np.sqrt(np.maximum(radius**2 - across**2, 0))
    balls = np.where((across < radius) & (along > 0), entry, np.inf).min(axis=1)
    floor = 3.3 / np.maximum(-ways[:, 2], 1e-300)
    world = BallWorld(World.from_points(centres, [[-3] * 3, [3] * 3]), radius)
    assert world.cast(origin, ways).clip(max=1e6) == pytest.approx(
        np.minimum(balls, floor).clip(max=1e6)
    )


def test_a_suite_forest_has_its_density():
    points = suite_forest("forest:3:0.01").points
    feet, tops = points[points[:, 2] == 0], points[points[:, 2] == 4]
    leans = np.unique((tops - feet).round(6), axis=0)  # each trunk has its own
    assert len(leans) == 0.01 * 100 * 20
