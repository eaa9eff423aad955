import numpy as np
import pytest
from scipy import ndimage

from stitcher.core import InputError
from stitcher.planner import NoPathError, Planner
from stitcher.worlds import load_world, town_world

SMALL = {"size": (60, 60, 10), "plot_size": 30}


def regions_at(world, z, clearance):
    """The places of a level grid, and the labels and count of its connected free parts."""
    xs, ys = (np.arange(low, high, 0.15) for low, high in world.bounds.T[:2])
    places = np.stack(np.meshgrid(xs, ys, [z], indexing="ij"), axis=-1)[:, :, 0]
    free = world.distance(places.reshape(-1, 3)).reshape(places.shape[:2]) > clearance
    return places, *ndimage.label(free)


def test_the_default_town_is_a_square_kilometre():
    world = load_world("town:-3")
    assert world.name == "town:-3"
    np.testing.assert_array_equal(world.bounds, [[-500, -500, 0], [500, 500, 60]])
    assert (world.points >= world.bounds[0]).all()
    assert (world.points <= world.bounds[1]).all()


def test_every_seed_has_its_own_repeatable_town():
    clouds = [town_world(seed, **SMALL).points.tobytes() for seed in (0, 1, -1, 10**5000, 0)]
    assert len(set(clouds)) == 4
    assert clouds[0] == clouds[-1]


@pytest.mark.parametrize("seed", [0, 1])
def test_every_hall_is_closed_but_for_its_door(seed):
    world = town_world(seed, **SMALL)
    assert regions_at(world, 0.0, 0.3)[2] == 0
    assert regions_at(world, 1.2, 0.3)[2] == 1
    assert regions_at(world, 1.2, 0.55)[2] == 4 + 1
    assert regions_at(world, 3.0, 0.3)[2] == 4 + 1


def test_a_plan_leads_from_hall_to_hall_if_the_doors_are_wide_enough():
    world = town_world(2, **SMALL)
    places, labels, _ = regions_at(world, 3.0, 0.3)
    start, goal = (places[labels == label].mean(axis=0) for label in (2, 5))
    plan = Planner(world).plan(start, goal)
    assert world.distance(plan.sample(np.linspace(0, plan.duration, 5000))).min() >= 0.3 - 1e-6
    with pytest.raises(NoPathError, match="sealed"):
        Planner(world, clearance=0.7).plan(start, goal)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"seed": 1.5}, "whole number"),
        ({"size": (1e4, 100, 30)}, "size along x must be at most"),
        ({"door_width": 0.5}, "at least 0.8"),
        ({"size": (1500, 1500, 200)}, "limit is 20,000,000"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        town_world(**settings)
