"""Users' parts by name, in single flights."""

import json
import shutil
import sys

import numpy as np
import pytest

from stitcher.core import InputError, Vehicle
from stitcher.experiments import Settings, find_clearance, fly_run, load_settings, save_run
from stitcher.sim import FlightLog

pytestmark = pytest.mark.usefixtures("own_parts")
ROUTE = ["--start", -4, 0, 1, "--goal", -2, 1, 1.5, "--max-speed", 3]
HOP = {"mission.start": [-4, 0, 1], "mission.goal": [-2, 1, 1.5], "limits.speed": 3}


@pytest.mark.parametrize("name", ["my_parts:Tracker", "my_parts:ready", "my_parts:closure", "lab"])
def test_each_flight_gets_a_fresh_part(room, name):
    settings = load_settings(changes={"world": room, "conditions": "field", **HOP})
    runs = [fly_run(settings, controller=name) for _ in range(2)]
    from lab_parts import Tracker

    wanted = fly_run(settings, controller=Tracker(Vehicle()))
    for run in runs:
        np.testing.assert_array_equal(run.log.position, wanted.log.position)
        assert (run.metrics.setup.controller, run.settings.to_json()["version"]) == (name, 4)
    assert wanted.settings.to_json()["version"] == 1


def test_a_class_gets_what_it_names(stitcher, room):
    flags = ["--seed", 7, "--yaw-deg", 90, "--clearance", 0.4, "--controller", "my_parts:Nosy"]
    assert stitcher("fly", room, *ROUTE, *flags)[0] == 0
    bounds = [[-5, -4, 0], [5, 4, 3]]
    assert sys.modules["my_parts"].Nosy.given == (bounds, [-4, 0, 1], 0.4, 3, np.pi / 2, 7)


def test_a_navigator_by_name_implies_unknown_space(stitcher, room):
    code, out, _ = stitcher("fly", room, *ROUTE, "--navigator", "my_parts:Idle")
    assert code == 1 and "Navigator    my_parts:Idle" in out and "locked" in out


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("labb", "did you mean 'lab'"),
        ("my_parts.py:Tracker", "without .py"),
        ("my_parts:", "unknown controller"),
        ("no_such_module:Tracker", "No module named 'no_such_module'"),
        ("broken:Tracker", "ZeroDivisionError: division by zero (broken.py, line 2)"),
        ("leaving:Tracker", "SystemExit: 3"),
        ("my_parts:Trackers", "my_parts.py has no Trackers"),
        ("my_parts:Idle", "lacks a call"),
        ("my_parts:closed", "lacks a call"),
        ("my_parts:np", "lacks a call"),
    ],
)
def test_a_wrong_name_gets_one_line_with_the_right_ones(stitcher, room, own_parts, name, words):
    (own_parts / "broken.py").write_text("a = 1\nb = a / 0\n")
    (own_parts / "leaving.py").write_text("raise SystemExit(3)\n")
    code, _, (line,) = stitcher("fly", room, "--controller", name)
    assert code == 2 and words in line and "indi, paper, lab" in line


def test_a_constructor_that_needs_more_is_told_what_there_is(stitcher, room):
    code, _, (line,) = stitcher("fly", room, "--controller", "my_parts:Needy")
    assert code == 2 and "(weights)" in line and "vehicle, bounds" in line


def test_no_file_causes_an_import(stitcher, room, own_parts):
    flag = ["--controller", "my_parts:Tracker"]
    first = stitcher("fly", room, *ROUTE, *flag, "--out", "run", "--json")[1]
    mark = own_parts / "my_parts.imported"
    mark.unlink()
    del sys.modules["my_parts"]  # its folder stays on the path, so an import would succeed
    top = f"world = {json.dumps(room)}\n"
    for name, text in {
        "auto": 'controller = "my_parts:Tracker"\nplanner.clearance = "auto"',
        "estimator": 'estimator = "my_parts:Plain"',
        "forces": 'forces = ["my_parts:Payload"]',
        "sensor": 'unknown = true\nnavigation.sensor = "my_parts:Dark"',
        "fixed": 'controller = "my_parts:Tracker"\n[sweep]\nseed = [1]',
        "swept": 'unknown = true\n[sweep]\nnavigation.navigator = ["my_parts:Idle"]',
    }.items():
        (own_parts / f"{name}.toml").write_text(top + text)
    for command in (
        "fly --settings run",
        "fly --settings run/settings.toml --seed 2",
        "fly --settings run --clearance auto",
        "view --settings run --port 0",
        "compare --settings forces.toml --controller paper",
        "plan --settings auto.toml",
        *(f"fly --settings {name}.toml" for name in ("estimator", "forces", "sensor")),
        *(f"campaign {name}.toml" for name in ("fixed", "swept")),
    ):
        code, _, lines = stitcher(*command.split())
        assert code == 2 and " my_parts:" in lines[-1].partition("add --")[2], command
    with pytest.raises(InputError, match="add --controller my_parts:Tracker"):
        find_clearance(load_settings("run"))
    for command in ("report run", "export run a.mcap", "export run a.tum", "plan --settings run"):
        assert stitcher(*command.split())[0] == 0, command
    assert "--controller my_parts:Tracker" in (own_parts / "run/report.html").read_text()
    assert not mark.exists()
    assert stitcher("fly", "--settings", "run", *flag, "--json")[1]["flight"] == first["flight"]


