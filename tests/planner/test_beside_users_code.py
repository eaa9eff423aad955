import copy
import pickle
import warnings

import numpy as np
import pytest

from stitcher.core import Limits, StitcherWarning
from stitcher.planner import KeepOut, Planner, SpeedZone, TooCloseError
from stitcher.worlds import World

WEST, EAST = (1, 1, 1), (11, 6, 2)


@pytest.fixture(scope="module")
def wall(kit):
    corners = [(6, 0, 0), (6, 5, 0), (6, 5, 3), (6, 0, 3)]
    return World.from_mesh(corners, [(0, 1, 2), (0, 2, 3)], kit.room)


class Counting:
    calls = 0

    def __call__(self, node):
        self.calls += 1
        return node.bound


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x, 4))])
def test_a_copy_plans_the_same(wall, clone):
    zones = [KeepOut(centre=(3, 3), radius=0.5), SpeedZone(bounds=((7, 0, 0), (9, 8, 3)), speed=2)]
    planner = Planner(wall, "paper", 0.4, None, Limits(speed=5), constraints=iter(zones), speeds=3)
    plans = [each.plan(WEST, EAST) for each in (planner, clone(planner))]
    assert np.array_equal(plans[0].coefficients, plans[1].coefficients)
    assert not clone(planner).world.points.flags.writeable

    heuristic = Counting()
    clone(Planner(wall, "paper", heuristic=heuristic)).plan(WEST, EAST)
    assert heuristic.calls == 0


def test_sampling_warns_once(wall):
    with pytest.warns(StitcherWarning, match="gives up the guarantees") as caught:
        planner = Planner(wall, "paper", sample_interval=0.1)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert pickle.loads(pickle.dumps(planner)).options.sample_interval == 0.1
        Planner(wall, "paper")


def test_too_close_gives_the_true_distance(wall):
    planner = Planner(wall, "paper", constraints=[KeepOut(centre=(3, 3), radius=0.5, top=1)])
    rng = np.random.default_rng(0)
    cases = [((6 + d, *rng.uniform(1, 2, 2)), d, "an obstacle") for d in (0, 0.013, 0.12, 0.299)]
    cases += [
        ((6.05, 1, 0.2), 0.05, "an obstacle"),
        ((6.2, 1, 0.05), 0.05, "a face of the bounds"),
        ((3.62, 3, 1.16), 0.2, "a keep-out"),
    ]
    for goal, distance, what in cases:
        with pytest.raises(TooCloseError, match=f"the goal .* is {distance} m from {what}") as got:
            planner.plan(WEST, goal)
        assert got.value.distance == pytest.approx(distance, abs=1e-9)
    with pytest.raises(TooCloseError, match=r"is 0\.3 m from an obstacle, too little for samples"):
        planner.plan(WEST, (6.3001, *wall.points[len(wall.points) // 2, 1:].clip(1, 2)))
