import json

import numpy as np
import pytest

from stitcher.core import InputError
from stitcher.planner import HeuristicModel, Planner, SampledConstraint
from stitcher.planner.inspection.stepped_search import SteppedSearch
from stitcher.planner.stitching.features import FEATURES
from stitcher.worlds import World


def random_model(seed=0, **changes):
    rng = np.random.default_rng(seed)
    shapes = {"first": (len(FEATURES) + 1, 9), "second": (10, 5), "third": (6, 1)}
    return HeuristicModel(
        **{name: 0.4 * rng.normal(size=s) for name, s in shapes.items()} | changes
    )


def searches(world, count=12, **settings):
    planner = Planner(world, "paper", **settings)
    return [planner.search(*planner.pick_route(seed)) for seed in range(count)]


def outcomes(results):
    """Leaves out the edges of disconnected graphs, which a guided search generates twice."""
    return [(0 if r.recovery else r.edges, round(r.cost, 6)) for r in results]


def test_compiled_model_equals_the_same_network_in_numpy(maze):
    model = random_model(inflation=1.1)

    def in_numpy(node):
        x = np.maximum(np.append(node.features, 1) @ model.first, 0)
        x = np.maximum(np.append(x, 1) @ model.second, 0)
        return 1.1 * (node.bound + 1000 * (np.append(x, 1) @ model.third))

    compiled = outcomes(searches(maze, heuristic=model))
    assert compiled == outcomes(searches(maze, heuristic=in_numpy))
    assert compiled != outcomes(searches(maze))
    anything = SampledConstraint(lambda p, v, a: np.ones(len(p), bool))
    assert compiled[:2] == outcomes(searches(maze, 2, heuristic=model, constraints=[anything]))


@pytest.mark.parametrize("answer", [np.nan, -np.inf, 0])
def test_an_estimate_below_the_bound_leaves_the_search_as_it_is(maze, answer):
    assert outcomes(searches(maze, heuristic=lambda node: answer)) == outcomes(searches(maze))


def test_any_estimate_gives_a_proved_plan(kit, maze):
    rng = np.random.default_rng(0)
    planner = Planner(maze, "paper", heuristic=lambda n: rng.choice([np.nan, np.inf, -1, 1e9]))
    for seed in range(15):
        start, goal = planner.pick_route(seed)
        kit.assert_legal(planner, planner.plan(start, goal), start, goal)


def test_a_clamp_of_one_gives_the_cost_of_a_star(maze):
    clamped = searches(maze, heuristic=lambda node: np.inf, heuristic_clamp=1)
    assert outcomes(clamped) == outcomes(searches(maze))


@pytest.mark.parametrize("settings", [{"heuristic": "learned"}, {"heuristic_weight": 1.3}])
def test_guessing_saves_primitives_at_little_cost(maze, settings):
    exact, guided = (np.array(outcomes(searches(maze, 40, **s))) for s in ({}, settings))
    assert guided[:, 0].sum() < 0.85 * exact[:, 0].sum()
    assert np.mean(guided[:, 1] / exact[:, 1]) < 1.03


def test_a_function_sees_the_users_coordinates(maze):
    shift, seen = np.array([5e5, 4e6, 100]), []
    far = World.from_points(maze.points + shift, maze.bounds + shift)
    result = searches(far, 1, heuristic=lambda node: seen.append(node) or 0)[0]
    np.testing.assert_allclose(seen[0].position, result.waypoints[1], atol=1e-6, rtol=0)
    np.testing.assert_allclose(seen[0].waypoints, result.waypoints[2:], atol=1e-6, rtol=0)


@pytest.mark.parametrize("answer", [None, "3", [1, 2]])
def test_a_function_must_return_a_number(maze, answer):
    with pytest.raises(InputError, match="one number"):
        searches(maze, 1, heuristic=lambda node: answer)


def test_true_cost_to_go_completes_the_best_plan(maze):
    planner = Planner(maze, "paper")
    search = SteppedSearch(planner, 64)
    best = next(result for result in searches(maze) if not result.recovery)
    search.begin(best.waypoints)
    totals = [search.cost_so_far(row) + search.cost_to_go(row) for row in range(search.count)]
    # Alone, a branch keeps accelerations that the greedy rule would have replaced.
    assert min(totals) == pytest.approx(best.cost, rel=0.02)
    while not search.is_goal(0):
        search.expand(0)
    assert (search.edges, search.cost_so_far(0)) == (best.edges, pytest.approx(best.cost))
    np.testing.assert_allclose(
        search.trajectory(0).coefficients, best.trajectory.coefficients, atol=1e-8
    )


def test_model_file_round_trip(maze, tmp_path):
    model = random_model(inflation=1.2, origin="a test")
    model.save(tmp_path / "model.npz")
    assert HeuristicModel.load(tmp_path / "model.npz").origin == "a test"
    stored = searches(maze, 4, heuristic=str(tmp_path / "model.npz"))
    assert outcomes(stored) == outcomes(searches(maze, 4, heuristic=model))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"first": np.zeros((3, 9))}, "first layer must be 35"),
        ({"third": np.full((6, 1), np.nan)}, "finite"),
        ({"second": np.array([{}], object)}, "not a stitcher-heuristic file"),
        ({"header": json.dumps({"format": "stitcher-heuristic", "version": 9})}, "upgrade"),
    ],
)
def test_bad_model_files(tmp_path, change, cause):
    random_model().save(tmp_path / "good.npz")
    np.savez(tmp_path / "bad.npz", **dict(np.load(tmp_path / "good.npz")) | change)
    with pytest.raises(InputError, match=cause):
        HeuristicModel.load(tmp_path / "bad.npz")


def test_damaged_model_files_load_or_get_one_line(tmp_path):
    random_model().save(path := tmp_path / "model.npz")
    whole, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for trial in range(300):
        data = bytearray(whole[: rng.integers(1, len(whole))] if trial % 4 == 0 else whole)
        data[rng.integers(len(data))] = rng.integers(256)
        path.write_bytes(data)
        try:
            HeuristicModel.load(path)
        except InputError:
            refused += 1
    assert refused > 200
