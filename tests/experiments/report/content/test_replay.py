"""What a replay keeps of a navigator's hits and commitments."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from stitcher.core import Lidar, Trajectory
from stitcher.experiments.report.content.replay import cycle_of, seen_in
from stitcher.sim.logs.navigation_log import Commitment, NavigationLog

CORNER = np.array([691000.0, 5334000.0, 2520.0])


def test_thinning_keeps_the_walls_and_when_they_were_first_seen():
    rng = np.random.default_rng(0)
    floor, wall = rng.random((30_000, 3)) * (20, 20, 0.04), rng.random((10_000, 3)) * (0, 20, 3)
    hits = CORNER + rng.permutation(np.vstack([floor, wall + np.array([10.1, 0, 0])]))
    times = np.arange(len(hits)) // 400 / 10
    timing = {"yaw": 0, "period": 0.1, "delay": 0, "outcome": "arrived", "reason": ""}
    log = NavigationLog(
        start=CORNER, goal=CORNER, lidar=Lidar(), commitments=(), seen=hits, seen_at=times, **timing
    )
    seen = seen_in(log, CORNER + np.array([[0, 0, -0.22], [20, 15, 3]]), 3000)
    x, y, z = (seen.points - CORNER).T
    assert 1500 < len(x) <= 3000 and y.max() <= 15 and (np.diff(seen.times) >= 0).all()
    assert seen.upright[z > 0.05].all() and not seen.upright[abs(x - 10.1) > 0.2].any()
    assert np.array_equal(times[KDTree(hits).query(seen.points)[1]], seen.times)
    for time in (0.0, 1.0, 9.9):
        due = hits[(times <= time) & (hits[:, 1] < CORNER[1] + 15)]
        assert KDTree(seen.points[seen.times <= time]).query(due)[0].max() < 1.0


def test_a_commitment_is_split_where_it_brakes():
    path = Trajectory([4.0], [[[0, 2], [0, 0], [1, 0]]])
    given = {"time": 7.0, "trajectory": path, "plan": np.empty((0, 3)), "compute_time": 0.0}
    cycle = cycle_of(Commitment(brakes_at=1.5, **given))
    assert cycle.brakes_at == 8.5 and not len(cycle.plan)
    assert [*cycle.committed[[0, -1], 0], *cycle.brake[[0, -1], 0]] == pytest.approx([0, 3, 3, 8])
    assert not len(cycle_of(Commitment(brakes_at=4.0, **given)).brake)
