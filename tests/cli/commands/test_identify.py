import pytest

from stitcher.core import InputError, Vehicle
from stitcher.experiments import load_settings

ROUTE = "--start", -4, -3, 1, "--goal", 4, -3, 2


def test_a_run_gives_a_vehicle_that_flies_and_a_report(stitcher, room, tmp_path):
    run, out = tmp_path / "<b>run", tmp_path / "mine.toml"
    assert stitcher("fly", room, *ROUTE, "--out", run)[0] == 0
    code, result, _ = stitcher("identify", run, "--mass", 0.8, "--out", out, "--json")
    assert code == 0 and result["held_out_error"] < 0.1
    assert result["vehicle"]["inertia"][:2] == pytest.approx([0.003, 0.003], rel=0.05)
    low, high = result["estimates"]["inertia_x"]["interval"]
    assert low < 0.003 < high and result["estimates"]["arm"]["interval"] is None
    page = out.with_suffix(".html").read_text()
    assert "&lt;b&gt;run" in page and "<b>run" not in page and page.count("<img") == 3
    code, text, _ = stitcher("identify", run, "--mass", 0.8, "--out", out, "--radius", 0.15)
    assert code == 0 and "1 simulated flight" in text and "stretches left out" in text
    assert "95% interval" in text and "interval" in page and "95% interval" in out.read_text()
    assert stitcher("fly", room, *ROUTE, "--vehicle", out, "--out", run)[0] == 0
    flown = load_settings(run).vehicle
    assert flown == load_settings(out, changes={"world": room}).vehicle and flown.radius == 0.15


@pytest.mark.parametrize("name", ["mine.toml", "mine.html"])
def test_the_users_own_files_are_kept(stitcher, tmp_path, name):
    (tmp_path / name).write_text("mine")
    code, _, notes = stitcher("identify", "a.csv", "--mass", 1, "--out", tmp_path / "mine.toml")
    assert code == 2 and "would be lost" in notes[0] and (tmp_path / name).read_text() == "mine"


def test_a_file_stands_for_a_preset_and_other_keys_change_it(tmp_path):
    (tmp_path / "v.toml").write_text('[vehicle]\npreset = "crazyflie"\narm = 0.05\n')
    (tmp_path / "s.toml").write_text('world = "perlin:0"\nvehicle = "v.toml"\n')
    small = Vehicle.preset("crazyflie")
    found = load_settings(tmp_path / "s.toml").vehicle
    assert (found.mass, found.arm) == (small.mass, 0.05)
    changes = {"world": "perlin:0", "vehicle": str(tmp_path / "v.toml"), "vehicle.arm": 0.06}
    found = load_settings(changes=changes).vehicle
    assert (found.mass, found.arm) == (small.mass, 0.06)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("seed = 1", r"no \[vehicle\]"), ('vehicle = "v.toml"', "unknown"), ("version = 99", "99")],
)
def test_a_file_without_a_vehicle_is_refused(tmp_path, text, cause):
    (tmp_path / "v.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_settings(changes={"world": "perlin:0", "vehicle": str(tmp_path / "v.toml")})
