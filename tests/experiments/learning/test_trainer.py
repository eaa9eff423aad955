import numpy as np
import pytest

from stitcher.core import InputError
from stitcher.experiments.learning.adam import fit, gradients
from stitcher.experiments.learning.trainer import train
from stitcher.planner import Planner
from stitcher.planner.network import forward
from stitcher.worlds import World, office_world


def test_gradients_against_finite_differences():
    rng = np.random.default_rng(0)
    layers = [rng.normal(size=shape) for shape in ((5, 3), (4, 3), (4, 1))]
    x, y = rng.normal(size=(30, 4)), rng.normal(size=30)

    def loss():
        error = np.abs(forward(layers, x)[-1][:, 0] - y)
        return np.where(error < 1, error**2 / 2, error - 0.5).mean()

    for weights, slopes in zip(layers, gradients(layers, x, y), strict=True):
        for index in np.ndindex(weights.shape):
            before = loss()
            weights[index] += 1e-7
            assert (loss() - before) / 1e-7 == pytest.approx(slopes[index], abs=1e-4)
            weights[index] -= 1e-7


def test_fit_learns_a_function_of_unscaled_inputs():
    rng = np.random.default_rng(1)
    x = rng.normal((5, -3), (2, 0.5), (6000, 2))
    y = np.abs(x[:, 0] - 5) / 2 + x[:, 1] + 3
    layers = fit(x[:5000], y[:5000], 16, 80, rng)
    assert np.abs(forward(layers, x[5000:])[-1][:, 0] - y[5000:]).mean() < 0.05


def test_a_trained_model_saves_primitives_on_new_queries():
    world = office_world(1, size=(24, 18, 3))
    model = train([world], queries=250, epochs=30, width=16, extra_cost=0.01)
    totals = np.zeros((2, 2))
    for row, heuristic in enumerate(("tight", model)):
        planner = Planner(world, "paper", heuristic=heuristic, recovery=True)
        for seed in range(40):
            if not (result := planner.search(*planner.pick_route(seed))).recovery:
                totals[row] += result.edges, result.cost
    assert totals[1, 0] < 0.8 * totals[0, 0]
    assert totals[1, 1] < 1.15 * totals[0, 1]


@pytest.mark.parametrize(
    ("worlds", "cause"),
    [
        (0, "at least 1"),
        ([], "a count or a list"),
        ([World.from_points(np.empty((0, 3)), [[0, 0, 0], [4, 4, 3]])], "larger map"),
    ],
)
def test_bad_worlds(worlds, cause):
    with pytest.raises(InputError, match=cause):
        train(worlds, queries=5)
