import numpy as np

from stitcher.experiments.benchmarks import suites
from stitcher.planner import Planner
from stitcher.worlds import World


def test_a_sealed_room_is_searched_once_and_the_queries_stay(monkeypatch):
    wall = np.mgrid[3:3:1j, 0:3:31j, 0:2:21j].reshape(3, -1).T
    planner = Planner(World.from_points(wall, [(0, 0, 0), (8, 3, 2)]), "paper")
    searched, search = [], Planner.search
    monkeypatch.setattr(Planner, "search", lambda *x: searched.append(x[2]) or search(*x))
    queries = suites.draw_queries(planner, 10, 0)
    assert sum(x < 2.6 for x, _, _ in searched) == 1
    monkeypatch.setattr(suites, "plainly_joined", lambda *_: False)
    assert suites.draw_queries(planner, 10, 0) == queries
