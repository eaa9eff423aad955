"""`stitcher info`, the flags that read a world, and the progress bar."""

import io
import shlex
import sys
import time

import numpy as np
import pytest

from stitcher.cli.printing import progress_bar
from stitcher.core import Trajectory
from stitcher.core.progress import progress
from stitcher.experiments import load_settings, plan_run
from stitcher.experiments.report.content.top_view import top_view
from stitcher.worlds import World, load_world

ROUTE = ("--start", 1, 1, 1.5, "--goal", 9, 1, 1.5)


def covered_room():
    """A 10 × 8 × 3 m room with a floor, a ceiling, and a wall at x = 5 that ends at y = 5."""
    slabs = np.mgrid[0:10:101j, 0:8:81j, 0:3:2j].reshape(3, -1).T
    return np.vstack([slabs, np.mgrid[5:5:1j, 0:5:51j, 0:3:31j].reshape(3, -1).T])


def saved(folder, points):
    np.save(path := folder / "my room.npy", points)
    return path


def test_info_states_what_was_read(stitcher, tmp_path):
    points = covered_room()
    path = saved(tmp_path, [*points, [np.nan] * 3])
    code, info, _ = stitcher("info", path, "--json")
    assert (code, info["size"], info["points"], info["doubts"]) == (0, [10, 8, 3], len(points), [])
    assert info["spacing"] == pytest.approx(0.1)
    assert (info["source"]["dropped_points"], info["source"]["unit_stated"]) == (1, False)
    text = stitcher("info", path, "--scale", 1)[1]
    assert all(x in text for x in ("1 m, as given", "z, assumed", "1 point, not finite"))


def test_the_cures_and_the_suggested_command_work_and_the_run_repeats(stitcher, tmp_path):
    path = saved(tmp_path, covered_room()[:, [0, 2, 1]] * [1000, 1000, -1000])
    code, info, notes = stitcher("info", path, "--json")
    assert (code, info["route"]) == (0, None)
    assert "lattice" in info["no_route"]
    assert "--scale 0.001" in notes[0]
    assert notes[1].endswith("--up y")
    for command in ("plan", "fly", "bench"):
        code, _, lines = stitcher(command, path)
        assert (code, lines[:2]) == (2, notes)

    _, text, notes = stitcher("info", path, "--scale", 0.001, "--up", "Y")
    assert notes == []
    words = shlex.split(text.splitlines()[-1])
    code, first, _ = stitcher("plan", *words[2:], "--out", tmp_path / "run", "--json")
    again = stitcher("plan", "--settings", tmp_path / "run", "--json")[1]
    assert (code, again["settings"]["scale"], again["settings"]["up"]) == (0, 0.001, "y")
    assert again["limits"] == first["limits"]
    assert "--scale 0.001" in stitcher("check", path, tmp_path / "run")[2][0]


def test_a_mesh_too_large_to_load_is_described_and_warned_of(stitcher, tmp_path):
    path = tmp_path / "floor.obj"
    path.write_text("v 0 0 0\nv 30000 0 0\nv 0 20000 0\nv 0 0 3000\nf 1 2 3\nf 1 2 4\n")
    code, info, notes = stitcher("info", path, "--json")
    assert (code, info["size"], info["triangles"]) == (0, [30000, 20000, 3000], 2)
    assert "--scale 0.001" in notes[0]
    code, _, lines = stitcher("plan", path)
    assert (code, lines[0]) == (2, notes[0])


def test_a_tiny_world_is_described(stitcher, tmp_path):
    code, text, notes = stitcher("info", saved(tmp_path, covered_room() / 100))
    assert code == 0
    assert "No route is suggested: the bounds" in text
    assert "--scale 100 " in notes[0]


