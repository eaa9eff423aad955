"""The commands as a user meets them."""

import json
import math
import os
import re
import signal
import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pytest

from stitcher import sim
from stitcher.cli import main
from stitcher.controllers.signals import CONTROLLERS
from stitcher.core import Limits, StitcherWarning, Trajectory
from stitcher.core.vehicle import PRESETS as VEHICLES
from stitcher.experiments.runs import run
from stitcher.experiments.settings.planning import PROFILE
from stitcher.planner import Planner
from stitcher.planner.options import PROFILES
from stitcher.sim.conditions import PRESETS as CONDITIONS

STITCHER = [sys.executable, "-m", "stitcher.cli"]
ROUTE = ["--start", "-4", "-1e0", "1.5", "--goal", "4.", "-.5", "1.5"]


def test_fly_prints_the_numbers_that_it_stores(stitcher, room, tmp_path):
    code, text, notes = stitcher("fly", room, *ROUTE, "--out", tmp_path)
    stored = json.loads((tmp_path / "metrics.json").read_text())
    assert (code, notes) == (0, [])
    error, speed = stored["flight"]["position_error"], stored["limits"]["speed"]
    assert re.search(rf"position \(m\) +{error['rmse']:.4f} +{error['max']:.4f}", text)
    peaks = speed["planned"]["peak"], speed["flown"]["peak"]
    assert re.search(r"speed \(m/s\) +max +10 +{:.2f} +- +{:.2f}".format(*peaks), text)
    for words in ("[bold]room.pcd", "(-4, -1, 1.5) to (4, -0.5, 1.5)", "with drag", "Arrived"):
        assert words in text


def test_every_flag_reaches_the_plan(stitcher, room):
    flags = (
        "--max-speed 3 --min-thrust 6 --max-thrust 13 --max-tilt-deg 15 --max-body-rate 2 "
        "--max-yaw-rate 1 --clearance 0.5 --bounds -6 -4 0 6 4 3 --vehicle paper --profile paper"
    )
    code, reply, _ = stitcher("plan", room, *ROUTE, *flags.split(), "--json")
    assert (code, reply["outcome"]) == (0, "planned")
    asked = {"speed": 3, "thrust_min": 6, "thrust_max": 13, "tilt": math.radians(15)}
    for name, value in (asked | {"body_rate": 2, "yaw_rate": 1, "clearance": 0.5}).items():
        limit = reply["limits"][name]
        assert (limit["asked"], limit["planned"]["time_beyond"]) == (value, 0)
    assert reply["settings"]["planner"]["bounds"] == [[-6, -4, 0], [6, 4, 3]]
    assert reply["settings"]["vehicle"]["yaw_moment"] == 0.2


def test_mission_flags_shape_the_saved_plan(stitcher, room, tmp_path):
    flags = (
        "--start 2 0 1 --goal 2 0 1 --via 4 2 2 --via 4 -2 1 --laps 2 --velocity 1 0.5 0 "
        "--acceleration 0 0 -1 --yaw-deg 90 --heading path"
    )
    code, text, _ = stitcher("fly", room, *flags.split(), "--out", tmp_path)
    assert code == 0 and "2 via points, 2 laps, starting at 1.12 m/s" in text
    plan = Trajectory.load(tmp_path / "trajectory.json")
    assert [*plan.sample(0, 1), *plan.sample(0, 2)] == pytest.approx(
        [1, 0.5, 0, 0, 0, -1], abs=1e-9
    )
    t = np.linspace(0, plan.duration, 5000)
    assert plan.sample_yaw(0) == pytest.approx(math.pi / 2) and np.ptp(plan.sample_yaw(t)) > 1
    for via in ([4, 2, 2], [4, -2, 1]):
        near = np.linalg.norm(plan.sample(t) - via, axis=1) < 0.02
        assert (near[1:] & ~near[:-1]).sum() == 2


