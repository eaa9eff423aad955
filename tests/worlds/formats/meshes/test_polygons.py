import numpy as np
import pytest
from matplotlib.path import Path
from scipy.spatial.transform import Rotation

from stitcher.core import StitcherWarning
from stitcher.worlds.formats.meshes.polygons import strips, triangulate, with_holes

DOORWAY = [(0, 0), (2, 0), (2, 2), (3, 2), (3, 0), (5, 0), (5, 3), (0, 3)]
SQUARE, WINDOW = [(0, 0), (5, 0), (5, 5), (0, 5)], [(1, 1), (1, 3), (3, 3), (3, 1)]
PROBES = np.random.default_rng(0).uniform(-5, 5, (3000, 2))


def raised(outline):
    return np.column_stack([outline, np.zeros(len(outline))])


def inside(outline):
    return Path(np.array(outline)).contains_points(PROBES).astype(int)


def layers(outline, faces):
    """How many triangles lie on each probe."""
    return sum(inside(corners) for corners in np.array(outline)[faces])


def cut(vertices):
    return triangulate(vertices, np.arange(len(vertices)), np.array([len(vertices)]))


@pytest.mark.parametrize("seed", range(20))
def test_a_star_in_any_plane_far_away_is_covered_exactly_once(seed):
    random = np.random.default_rng(seed)
    angles = (np.arange(12) + random.uniform(0, 0.9, 12)) * np.pi / 6 * (-1) ** seed
    outline = random.uniform(1, 5, (12, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    faces = cut(Rotation.random(rng=seed).apply(raised(outline)) + 5e6)
    np.testing.assert_array_equal(layers(outline, faces), inside(outline))


@pytest.mark.parametrize("start", range(8))
def test_a_doorway_is_open_whichever_corner_comes_first(start):
    outline = np.roll(DOORWAY, start, axis=0)
    np.testing.assert_array_equal(layers(outline, cut(raised(outline))), inside(outline))


@pytest.mark.parametrize("way", [1, -1])
def test_a_hole_is_open_whichever_way_it_runs(way):
    faces = with_holes(raised(SQUARE + WINDOW), [np.arange(4), np.arange(4, 8)[::way]])
    np.testing.assert_array_equal(layers(SQUARE + WINDOW, faces), inside(SQUARE) - inside(WINDOW))


def test_a_hole_that_is_joined_to_the_outline_by_a_slit_is_open():
    outline = [*SQUARE, SQUARE[0], *WINDOW, WINDOW[0]]
    faces = cut(raised(outline))
    np.testing.assert_array_equal(layers(outline, faces), inside(SQUARE) - inside(WINDOW))


def test_corners_on_a_line_and_the_tip_of_a_spike_are_kept():
    outline = [*DOORWAY[:7], (4, 3), (3, 3), (3, 4.5), (3, 3), (1, 3), DOORWAY[7]]
    faces = cut(raised(outline))
    assert {outline[k] for k in faces.ravel()} == set(outline)
    np.testing.assert_array_equal(layers(outline, faces), inside(DOORWAY))


def test_a_polygon_that_crosses_itself_loses_nothing():
    outline = [(0, 0), (5, 4), (5, 0), (0, 2)]
    with pytest.warns(StitcherWarning, match="crosses itself"):
        faces = cut(raised(outline))
    assert (layers(outline, faces) >= inside(outline)).all()


@pytest.mark.parametrize("indexed", [True, False])
def test_the_joins_of_strips_are_no_wires(indexed):
    apart = raised([(0, 0), (0, 1), (1, 0), (5, 0), (5, 1), (6, 0)])
    row = np.array([0, 1, 2, 2, 3, 3, 4, 5])
    vertices, corners = (apart, row) if indexed else (apart[row], np.arange(8))
    found = vertices[strips(vertices, corners, np.array([8]))]
    assert np.sort(found[..., 0]).tolist() == [[0, 0, 1], [5, 5, 6]]


def test_a_hole_that_crosses_its_outline_keeps_every_edge():
    vertices = raised([*SQUARE, (7, 1), (2, 2), (7, 4)])
    with pytest.warns(StitcherWarning, match="crosses"):
        faces = with_holes(vertices, [np.arange(4), np.arange(4, 7)])
    assert {(4, 5, 5), (5, 6, 6), (6, 4, 4)} <= set(map(tuple, faces.tolist()))
