from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.polynomial import polynomial as poly
from scipy.interpolate import BSpline

from stitcher.core import Vehicle
from stitcher.planner import Limits, Planner
from stitcher.planner.refinement.spline import new_spline, span_piece


def test_spans_agree_with_scipys_bspline():
    rng = np.random.default_rng(0)
    widths = rng.dirichlet(np.full(7, 3.0))
    spline = new_spline(widths, np.zeros((3, 3)), np.zeros(3), np.empty((0, 4)))
    points, knots = rng.normal(size=(12, 3)), np.concatenate([[0], np.cumsum(widths)])
    curve = BSpline(np.pad(knots, 5, "edge"), points, 5)
    for span, width in enumerate(widths):
        t = np.linspace(0, width, 2001)
        piece = np.array(span_piece(spline.basis, points, span, width))
        np.testing.assert_allclose(poly.polyval(t, piece).T, curve(knots[span] + t), atol=1e-10)
        own = points[span : span + 6]
        effort = np.trapezoid(np.square(curve(knots[span] + t, 3)).sum(axis=1), t)
        assert np.trace(own.T @ spline.stiffness[span] @ own) == pytest.approx(effort, rel=1e-4)


def test_free_space_reaches_the_unconstrained_optimum(empty):
    """From detouring waypoints to the closed-form primitive, whose cost is 1.2 ρ T."""
    planner = Planner(empty, "refined", limits=Limits(speed=30))
    result = planner.search((-8, 0, 5), (8, 0, 5), waypoints=[(-3, 3, 5), (3, -2, 7)])
    assert result.cost == pytest.approx(1200 * (3600 * 16**2 / 1000) ** (1 / 6), rel=1e-3)


def test_a_long_straight_nears_the_optimum_under_the_speed_limit(empty):
    """Each ramp to 10 m/s costs ρ T / 2 + 1200 / T³ more than cruising, at best T⁴ = 7.2."""
    ramp = 7.2**0.25
    best = 1000 * 38 / 10 + 2 * (500 * ramp + 1200 / ramp**3)
    assert (
        0.98 * best < Planner(empty, "refined").search((-19, 0, 5), (19, 0, 5)).cost < 1.01 * best
    )


def test_every_budget_gives_a_proved_plan_no_worse_than_the_stitched_one(kit, maze):
    for seed in range(6):
        start, goal = Planner(maze).pick_route(seed)
        costs = []
        for steps in (0, 1, 3, 10, 30, 120):
            planner = Planner(maze, "refined", refinement_steps=steps)
            result = planner.search(start, goal)
            kit.assert_legal(planner, result.trajectory, start, goal)
            costs.append(result.cost)
        assert max(costs) == pytest.approx(costs[0])
        assert costs[-1] < 0.97 * costs[0]


def test_threads_share_a_planner_and_get_the_same_plans(kit, maze, profile):
    planner = Planner(maze, profile)
    routes = [planner.pick_route(seed) for seed in range(40)]
    alone = [planner.plan(*route) for route in routes]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda route: planner.plan(*route), routes))
    for route, a, b in zip(routes, alone, together, strict=True):
        kit.assert_legal(planner, a, *route)
        np.testing.assert_array_equal(a.coefficients, b.coefficients)


@pytest.mark.parametrize("name", ["default", "paper", "crazyflie"])
def test_flight_plans_of_every_preset_vehicle_get_refined(kit, maze, name):
    planner = Planner(maze, vehicle=Vehicle.preset(name))
    for seed in range(8):
        start, goal = planner.pick_route(seed)
        result = planner.search(start, goal)
        kit.assert_legal(planner, result.trajectory, start, goal)
        assert "kept the waypoints" not in result.recovery