def test_planner_flags_override_the_profile(stitcher, room):
    flags = (
        "--profile paper --order 2 --path-finder jps --no-recovery --resolution 0.2 "
        "--time-weight 20 --heuristic none --start 2 0 1 --goal 4 0 1"
    )
    used = stitcher("plan", room, *flags.split(), "--json")[1]["settings"]["planner"]
    asked = {"order": 2, "path_finder": "jps", "recovery": False, "resolution": 0.2}
    assert used == used | asked | {"time_weight": 20, "heuristic": "none"}
    for profile, flag in (("paper", "--motor-limits"), ("flight", "--no-motor-limits")):
        reply = stitcher("plan", room, *ROUTE, "--profile", profile, flag, "--json")[1]
        assert reply["limits"]["motor_max"]["enforced"] is (profile == "paper")


def test_recovery_is_named_and_can_be_switched_off(stitcher, room):
    slow = "plan", room, *ROUTE, "--profile", "paper", "--max-speed", 0.5
    assert re.search("Recovery +stretched time", stitcher(*slow)[1])
    assert stitcher(*slow, "--no-recovery", "--json")[1]["error"]["kind"] == "NoTrajectoryError"


def test_constraints_are_held_and_audited(stitcher, room, tmp_path):
    flags = "--keep-out -2 0 0.5 --keep-out 4 3 0.5 --speed-zone 1 -4 0 3 4 3 1.5"
    code, reply, _ = stitcher("plan", room, *ROUTE, *flags.split(), "--json", "--out", tmp_path)
    plan = Trajectory.load(tmp_path / "trajectory.json")
    t = np.linspace(0, plan.duration, 20_000)
    (x, y, _), speed = plan.sample(t).T, np.linalg.norm(plan.sample(t, 1), axis=1)
    gap, fastest = np.hypot(x + 2, y).min() - 0.5, speed[(x > 1) & (x < 3)].max()
    assert code == 0 and gap >= 0.3 and fastest <= 1.5 < speed.max()
    peaks = [
        reply["limits"][key]["planned"]["peak"] for key in ("keep_out_clearance", "zone_speed")
    ]
    assert peaks == pytest.approx([gap, 100 * fastest / 1.5], rel=0.01)


@pytest.mark.parametrize(("profile", "real"), [("paper", False), ("flight", True)])
def test_plan_is_measured_as_its_profile_limits_it(stitcher, room, profile, real):
    flags = "--profile", profile, "--max-tilt-deg", 10, "--json"
    code, reply, _ = stitcher("plan", room, *ROUTE, *flags)
    assert (code, reply["plan"]["with_drag"]) == (0, real)
    assert reply["limits"]["motor_max"]["enforced"] is real


def test_help_states_the_true_defaults(capfd):
    with pytest.raises(SystemExit):
        main(["plan", "--help"])
    section = " ".join(capfd.readouterr().out.partition("limits:")[2].split())
    true = Limits()
    expected = [true.speed, true.thrust_min, true.thrust_max, math.degrees(true.tilt)]
    stated = [float(x) for x in re.findall(r"\(default ([\d.]+)\)", section)]
    assert stated == pytest.approx([*expected, true.body_rate, true.yaw_rate])


def test_help_names_every_preset(capfd):
    with pytest.raises(SystemExit):
        main(["fly", "--help"])
    text = " ".join(capfd.readouterr().out.split())
    for flag, names in (
        ("profile", [*PROFILES, f"(default {PROFILE})"]),
        ("vehicle", VEHICLES),
        ("conditions", CONDITIONS),
        ("controller", CONTROLLERS),
    ):
        line = text.partition(f"--{flag} NAME")[2].partition(" --")[0]
        assert [name for name in names if name not in line] == []


def test_picked_route_is_printed_as_flags_that_repeat_it(stitcher, room):
    _, first, notes = stitcher("plan", room, "--seed", 4, "--json")
    _, second, _ = stitcher("plan", room, *notes[0].partition("picks ")[2].split(), "--json")
    assert first["limits"] == second["limits"]
    assert first["settings"]["mission"] == second["settings"]["mission"]


