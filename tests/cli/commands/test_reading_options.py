"""A trajectory with no map, in other units and axes, and via points from a file."""

import json
import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stitcher.core import InputError, StitcherWarning, Trajectory
from stitcher.experiments import load_settings, plan_run
from stitcher.experiments.campaigns.sweep import read_sweep
from stitcher.experiments.settings.command_line import command_for

READING = ["--time-unit", "ms", "--frame", "ned", "--shift", "1", "-2", "0.5"]
ENDS = [[1, -2, 2.5], [1, 2, 2.5]]
GATES = ((1.0, 2.5, 1.5), (-1.0, 2.5, 1.0))


@pytest.fixture
def log(tmp_path):
    """4 m north in 3 s, 2 m up. Its top speed is 2.5 m/s."""
    s = np.linspace(0, 1, 151)
    rows = np.c_[3000 * s, 4 * (10 * s**3 - 15 * s**4 + 6 * s**5), 0 * s, 0 * s - 2]
    np.savetxt(tmp_path / "log.csv", rows, delimiter=",", header="time,x,y,z", comments="")
    return tmp_path / "log.csv"


def test_check_needs_no_map(stitcher, log):
    code, reply, _ = stitcher("check", log, *READING, "--max-speed", 2, "--json")
    assert code == 1 and "bounds_clearance" not in reply["limits"]
    assert reply["limits"]["speed"]["planned"]["peak"] == pytest.approx(2.5, rel=1e-4)
    code, text, _ = stitcher("check", *READING, log)
    assert code == 0 and "There is no map" in text
    code, reply, _ = stitcher("check", log, *READING, "--bounds", -5, -5, 0, 5, 5, 2.6, "--json")
    assert code == 1
    assert reply["limits"]["bounds_clearance"]["planned"]["peak"] == pytest.approx(0.1)


def test_a_flag_may_stand_between_the_world_and_the_trajectory(stitcher, room, log):
    reply = stitcher("check", room, *READING, log, "--json")[1]
    assert reply["limits"]["clearance"]["planned"]["peak"] < 5


def test_a_stored_run_and_its_command_repeat_it(stitcher, log, tmp_path):
    run = tmp_path / "run"
    code, first, _ = stitcher("fly", "--trajectory", log, *READING, "--out", run, "--json")
    assert code == 0
    assert_allclose(Trajectory.load(run / "trajectory.json").sample([0, 3]), ENDS, atol=1e-6)
    assert stitcher("report", run, "--save", "json")[0] == 0
    command = json.loads((run / "report.json").read_text())["runs"][0]["command"]
    assert stitcher(*shlex.split(command)[1:], "--json")[1]["limits"] == first["limits"]
    log.unlink()
    assert stitcher("fly", "--settings", run, "--json")[1]["limits"] == first["limits"]


def test_a_settings_file_and_export_read_alike(stitcher, log, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('trajectory = "log.csv"\ntime_unit = "ms"\nframe = "ned"\nshift = [1, -2, 0.5]')
    run = plan_run(load_settings(path))
    assert_allclose(run.trajectory.sample([0, 3]), ENDS, atol=1e-6)
    assert stitcher(*shlex.split(command_for(run.settings, flown=False))[1:])[0] == 0
    assert stitcher("export", log, tmp_path / "out.json", *READING)[0] == 0
    assert_allclose(Trajectory.load(tmp_path / "out.json").sample([0, 3]), ENDS, atol=1e-6)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("check LOG", "--time-unit"),
        ("check LOG --time-unit ms --up y", "--frame"),
        ("check LOG --time-unit ms --cutoff 0", "cutoff"),
        ("check perlin:0", "give the TRAJECTORY"),
        ("fly perlin:0 --shift 0 0 1", "how to read a trajectory"),
        ("plan none", "only a given trajectory"),
        ("plan perlin:0 --via 1 1 1 --via-file LOG", "not both"),
        ("plan perlin:0 --via-file missing.csv", "missing.csv"),
    ],
)
def test_errors(stitcher, log, words, message):
    code, _, lines = stitcher(*(log if word == "LOG" else word for word in words.split()))
    assert code == 2 and len(lines) == 1 and message in lines[0]


@pytest.mark.parametrize(
    "text", ["1 2.5 1.5\n-1 2.5 1\n", "z [cm];y [cm];x [cm]\n150;250;100\n100;250;-100\n"]
)
def test_via_points_from_a_file(stitcher, room, tmp_path, text):
    (gates := tmp_path / "gates.csv").write_text(text)
    route = ["--start", "4", "2.5", "1.5", "--goal", "-4", "2.5", "1.5", "--json"]
    code, reply, _ = stitcher("plan", room, *route, "--via-file", gates)
    assert code == 0 and reply["settings"]["mission"]["via"] == [*map(list, GATES)]
    (path := tmp_path / "mine.toml").write_text('world = "perlin:0"\nmission.via = "gates.csv"\n')
    assert load_settings(path).mission.via == GATES
    path.write_text('[sweep]\nworld = "perlin:0"\nmission.via = ["gates.csv"]\n')
    assert read_sweep(path).variants[0].settings.mission.via == GATES


def test_other_columns_beside_via_points_must_be_named(tmp_path):
    changes = {"world": "perlin:0", "mission.via": (gates := tmp_path / "gates.csv")}
    gates.write_text("1,2,3,0.5\n")
    with pytest.raises(InputError, match="4 columns; start it with a header"):
        load_settings(changes=changes)
    gates.write_text("x,y,z,yaw\n1,2,3,0.5\n")
    with pytest.warns(StitcherWarning, match="left out .*yaw"):
        assert load_settings(changes=changes).mission.via == ((1, 2, 3),)
