import itertools

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.distance import pdist

from stitcher.core import InputError
from stitcher.worlds import World, forest_world, load_world, office_world, parking_world
from stitcher.worlds.geometry.solids import Solids

GENERATORS = {"office": office_world, "forest": forest_world, "parking": parking_world}


def slice_at(world, z, step=0.05):
    """The exact distance to the obstacles over a level grid."""
    xs, ys = (np.arange(low + step / 2, high, step) for low, high in world.bounds.T[:2])
    places = np.stack(np.meshgrid(xs, ys, [z], indexing="ij"), axis=-1).reshape(-1, 3)
    return world.distance(places).reshape(len(xs), len(ys))


@pytest.mark.parametrize(
    ("kind", "size"), [("office", (40, 30, 3)), ("forest", (50, 50, 6)), ("parking", (45, 35, 3))]
)
def test_the_default_worlds(kind, size):
    world = load_world(f"{kind}:-3")
    assert world.name == f"{kind}:-3"
    np.testing.assert_array_equal(world.bounds, [[-0.5, -0.5, 0], [0.5, 0.5, 1]] * np.array(size))
    assert world.gap == 0.07
    assert slice_at(world, 0.0, step=2).max() < 1e-9


@pytest.mark.parametrize("make", GENERATORS.values())
def test_every_seed_has_its_own_repeatable_world(make):
    seeds = [0, 1, -1, 2**64, 10**5000]
    meshes = [make(seed, size=(15, 15, 2)).mesh.vertices.tobytes() for seed in seeds]
    assert len(set(meshes)) == len(seeds)
    assert make(np.int8(-1), size=(15, 15, 2)).mesh.vertices.tobytes() == meshes[2]


@pytest.mark.parametrize(
    ("seed", "settings", "rooms"),
    [
        (0, {"size": (22, 12, 3)}, 8),
        (1, {"size": (5.2, 5.2, 3)}, 4),
        (
            2,
            {"size": (14, 14, 3), "room_size": 2, "corridor_width": 1, "door_width": 0.8},
            3 * 2 * 6,
        ),
        (3, {"size": (12, 16, 3), "room_size": 3, "door_width": 2.6}, 4),
    ],
)
def test_every_room_is_reached_through_a_door(seed, settings, rooms):
    world = office_world(seed, **settings)
    assert ndimage.label(slice_at(world, 1.2) > 0.33)[1] == 1
    # Above the doors the rooms are separate, and the corridors are one more region.
    assert ndimage.label(slice_at(world, 2.6, step=0.1) > 0.1)[1] == rooms + 1


def test_a_forest_has_its_density_and_spacing():
    world = forest_world(4, size=(15, 12, 3), density=0.1, spacing=1.5, branches=0)
    vertices = world.mesh.vertices
    feet = vertices[(vertices[:, 2] == 0) & (np.abs(vertices[:, :2]) != (7.5, 6)).any(axis=1)]
    widths = pdist(feet)
    assert not ((widths > 2 * 0.28) & (widths < 1.5)).any()
    trees = sum((np.linalg.norm(feet[:n] - foot, axis=1) > 1).all() for n, foot in enumerate(feet))
    assert trees == 18
    assert vertices[:, 2].max() == 3


def test_the_parking_structure_has_a_ceiling_columns_and_a_clear_loop():
    world = parking_world(1, cars=1)
    assert slice_at(world, 3.0, step=2).max() < 1e-9
    assert ndimage.label(slice_at(world, 2.2, step=0.25) < 0.3)[1] == 4 * 3 + 1
    corners = np.array([[-18, -4.4, 1.4], [18, -4.4, 1.4], [18, 4.4, 1.4], [-18, 4.4, 1.4]])
    loop = np.linspace(corners, np.roll(corners, 1, axis=0), 200).reshape(-1, 3)
    assert world.distance(loop).min() > 1.29


def test_thick_solids_have_no_hollow():
    box, pole = Solids(), Solids()
    box.box((-2, -1.5, 0), (2, 1.5, 3))
    pole.pole((0, 0, 0), (0, 0, 3), (1.7, 1.7), sides=8)
    inside = np.random.default_rng(0).uniform([-1.1, -1.1, 0], [1.1, 1.1, 3], (3000, 3))
    for solids in (box, pole):
        assert World.from_mesh(*solids.mesh()).distance(inside).max() <= 0.18


def test_a_thin_box_faces_outwards():
    solids = Solids()
    solids.box((1, 2, 3), (3, 2.25, 7))
    vertices, faces = solids.mesh()
    assert np.linalg.det(vertices[faces]).sum() / 6 == pytest.approx(2)


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        *itertools.product(GENERATORS, [{"seed": 1.5}], ["whole number"]),
        *itertools.product(GENERATORS, [{"size": (1e4, 20, 3)}], ["size along x must be at most"]),
        ("office", {"door_width": 0.5}, "at least 0.8"),
        ("office", {"size": (20, 4, 3)}, "size along y must be at least"),
        ("forest", {"density": 1}, "do not fit"),
        ("forest", {"size": (500, 500, 5)}, "limit is 10,000"),
        ("parking", {"cars": 40}, "at most 1"),
        ("parking", {"column_width": 5}, "at most 3"),
    ],
)
def test_bad_settings_are_refused(kind, settings, message):
    with pytest.raises(InputError, match=message):
        GENERATORS[kind](**settings)
