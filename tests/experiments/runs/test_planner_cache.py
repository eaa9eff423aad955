"""A planner is made again only when its settings or its model change."""

import warnings
from dataclasses import replace

import pytest

from stitcher.core import StitcherWarning
from stitcher.experiments import MissionSettings, PlannerSettings, Settings
from stitcher.experiments.runs import planner_cache
from stitcher.experiments.runs.planner_cache import PlannerCache

SETTINGS = Settings(world="perlin:1")


@pytest.fixture
def made(monkeypatch):
    calls = []

    def make(settings, world, **changes):
        calls.append(changes)
        warnings.warn("sparse", StitcherWarning, stacklevel=1)
        return object()

    monkeypatch.setattr(planner_cache, "make_planner", make)
    return calls


@pytest.mark.parametrize(("repeat", "warned"), [(False, 1), (True, 3)])
def test_flights_share_a_planner(made, repeat, warned):
    cache = PlannerCache(None, repeat_warnings=repeat)
    mission = MissionSettings(start=(0, 0, 1), goal=(5, 0, 1))
    flights = SETTINGS, replace(SETTINGS, seed=4), replace(SETTINGS, mission=mission)
    with pytest.warns(StitcherWarning, match="sparse") as caught:
        planners = {cache.get(settings) for settings in flights}
    assert (len(planners), len(made), len(caught)) == (1, 1, warned)


def test_other_settings_or_another_model_replace_the_planner(made):
    cache, wider = PlannerCache(None), replace(SETTINGS, planner=PlannerSettings(clearance=0.77))
    with pytest.warns(StitcherWarning):
        for asked in [(SETTINGS,), (wider,), (wider, [1]), (wider, [1]), (wider, [2]), (SETTINGS,)]:
            cache.get(*asked)
    assert made == [{}, {}, {"heuristic": [1]}, {"heuristic": [2]}, {}]
