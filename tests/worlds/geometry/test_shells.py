import numpy as np
import pytest
import trimesh

from stitcher.worlds import World, load_world, perlin_world, save_world
from stitcher.worlds.generators import perlin
from stitcher.worlds.geometry.shells import StatedSolids
from stitcher.worlds.geometry.solids import Solids

UTM = np.array([691000.0, 5334000.0, 520.0])
GROUND = np.array([[[-30, -30, 0], [30, -30, 0], [0, 40, 0]]], float)


def box(low, high, inwards=False):
    return trimesh.creation.box(bounds=[low, high]).triangles[:, :: -1 if inwards else 1]


def world_of(*parts, bounds=None, shift=0.0):
    corners = np.concatenate(parts).reshape(-1, 3) + shift
    return World.from_mesh(corners, np.arange(len(corners)).reshape(-1, 3), bounds)


ROOM, TABLE = ((-5, -5, 0), (5, 5, 3)), box((1, 1, 0), (3, 3, 2))
PLACES = np.array([[2, 2, 1], [-2, 0, 1], [20, 0, 1]])  # in the table, in the room, outside


@pytest.mark.parametrize("shift", [0.0, UTM])
@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ([box(*ROOM)], [0, 0, 0]),
        ([box(*ROOM), TABLE], [1, 0, 0]),
        ([box(*ROOM, inwards=True), TABLE, GROUND], [1, 0, 0]),
        ([box(*ROOM), TABLE, GROUND], [1, 0, 0]),
        ([box(*ROOM), GROUND], [1, 1, 0]),
        ([box(*ROOM)[1:], GROUND], [0, 0, 0]),
        ([box((-6, -6, -1), (6, 6, 4)), box(*ROOM, inwards=True), GROUND], [0, 0, 0]),
        ([TABLE[TABLE[:, :, 2].any(axis=1)], GROUND], [1, 0, 0]),
        ([TABLE, box((1, 1, 2), (3, 3, 4)), GROUND], [1, 0, 0]),
        ([GROUND, GROUND + np.array([0, 0, 3])], [0, 0, 0]),
    ],
)
def test_solids_and_rooms(parts, expected, shift):
    assert world_of(*parts, shift=shift).inside(PLACES + shift).tolist() == expected


def test_a_lone_ring_in_wider_bounds_is_solid():
    ring = trimesh.creation.torus(2.0, 0.8, 48, 24)
    world = world_of(ring.triangles, bounds=[(-5, -5, -5), (5, 5, 5)])
    places = np.random.default_rng(0).uniform(-1, 1, (200, 3)) * (3, 3, 1)
    depth = 0.8 - np.hypot(np.hypot(*places[:, :2].T) - 2, places[:, 2])
    sure = np.abs(depth) > 0.03
    assert np.array_equal(world.inside(places)[sure], depth[sure] > 0)


@pytest.mark.parametrize(("seed", "fill"), [(0, 0.3), (1, 0.3), (2, 0.6), (3, 0.85)])
def test_perlin_obstacles_are_solid_where_the_noise_is_high(seed, fill):
    world = perlin_world(seed, size=(12, 12, 4), fill=fill, feature_size=4)
    axes = perlin._lattice(world.bounds, 4)
    field = perlin._noise(seed, [axis / 4 for axis in axes])
    high = (field > perlin._level(field, fill))[1:-1, 1:-1, 1:-1].ravel()[::97]
    nodes = np.stack(np.meshgrid(*(x[1:-1] for x in axes), indexing="ij"), -1).reshape(-1, 3)[::97]
    sure = world.distance(nodes) > 0.01
    assert np.array_equal(world.inside(nodes[sure]), high[sure])


def test_ribs_leave_a_solid_solid():
    solids = Solids()
    solids.box((1, 1, 0), (3, 3, 2))
    solids.pole((-2.1, 0, 0), (-2, 0, 3), (1.0, 0.6), sides=8)
    assert world_of(*solids._triangles, GROUND).inside(PLACES).tolist() == [1, 1, 0]


def test_generated_solids_may_overlap_and_nest():
    solids = Solids()
    solids.box((0, 0, 0), (4, 4, 3))
    solids.box((1, 1, 0), (1.5, 1.5, 1))
    solids.box((3, 0, 0), (6, 4, 3))
    solids.pole((-2.1, 0, 0), (-2, 0, 3), (1.0, 0.6), sides=8)
    stated = StatedSolids(solids.closed())
    inside = [(2, 2, 1), (1.2, 1.2, 0.5), (3.5, 2, 1), (-2, 0, 1), (-1.4, 0.1, 1)]
    assert all(stated.inside(np.array(place)) for place in inside)
    assert not any(stated.inside(np.array(p)) for p in [(2, 2, 4), (2, 2, -1), (-1.2, 0, 2.9)])


def test_a_crop_neither_opens_a_solid_nor_fills_a_room(tmp_path):
    save_world(world_of(box(*ROOM), TABLE), path := tmp_path / "room.obj")
    world = load_world(path, bounds=[(-3, -3, 0.5), (2.5, 2.5, 1.5)])
    assert world.inside(PLACES).tolist() == [1, 0, 0]
