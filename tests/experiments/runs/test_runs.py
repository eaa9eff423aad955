"""Runs, their figures and their folder."""

import json
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
import trimesh
from matplotlib.image import imread

from stitcher.core import InputError, Trajectory
from stitcher.experiments import (
    MissionSettings,
    PlannerSettings,
    Settings,
    fly_run,
    load_settings,
    plan_run,
    save_run,
)
from stitcher.experiments.report.content.record import record_of
from stitcher.experiments.report.figures.run_figures import describe
from stitcher.experiments.report.plots import files as plots
from stitcher.experiments.storage.run_folder import check_folder
from stitcher.planner import KeepOut, Options, Planner, SpeedZone
from stitcher.sim import FlightLog
from stitcher.worlds import World

PLAN_FILES = {"settings.toml", "metrics.json", "trajectory.json", "path.png", "limits.png"}
PLAN_FILES |= {"record.npz", "report.html"}


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    pillar = tmp_path_factory.mktemp("worlds") / "pillar.obj"
    trimesh.creation.box([2, 2, 3]).export(pillar)
    planner = PlannerSettings(bounds=((-5, -4, -1.5), (5, 4, 1.5)))
    return fly_run(Settings(world=pillar, planner=planner, seed=1))


@pytest.fixture(scope="module")
def planned(flown):
    return plan_run(flown.settings)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_stored_settings_are_complete_and_give_the_same_plan(flown, planned):
    stored = flown.settings.to_json()
    groups = stored["mission"] | stored["planner"]
    assert {name for name, value in groups.items() if value is None} == {
        "yaw",
        "resolution",
        "sample_interval",
        "heuristic_box",
    }
    assert flown.settings.planner.profile == Planner(flown.world).profile
    assert planned.settings == flown.settings
    first, second = (run.result.trajectory.coefficients for run in (flown, planned))
    assert np.array_equal(first, second)
    assert (flown.metrics.outcome, planned.metrics.outcome) == ("arrived", "planned")


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"mission": {"laps": 2}}, "must be a MissionSettings"),
        ({"keep_outs": [(0, 0, 1)]}, "list of KeepOut"),
        ({"speed_zones": 3}, "list of SpeedZone"),
        ({"seed": 1.5}, "whole number"),
        ({"limits": {"speed": 3}}, "must be a Limits"),
        ({"world": ""}, "perlin:SEED"),
    ],
)
def test_bad_settings(wrong, words):
    with pytest.raises(InputError, match=words):
        Settings(**{"world": "perlin:3"} | wrong)


@pytest.mark.parametrize(
    ("group", "wrong", "words"),
    [
        (MissionSettings, {"start": (0, 0, 1)}, "both a start and a goal"),
        (MissionSettings, {"start": (0, 0, np.nan), "goal": (1, 1, 1)}, "finite"),
        (MissionSettings, {"via": (1, 2, 3)}, "n × 3"),
        (PlannerSettings, {"bounds": ((1, 1, 1), (0, 0, 0))}, "low corner"),
        (PlannerSettings, {"clearance": -1}, "at least 0"),
        (PlannerSettings, {"recovery": "no"}, "true or false"),
        (PlannerSettings, {"profile": ""}, "unknown profile"),
    ],
)
def test_bad_groups(group, wrong, words):
    with pytest.raises(InputError, match=words):
        group(**wrong)


def test_every_planner_option_is_a_setting():
    assert {f.name for f in fields(Options)} < {f.name for f in fields(PlannerSettings)}


def test_figure_shows_each_lap_and_the_constraints(flown):
    via = (3, 3, 0), (3, -3, 0)
    settings = replace(
        flown.settings,
        mission=MissionSettings(start=(-3, 0, 0), goal=(-3, 0, 0), via=via, laps=2),
        keep_outs=[KeepOut(centre=(-4, 3), radius=0.5), KeepOut(centre=(4, 0), radius=1, bottom=1)],
        speed_zones=[SpeedZone(bounds=((2, -2, -1.5), (4, 2, 1.5)), speed=2)],
    )
    figure = describe([record_of(fly_run(settings))])[1]
    above, side = figure.above, figure.side
    assert above.via == pytest.approx(np.array(via * 2)[:, :2], abs=0.01)
    assert (np.diff(side.via[:, 0]) > 6).all()
    assert np.abs(np.diff(side.flown[:, 0])).max() < 0.1  # it never jumps to another lap
    cell = np.diff(above.section.u)[0] * np.diff(above.section.v)[0]
    areas = [cell * (grid < 0).sum() for grid in (above.keep_outs, above.zones[0][0])]
    assert areas == pytest.approx([np.pi / 4, 8], rel=0.03)  # the raised keep-out is not cut


