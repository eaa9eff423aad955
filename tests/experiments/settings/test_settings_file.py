"""The settings file: reading, layering, storing, and what is said of slips."""

import logging
import math
import re
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from stitcher.core import InputError, Limits, StitcherWarning, Vehicle
from stitcher.experiments import MissionSettings, PlannerSettings, Settings, load_settings
from stitcher.experiments.settings.keys import KEYS
from stitcher.experiments.settings.planning import filled_in, options_of
from stitcher.experiments.settings.toml_file import save_settings
from stitcher.planner import KeepOut, Options, SpeedZone
from stitcher.sim import Conditions

ROOT = Path(__file__).parents[3]
EXAMPLE = (ROOT / "examples" / "settings.toml").read_text(encoding="utf-8")
FULL = Settings(
    world="perlin:3",
    seed=-7,
    conditions=Conditions.preset("field", wind_speed=0.1 + 0.2),
    controller="paper",
    mission=MissionSettings(start=(1 / 3, 5e6, 1e-9), goal=(1, 2, 3), via=[(0, 0, 1)], yaw=-1.0),
    planner=filled_in(PlannerSettings(time_weight=500, bounds=((0, 0, 0), (9, 9, 9)))),
    limits=Limits(tilt=0.7),
    vehicle=Vehicle(mass=0.9),
    keep_outs=(KeepOut(centre=(1, 2), radius=1), KeepOut(centre=(3, 4), radius=1, top=2)),
    speed_zones=(SpeedZone(bounds=((0, 0, 0), (1, 1, 1)), speed=2),),
)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "settings.toml"


@pytest.fixture
def stored(file):
    save_settings(FULL, file)
    return file


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_example_however_it_is_saved(file, encoding, newline):
    file.write_text("# 45° tilt\n" + EXAMPLE, encoding=encoding, newline=newline)
    assert load_settings(file) == Settings(
        world="perlin:3",
        seed=1,
        mission=MissionSettings(heading="path"),
        vehicle=Vehicle(mass=0.9),
        limits=Limits(speed=7, tilt=math.pi / 4),
        planner=PlannerSettings(profile="flight", clearance=0.4),
        conditions=Conditions.preset("field", wind_speed=4),
        keep_outs=(KeepOut(centre=(0, 0), radius=1.5),),
    )


def test_a_path_in_an_unknown_encoding_is_not_guessed(file):
    file.write_text('world = "büro.pcd"', encoding="cp1252")
    with pytest.raises(InputError, match="save it as UTF-8"):
        load_settings(file)


def test_stored_settings_read_back_exactly(stored, tmp_path):
    assert load_settings(stored) == FULL
    odd = replace(FULL, world=str(tmp_path.resolve() / 'a "b"\\\n\x7f 地图🙂.pcd'))
    save_settings(odd, stored)
    assert load_settings(stored) == odd


def test_paths_follow_the_file_and_changes_follow_the_caller(file, tmp_path):
    file.write_text('world = "../maps/a.pcd"\ntrajectory = "t.csv"')
    found = load_settings(file)
    assert Path(found.world) == tmp_path.resolve().parent / "maps" / "a.pcd"
    assert Path(found.trajectory) == tmp_path.resolve() / "t.csv"
    assert load_settings(file, changes={"world": "b.pcd"}).world == "b.pcd"


def test_a_preset_on_top_of_a_stored_file_takes_effect(stored, caplog):
    changes = {"planner.profile": "paper", "vehicle": "crazyflie", "conditions.preset": "calm"}
    with caplog.at_level(logging.INFO, "stitcher"):
        found = load_settings(stored, changes={"vehicle.mass": 0.033} | changes)
    assert options_of(found.planner) == Options.preset("paper", time_weight=500)
    assert found.vehicle == replace(Vehicle.preset("crazyflie"), mass=0.033)
    assert found.conditions == Conditions()
    assert (found.mission, found.limits) == (FULL.mission, FULL.limits)
    assert caplog.messages == ["conditions.preset = calm replaces the file's conditions.wind_speed"]


def test_the_fastest_profiles_bring_their_time_weight_and_take_it_away(stored):
    found = load_settings(stored, changes={"planner.profile": "fastest-flight"})
    assert options_of(found.planner) == Options.preset("fastest-flight")
    save_settings(replace(found, planner=filled_in(found.planner)), stored)
    found = load_settings(stored, changes={"planner.profile": "refined"})
    assert options_of(found.planner) == Options.preset("refined")


def test_editing_only_a_stored_presets_name_is_warned_of(stored):
    stored.write_text(stored.read_text().replace('profile = "flight"', 'profile = "paper"'))
    with pytest.warns(StitcherWarning, match="other keys make it 'flight'"):
        load_settings(stored)


