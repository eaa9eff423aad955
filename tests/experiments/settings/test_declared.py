"""What follows from a setting's one declaration: checks, keys, flags and the manual's tables."""

import math
import pickle
import runpy
from dataclasses import fields, replace
from pathlib import Path

import pytest

from stitcher.cli.app import build_parser
from stitcher.cli.options import read_settings
from stitcher.core import InputError
from stitcher.experiments import NavigationSettings, PlannerSettings, Settings, load_settings
from stitcher.experiments.campaigns.identity import identifying
from stitcher.experiments.campaigns.jobs import Jobs
from stitcher.experiments.campaigns.sweep import read_sweep
from stitcher.experiments.settings.command_line import command_for
from stitcher.experiments.settings.keys import GROUPS, KEYS
from stitcher.experiments.settings.toml_file import save_settings
from stitcher.planner import NavigatorOptions, Options

ROOT = Path(__file__).parents[3]
UNKNOWN = {"world": "forest:1", "unknown": True}
OUT_OF_RANGE = [
    (key, end + step)
    for key, x in KEYS.items()
    for end, step in ((x.above, 0), (x.least, -1), (x.most, 1), (x.below, 0))
    if end is not None
]


def from_flags(*words):
    return read_settings(build_parser().parse_args(["fly", *words]))


def test_the_flags_and_the_manual_are_current():
    derived = runpy.run_path(str(ROOT / "docs" / "derive.py"))["derived"]()
    stale = [path.name for path, text in derived.items() if path.read_text("utf-8") != text]
    assert stale == [], "run python docs/derive.py"


def test_every_field_is_declared():
    named = {f"{table}.{x.name}" for table, group in GROUPS.items() for x in fields(group)}
    assert named - KEYS.keys() == set()


def test_fly_takes_every_declared_flag():
    stored = vars(build_parser().parse_args(["fly"]))
    keys = {name.lstrip(".").removesuffix("_deg") for name in stored}
    assert {key for key, x in KEYS.items() if x.flag} - keys == set()


@pytest.mark.parametrize(("key", "number"), OUT_OF_RANGE)
def test_a_value_beyond_its_range_is_put_down_to_its_key(key, number):
    shape = KEYS[key].shape
    value = [number] * (shape[0] or 1) if shape else number
    with pytest.raises(InputError) as caught:
        load_settings(changes={**UNKNOWN, key: value})
    assert caught.value.keys == (key,)
    assert key in str(caught.value)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"vehicle.arm": 0.2, "vehicle.motor_max": 1.0}, "vehicle.motor_max"),
        ({"limits.speed": 3, "limits.thrust_max": 9}, "limits.thrust_max"),
        ({"lidar.noise": 0.1, "lidar.beams": 64}, "lidar.beams"),
        ({"lidar.preset": "mid", "lidar.noise": 0.1}, "lidar.preset"),
        ({"planner.profile": "paper"}, "planner.profile"),
        ({"planner.path_finder": "jps", "planner.profile": "flight"}, "planner.path_finder"),
        ({"mission.heading": "path"}, "mission.heading"),
        ({"navigation.late": "often"}, "navigation.late"),
        ({"up": "w"}, "up"),
        ({"estimator": "nobody's"}, "estimator.name"),
    ],
)
def test_a_conflict_names_the_file_only_if_the_key_at_fault_is_in_it(tmp_path, changes, key):
    (path := tmp_path / "a.toml").write_text('world = "forest:1"\nunknown = true\n')
    with pytest.raises(InputError) as caught:
        load_settings(path, changes=changes)
    assert caught.value.keys == (key,)
    assert str(caught.value).startswith(key)
    assert pickle.loads(pickle.dumps(caught.value)).keys == (key,)


def test_each_angle_has_a_twin_in_degrees():
    changes = {"conditions": "field", "conditions.gyro_bias_deg": 1, "lidar.spacing_deg": 1}
    found = load_settings(changes=UNKNOWN | changes)
    assert found.conditions.gyro_bias == found.lidar.spacing == pytest.approx(math.pi / 180)
    with pytest.raises(InputError, match="unknown key"):
        load_settings(changes=UNKNOWN | {"lidar.reach_deg": 1})


def test_the_planners_options_are_unset_until_given():
    assert {getattr(PlannerSettings(), x.name) for x in fields(Options)} == {None}
    given = PlannerSettings(azimuths=[0, 1], drag=False)
    assert given.azimuths == (0.0, 1.0)
    assert pickle.loads(pickle.dumps(given)) == given


def test_the_navigators_options_come_from_flags_and_keys():
    flags = "--period", "0.5", "--late", "measured", "--set", "navigation.horizon=3"
    found = from_flags("forest:1", "--unknown", *flags)
    assert found.navigation.options == NavigatorOptions(period=0.5, horizon=3)
    assert found.navigation.late == "measured"
    assert from_flags(*command_for(found).split()[2:]).navigation == found.navigation


@pytest.mark.parametrize(
    ("changes", "version"),
    [
        ({}, 2),
        ({"navigation.period": 0.5, "navigation.late": 0}, 2),
        ({"navigation.late": 0.3}, 6),
        ({"navigation.horizon": 3}, 6),
        ({"mission.land": True}, 6),
        ({"mission.velocity": [1, 0, 0]}, 6),
        ({"keep_outs": [{"centre": [0, 0], "radius": 1}]}, 6),
    ],
)
def test_only_what_is_new_raises_the_stored_version(tmp_path, changes, version):
    settings = load_settings(changes=UNKNOWN | changes)
    document = settings.to_json()
    assert document["version"] == version
    if version == 2:
        assert [*document["navigation"]] == ["period", "delay", "timeout", "thinnest", "navigator"]
    save_settings(settings, tmp_path / "a.toml")
    assert load_settings(tmp_path / "a.toml") == settings


def test_only_the_loops_changes_enter_a_flights_identity():
    usual = Settings(**UNKNOWN)
    assert "navigation" not in identifying(usual)
    late = replace(usual, navigation=NavigationSettings(late=0.3))
    assert identifying(late)["navigation"] == {"late": 0.3}


def test_a_known_map_moves_with_its_run(tmp_path):
    (run := tmp_path / "lab" / "run").mkdir(parents=True)
    (known := run.parent / "seen.pcd").touch()
    settings = Settings(**UNKNOWN, navigation=NavigationSettings(known=known.resolve()))
    save_settings(settings, run / "settings.toml", run)
    moved = run.parent.rename(tmp_path / "moved").resolve()
    assert load_settings(moved / "run").navigation.known == str(moved / "seen.pcd")


def test_a_campaign_knows_a_known_map_by_its_content(tmp_path):
    def identity(name, x):
        (tmp_path / name).write_text(f"0 0 0\n{x} 1 1\n1 2 3\n")
        text = f'world = "forest:1"\nunknown = true\n[sweep]\n"navigation.known" = ["{name}"]\n'
        (path := tmp_path / "campaign.toml").write_text(text)
        return Jobs(read_sweep(path)).all[0].id

    assert identity("a.xyz", 1) == identity("b.xyz", 1) != identity("b.xyz", 2)