@pytest.mark.parametrize(
    ("flags", "code", "kind", "words"),
    [
        ("--start 9 0 1 --goal 4 0 1", 1, "OutOfBoundsError", "start"),
        ("--start -4 0 1 --goal 0.1 0 1", 1, "TooCloseError", "0.1"),
        ("--start -4 0 1 --goal 4 0 1 --bounds -5 -4 0 5 1 3", 1, "NoPathError", "sealed off"),
        ("--start nan 0 1 --goal 4 0 1", 2, "InputError", "finite"),
        ("--start -inf 0 1 --goal 4 0 1", 2, "InputError", "finite"),
        ("--start -4 0 1", 2, "InputError", "both"),
        ("--start -4 0 --goal 4 0 1", 2, "InputError", "3 arguments"),
        ("--max-thrust 9", 2, "InputError", "cannot hover"),
        ("--max-tilt-deg 120", 2, "InputError", "at most 90"),
        ("--max-tilt 30", 2, "InputError", "did you mean --max-tilt-deg?"),
        ("--profile papre", 2, "InputError", "did you mean 'paper'?"),
        ("--vehicle jet", 2, "InputError", "default, paper, crazyflie"),
        ("--conditions feild", 2, "InputError", "did you mean 'field'?"),
        ("--controller my.module:Tracker", 2, "InputError", "indi, paper"),
        ("--set limits.sped=3", 2, "InputError", "did you mean limits.speed?"),
        ("--set limits.speed", 2, "InputError", "TABLE.KEY=VALUE"),
        ("--settings missing.toml", 2, "InputError", "does not exist"),
        ("--trajectory missing.csv", 2, "InputError", "does not exist"),
        ("--trajectory t.csv --start 0 0 1 --goal 1 0 1", 2, "InputError", "its own route"),
        ("--via 0.1 0 1", 1, "TooCloseError", "via point 1"),
        ("--via 1 nan 1", 2, "InputError", "finite"),
        ("--laps 2", 2, "InputError", "add via points"),
        ("--via 2 2 1 --laps 0", 2, "InputError", "at least 1"),
        ("--via 2 2 1 --laps 99999999999", 2, "InputError", "at most"),
        ("--velocity 11 0 0", 1, "StartStateError", "above the limit"),
        ("--yaw-deg inf", 2, "InputError", "finite"),
        ("--heading north", 2, "InputError", "hold, path"),
        ("--heuristic best", 2, "InputError", "tight, paper"),
        ("--order 5", 2, "InputError", "at most 4"),
        ("--order 4 --profile refined", 2, "InputError", "needs order 3"),
        ("--resolution 0", 2, "InputError", "at least"),
        ("--keep-out 0 0 -1", 2, "InputError", "above 0"),
        ("--start -4 0 1 --goal 4 0 1 --keep-out 4 0 1", 1, "TooCloseError", "forbids"),
        ("--speed-zone 1 1 1 0 0 0 2", 2, "InputError", "low corner"),
    ],
)
def test_errors_are_one_line_and_json(stitcher, room, tmp_path, flags, code, kind, words):
    out = tmp_path / "run"
    found, reply, notes = stitcher("fly", room, *flags.split(), "--json", "--out", out)
    assert (found, reply["ok"], reply["error"]["kind"]) == (code, False, kind)
    notes = [line for line in notes if "picks --start" not in line]
    assert notes == [f"stitcher: error: {reply['error']['message']}"]
    assert words in notes[0]
    assert not out.exists()


def test_control_characters_in_a_name_are_spelled_out(stitcher):
    code, text, notes = stitcher("plan", "no\x1b[2J\nfile.pcd")
    assert (code, text, len(notes)) == (2, "", 1)
    assert "no\\x1b[2J\\nfile.pcd" in notes[0]


def test_settings_in_place_of_the_world_name_the_flag(stitcher):
    code, _, notes = stitcher("fly", "mine.toml")
    assert code == 2 and "--settings mine.toml" in notes[0]


def test_bad_out_is_found_before_the_world_is_read(stitcher, room):
    code, _, notes = stitcher("fly", "missing.pcd", "--out", f"{room}/run")
    assert code == 2 and "is not a folder" in notes[0]


def test_warning_is_one_line(stitcher, room, monkeypatch):
    def load(name, real=run.open_world):
        warnings.warn("two\nlines", StitcherWarning, stacklevel=1)
        return real(name)

    monkeypatch.setattr(run, "open_world", load)
    assert stitcher("plan", room, *ROUTE)[::2] == (0, ["stitcher: warning: two lines"])


