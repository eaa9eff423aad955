import itertools

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from stitcher.planner import Planner
from stitcher.planner.paths.jump_points import VoxelGrid


def all_distances(free, source):
    """Dijkstra over all 26 moves whose bounding box is free."""
    padded, index = np.pad(free, 1), np.arange(free.size).reshape(free.shape)
    voxels, edges = np.argwhere(free), []
    for move in itertools.product((-1, 0, 1), repeat=3):
        corners = itertools.product(*({0, step} for step in move))
        ok = voxels[np.all([padded[tuple((voxels + 1 + c).T)] for c in corners], axis=0)]
        edges.append(
            (
                index[tuple(ok.T)],
                index[tuple((ok + move).T)],
                np.full(len(ok), np.linalg.norm(move)),
            )
        )
    rows, columns, lengths = map(np.concatenate, zip(*edges, strict=True))
    graph = coo_array((lengths, (rows, columns)), shape=(free.size, free.size)).tocsr()
    return dijkstra(graph, indices=index[tuple(source)]).reshape(free.shape)


@pytest.mark.parametrize("fill", [0.0, 0.01, 0.05, 0.2, 0.4, 0.62])
def test_length_equals_dijkstras(fill):
    rng = np.random.default_rng(int(100 * fill))
    for _ in range(8):
        free = rng.random(rng.integers((4, 4, 2), (24, 20, 9))) >= fill
        voxels, grid = np.argwhere(free), VoxelGrid(free)
        source = rng.choice(voxels)
        truth = all_distances(free, source)
        for target in rng.choice(voxels, 12):
            path = grid.shortest_path(source, target)
            length = np.linalg.norm(np.diff(path, axis=0), axis=1).sum() if len(path) else np.inf
            assert length == pytest.approx(truth[tuple(target)])
            for a, b in itertools.pairwise(path):
                move = np.sign(b - a)
                for voxel in a + move * np.arange(np.abs(b - a).max())[:, None]:
                    low, high = np.minimum(voxel, voxel + move), np.maximum(voxel, voxel + move)
                    assert free[tuple(map(slice, low, high + 1))].all()


def test_no_squeezing_between_voxels_that_touch_at_an_edge():
    free = ~np.eye(5, dtype=bool)[:, :, None].repeat(3, axis=2)
    assert not len(VoxelGrid(free).shortest_path(np.array([1, 0, 1]), np.array([0, 1, 1])))


def test_planning_with_jps(kit, maze):
    planner = Planner(maze, "paper", path_finder="jps")
    for seed in range(3):
        start, goal = planner.pick_route(seed)
        kit.assert_legal(planner, planner.plan(start, goal), start, goal)
