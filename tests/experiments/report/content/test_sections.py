import numpy as np
import pytest
import trimesh

from stitcher.experiments.report.content.sections import from_above, from_the_side
from stitcher.worlds import World

BOUNDS = np.array([[-6.0, -4, 0], [6, 4, 6]])


def block(centre, size=2.0):
    return trimesh.creation.box([size] * 3).apply_translation(centre)


def solid(section, u, v):
    cell = np.abs(section.v - v).argmin(), np.abs(section.u - u).argmin()
    return section.distance[cell] < section.thickness


def test_block_under_the_path_shows_from_the_side_and_one_beside_it_from_above():
    mesh = block([0, 0, 1]) + block([3, 2, 4])
    world = World.from_mesh(mesh.vertices, mesh.faces, BOUNDS)
    path = np.linspace([-5, 0, 4], [5, 0, 4], 200)
    above, side = from_above(world, path, BOUNDS), from_the_side(world, path, BOUNDS)
    assert solid(above, 3, 2) and not solid(above, 0, 0)
    assert solid(side, 5, 1.5) and not solid(side, 8, 4)
    area = (above.distance < above.thickness).mean() * np.ptp(above.u) * np.ptp(above.v)
    assert area == pytest.approx(4, rel=0.06)


def test_room_around_the_path_is_not_solid():
    room = block([0, 0, 3], size=5.0)
    world = World.from_mesh(room.vertices, room.faces, BOUNDS)
    above = from_above(world, np.linspace([-1, 0, 3], [1, 0, 3], 50), BOUNDS)
    assert solid(above, 2.5, 0) and not solid(above, 0, 1)


def test_lattice_cloud_has_no_holes_and_a_vertical_path_has_a_view():
    lattice = np.mgrid[1:3:9j, -1:1:9j, 0:4:17j].reshape(3, -1).T
    world = World.from_points(lattice, BOUNDS)
    path = np.linspace([0, 0, 1], [0, 0, 3], 50)
    above = from_above(world, path, BOUNDS)
    assert solid(above, 2.125, 0.125) and not solid(above, 0.5, 0)
    assert np.ptp(from_the_side(world, path, BOUNDS).u) == pytest.approx(1)
