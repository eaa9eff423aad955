import dataclasses
import subprocess
import sys
import weakref

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from stitcher.core import InputError, StitcherWarning
from stitcher.worlds import World, load_world

BOX = [[0, 0, 0], [4, 4, 4]]
CORNERS = [[0, 0, 0], [1, 0, 0], [0, 1, 0]]


def test_a_cloud_measures_distance_to_its_nearest_point():
    rng = np.random.default_rng(0)
    points, positions = rng.normal(size=(2, 300, 3))
    world = World.from_points(points)
    np.testing.assert_allclose(world.distance(positions), cdist(positions, points).min(axis=1))
    assert world.point_clearance(0.3) == 0.3
    assert world.distance([]).shape == (0,)


def test_a_world_owns_its_arrays_and_cannot_change():
    points = np.array(CORNERS, dtype=float)
    cloud, mesh = World.from_points(points), World.from_mesh(points, [[0, 1, 2]])
    points += 1
    assert cloud.points.tolist() == sorted(mesh.mesh.vertices.tolist(), key=CORNERS.index)
    for values in (cloud.points, cloud.bounds, mesh.points, mesh.mesh.vertices, mesh.mesh.faces):
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        cloud.name = "other"


def test_worlds_are_weak_keys_by_identity():
    first, second = World.from_points(CORNERS), World.from_points(CORNERS)
    first.distance(CORNERS)
    cache = weakref.WeakKeyDictionary({first: 1, second: 2})
    del first
    assert list(cache.values()) == [2]


def test_an_empty_world_is_infinitely_clear():
    for world in (World.from_points([], BOX), World.from_mesh([], [], BOX)):
        assert world.points.shape == (0, 3) and world.mesh is None
        assert world.bounds.tolist() == BOX
        assert world.distance([[1, 1, 1]]).tolist() == [np.inf]


def test_points_that_are_not_finite_are_dropped_with_a_warning():
    with pytest.warns(StitcherWarning, match="dropped 1 "):
        assert World.from_points([*CORNERS, [0, np.nan, 9]]).points.tolist() == CORNERS


def test_repeated_and_collapsed_faces_and_unused_vertices_are_dropped():
    vertices = [*CORNERS, *CORNERS, [99, 99, 99]]
    world = World.from_mesh(vertices, [[0, 1, 2], [5, 4, 3], [0, 3, 1]])
    assert world.mesh.vertices[world.mesh.faces].tolist() == [CORNERS]
    assert world.source.dropped_faces == 2
    assert world.bounds.tolist() == [[0, 0, 0], [1, 1, 0]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: World.from_points([]), "give its bounds"),
        (lambda: World.from_points([[1, 2]]), "n × 3"),
        (lambda: World.from_points("cloud.pcd"), "n × 3"),
        (lambda: World.from_points(CORNERS, BOX[::-1]), "low corner"),
        (lambda: World.from_points([[0, 0, 1e30]], BOX), "beyond the limit"),
        (lambda: World.from_mesh(CORNERS, [[1, 2, 3]]), "names vertex 3"),
        (lambda: World.from_mesh(CORNERS, [[-1, 0, 1]]), "names vertex -1"),
        (lambda: World.from_mesh(CORNERS, [[0, 1, 1.5]]), "names vertex 1.5"),
        (lambda: World.from_mesh([*CORNERS, [np.nan] * 3], [[0, 1, 3]]), "not finite"),
        (lambda: World.from_points(CORNERS).distance([[0, 0, np.nan]]), "finite"),
        (lambda: World.from_points(CORNERS).point_clearance(-1), "at least 0"),
        (lambda: load_world(None), "path or perlin:SEED"),
        (lambda: load_world("perlin:1.5"), "whole number"),
        (lambda: load_world("perlin"), "whole number"),
        (lambda: load_world("missing.pcd"), "does not exist"),
        (lambda: load_world(__file__), r"no known type.*\.pcd"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_reading_a_cloud_imports_no_heavy_library(tmp_path):
    (tmp_path / "a.pcd").write_text("FIELDS x y z\nPOINTS 1\nDATA ascii\n1 2 3\n")
    script = (
        "import sys; from stitcher.worlds import load_world; load_world('a.pcd');"
        "print({'scipy', 'trimesh', 'skimage', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).strip() == b"set()"