def test_files_read_back_and_a_later_plan_leaves_nothing_of_the_flight(flown, planned, tmp_path):
    folder = tmp_path / "new" / "run"
    saved = save_run(flown, folder)
    assert {path.name for path in saved} == PLAN_FILES | {
        "flight.npz",
        "plan.tum",
        "flight.tum",
        "errors.png",
    }
    assert imread(folder / "errors.png").std() > 0.05
    plan, log = Trajectory.load(folder / "trajectory.json"), FlightLog.load(folder / "flight.npz")
    error = (log.position - plan.sample(log.t))[log.t <= plan.duration]
    stored = json.loads((folder / "metrics.json").read_text())
    assert stored["flight"]["position_error"]["rmse"] == pytest.approx(
        np.sqrt(3 * np.mean(error**2))
    )

    (folder / "notes.txt").write_text("mine")
    save_run(planned, folder)
    assert set(contents(folder)) == PLAN_FILES | {"notes.txt"}
    assert json.loads((folder / "metrics.json").read_text())["flight"] is None


def test_interrupted_save_keeps_the_earlier_run(flown, tmp_path, monkeypatch):
    (tmp_path / "settings.toml").write_text("earlier")
    (tmp_path / "metrics.json").write_text(json.dumps(flown.metrics.to_json()))
    before = contents(tmp_path)

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(plots, "save_figure", interrupt)
    with pytest.raises(KeyboardInterrupt):
        save_run(flown, tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["metrics.json", "settings.toml", "path.png"])
def test_someone_elses_file_is_not_overwritten(flown, tmp_path, name):
    (tmp_path / name).write_text('{"mine": 1}')
    with pytest.raises(InputError, match="would be lost"):
        save_run(flown, tmp_path)
    assert contents(tmp_path) == {name: b'{"mine": 1}'}


def test_checking_a_folder_leaves_nothing_behind(tmp_path):
    (tmp_path / "file").write_text("x")
    check_folder(tmp_path / "a" / "b")
    check_folder(tmp_path / "a" / ".." / ".." / tmp_path.name / "c")
    for bad in ("file", "file/run", "a/" + "x" * 300):
        with pytest.raises(InputError, match="cannot write to"):
            check_folder(tmp_path / bad)
    assert list(tmp_path.iterdir()) == [Path(tmp_path, "file")]


def test_every_limit_is_in_the_figure(flown):
    figure = next(figure for figure in describe([record_of(flown)]) if figure.name == "limits")
    levels = {panel.label: (panel.low, panel.high) for panel in figure.panels}
    assert sum(x is not None for pair in levels.values() for x in pair) == len(flown.metrics.limits)
    assert levels["tilt (°)"] == (None, pytest.approx(60))
    assert levels["thrust / mass (m/s²)"] == (0.85, 18.75)


def test_a_worlds_name_stays_text(planned, tmp_path):
    world = replace(World.from_points([], planned.world.bounds), name="$\\bad{$\n\x1b地图")
    figure = describe([record_of(replace(planned, world=world))])[1]
    plots.save_figure(figure, tmp_path / "path.svg")
    assert "$\\bad{$\\n\\x1b地图" in (tmp_path / "path.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("given", [True, False])
def test_a_plan_too_long_to_fly_is_refused_before_its_audit(room, tmp_path, monkeypatch, given):
    Trajectory([4000.0], [[[-4], [-3], [1]]]).save(tmp_path / "long.json")
    crawl = {"limits.speed": 0.001, "mission.start": (-4, -3, 1), "mission.goal": (-4, 3, 1)}
    changes = {"trajectory": tmp_path / "long.json"} if given else crawl
    monkeypatch.setattr("stitcher.experiments.runs.run.measure_plan", pytest.fail)
    with pytest.raises(InputError, match="a flight at most 3600 s"):
        fly_run(load_settings(changes={"world": room, **changes}))