def test_the_offered_bounds_crop_strays_and_the_crop_is_saved(stitcher, tmp_path):
    path = saved(tmp_path, [*covered_room(), [9e4, -4e3, 700]])  # beyond what a map spans
    code, _, notes = stitcher("plan", path, *ROUTE)
    cure = notes[0].split("crop with ")[1].split()
    assert (code, cure) == (2, ["--bounds", "0", "0", "0", "10", "8", "3"])
    assert stitcher("plan", path, *ROUTE, *cure)[::2] == (0, [])
    out, picture = tmp_path / "clean.pcd", tmp_path / "top.png"
    code, text, notes = stitcher("info", path, *cure, "--save", out, "--top-view", picture)
    assert (code, notes) == (0, [])
    assert "1 point, outside the bounds" in text
    assert load_world(out).points == pytest.approx(covered_room(), abs=1e-5)
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_crop_neither_raises_a_warning_nor_hides_one(stitcher, tmp_path):
    box = ("--bounds", 4.8, 0, 0, 5.2, 1.5, 1.5, "--no-route")
    assert stitcher("info", saved(tmp_path, covered_room()), *box)[::2] == (0, [])
    box = ("--bounds", 0, 0, 0, 10, 8, 3)
    notes = stitcher("plan", saved(tmp_path, covered_room() * 1000), *box, *ROUTE)[2]
    assert "--scale 0.001" in notes[0]


def test_wider_bounds_widen_the_box(stitcher, tmp_path):
    words = ("plan", saved(tmp_path, covered_room()), "--start", -3, 1, 1, "--goal", 13, 1, 1)
    assert stitcher(*words)[0] == 1
    assert stitcher(*words, "--bounds", -5, -5, 0, 15, 13, 3)[0] == 0


def test_cropping_keeps_what_the_vehicle_could_touch(stitcher, tmp_path):
    points = np.vstack([covered_room(), covered_room() + np.array([10, 0, 0])])
    path, box = saved(tmp_path, points), [[0, 0, 0], [4, 8, 3]]
    run = plan_run(load_settings(changes={"world": path, "planner.bounds": box}))
    assert run.world.bounds.tolist() == box
    assert 4 + 5 + run.settings.vehicle.radius < run.world.points[:, 0].max() < 15

    # Another planner's trajectory leaves the bounds, and meets the far wall.
    Trajectory([4.0], [[[12, 1], [2, 0], [1.5, 0]]]).save(file := tmp_path / "theirs.json")
    audit = stitcher("check", path, file, "--bounds", *np.ravel(box), "--json")[1]
    assert audit["limits"]["clearance"]["planned"]["peak"] < 0.01


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--scale", 0), "scale must be above 0"),
        (("--up", "w"), "choose from x, y, z"),
        (("--height", 2), "occupancy maps"),
        (("--top-view", "top.doc"), "end it in .png"),
        (("--cloud",), "give a file to save to"),
        (("--save", "my room.npy"), "would be lost"),
    ],
)
def test_bad_flags_get_one_line(stitcher, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    code, _, (line,) = stitcher("info", saved(tmp_path, covered_room()), *flags)
    assert code == 2
    assert cause in line


def test_the_top_view_shows_a_wall_between_floor_and_ceiling():
    view = top_view(World.from_points(covered_room()), 0.1, "room")
    rows, columns = np.nonzero(view.filled)
    assert view.seen.all()
    assert (columns + 0.5) * 10 / view.filled.shape[1] == pytest.approx(5, abs=0.13)
    assert (rows.max() + 1) * 8 / view.filled.shape[0] == pytest.approx(5, abs=0.13)
    assert view.filled.max() == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize(("terminal", "long"), [(True, True), (True, False), (False, True)])
def test_only_a_long_job_on_a_terminal_gets_a_bar(monkeypatch, capsys, terminal, long):
    class Screen(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    monkeypatch.setattr(progress_bar, "DELAY", 0.0 if long else 60.0)
    with progress_bar.progress_on_stderr(), progress("reading [b]map", 8) as advance:
        advance(2)
        for _ in range(1000 if terminal and long else 10):
            if "25%" not in screen.getvalue():
                time.sleep(0.01)
    shown = screen.getvalue()
    assert ("reading [b]map" in shown and "25%" in shown) if terminal and long else not shown
    assert (sys.stderr, capsys.readouterr().out) == (screen, "")


@pytest.mark.parametrize("flags", [("--up", "-z"), ("--up=-Z",)])
def test_an_axis_that_points_down(stitcher, tmp_path, flags):
    (tmp_path / "ned.xyz").write_text("0 0 0\n9 8 -3\n")
    code, text, _ = stitcher("info", tmp_path / "ned.xyz", *flags)
    assert code == 0 and "(0, -8, 0) to (9, 0, 3)" in text
