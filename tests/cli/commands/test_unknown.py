"""Flights through unknown space, from the command to the run folder."""

import json
import shutil

import numpy as np
import pytest

from stitcher.cli import main
from stitcher.core import InputError, Trajectory
from stitcher.experiments import fly_run, load_settings, save_run
from stitcher.experiments.report.content.record import load_record
from stitcher.sim import FlightLog
from stitcher.worlds import World, save_world

ROUTE = ["--start", -2, -0.5, 1.5, "--goal", 2, -0.5, 1.5]
QUICK = ["--unknown", "--lidar", "sphere", "--set", "lidar.rays=4000"]


@pytest.fixture(scope="module")
def folder(room, tmp_path_factory):
    out = tmp_path_factory.mktemp("unknown") / "run"
    flags = "--unknown --conditions field --seed 4 --max-speed 3 --yaw-deg 30 --clearance 0.4"
    words = ["fly", room, *ROUTE, *flags.split(), "--delay", 0.08, "--out", out]
    assert main([*map(str, words)]) == 0
    return out


def stored(folder):
    return json.loads((folder / "metrics.json").read_text())


def test_the_folder_holds_the_flight_that_was_asked_for(folder, room, stitcher):
    metrics, log = stored(folder), FlightLog.load(folder / "flight.npz")
    found, reference = metrics["navigation"], Trajectory.load(folder / "trajectory.json")
    assert (metrics["version"], metrics["outcome"], found["outcome"]) == (3, "arrived", "arrived")
    assert np.array_equal(reference.coefficients, log.navigation.reference.coefficients)
    assert (log.navigation.delay, log.navigation.lidar.noise) == (0.08, 0.02)
    assert reference.sample_yaw(0.0) == pytest.approx(np.radians(30)) and log.wind.any()
    assert 2 < metrics["limits"]["speed"]["planned"]["peak"] <= 3
    audit = found["commitments"]
    assert (audit["count"], audit["failed"]) == (len(log.commitments), 0)
    assert (
        0.33 < audit["least_clearance"] < metrics["limits"]["clearance"]["planned"]["peak"] + 2e-3
    )
    known = stitcher("plan", "--settings", folder, "--no-unknown", "--json")[1]["plan"]
    assert (found["known_time"], found["known_distance"]) == (known["duration"], known["length"])


def test_the_folder_repeats_the_flight_and_gives_the_same_numbers(folder, stitcher):
    assert json.loads(json.dumps(load_record(folder).metrics.to_json())) == stored(folder)
    _, again, _ = stitcher("fly", "--settings", folder, "--json")
    first = stored(folder)
    for document in (first, again):
        del document["navigation"]["compute_ms"], document["navigation"]["late_cycles"]
    assert {key: again[key] for key in first} == first


def test_report_and_export_take_it(folder, room, stitcher, tmp_path):
    assert stitcher("plan", room, *ROUTE, "--out", tmp_path / "known")[0] == 0
    assert stored(tmp_path / "known")["version"] == 1
    page = tmp_path / "both.html"
    assert stitcher("report", tmp_path / "known", folder, "--out", page, "--save", "csv")[0] == 0
    assert "navigation.time_over_known" in page.with_suffix(".csv").read_text()
    assert stitcher("export", folder, tmp_path / "a.tum", "--flight")[0] == 0
    assert (tmp_path / "a.tum").read_bytes() == (folder / "flight.tum").read_bytes()
    assert stitcher("export", folder, tmp_path / "a.csv", "--format", "csv")[0] == 0
    last = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)[-1]
    assert last[1:4] == pytest.approx(ROUTE[-3:], abs=1e-6)
    mixed = shutil.copytree(folder, tmp_path / "mixed")
    shutil.copy(tmp_path / "known" / "trajectory.json", mixed)
    assert "different runs" in stitcher("report", mixed)[2][0]


