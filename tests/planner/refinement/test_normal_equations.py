"""The solver against a dense one, and the barrier against its definition."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from stitcher.core.kernels.jit import kernel
from stitcher.core.kernels.vectors import load
from stitcher.planner.refinement import normal_equations as equations
from stitcher.planner.refinement.barrier import Barrier, price


@kernel
def solved(system, spans, rows, numbers, rates):
    equations.clear(system)
    for n in range(len(spans)):
        r = rows[n]
        row = (load(r, 0), load(r, 1), load(r, 2), load(r, 3), load(r, 4), load(r, 5))
        equations.add_term(system, spans[n], row, numbers[n, 0], numbers[n, 1], numbers[n, 2])
    equations.tie_to_time(system, rates, len(rates))
    return equations.solve(system, len(rates), 0.0, True)


def test_the_banded_step_equals_the_dense_one():
    rng, points, held = np.random.default_rng(0), 14, 3
    spans, rows = rng.integers(0, points - 5, 200), rng.normal(size=(200, 6, 3))
    numbers, rates = rng.uniform(0.1, 2, (200, 3)), rng.normal(size=(held, 3))
    full = np.zeros((200, 3 * points))
    for line, span, row in zip(full, spans, rows, strict=True):
        line[3 * span : 3 * span + 18] = row.ravel()
    by_time = numbers[:, 0] + full[:, : 3 * held] @ rates.ravel()
    free = np.column_stack([full[:, 3 * held : -3 * held], by_time])
    gradient = free.T @ numbers[:, 1]
    step = -np.linalg.solve(free.T @ (numbers[:, 2:] * free), gradient)

    system = equations.new_system(points)
    assert solved(system, spans, rows, numbers, rates) == pytest.approx(gradient @ step)
    steps = system[:, equations.STEP]
    np.testing.assert_allclose([*steps[3 * held : -3 * held - 1], steps[-1]], step, atol=1e-10)


@pytest.mark.parametrize("c", [-0.299, -0.1, 0.0, 0.02, 3.0])
def test_the_price_is_its_definition(c):
    barrier = Barrier(0.02, 50.0, 0.3)

    def inner(log):
        share = np.exp(log) / 0.3
        return 0.02 * (share - 1 - np.log(share)) + 25.0 * (c + np.exp(log)) ** 2

    cost, force, _ = price(barrier, c)
    assert cost == pytest.approx(
        minimize_scalar(inner, bounds=(-15, 0), options={"xatol": 1e-9}).fun, abs=1e-9
    )
    slope = (price(barrier, c + 1e-7)[0] - price(barrier, c - 1e-7)[0]) / 2e-7
    assert force == pytest.approx(slope, rel=1e-4)
