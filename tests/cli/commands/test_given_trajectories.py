"""Checking, flying, exporting and repeating, as a user does them."""

import json
import math
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from stitcher.core import InputError, Trajectory
from stitcher.experiments import fly_run, load_settings, save_run
from stitcher.experiments.report.pages import flight_page
from stitcher.experiments.report.plots import files
from stitcher.sim import FlightLog

FLOWN = {"settings.toml", "trajectory.json", "flight.npz", "plan.tum", "flight.tum"}
FLOWN |= {"metrics.json", "path.png", "errors.png", "limits.png", "record.npz", "report.html"}


def smooth_line(y, duration):
    """From rest at x = -4 to rest at x = 4. Its top speed, at half time, is 15 / duration."""
    x = np.array([-4, 0, 0, 80, -120, 48]) / duration ** np.arange(6)
    return Trajectory([duration], [[x, [y, 0, 0, 0, 0, 0], [1.5, 0, 0, 0, 0, 0]]])


@pytest.fixture
def saved(tmp_path):
    def save(trajectory):
        trajectory.save(tmp_path / "given.json")
        return tmp_path / "given.json"

    return save


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing takes most of a saved run's time."""
    monkeypatch.setattr(files, "picture", lambda figure, format: b"")
    monkeypatch.setattr(flight_page, "flight_page", lambda records, figures, drawn=None: "")


def same_flight(first, second):
    logs = [np.load(folder / "flight.npz") for folder in (first, second)]
    # Each folder names the map from its own place, and has its own copy of a given trajectory.
    stored = [load_settings(folder).to_json() for folder in (first, second)]
    for each in stored:
        each["trajectory"] = each["trajectory"] and Path(each["trajectory"]).read_bytes()
    same = all(logs[0][name].tobytes() == logs[1][name].tobytes() for name in logs[0].files)
    return same and stored[0] == stored[1]


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.usefixtures("no_plots")
def test_stored_settings_repeat_a_run_from_any_folder(stitcher, room, tmp_path, monkeypatch, given):
    monkeypatch.chdir(tmp_path)
    shutil.copy(room, "room.pcd")
    t = np.linspace(0, 4, 201)
    rows = np.column_stack([t, smooth_line(2.5, 4).sample(t)])
    np.savetxt("theirs.csv", rows, delimiter=",", header="t,x,y,z", comments="")
    source = ["--trajectory", "theirs.csv"] if given else ["--max-tilt-deg", 33]
    flags = "--conditions field --seed 5 --set vehicle.mass=0.85 --clearance 0.45 --out first"
    code, text, _ = stitcher("fly", "room.pcd", *source, *flags.split())
    assert code == 0
    assert re.search(r"Conditions +field, seed 5\nController +indi", text) and "mass = 0.85" in text

    (tmp_path / "theirs.csv").unlink()
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert stitcher("fly", "--settings", "../first/settings.toml", "--out", "again")[::2] == (0, [])
    assert same_flight(tmp_path / "first", tmp_path / "elsewhere" / "again")

    first = json.loads((tmp_path / "first" / "metrics.json").read_text())
    other = stitcher("fly", "--settings", "../first", "--seed", 6, "--json")[1]
    assert other["plan"]["length"] == first["plan"]["length"]
    assert other["setup"]["true_vehicle"] != first["setup"]["true_vehicle"]

    log = FlightLog.load(tmp_path / "first" / "flight.npz")
    thrust = log.motor_thrust.sum(axis=1).max() / log.vehicle.mass
    assert log.vehicle.mass != 0.85
    assert first["limits"]["thrust_max"]["flown"]["peak"] == pytest.approx(thrust)
    assert first["limits"]["motor_max"]["flown"]["limit"] == 3.75 * log.rotor_strength.max()