def test_via_points_are_passed_in_each_lap(stitcher, room):
    route = ["--start", -3, 0, 1.5, "--goal", -3, 0, 1.5, "--via", -3, 1, 1.5, "--laps", 2]
    code, reply, _ = stitcher("fly", room, *route, *QUICK, "--json")
    assert code == 0 and 3.3 < reply["navigation"]["distance"] < 5


def test_a_sealed_goal_is_flown_and_blocked(stitcher, tmp_path):
    wall = np.mgrid[0:0:1j, -1:1:41j, 0:2:41j].reshape(3, -1).T
    save_world(World.from_points([*wall, (-2, -1, 0), (2, 1, 2)]), tmp_path / "wall.pcd")
    route = ["--start", -1, 0, 1, "--goal", 1, 0, 1]
    code, text, _ = stitcher("fly", tmp_path / "wall.pcd", *route, *QUICK)
    assert code == 1 and "Blocked, " in text and "Arrived" not in text and "no plan" in text


def test_a_timeout_fails_the_run(stitcher, room):
    code, reply, _ = stitcher("fly", room, *ROUTE, *QUICK, "--timeout", 0.3, "--json")
    assert (code, reply["outcome"]) == (1, "timed_out") and reply["flight"]["goal_distance"] > 1
    assert "0.3 s" in reply["navigation"]["reason"]
    assert reply["navigation"]["time_over_known"] is None


class Blind:
    """Flies straight to the goal in four seconds."""

    def observe(self, points, position, quaternion_xyzw=None):
        pass

    def replan(self, goal, at):
        way = np.polynomial.Polynomial([0, 0, 0, 0, 35, -84, 70, -20])
        left = way(np.polynomial.Polynomial([(at - 0.05) / 4, 1 / 4])).coef
        path = np.outer(goal - ROUTE[1:4], left)
        path[:, 0] += ROUTE[1:4]
        return Trajectory([4.05 - at], [path])


def test_a_users_navigator_is_audited_and_named(room, tmp_path, stitcher):
    route = {"mission.start": ROUTE[1:4], "mission.goal": ROUTE[-3:]}
    run = fly_run(load_settings(changes={"world": room, **route}), navigator=Blind())
    audit = run.metrics.navigation.commitments
    assert run.metrics.outcome == "crashed" and audit.touching == audit.count > 10
    assert audit.least_clearance < 2e-3 and audit.discontinuous == audit.not_at_rest == 0
    save_run(run, tmp_path / "run")
    with pytest.raises(InputError, match="navigator written in Python"):
        fly_run(load_settings(tmp_path / "run"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("fly --lidar mid360", "add --unknown"),
        ("plan --unknown", "use stitcher fly"),
        ("fly --unknown --measured", "leave out jerk and measured"),
        ("fly --unknown --trajectory a.json", "leave the trajectory out"),
        ("fly --unknown --profile paper", "use the profile flight"),
        ("fly --unknown --late 1", "must be below 1"),
        ("fly --unknown --heading path", "heading"),
        ("fly --unknown --heuristic paper", "plain, rule, learned"),
        ("fly --heuristic rule", "add --unknown"),
        ("fly --unknown --start -2 0 0 --goal 2 0 1", "start (-2, 0, 0) is on or near the floor"),
        ("fly --unknown --start -2 0 1 --goal 2 0 0.1", "goal (2, 0, 0.1) is on or near the floor"),
    ],
)
def test_what_cannot_apply_is_refused(stitcher, room, flags, words):
    code, _, (line,) = stitcher(flags.split()[0], room, *flags.split()[1:])
    assert code == 2 and words in line


def test_a_floor_above_the_bottom_of_the_bounds_is_one_too(stitcher, tmp_path):
    floor = np.mgrid[-2:2:41j, -2:2:41j, 0:0:1j].reshape(3, -1).T
    save_world(World.from_points(floor), tmp_path / "floor.pcd")
    route = ["--start", -1, 0, 1, "--goal", 1, 0, 0, "--bounds", -2, -2, -2, 2, 2, 3]
    code, _, (line,) = stitcher("fly", tmp_path / "floor.pcd", *route, "--unknown")
    assert code == 2 and "near the floor" in line
