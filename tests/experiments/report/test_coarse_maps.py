import numpy as np

from stitcher.experiments.report.content.sections import from_above
from stitcher.experiments.report.figures.descriptions import View
from stitcher.experiments.report.plots.maps import _swelling
from stitcher.worlds import World


def test_a_coarse_cut_shows_a_wall_but_neither_the_floor_nor_anything_on_the_plan():
    floor = [(-500, -500, 0), (500, -500, 0), (500, 500, 0), (-500, 500, 0)]
    path = np.linspace((-400, 0, 1.2), (400, 0, 1.2), 2000)
    wall = np.mgrid[100.7:101:1, -200:200:0.3, 0:4:0.3].reshape(3, -1).T
    wall = wall[np.abs(wall[:, 1]) > 0.5]
    ground = np.mgrid[-20:150:0.4, -20:100:0.4, 0:1].reshape(3, -1).T
    world = World.from_points(np.vstack([floor, wall, ground]))
    cut = from_above(world, path, world.bounds)
    empty = {"title": "", "labels": ("", ""), "flown": None, "via": path[:0], "zones": ()}
    view = View(section=cut, planned=path[:, :2], keep_outs=cut.distance, **empty)

    drawn = cut.distance - _swelling(view, 0.24) < 0.24
    x, y = np.meshgrid(cut.u, cut.v)
    assert cut.distance.min() > 0.24  # the wall falls between the nodes
    assert drawn[(np.abs(cut.v) > 8) & (np.abs(cut.v) < 195)].any(axis=1).all()
    assert not drawn[np.abs(y) < 2.5].any()
    assert not drawn[(x > -15) & (x < 95) & (y > -15) & (y < 95)].any()