def test_clearance_inside_the_vehicle_is_warned_of(stitcher, room):
    _, _, notes = stitcher("fly", room, *ROUTE, "--clearance", 0.15)
    assert any("warning: a clearance of 0.15 m is within" in line for line in notes)


def hurried(trajectory, factor):
    powers = factor ** np.arange(trajectory.coefficients.shape[2])
    return Trajectory(trajectory.durations / factor, trajectory.coefficients * powers)


def test_broken_planned_limit_fails(stitcher, room, monkeypatch):
    def search(self, *ends, real=Planner.search, **mission):
        result = real(self, *ends, **mission)
        return replace(result, trajectory=hurried(result.trajectory, 3.0))

    monkeypatch.setattr(Planner, "search", search)
    code, text, _ = stitcher("plan", room, *ROUTE)
    assert code == 1 and "The plan breaks its limit on speed" in text


def test_flown_excess_is_reported_but_does_not_fail(stitcher, room, monkeypatch):
    def fly(*args, real=sim.fly, **options):
        log = real(*args, **options)
        return replace(log, velocity=3 * log.velocity)

    monkeypatch.setattr(run, "fly", fly)
    code, text, _ = stitcher("fly", room, *ROUTE)
    assert code == 0 and "The flight went beyond the limit on speed" in text


def test_process_prints_only_json_and_no_banner(room):
    done = subprocess.run([*STITCHER, "fly", room, "--json"], capture_output=True, text=True)
    assert (done.returncode, json.loads(done.stdout)["outcome"]) == (0, "arrived")
    assert {line.split()[0] for line in done.stderr.splitlines()} == {"stitcher:"}


def test_ascii_terminal(room):
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*STITCHER, "plan", room, *ROUTE], capture_output=True, env=ascii_only)
    assert done.returncode == 0 and b"m/s^2" in done.stdout


@pytest.mark.parametrize("flag", ["--version", "--help"])
def test_closed_pipe_is_silent(flag):
    read, write = os.pipe()
    os.close(read)
    done = subprocess.run([*STITCHER, flag], stdout=write, stderr=subprocess.PIPE)
    os.close(write)
    assert (done.returncode, done.stderr) == (0, b"")


def test_first_run_says_it_compiles_and_ctrl_c_ends_it_cleanly(room, tmp_path):
    with subprocess.Popen(
        [*STITCHER, "plan", room, *ROUTE, "--json", "--out", tmp_path / "run"],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # as in a terminal
    ) as process:
        first = process.stderr.readline()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert "compiling" in first
    assert (process.returncode, err) == (-signal.SIGINT, "stitcher: error: interrupted\n")
    assert json.loads(out)["error"]["kind"] == "Interrupted"
    assert not (tmp_path / "run").exists()


def test_plan_searches_once(stitcher, room, monkeypatch):
    calls, search = [], Planner.search
    monkeypatch.setattr(Planner, "search", lambda *a, **k: calls.append(a) or search(*a, **k))
    assert stitcher("plan", room)[0] == 0
    assert len(calls) == 1


@pytest.mark.parametrize("heading", ["hold", "path"])
def test_a_measured_start_is_planned_and_its_return_reported(stitcher, room, tmp_path, heading):
    flags = f"--start 2 -2 1.5 --goal 4 2 1.5 --max-speed 2 --velocity 0 2.3 0 --heading {heading}"
    assert stitcher("plan", room, *flags.split(), "--out", tmp_path)[0] != 0
    assert not (tmp_path / "trajectory.json").exists()
    code, text, _ = stitcher("plan", room, *flags.split(), "--measured", "--out", tmp_path)
    said = re.search(r"measured start, .* on speed until (\S+) s", " ".join(text.split()))
    plan = Trajectory.load(tmp_path / "trajectory.json")
    t = np.arange(0, plan.duration, 1e-4)
    last = t[np.linalg.norm(plan.sample(t, 1), axis=1) > 2][-1]
    assert code == 1 and said and float(said[1]) == pytest.approx(last, abs=2e-3)
    assert "measured = true" in (tmp_path / "settings.toml").read_text()
