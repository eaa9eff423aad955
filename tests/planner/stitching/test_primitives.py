import math

import numpy as np
import pytest
from numba import njit
from numpy.polynomial import polynomial as poly
from scipy.linalg import null_space
from scipy.optimize import minimize_scalar

from stitcher.core.kernels.vectors import load
from stitcher.planner.stitching.primitives import (
    CLOSED,
    OPEN,
    Ends,
    family,
    primitive,
    primitive_cost,
    solve_fan,
)


def least_effort(order, end, state, target, velocity, duration, terms=11):
    """Minimise the effort over all polynomials of a higher degree that meet the ends."""

    def row(derivative, s):
        return np.array(
            [math.perm(k, derivative) * s ** max(k - derivative, 0) for k in range(terms)]
        )

    fixed = order if end == CLOSED else 2
    rows = np.array([row(d, 0.0) for d in range(order)] + [row(d, 1.0) for d in range(fixed)])
    final = [target, velocity, np.zeros(3), np.zeros(3)]
    values = [state[d] * duration**d for d in range(order)]
    values += [final[d] * duration**d for d in range(fixed)]
    nodes, weights = np.polynomial.legendre.leggauss(terms)
    effort = np.array([row(order, (x + 1) / 2) for x in nodes]) * np.sqrt(weights / 2)[:, None]
    base, free = np.linalg.lstsq(rows, np.array(values), rcond=None)[0], null_space(rows)
    best = base - free @ np.linalg.lstsq(effort @ free, effort @ base, rcond=None)[0]
    return best, np.square(effort @ best).sum() / duration ** (2 * order - 1)


def random_case(rng):
    state = rng.normal(size=(4, 3)) * np.array([[5], [4], [3], [5]]) * rng.integers(0, 2, (4, 1))
    return state, state[0] + rng.normal(size=3) * 10 ** rng.uniform(-1.5, 1), rng.normal(size=3) * 4


@pytest.mark.parametrize("end", [OPEN, CLOSED])
@pytest.mark.parametrize("order", [2, 3, 4])
def test_primitive_has_the_least_effort_for_its_duration(order, end):
    rng, kind = np.random.default_rng(order), family(order, 1000.0)
    for _ in range(10):
        (state, target, velocity), duration = random_case(rng), rng.uniform(0.3, 3)
        best, effort = least_effort(order, end, state, target, velocity, duration)
        piece = np.array(primitive(kind, Ends(end, tuple(state), target, velocity), duration))
        s = np.linspace(0, 1, 9)
        np.testing.assert_allclose(
            poly.polyval(s * duration, piece), poly.polyval(s, best), atol=1e-6
        )
        cost = primitive_cost(kind, Ends(end, tuple(state), target, velocity), duration)
        assert cost == pytest.approx(1000 * duration + effort, rel=1e-6)


def fan(kind, end, state, target, velocities, durations, costs):
    first = (load(state, 0), load(state, 1), load(state, 2), load(state, 3))
    solve_fan(kind, end, first, load(target, 0), velocities, durations, costs)


@pytest.fixture(scope="module")
def compiled_fan():
    return njit(fan)


@pytest.mark.parametrize("end", [OPEN, CLOSED])
@pytest.mark.parametrize("order", [2, 3, 4])
def test_duration_is_the_global_minimum(compiled_fan, order, end):
    rng, ratios = np.random.default_rng(10 + order), []
    for _ in range(12):
        kind = family(order, float(rng.choice([10, 1000, 10_000])))
        state, target, _ = random_case(rng)
        # More than one batch of lanes; the last few coast, which makes a second, narrow valley.
        velocities = np.vstack([rng.normal(size=(15, 3)) * 4, state[1] * [[0], [0.9], [1], [1.1]]])
        if rng.random() < 0.4:
            target = state[0] + state[1] * rng.uniform(0.05, 1) + 0.01 * rng.normal(size=3)
        durations, costs = np.empty((2, len(velocities)))
        compiled_fan(kind, end, state, target[None], velocities, durations, costs)
        for n in (0, 15, 16, 17, 18):

            def cost(t, case=(kind, end, tuple(state), target, velocities[n])):
                return primitive_cost(case[0], Ends(*case[1:]), t)

            grid = np.geomspace(0.01, 50, 90)
            k = np.clip(np.argmin([cost(t) for t in grid]), 1, len(grid) - 2)
            best = minimize_scalar(cost, bounds=grid[[k - 1, k + 1]], options={"xatol": 1e-9})
            assert costs[n] == pytest.approx(cost(durations[n]), rel=1e-6)
            ratios.append(costs[n] / best.fun)
    assert max(ratios) < 1 + 1e-6


def test_rest_to_rest_duration_has_the_closed_form(compiled_fan):
    durations, costs = np.empty((2, 1))
    target = np.array([[3.0, 4.0, 0.0]])
    compiled_fan(
        family(3, 1000.0), CLOSED, np.zeros((4, 3)), target, np.zeros((1, 3)), durations, costs
    )
    assert durations[0] == pytest.approx((3600 * 25 / 1000) ** (1 / 6))
