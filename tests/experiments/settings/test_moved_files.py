"""A run's folder after it has moved, with its files or without."""

import shutil
from pathlib import Path

import pytest

from stitcher.core import InputError, StitcherWarning
from stitcher.experiments import PlannerSettings, Settings, load_settings, plan_run, save_run
from stitcher.experiments.report.content.record import load_record
from stitcher.experiments.settings.toml_file import save_settings
from stitcher.planner.stitching.model import shipped_model

pytestmark = pytest.mark.filterwarnings("error::stitcher.core.StitcherWarning")


@pytest.fixture(scope="module")
def saved(room, tmp_path_factory):
    lab = tmp_path_factory.mktemp("lab").resolve()
    shutil.copy(room, lab / "room.pcd")
    shipped_model().save(lab / "model.npz")
    planner = PlannerSettings(profile="paper", heuristic=str(lab / "model.npz"))
    save_run(plan_run(Settings(world=str(lab / "room.pcd"), planner=planner)), lab / "runs/a")
    return lab


def folders_named(run):
    both = load_settings(run), load_record(run).settings
    return {Path(name).parent for x in both for name in (x.world, x.planner.heuristic)}


def test_a_run_moves_with_its_files(saved, tmp_path):
    moved = saved.rename(tmp_path.resolve() / "moved")
    try:
        assert folders_named(moved / "runs/a") == {moved}
        again, stored = plan_run(load_settings(moved / "runs/a")), load_record(moved / "runs/a")
        assert again.trajectory.duration == stored.trajectory.duration
    finally:
        moved.rename(saved)


def test_a_run_moves_alone(saved, tmp_path):
    assert folders_named(shutil.copytree(saved / "runs/a", tmp_path / "x/y/z")) == {saved}


def test_a_copy_uses_its_own_files_and_says_if_they_differ(saved, tmp_path):
    copy = shutil.copytree(saved, tmp_path.resolve() / "copy")
    assert folders_named(copy / "runs/a") == {copy}
    (copy / "room.pcd").write_text("another")
    with pytest.warns(StitcherWarning, match="differs from"):
        load_settings(copy / "runs/a")
    assert load_settings(copy / "runs/a", changes={"world": "office:2"}).world == "office:2"


def test_files_inside_the_folder_are_not_taken_for_names(tmp_path):
    folder = tmp_path.resolve()
    planner = PlannerSettings(heuristic=str(folder / "tight"))
    settings = Settings(world=str(folder / "office:2"), planner=planner)
    save_settings(settings, folder / "settings.toml", folder)
    assert load_settings(folder) == settings


@pytest.mark.parametrize("value", ["3", "[]", '"\\u0000"'])
def test_a_bad_place_is_refused(tmp_path, value):
    (tmp_path / "settings.toml").write_text(f'saved_under = {value}\nworld = "../a.pcd"')
    with pytest.raises(InputError, match="saved_under must be a folder"):
        load_settings(tmp_path)
