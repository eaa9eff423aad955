"""The map's answers against brute force, fresh and after any sequence of updates."""

import copy
import gc

import numpy as np
import pytest
from scipy.spatial import KDTree

from stitcher.core.kernels.jit import kernel
from stitcher.core.kernels.records import word_at
from stitcher.core.kernels.vectors import load, put
from stitcher.planner.maps.cells import free_nodes
from stitcher.planner.maps.field import interpolate
from stitcher.planner.maps.pages import OLD
from stitcher.planner.maps.space import distance_bound, nearest, points_within
from stitcher.planner.maps.updates import build_space, updated_space
from stitcher.planner.paths.roadmap import all_hubs

SIZE = np.array([14.0, 7.0, 6.5])  # three pages by two by two


@kernel
def ask(space, probes, answers):
    for n in range(len(probes)):
        p = load(probes, n)
        squared, point = nearest(space, p, 1.2)
        put(answers, n, point)
        answers[n, 3], answers[n, 4] = squared, distance_bound(space, p)
        answers[n, 5], answers[n, 6] = (
            interpolate(space, p, False)[0],
            interpolate(space, p, True)[0],
        )


@kernel
def read_word(record, n):
    return word_at(record, n)


def answers_of(space, probes):
    ask(space, probes, answers := np.empty((len(probes), 7)))
    return answers


def distances(points, probes, most):
    return (
        np.minimum(KDTree(points).query(probes)[0], most)
        if len(points)
        else np.full(len(probes), most)
    )


@pytest.mark.parametrize(("clearance", "step"), [(0.3, 0.1), (0.05, 0.2), (1.5, 0.05)])
def test_distances_agree_with_a_kd_tree(clearance, step):
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, SIZE + 1, (1500 if clearance < 1 else 60, 3))
    space = build_space(points, np.zeros(3), SIZE, clearance, step)
    near, far = clearance + 2 * step, clearance + 10 * step
    probes = rng.uniform(0, SIZE, (4000, 3))
    found, truth = answers_of(space, probes), distances(points, probes, np.inf)
    np.testing.assert_allclose(np.sqrt(found[:, 3]), np.minimum(truth, 1.2), atol=1e-12)
    bound = np.sqrt(np.maximum(found[:, 4], 0))
    assert (bound <= truth + 1e-9).all()
    assert np.median((truth - bound)[truth < clearance + step / 2]) < 1e-3
    for column, spacing, reach in ((5, step, near), (6, 4 * step, far)):  # exact at the nodes
        nodes = spacing * np.floor(probes / spacing)
        shortfall = distances(points, nodes, reach) ** 2 - answers_of(space, nodes)[:, column]
        assert shortfall.min() > -1e-9
        assert shortfall.max() < 3 * reach**2 / 60_000


def test_points_within_a_box_come_once_each():
    points = np.mgrid[-0.8:14:0.8, -0.8:7:0.8, 0:7:0.8].reshape(3, -1).T  # some on the pages' faces
    space, low, high = (
        build_space(points, np.zeros(3), SIZE, 0.3, 0.1),
        np.full(3, -0.9),
        SIZE - 0.05,
    )
    inside = points[((points >= low) & (points <= high)).all(axis=1)]
    assert sorted(points_within(space, low, high).tolist()) == sorted(inside.tolist())


@pytest.mark.parametrize("seed", range(4))
def test_any_sequence_of_updates_equals_a_fresh_map_and_leaves_the_old_ones(seed):
    rng, points, history = np.random.default_rng(seed), np.empty((0, 3)), []
    space, probes = (
        build_space(points, np.zeros(3), SIZE, 0.3, 0.1),
        rng.uniform(0, SIZE, (1500, 3)),
    )
    for turn in range(14):
        centre, count = rng.uniform(0, SIZE), rng.choice([0, 3, 60, 700])
        added = centre + rng.normal(size=(count, 3)) * rng.choice([0.05, 0.5, 2], 3)
        added = np.round(added, 1) if turn % 2 else added  # ties, repeats, and points on faces
        gone = rng.random(len(points)) < rng.choice([0, 0, 0, 0.02, 0.6, 1])
        removed = points[gone]
        points = np.vstack([points[distances(removed, points, 1) > 1e-6], added])
        space = updated_space(space, added, removed)
        if rng.random() < 0.3:  # so that some maps are updated before they are asked anything
            continue
        fresh = build_space(rng.permutation(points), np.zeros(3), SIZE, 0.3, 0.1)
        found = answers_of(space, probes)
        np.testing.assert_array_equal(found, answers_of(fresh, probes))
        np.testing.assert_allclose(np.sqrt(found[:, 3]), distances(points, probes, 1.2), atol=1e-12)
        for ours, theirs in zip(all_hubs(space), all_hubs(fresh), strict=True):
            np.testing.assert_array_equal(ours, theirs)
        assert sorted(space.used) == sorted(fresh.used)
        history.append((space, found))
    for space, found in history[::-1]:
        np.testing.assert_array_equal(answers_of(space, probes), found)
        history.pop()


def test_free_nodes_are_those_with_the_clearance():
    points = np.random.default_rng(1).uniform(0, SIZE, (2000, 3))
    space, shape = build_space(points, np.zeros(3), SIZE, 0.3, 0.1), np.array([30, 30, 20])
    truth = distances(points, 0.1 * (np.indices(shape).reshape(3, -1).T + 45), 1)
    free = free_nodes(space, np.full(3, 45), shape).ravel()
    free = free[(inside := (np.indices(shape)[1].ravel() + 45 <= 70))]
    assert truth[inside][free].min() > np.hypot(0.3, 0.05) > truth[inside][~free].max() - 1e-3


def test_a_dropped_map_gives_up_every_record():
    """A run of points that two maps share has two holders, and one when either goes."""

    def holders(record):
        return read_word(record, 0)

    points = np.array([[1.0, 1, 1], [13.9, 1, 1]])
    first = build_space(points, np.zeros(3), SIZE, 0.3, 0.1)
    answers_of(first, points)
    second = updated_space(first, points[:1] + 0.01, points[:0])
    run = read_word(first.table[0], OLD)
    assert (holders(second.table[8]), holders(run)) == (2, 2)
    with pytest.raises(TypeError, match="addresses"):
        copy.deepcopy(first)
    del first
    gc.collect()
    assert (holders(second.table[8]), holders(run)) == (1, 1)
