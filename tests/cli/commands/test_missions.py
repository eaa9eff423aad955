"""A whole mission through unknown space, and a second flight from what it saw."""

import json

import numpy as np
import trimesh

from stitcher.sim import FlightLog
from stitcher.worlds import load_world


def test_a_mission_with_late_plans_and_a_second_flight_from_its_cloud(stitcher, tmp_path):
    boxes = [(-2, -3, -0.2), (7, 3, 0)], [(3, -1, 0), (3.3, 1, 3)]
    world, run, seen = (tmp_path / name for name in ("wall.ply", "run", "seen.ply"))
    trimesh.util.concatenate([trimesh.creation.box(bounds=box) for box in boxes]).export(world)
    flags = "--unknown --bounds -2 -3 0 7 3 3 --start 0 0 0 --goal 6 0 0 --take-off --land"
    mission = "fly", world, *flags.split()
    assert stitcher(*mission, "--late", "0.3", "--out", run)[0] == 0
    navigation = FlightLog.load(run / "flight.npz").navigation
    found = json.loads((run / "metrics.json").read_text())["navigation"]
    assert found["missed_cycles"] == len(navigation.missed) > 0
    assert {"take off", "land", "arrived"} <= {change.mode for change in navigation.mode_changes}
    assert "descending to the floor" in (run / "report.html").read_text()

    assert stitcher("export", run, seen)[0] == 0
    cloud = load_world(seen)
    assert load_world(world).distance(cloud.points).max() < 0.15
    face = np.mgrid[3:3:1j, -0.9:0.9:9j, 0.5:1.5:5j].reshape(3, -1).T
    assert cloud.distance(face).max() < 0.2
    assert stitcher(*mission, "--known", seen)[0] == 0
    code, _, (line,) = stitcher("export", world, tmp_path / "other.pcd")
    assert code == 2 and "no flight through unknown space" in line


def test_a_named_navigator_that_cannot_be_told_of_a_keep_out_is_refused(
    stitcher, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "deaf_navigator.py").write_text(
        "class Deaf:\n"
        "    def observe(self, points, position): ...\n"
        "    def replan(self, goal, at): ...\n"
    )
    (tmp_path / "room.xyz").write_text("-3 -3 0\n3 3 3\n0 3 0\n")
    flags = "--start -2 0 1 --goal 2 0 1 --keep-out 0 0 1 --navigator deaf_navigator:Deaf"
    code, _, (*_, line) = stitcher("fly", "room.xyz", "--unknown", *flags.split())
    assert code == 2 and "cannot be told this mission's constraints" in line
