"""The releases' files open whole. Each is held against itself, read without our readers."""

import csv
import json
import shutil
import tomllib

import numpy as np
import pytest

from stitcher.core import StitcherWarning, Trajectory
from stitcher.experiments import load_settings, plan_run, save_report, save_run
from stitcher.experiments.report.content.record import load_record
from stitcher.experiments.studies.catalogue import study_files
from stitcher.planner import HeuristicModel, ProposalModel, WayModel
from stitcher.sim import FlightLog

RUNS = ("run", "unknown", "terms")
NAVIGATION = ("cycles", "durations", "pieces", "yaws", "plans", "seen", "seen_at")


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def columns(folder):
    return set(next(csv.reader((folder / "report.csv").read_text("utf-8").splitlines())))


def assert_within(old, new, where="", tolerance=1e-9):
    """Every old value is there, to rounding. Tables and objects may have gained keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            held = new[key] if isinstance(new, dict) else getattr(new, key)
            assert_within(value, held, f"{where}.{key}", tolerance)
    elif isinstance(old, list):
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_within(*pair, f"{where}[{index}]", tolerance)
    else:
        assert new == (pytest.approx(old, abs=tolerance) if isinstance(old, float) else old), where


def test_trajectory(lab):
    stored, plan = read(lab / "run/trajectory.json"), Trajectory.load(lab / "run/trajectory.json")
    for key in ("durations", "coefficients", "yaw_coefficients"):
        assert np.array_equal(getattr(plan, key), stored[key])
    assert plan.sample([0, plan.duration]) == pytest.approx(np.array([[-1, 0.2, 1], [1, 0.2, 1]]))


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (FlightLog, "run/flight.npz"),
        (FlightLog, "unknown/flight.npz"),
        (FlightLog, "terms/flight.npz"),
        (HeuristicModel, "model.npz"),
        (WayModel, "ways.npz"),
        (ProposalModel, "proposals.npz"),
    ],
)
def test_archives_open_and_lose_nothing_when_saved_again(lab_with, kind, name):
    lab = lab_with(name)
    opened = kind.load(lab / name)
    opened.save(lab / "again.npz")
    with np.load(lab / name) as old, np.load(lab / "again.npz") as new:
        for key in set(old) - {"header"}:
            assert np.array_equal(new[key], old[key]), key
            assert key in NAVIGATION or np.array_equal(getattr(opened, key), old[key]), key
        first, second = (json.loads(str(x["header"])) for x in (old, new))
    assert second["version"] >= first.pop("version")
    assert_within(first, second)


@pytest.mark.parametrize("run", RUNS)
def test_a_flight_log_has_its_vehicle(lab_with, run):
    path = lab_with(run) / run / "flight.npz"
    with np.load(path) as stored:
        assert_within(json.loads(str(stored["header"]))["vehicle"], FlightLog.load(path).vehicle)


def test_a_flight_log_has_its_navigation(later_lab):
    log = FlightLog.load(later_lab / "unknown/flight.npz")
    with np.load(later_lab / "unknown/flight.npz") as stored:
        assert_within(json.loads(str(stored["header"]))["navigation"], log.navigation)
        cycles = [
            (x.time, x.brakes_at, x.compute_time, len(x.trajectory.durations), len(x.plan))
            for x in log.commitments
        ]
        paths = [x.trajectory for x in log.commitments]
        found = (
            cycles,
            np.concatenate([x.durations for x in paths]),
            np.concatenate([x.coefficients for x in paths]),
            np.concatenate([x.yaw_coefficients for x in paths]),
            np.concatenate([x.plan for x in log.commitments]),
            log.navigation.seen,
            log.navigation.seen_at,
        )
        for key, values in zip(NAVIGATION, found, strict=True):
            assert len(values), key
            assert np.array_equal(values, stored[key]), key


@pytest.mark.parametrize("run", ["unknown", "terms", "generated"])
def test_settings_open_and_name_their_files_from_the_runs_folder(later_lab, run):
    text = (later_lab / run / "settings.toml").read_text(encoding="utf-8")
    stored = tomllib.loads(text.replace('"../', f'"{later_lab.as_posix()}/'))
    del stored["version"]
    stored.pop("saved_under", None)
    assert_within(stored, load_settings(later_lab / run).to_json())


def test_a_vehicle_file_is_a_preset_and_a_settings_file(later_lab):
    path = later_lab / "vehicle.toml"
    stored = tomllib.loads(path.read_text(encoding="utf-8"))["vehicle"]
    for file, changes in ((path, {}), (None, {"vehicle.preset": str(path)})):
        assert_within(stored, load_settings(file, changes={"world": "office:1"} | changes).vehicle)


def test_settings_open_and_find_the_files_that_moved_with_them(lab):
    text = (lab / "run/settings.toml").read_text(encoding="utf-8")
    stored = tomllib.loads(text.replace("/old/lab", lab.as_posix()))
    del stored["version"]
    with pytest.warns(StitcherWarning, match="is gone; using"):
        assert_within(stored, load_settings(lab / "run").to_json())


@pytest.mark.filterwarnings("ignore:.*is gone; using")
def test_no_guess_is_made_between_two_maps(lab):
    shutil.copy(lab / "room.xyz", lab.parent)
    assert load_settings(lab / "run").world == "/old/lab/room.xyz"


@pytest.mark.parametrize("run", RUNS)
def test_record(lab_with, run):
    folder = lab_with(run) / run
    record = load_record(folder)
    with np.load(folder / "record.npz") as stored:
        assert np.array_equal(record.flown.clearance, stored["flown_clearance"][1])
        for name in ("above", "side"):
            assert np.array_equal(getattr(record.scene, name).distance, stored[f"{name}_distance"])
        for name in ("lower", "upper"):
            assert np.array_equal(getattr(record.scene, name).faces, stored[f"{name}_faces"])
    metrics = read(folder / "metrics.json")
    del metrics["version"]
    assert_within(metrics, record.metrics.to_json())


@pytest.mark.parametrize("run", RUNS)
def test_a_report_is_rebuilt_over_the_old_one_without_the_map(lab_with, run):
    folder = lab_with(run) / run
    text = (folder / "report.json").read_text(encoding="utf-8")
    for model in ("ways.npz", "proposals.npz"):  # named from the run's folder, so found again
        text = text.replace(f"/old/lab/{model}", (folder.parent / model).as_posix())
    (old,), old_columns = json.loads(text)["runs"], columns(folder)
    del old["metrics"]["version"], old["settings"]["version"]
    (folder.parent / "room.xyz").unlink()
    page, *_ = save_report([folder], folder, formats=["json", "csv"])
    assert_within([old], read(folder / "report.json")["runs"])
    assert old_columns <= columns(folder)
    rmse = old["metrics"]["flight"]["position_error"]["rmse"]
    shown = f"{1e3 * rmse:.1f} mm" if rmse < 0.1 else f"{rmse:.3f} m"
    assert shown in page.read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:.*is gone; using")
def test_a_moved_run_is_planned_again_into_its_own_folder(lab):
    save_run(plan_run(load_settings(lab / "run")), lab / "run")
    assert read(lab / "run/metrics.json")["outcome"] == "planned"
    assert not (lab / "run/report.json").exists()


def test_a_study_is_known_as_one(lab):
    assert set((lab / "study").iterdir()) < set(study_files("greedy", lab / "study"))


def test_a_logs_report_is_rebuilt_over_the_old_one(later_lab, stitcher):
    folder = later_lab / "log-report"
    old, old_columns = read(folder / "report.json"), columns(folder)
    code, *_ = stitcher("report", later_lab / "log.csv", "--out", folder, "--save", "json,csv")
    assert code == 0
    del old["version"]
    assert_within(old, read(folder / "report.json"), tolerance=1e-5)  # the lag is searched for
    assert old_columns <= columns(folder)
    assert "60.5 mm" in (folder / "report.html").read_text(encoding="utf-8")


def test_a_vehicle_is_identified_again_over_the_old_one(later_lab, stitcher):
    old = read(later_lab / "identification.json")
    words = "--mass", 1, "--motor-max", 6, "--out", later_lab / "vehicle.toml", "--json"
    code, new, _ = stitcher("identify", later_lab / "log.csv", *words)
    assert code == 0
    assert old.keys() <= new.keys()
    for table in ("vehicle", "sensors", "estimates"):
        assert old[table].keys() <= new[table].keys()
    assert old["flights"][0].keys() <= new["flights"][0].keys()
    # A later fit may be better, so only what the log tells well is compared.
    assert new["held_out_error"] < 1.05 * old["held_out_error"]
    assert new["vehicle"]["motor_lag"] == pytest.approx(old["vehicle"]["motor_lag"], rel=0.05)