def test_flags_override_the_file_and_set_overrides_both(stitcher, room, tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text(f"world = '{room}'\nseed = 2\n[limits]\nspeed = 3\ntilt = 1\nbody_rate = 4")
    flags = "--max-speed 5 --max-tilt-deg 20 --set limits.tilt=0.5 --set vehicle=paper --json"
    used = stitcher("plan", "--settings", file, *flags.split())[1]["settings"]
    assert used["limits"] == used["limits"] | {"speed": 5, "tilt": 0.5, "body_rate": 4}
    assert (used["seed"], used["vehicle"]["preset"]) == (2, "paper")


@pytest.mark.usefixtures("no_plots")
def test_a_copied_settings_file_does_not_make_a_folder_a_run(stitcher, room, tmp_path):
    stitcher("plan", room, "--out", tmp_path / "run")
    shutil.copy(tmp_path / "run" / "settings.toml", tmp_path)
    code, _, notes = stitcher("plan", "--settings", tmp_path, "--out", tmp_path)
    assert code == 2 and "would be lost" in notes[0]


def test_check_finds_the_peak_its_time_and_place(stitcher, room, saved):
    file = saved(smooth_line(2.5, 4))
    code, text, _ = stitcher("check", room, file)
    assert code == 0 and "Sampled every 1 ms" in text and "not a proof" in text
    assert "Drag was applied. Rotor limits were applied." in text
    assert re.search(r"speed \(m/s\) +max +10 +3.75 +2.00 +0.00 2.50 1.50 +-", text)
    assert "Drag was not applied" in stitcher("check", room, file, "--profile", "paper")[1]

    code, reply, _ = stitcher("check", room, file, "--max-speed", 3, "--json")
    speed = reply["limits"]["speed"]["planned"]
    assert (code, reply["outcome"]) == (1, "limit_broken")
    assert [speed["peak"], speed["time"], *speed["position"]] == pytest.approx(
        [3.75, 2, 0, 2.5, 1.5], abs=5e-3
    )
    # The speed is 3.75 (1 - u²)², where u runs from -1 to 1 in 4 s.
    assert speed["time_beyond"] == pytest.approx(4 * math.sqrt(1 - math.sqrt(0.8)), abs=1e-4)


@pytest.mark.parametrize(
    ("power", "name", "size"),
    [(0, "position", 0.2), (1, "velocity", 0.2), (2, "acceleration", 0.4), (3, "jerk", 1.2)],
)
def test_check_finds_a_jump_at_a_join(stitcher, room, saved, power, name, size):
    pieces = np.zeros((2, 3, 4))
    pieces[:, :, 0] = 2, 0, 1.5
    pieces[1, 1, power] = 0.2
    file = saved(Trajectory([0.7, 1], pieces, [[math.pi], [-math.pi]]))
    code, reply, _ = stitcher("check", room, file, "--json")
    assert [key for key, jump in reply["jumps"].items() if jump["joins_beyond"]] == [name]
    jump = reply["jumps"][name]
    assert (code, jump["size"], jump["time"]) == pytest.approx((1, size, 0.7))
    code, text, _ = stitcher("check", room, file, "--no-motor-limits")
    assert code == (name != "jerk") == (f"jumps in {name}" in text)


@pytest.mark.parametrize(
    ("z", "expected"), [([1.5, 0, -4.905], 1), ([1.5, 0, -9], 1), ([1.5, 1e308, 1e308], 2)]
)
def test_falling_and_overflowing_trajectories(stitcher, room, saved, z, expected):
    file = saved(Trajectory([0.3], [[[2, 0, 0], [0, 0, 0], z]]))
    code, _, notes = stitcher("check", room, file, "--json")
    assert (code, len(notes)) == (expected, expected - 1)


def test_crash_fails_and_still_reports(stitcher, room, saved, tmp_path):
    out = tmp_path / "run"
    code, text, _ = stitcher("fly", room, "--trajectory", saved(smooth_line(-1, 4)), "--out", out)
    crash = json.loads((out / "metrics.json").read_text())["flight"]["crash"]
    assert (code, crash["cause"]) == (1, "contact")
    assert [crash["time"], *crash["position"]] == pytest.approx([1.95, -0.19, -1, 1.5], abs=0.02)
    assert re.search(r"Crashed at 1.9\d s, at \(-0.1\d+, .*\): contact", text)
    assert "Limit, as flown" in text and {path.name for path in out.iterdir()} == FLOWN


class Runaway:
    def __init__(self, thrusts):
        self.thrusts = thrusts

    def __call__(self, measurement, reference):
        return self.thrusts


@pytest.mark.parametrize("thrusts", [[3.75] * 4, [math.nan] * 4])
def test_own_controller_that_diverges_still_reports(stitcher, room, saved, tmp_path, thrusts):
    settings = load_settings(changes={"world": room, "trajectory": saved(smooth_line(2.5, 4))})
    run = fly_run(settings, controller=Runaway(thrusts))
    assert {path.name for path in save_run(run, tmp_path / "run")} == FLOWN
    stored = json.loads((tmp_path / "run" / "metrics.json").read_text())
    assert (stored["outcome"], stored["setup"]["controller"]) == ("crashed", "Runaway (Python)")
    end = {"cause": "divergence", "time": run.log.t[-1], "position": list(run.log.position[-1])}
    assert stored["flight"]["crash"] == end

    with pytest.raises(InputError, match="give it to fly_run again"):
        fly_run(load_settings(tmp_path / "run"))
    assert stitcher("fly", "--settings", tmp_path / "run", "--controller", "indi")[0] == 0


@pytest.mark.usefixtures("no_plots")
def test_export_and_the_pose_files_of_a_run(stitcher, room, tmp_path):
    run = tmp_path / "run"
    reply = stitcher("fly", room, "--conditions", "field", "--out", run, "--json")[1]
    plan, flight = (np.loadtxt(run / f"{name}.tum") for name in ("plan", "flight"))
    assert np.array_equal(plan[:, 0], flight[:, 0])
    ape = np.sqrt(((plan - flight)[:, 1:4] ** 2).sum(axis=1).mean())
    assert ape == pytest.approx(reply["flight"]["position_error"]["rmse"], rel=1e-12)

    assert stitcher("export", run, tmp_path / "f.tum", "--flight")[0] == 0
    assert (tmp_path / "f.tum").read_bytes() == (run / "flight.tum").read_bytes()
    for kind in ("json", "crazyflie", "csv", "rpg", "tum"):
        assert stitcher("export", run, tmp_path / kind, "--format", kind)[0] == 0
    for kind in ("json", "crazyflie", "csv"):
        code, checked, _ = stitcher("check", room, tmp_path / kind, "--json")
        assert (code, checked["plan"]["length"]) == (
            0,
            pytest.approx(reply["plan"]["length"], 1e-4),
        )

    for words, message in (
        ([run, tmp_path / "x.csv"], "does not tell the format"),
        ([run, run / "plan.tum"], "part of it"),
        ([tmp_path / "json", tmp_path / "x.tum", "--flight"], "holds no flight"),
        ([run, tmp_path / "x", "--flight", "--format", "rpg"], "written as tum"),
    ):
        code, _, notes = stitcher("export", *words)
        assert code == 2 and message in notes[0]


@pytest.mark.usefixtures("no_plots")
def test_export_can_refit_for_the_crazyflies_firmware(stitcher, room, tmp_path):
    stitcher(
        "plan", room, "--max-speed", 0.2, "--via", -3, -2, 1, "--laps", 2, "--out", tmp_path / "run"
    )
    for flags, fits in (([], False), (["--refit"], True)):
        stitcher("export", tmp_path / "run", tmp_path / "cf.csv", "--format", "crazyflie", *flags)
        assert (len(np.loadtxt(tmp_path / "cf.csv", delimiter=",", skiprows=1)) <= 31) == fits


def test_export_uses_the_runs_vehicle(stitcher, room, tmp_path):
    stitcher("plan", room, "--vehicle", "crazyflie", "--out", tmp_path / "run")
    texts = []
    for flags in ([], ["--vehicle", "crazyflie"], ["--vehicle", "default"]):
        stitcher("export", tmp_path / "run", tmp_path / "out.csv", "--format", "rpg", *flags)
        texts.append((tmp_path / "out.csv").read_text())
    assert texts[0] == texts[1] != texts[2]
