"""The release's files open whole. Each is held against itself, read without our readers."""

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
from stitcher.planner import HeuristicModel
from stitcher.sim import FlightLog


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def assert_within(old, new, where=""):
    """Every old value is there, to rounding. Tables may have gained keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_within(value, new[key], f"{where}.{key}")
    elif isinstance(old, list):
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_within(*pair, f"{where}[{index}]")
    else:
        assert new == (pytest.approx(old, abs=1e-9) if isinstance(old, float) else old), where


def test_trajectory(lab):
    stored, plan = read(lab / "run/trajectory.json"), Trajectory.load(lab / "run/trajectory.json")
    for key in ("durations", "coefficients", "yaw_coefficients"):
        assert np.array_equal(getattr(plan, key), stored[key])
    assert plan.sample([0, plan.duration]) == pytest.approx(np.array([[-1, 0.2, 1], [1, 0.2, 1]]))


@pytest.mark.parametrize(
    ("kind", "name"), [(FlightLog, "run/flight.npz"), (HeuristicModel, "model.npz")]
)
def test_archives_open_and_lose_nothing_when_saved_again(lab, kind, name):
    opened = kind.load(lab / name)
    opened.save(lab / "again.npz")
    with np.load(lab / name) as old, np.load(lab / "again.npz") as new:
        for key in set(old) - {"header"}:
            assert np.array_equal(getattr(opened, key), old[key])
        first, second = (json.loads(str(x["header"])) for x in (old, new))
    assert second["version"] >= first.pop("version")
    assert_within(first, second)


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


def test_record(lab):
    record = load_record(lab / "run")
    with np.load(lab / "run/record.npz") as stored:
        assert np.array_equal(record.flown.clearance, stored["flown_clearance"][1])
        for name in ("above", "side"):
            assert np.array_equal(getattr(record.scene, name).distance, stored[f"{name}_distance"])
        for name in ("lower", "upper"):
            assert np.array_equal(getattr(record.scene, name).faces, stored[f"{name}_faces"])
    metrics = read(lab / "run/metrics.json")
    del metrics["version"]
    assert_within(metrics, record.metrics.to_json())


def test_a_report_is_rebuilt_over_the_old_one_without_the_map(lab):
    def columns():
        return set(next(csv.reader((lab / "run/report.csv").read_text("utf-8").splitlines())))

    (old,), old_columns = read(lab / "run/report.json")["runs"], columns()
    del old["metrics"]["version"], old["settings"]["version"]
    (lab / "room.xyz").unlink()
    page, *_ = save_report([lab / "run"], lab / "run", formats=["json", "csv"])
    assert_within([old], read(lab / "run/report.json")["runs"])
    assert old_columns <= columns()
    rmse = old["metrics"]["flight"]["position_error"]["rmse"]
    assert f"{1e3 * rmse:.1f} mm" in page.read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:.*is gone; using")
def test_a_moved_run_is_planned_again_into_its_own_folder(lab):
    save_run(plan_run(load_settings(lab / "run")), lab / "run")
    assert read(lab / "run/metrics.json")["outcome"] == "planned"
    assert not (lab / "run/report.json").exists()


def test_a_study_is_known_as_one(lab):
    assert set((lab / "study").iterdir()) < set(study_files("greedy", lab / "study"))