def test_a_registered_part_repeats_and_its_run_outlives_it(stitcher, room, own_parts):
    first = stitcher("fly", room, *ROUTE, "--controller", "lab", "--out", "run", "--json")[1]
    assert stitcher("fly", "--settings", "run", "--json")[1]["flight"] == first["flight"]
    shutil.rmtree(sys.path.pop())
    assert stitcher("report", "run")[0] == stitcher("export", "run", "a.mcap")[0] == 0
    code, _, (line,) = stitcher("fly", "--settings", "run")
    assert code == 2 and "unknown controller 'lab'" in line
    with pytest.raises(InputError, match="unknown controller"):
        Settings(world=room, controller="lab")


def test_a_registered_name_cannot_replace_ours(stitcher, room):
    assert stitcher("fly", room, *ROUTE, "--controller", "indi")[0] == 0
    assert "lab_parts" not in sys.modules


def test_a_parts_prints_leave_the_json_whole(stitcher, room):
    _, document, lines = stitcher("fly", room, *ROUTE, "--controller", "my_parts:off", "--json")
    assert document["outcome"] == "crashed" and "rotors off" in lines


def test_an_exception_in_a_constructor_keeps_its_traceback(stitcher, room):
    code, _, lines = stitcher("fly", room, *ROUTE, "--controller", "my_parts:Unborn")
    assert code == 1 and lines[-1].endswith("InputError: my own fault")
    assert any("my_parts.py" in line and "__init__" in line for line in lines)


@pytest.mark.parametrize("name", ["Failing", "Refusing", "Hungry", "Lost"])
def test_an_exception_keeps_its_traceback_and_the_log(stitcher, room, own_parts, name):
    (own_parts / "run").mkdir()
    (own_parts / "run/failed-flight.npz").write_text("earlier")
    flags = ["--controller", f"my_parts:{name}", "--out", "run", "--json"]
    code, document, lines = stitcher("fly", room, *ROUTE, *flags)
    kind = getattr(sys.modules["my_parts"], name).fault.__name__
    assert (code, document["error"]["kind"]) == (1, kind)
    assert lines[-1].endswith(f"{kind}: my own fault") and "Traceback" in "".join(lines)
    assert lines[0].endswith("failed-flight-2.npz")
    log = FlightLog.load("run/failed-flight-2.npz")
    assert log.crash.cause == "error" and log.t[-1] == pytest.approx(0.2, abs=0.005)
    assert (own_parts / "run/failed-flight.npz").read_text() == "earlier"


def test_a_bad_answer_gets_one_line_and_spares_the_earlier_run(stitcher, room, own_parts):
    stitcher("fly", room, *ROUTE, "--out", "run")
    before = {path: path.read_bytes() for path in (own_parts / "run").iterdir()}
    code, _, lines = stitcher("fly", room, *ROUTE, "--controller", "my_parts:wordy", "--out", "run")
    assert code == 2 and "'up'" in lines[-1] and "Traceback" not in "".join(lines)
    assert before == {path: path.read_bytes() for path in before}


def test_an_estimator_and_forces_act_and_repeat(stitcher, room, own_parts):
    flags = ["--estimator", "plain", "--force", "payload", "--force", "my_parts:Payload"]
    _, out, _ = stitcher("fly", room, *ROUTE, *flags, "--out", "run")
    assert "Estimator   plain" in out and "Forces      payload, my_parts:Payload" in out
    log = FlightLog.load("run/flight.npz")
    assert log.position[-1, 2] == pytest.approx(1.4, abs=0.02)
    assert log.motor_thrust[-1].sum() == pytest.approx(1.2 * 9.81 * Vehicle().mass, rel=0.02)
    assert " ".join(flags[2:]) in stitcher("fly", "--settings", "run")[2][0]
    assert " ".join(flags) in (own_parts / "run/report.html").read_text()
    assert stitcher("report", "run")[0] == 0

    from lab_parts import Payload, Plain

    settings = load_settings(changes={"world": room, **HOP})
    run = fly_run(settings, estimator=Plain(), forces=["payload", Payload(Vehicle())])
    np.testing.assert_array_equal(run.log.position, log.position)
    save_run(run, "objects")
    with pytest.raises(InputError, match="an estimator written in Python"):
        fly_run(load_settings("objects"))


def test_a_sensor_by_name_feeds_the_navigator(stitcher, room):
    flags = ["--navigator", "my_parts:Idle", "--sensor", "my_parts:Dark", "--out", "run"]
    assert "my_parts:Dark, mounted as mid360" in stitcher("fly", room, *ROUTE, *flags)[1]
    assert sys.modules["my_parts"].Idle.hits == 7
    assert load_settings("run").navigation.sensor == "my_parts:Dark"
    assert stitcher("report", "run")[0] == 0
