"""The settings of unknown space and of generated worlds."""

import math
import shlex
from dataclasses import fields

import pytest

from stitcher.cli.app import build_parser
from stitcher.cli.options import read_settings
from stitcher.core import InputError, Lidar, StitcherWarning
from stitcher.core.lidar import PRESETS
from stitcher.experiments import GeneratorSettings, NavigationSettings, Settings, load_settings
from stitcher.experiments.runs.opened_world import open_world
from stitcher.experiments.settings.command_line import command_for
from stitcher.experiments.settings.toml_file import save_settings, settings_text
from stitcher.worlds import forest_world
from stitcher.worlds.loading import GENERATORS, generator_arguments

SENSORS = [
    *PRESETS,
    Lidar.preset("spin32", beams=None),
    Lidar.preset("camera", pitch=0.2, spacing=0.01, dropouts=0.1),
]


@pytest.mark.parametrize("lidar", SENSORS)
def test_a_file_and_a_command_give_the_settings_back(lidar, tmp_path):
    loop = NavigationSettings(period=0.2, delay=0.1, timeout=30, thinnest=0.4)
    shape = GeneratorSettings(size=(20, 20, 4), density=0.1, branches=0)
    given = Settings(world="forest:1", generator=shape, unknown=True, lidar=lidar, navigation=loop)
    save_settings(given, tmp_path / "a.toml")
    assert load_settings(tmp_path / "a.toml") == given
    parsed = read_settings(build_parser().parse_args(shlex.split(command_for(given))[1:]))
    assert (parsed.unknown, parsed.lidar, parsed.navigation) == (True, given.lidar, loop)
    assert parsed.generator == shape


def test_only_a_file_that_needs_them_has_the_new_keys_and_version():
    text = settings_text(Settings(world="forest:1"))
    assert "version = 1" in text
    assert not any(word in text for word in ("unknown", "lidar", "navigation", "generator"))
    for changes in ({"unknown": True}, {"generator": GeneratorSettings(density=0.1)}):
        assert "version = 2" in settings_text(Settings(world="forest:1", **changes))


def test_flags_on_top_of_a_stored_sensor(tmp_path):
    save_settings(Settings(world="forest:1", unknown=True), path := tmp_path / "a.toml")
    changes = {"lidar": "camera", "lidar.pitch_deg": 10, "lidar.elevation_deg": [-20, 20]}
    angles = {"pitch": math.radians(10), "elevation": (-math.radians(20), math.radians(20))}
    assert load_settings(path, changes=changes).lidar == Lidar.preset("camera", **angles)
    assert load_settings(path, changes={"unknown": False}) == Settings(world="forest:1")
    path.write_text(path.read_text().replace('"mid360"', '"sphere"'))
    with pytest.warns(StitcherWarning, match="other keys make it 'mid360'"):
        load_settings(path)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lidar": "velodyne"}, "lidar.preset: unknown lidar"),
        ({"lidar.pitch": 20}, "use lidar.pitch_deg"),
        ({"lidar.rays": 1.5}, "lidar.rays must be a whole number"),
        ({"navigation.period": 0}, "navigation.period"),
        ({"unknown": "yes"}, "true or false"),
        ({"unknown": False, "navigation.delay": 0.05}, "add --unknown"),
        ({"generator.densty": 0.1}, "did you mean generator.density"),
    ],
)
def test_slips_name_their_key(changes, words):
    with pytest.raises(InputError, match=words):
        load_settings(changes={"world": "forest:1", "unknown": True} | changes)


def test_every_argument_of_a_generator_is_a_setting(room):
    taken = {name for kind in GENERATORS for name in generator_arguments(f"{kind}:0")}
    assert taken == {field.name for field in fields(GeneratorSettings)}
    shape = {"size": (10, 10, 3), "density": 0.2}
    world = open_world(Settings(world="forest:2", generator=GeneratorSettings(**shape)))
    assert (world.mesh.vertices == forest_world(2, **shape).mesh.vertices).all()
    for name, cure in (("office:2", "it takes size, room_size"), (room, "a file takes none")):
        with pytest.raises(InputError, match=cure):
            open_world(Settings(world=name, generator=GeneratorSettings(density=0.2)))
