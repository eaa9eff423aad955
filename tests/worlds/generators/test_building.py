"""Buildings are repeatable, and every place in one can be reached."""

import numpy as np
import pytest
from scipy import ndimage

from stitcher.core import InputError
from stitcher.worlds import building_world, load_world


def regions(world, z, clearance, step=0.1):
    xs, ys = (np.arange(low + step / 2, high, step) for low, high in world.bounds.T[:2])
    places = np.stack(np.meshgrid(xs, ys, [z], indexing="ij"), axis=-1).reshape(-1, 3)
    return ndimage.label(world.distance(places).reshape(len(xs), len(ys)) > clearance)[1]


def test_every_seed_has_its_own_repeatable_building():
    seeds = [0, 1, -1, 2**64, 0]
    meshes = [building_world(x, size=(16, 14, 3)).mesh.vertices.tobytes() for x in seeds]
    assert len(set(meshes)) == 4 and meshes[0] == meshes[-1]
    world = load_world("building:-1", generator={"size": (16, 14, 3)})
    assert world.name == "building:-1" and world.mesh.vertices.tobytes() == meshes[2]


@pytest.mark.parametrize(
    ("seed", "settings"),
    [
        (0, {"size": (26, 22, 3)}),
        (1, {"size": (5, 5, 3)}),
        *((n, {"size": (17, 15, 3), "room_size": 3, "corridor_width": 1.8}) for n in range(2, 6)),
        (6, {"size": (30, 7, 3), "room_size": 7, "door_width": 2, "corridor_width": 3.2}),
    ],
)
def test_all_is_joined_through_doors(seed, settings):
    world = building_world(seed, **settings)
    assert regions(world, 1.2, 0.33) == 1
    # Above the doors the rooms are separate, and none is twice as long as usual.
    rooms = np.prod(settings["size"][:2]) / (2 * settings.get("room_size", 5)) ** 2
    assert regions(world, 2.6, 0.15, step=0.2) >= rooms


@pytest.mark.parametrize(
    "settings", [{"door_width": 0.5}, {"corridor_width": 1}, {"room_size": 1}, {"size": (2, 9, 3)}]
)
def test_what_leaves_no_way_through_is_refused(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        building_world(**settings)
