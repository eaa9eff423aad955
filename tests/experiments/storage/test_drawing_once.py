"""Saving a run draws no figure twice."""

import base64

from stitcher.experiments import MissionSettings, Settings, save_run
from stitcher.experiments.report.plots import files
from stitcher.experiments.runs.run import planned_run
from stitcher.planner import Planner
from stitcher.worlds import World


def test_the_page_and_the_folder_share_one_drawing_of_the_map(tmp_path, monkeypatch):
    world = World.from_points([], bounds=[(0, 0, 0), (8, 4, 3)])
    mission = MissionSettings(start=(1, 2, 1), goal=(7, 2, 2))
    run = planned_run(Settings(world="perlin:1", mission=mission), Planner(world))
    drawn = []

    def draw(figure, real=files._draw):
        drawn.append(figure.name)
        return real(figure)

    monkeypatch.setattr(files, "_draw", draw)
    save_run(run, tmp_path)
    assert sorted(drawn) == ["limits", "path"]
    picture = base64.b64encode((tmp_path / "path.png").read_bytes())
    assert picture in (tmp_path / "report.html").read_bytes()
