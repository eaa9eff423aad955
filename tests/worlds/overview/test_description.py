"""Descriptions against known worlds, and warnings against worlds that were spoiled on purpose."""

import re
from dataclasses import replace

import numpy as np
import pytest

from stitcher.worlds import World, load_world, town_world
from stitcher.worlds.geometry.raw_geometry import Source
from stitcher.worlds.loading import GENERATORS
from stitcher.worlds.overview.description import describe, find_warnings


def hall(size=(30, 20, 3), count=20_000, seed=0):
    """Points on the six faces of a box."""
    rng = np.random.default_rng(seed)
    points = rng.random((count, 3))
    points[np.arange(count), rng.integers(3, size=count)] = rng.integers(2, size=count)
    return points * size


def test_a_lattice_is_measured_even_if_its_points_repeat():
    lattice = 0.25 * np.mgrid[:21, :17, :13].reshape(3, -1).T + 5e6
    found = describe(World.from_points(np.vstack([lattice] * 3)))
    assert (found.size, found.points, found.triangles) == ((5, 4, 3), 3 * 21 * 17 * 13, 0)
    assert found.spacing == pytest.approx(0.25)


@pytest.mark.parametrize("count", [0, 1, 100])
def test_a_world_without_two_places_has_no_spacing_and_no_warning(count):
    world = World.from_points(np.ones((count, 3)), [[0, 0, 0], [5, 5, 5]])
    assert describe(world).spacing is None
    assert find_warnings(world) == []


@pytest.mark.parametrize("size", [(30, 20, 3), (58, 45, 2.8), (6, 4, 2.5)])
@pytest.mark.parametrize("unit", [0.001, 0.01, 0.0254])
def test_the_true_unit_is_offered_first(size, unit):
    (warning,) = find_warnings(World.from_points(hall(size) / unit))
    assert re.findall(r"--scale (\S+)", warning)[0] == str(unit)


def test_a_stated_unit_that_shrinks_the_world_is_undone():
    world = replace(World.from_points(hall() / 100), source=Source(unit=0.01, unit_stated=True))
    assert "--scale 1 makes it 30 × 20 × 3 m" in find_warnings(world)[0]


def test_degrees_are_not_taken_for_a_scale():
    (warning,) = find_warnings(World.from_points(hall() / [8e4, 1e5, 1] + [-118.4, 34.1, 100]))
    assert "degrees" in warning


@pytest.mark.parametrize("true", "xyz")
@pytest.mark.parametrize("applied", "xyz")
def test_the_offered_axis_is_the_files_own(tmp_path, true, applied):
    size = np.insert([30, 20], "xyz".index(true), 3)
    np.savetxt(tmp_path / "hall.xyz", hall(size, 2000))
    found = find_warnings(load_world(tmp_path / "hall.xyz", up=applied))
    assert [warning.split("give ")[1] for warning in found] == [f"--up {true}"] * (true != applied)


@pytest.mark.parametrize("seed", range(6))
def test_the_offered_bounds_hold_the_world_and_no_stray(seed):
    rng = np.random.default_rng(seed)
    origin = np.array([5e5, 4e6, 100]) * (seed % 2)
    directions = rng.normal(size=(3**seed, 3))
    strays = directions / np.linalg.norm(directions, axis=1)[:, None]
    strays *= rng.uniform(200, 3000, (len(strays), 1))
    world = World.from_points(np.vstack([hall(seed=seed), strays]) + origin)
    (warning,) = find_warnings(world)
    assert warning.startswith(f"{len(strays)} stray point")
    box = np.array(warning.split("--bounds ")[1].split(), float).reshape(2, 3)
    assert box - origin == pytest.approx(np.array([[0, 0, 0], [30, 20, 3]]), abs=0.002)
    assert find_warnings(world, settled=["bounds"]) == []


@pytest.mark.parametrize(
    "points",
    [
        hall((60, 41, 46)),
        hall((40, 2, 3)),  # a corridor
        hall((4, 4, 30)),  # a shaft
        hall((2.5, 2.5, 2)),  # a cage
        hall((1500, 1200, 60)) + np.array([5e5, 4e6, 0]),  # a survey
        hall((20, 370, 80)) + np.array([6e5, 8e5, 400]),  # a strip of one, on a hill
        np.vstack([hall(), np.linspace([5, 5, 3], [5, 5, 16], 100)]),  # with a mast
    ],
)
def test_sound_places_raise_no_warning(points):
    assert find_warnings(World.from_points(points)) == []


@pytest.mark.parametrize("kind", GENERATORS)
def test_generated_worlds_raise_no_warning(kind):
    world = town_world(1, size=(150, 150, 60)) if kind == "town" else load_world(f"{kind}:1")
    assert find_warnings(world) == []
