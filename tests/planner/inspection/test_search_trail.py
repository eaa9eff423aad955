"""What the viewer shows of a search."""

import numpy as np
import pytest

from stitcher.planner import Planner
from stitcher.planner.inspection.search_trail import ACCEPTED, search_in_stages
from stitcher.worlds import load_world

MISSION = {"start": (-3, -2, 1.5), "goal": (3, -2, 1.5)}


def test_the_stages_are_those_of_the_plan(room):
    planner = Planner(load_world(room), profile="paper")
    stages, plain = search_in_stages(planner, MISSION), planner.search(**MISSION)
    path = plain.trajectory
    assert np.array_equal(stages.result.trajectory.coefficients, path.coefficients)
    assert stages.paths[0][[0, -1]] == pytest.approx(np.array([*MISSION.values()]))

    proved = stages.candidates[stages.verdicts == ACCEPTED]
    for end, duration in zip(np.cumsum(path.durations), path.durations, strict=True):
        piece = path.sample(np.linspace(end - duration, end, proved.shape[1]))
        assert np.abs(proved - piece).max(axis=(1, 2)).min() < 1e-9

    centres, radii = stages.spheres[:, :3], stages.spheres[:, 3]
    assert len(radii) and (radii <= planner.world.distance(centres) + 1e-9).all()