def test_a_route_and_a_trajectory_replace_each_other(stored):
    given = load_settings(stored, changes={"trajectory": "t.csv"})
    assert given.mission == MissionSettings()
    save_settings(given, stored)
    ends = {"mission.start": [0, 0, 1], "mission.goal": [1, 0, 1]}
    assert load_settings(stored, changes=ends).trajectory is None


def test_none_returns_to_the_default(stored):
    assert load_settings(stored, changes={"planner.bounds": None}).planner.bounds is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[limit]\nspeed = 3", "unknown table 'limit'; did you mean limits?"),
        ("[limits]\nmax_speed = 3", "did you mean limits.speed?"),
        ("[limits]\nmax_thrust = 13", "did you mean limits.thrust_max?"),
        ("[limits]\nmax_tilt_deg = 13", "did you mean limits.tilt_deg?"),
        ("[limits]\nclearance = 1", "did you mean planner.clearance?"),
        ("[limits]\nseed = 1", "did you mean seed? It stands on its own"),
        ("speed = 1", "did you mean limits.speed?"),
        ("[conditions]\nwind = 1", "conditions.wind_speed"),
        ("[controller]\nmodule = 'os'", "unknown key 'controller.module'"),
        ("[controller]\nname = 'tracker.py'", "controller.name: unknown controller"),
        ("[[keep_out]]\nradius = 1", "did you mean keep_outs?"),
        ("[[keep_outs]]\ncenter = [1, 1]", "did you mean keep_outs.centre?"),
        ("[[keep_outs]]\ncentre = [1, 1]", "keep_outs.radius is missing"),
        ("[keep_outs]\nradius = 1", "head each with [[keep_outs]]"),
        ("limits = 3", "limits is a table"),
        ("seed = 1.5", "seed must be a whole number"),
        ("[limits]\nspeed = '3'", "limits.speed must be a number"),
        ("[limits]\nspeed = nan", "limits.speed must be a finite number"),
        ("[limits]\nspeed = -1", "limits.speed: "),
        ("[planner]\ndrag = 1", "planner.drag must be true or false"),
        (
            "[planner]\nazimuths = [[1], [1, 2]]",
            "planner.azimuths must be a [list] of finite numbers",
        ),
        (
            "[mission]\nvelocity = [1, true, 0]",
            "mission.velocity must be a [list] of finite numbers",
        ),
        ("[mission]\nvelocity = [1, 0]", "mission.velocity: "),
        ("[vehicle]\npreset = 'crazyfly'\nmass = 1", "vehicle.preset: unknown vehicle"),
        ("[vehicle]\nmass = 800", "vehicle.mass: the vehicle cannot hover"),
        ("[limits]\ntilt = 60", "use limits.tilt_deg"),
        ("[limits]\ntilt = 1\ntilt_deg = 60", "limits.tilt is given twice"),
        ("[mission]\nyaw = -90", "use mission.yaw_deg"),
        ("[planner]\nazimuths = [-10, 0, 10]", "use planner.azimuths_deg"),
        ("[conditions]\nattitude_noise = 0.5", "use conditions.attitude_noise_deg"),
        ("[conditions]\nmass_error = 10", "conditions.mass_error: "),
        ("seed =\xa01", "as a plain space"),
        ("version = 7", "upgrade"),
        ('trajectory = "C:\\maps\\a.csv"', "'single quotes'"),
        ("[limits]\nspeed = 2,5", "line 3"),
        ("[planner]\nprofile = paper", 'put text in "quotes"'),
    ],
)
def test_slips_get_one_line_that_names_the_file_and_the_key(file, text, words):
    file.write_text(f'world = "perlin:3"\n{text}\n')
    with pytest.raises(InputError) as caught:
        load_settings(file)
    message = str(caught.value)
    assert words in message and message.startswith(str(file)) and "\n" not in message


def test_a_rate_that_looks_like_degrees_is_warned_of():
    with pytest.warns(StitcherWarning, match="limits.body_rate_deg"):
        load_settings(changes={"world": "perlin:3", "limits.body_rate": 360})


def test_the_manual_lists_every_key_and_its_example_reads(file):
    page = (ROOT / "docs" / "reference" / "settings.md").read_text(encoding="utf-8")
    own = [key for key in KEYS if not key.startswith("conditions.")]
    assert [key for key in own if f"`{key.rpartition('.')[2]}`" not in page] == []
    file.write_text(example := re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[0])
    assert load_settings(file).limits.speed == tomllib.loads(example)["limits"]["speed"]
