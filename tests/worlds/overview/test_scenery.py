"""The stand-in that pages draw for a world."""

import numpy as np
import pytest
import trimesh

from stitcher.worlds import World
from stitcher.worlds.overview.scenery import voxelise


@pytest.mark.parametrize("most", [500, 20_000])
def test_a_ball_stays_a_closed_ball_within_the_budget(most):
    points = np.random.default_rng(0).normal(size=(60_000, 3))
    points *= 2 / np.linalg.norm(points, axis=1, keepdims=True)
    world = World.from_points(points + 5e6)
    voxels = voxelise(world, world.bounds, most)
    vertices, faces = voxels.surface()
    assert most / 4 < len(voxels.cells) <= most
    assert np.abs(np.linalg.norm(vertices - 5e6, axis=1) - 2).max() < voxels.step
    assert trimesh.Trimesh(vertices - 5e6, faces, process=False).volume > 0  # faces look outwards


def test_floor_and_ceiling_are_left_out():
    slab = np.mgrid[0:10:101j, 0:10:101j, 0:3:2j].reshape(3, -1).T
    wall = np.mgrid[5:5:1j, 0:10:101j, 0:3:31j].reshape(3, -1).T
    world = World.from_points(np.vstack([slab, wall]))
    x, _, z = voxelise(world, world.bounds, 10_000).centres.T
    assert x == pytest.approx(5) and np.ptp(z) > 2.3
