"""Stages 2 and 3 against the paper's propositions and an eager dynamic programme."""

import numpy as np
import pytest
from scipy.optimize import linprog

from stitcher.planner import Limits, NoTrajectoryError, Planner
from stitcher.planner.inspection.stepped_search import SteppedSearch
from stitcher.planner.proofs.chain import LEGAL, Chain, judge
from stitcher.planner.proofs.pieces import motion_at
from stitcher.planner.proofs.rules import acceleration_box
from stitcher.planner.proofs.spheres import new_spheres
from stitcher.planner.stitching import stitcher
from stitcher.planner.stitching.cost_to_go import PAPER, TIGHT, estimate_costs, minimum_time
from stitcher.planner.stitching.edge_checks import Problem, Tactics
from stitcher.planner.stitching.graph import layer_size, new_graph, velocity_samples
from stitcher.planner.stitching.primitives import CLOSED, OPEN, Ends, family, primitive, solve_fan
from stitcher.planner.stitching.search import advance


def graph_of(planner, waypoints, heuristic):
    options = planner.options
    samples = velocity_samples(options.speeds, options.azimuths, options.elevations, False)
    graph, local = new_graph(len(waypoints), samples), waypoints - planner._map.origin
    kind = family(options.order, options.time_weight)
    problem = Problem(planner._map.space, planner._rules, kind, Tactics(), new_spheres(0, 0))
    estimate_costs(graph, problem, local, np.zeros((3, 3)), heuristic)
    return graph


def eager_search(planner, graph, layer, node, acceleration):
    """Return the cost to the goal from one node, checking every edge of every layer."""
    greedy, timed = planner.options.greedy, planner.options.edge_cost == "time"
    kind, width = family(planner.options.order, planner.options.time_weight), len(graph.samples)
    front = [(0.0, (graph.waypoints[layer], graph.velocity[node], acceleration, np.zeros(3)))]
    for ahead in range(layer + 1, len(graph.waypoints)):
        end = CLOSED if ahead == len(graph.waypoints) - 1 else OPEN
        velocities = graph.velocity[ahead * width :][: layer_size(graph, ahead)]
        target, best = graph.waypoints[ahead], {}
        for so_far, state in front:
            durations, costs = np.empty((2, len(velocities)))
            solve_fan(kind, end, state, target, velocities, durations, costs)
            costs = kind.time_weight * durations if timed else costs
            for n, (t, cost) in enumerate(zip(durations, so_far + costs, strict=True)):
                piece = primitive(kind, Ends(end, state, target, velocities[n]), t)
                chain = Chain(np.array([t]), np.array(piece).T[None].copy())
                legal = judge(planner._map.space, planner._rules, chain) == LEGAL
                if legal and cost < best.get(key := n if greedy else len(best), (np.inf,))[0]:
                    best[key] = (cost, (target, velocities[n], *motion_at(piece, t)[2:4]))
        front = list(best.values())
    return min((cost for cost, _ in front), default=np.inf)


def zigzag(rng, count):
    steps = rng.uniform([1, -5, -1], [7, 5, 1], (count - 1, 3))
    return np.array([-18, 0, 5]) + np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("order", [2, 3, 4])
def test_lazy_search_equals_eager_search(maze, order):
    planner = Planner(maze, "paper", order=order, time_weight=30 if order == 2 else 1000)
    result = next(
        r for seed in range(20) if not (r := planner.search(*planner.pick_route(seed))).recovery
    )
    graph = graph_of(planner, result.waypoints, PAPER)
    assert result.cost == pytest.approx(eager_search(planner, graph, 0, 0, np.zeros(3)))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_exhaustive_search_equals_brute_force_and_can_beat_greedy(kit, empty):
    greedy, every = (Planner(empty, "paper", greedy=x, recovery=False) for x in (True, False))
    rng, gains = np.random.default_rng(2), []
    for _ in range(6):
        start, *between, goal = waypoints = zigzag(rng, 5)
        result = every.search(start, goal, between)
        truth = eager_search(every, graph_of(every, waypoints, PAPER), 0, 0, np.zeros(3))
        assert result.cost == pytest.approx(truth)
        kit.assert_legal(every, result.trajectory, start, goal)
        gains.append(greedy.search(start, goal, between).cost / truth - 1)
    assert max(gains) > 1e-4


def test_exhaustive_search_has_a_budget(empty, monkeypatch):
    monkeypatch.setattr(stitcher, "MOST_PRIMITIVES", 500)
    start, *between, goal = zigzag(np.random.default_rng(0), 7)
    with pytest.raises(NoTrajectoryError, match="switch greedy on"):
        Planner(empty, "paper", greedy=False, heuristic="none").search(start, goal, between)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_time_as_the_edge_cost_gives_the_quickest_plan(empty):
    planner, rng = Planner(empty, "paper", edge_cost="time"), np.random.default_rng(3)
    for _ in range(3):
        start, *between, goal = waypoints = zigzag(rng, 5)
        truth = eager_search(planner, graph_of(planner, waypoints, PAPER), 0, 0, np.zeros(3))
        assert 1000 * planner.search(start, goal, between).trajectory.duration == pytest.approx(
            truth
        )


def test_the_heuristic_box_sets_the_bound(empty):
    planner = Planner(empty, "paper", heuristic_box=(2, 3, 4))
    for axis, most in enumerate((2, 3, 4)):
        graph = graph_of(planner, np.array([[0, 0, 1], [0, 0, 1] + 6 * np.eye(3)[axis]]), PAPER)
        assert graph.to_go[0] == pytest.approx(1000 * 2 * np.sqrt(6 / most), rel=1e-5)


@pytest.mark.filterwarnings("ignore:sample_interval")
def test_sparse_samples_miss_what_dense_ones_and_proofs_catch(kit, maze):
    proved = Planner(maze, "paper")
    sparse, dense = (
        Planner(maze, "paper", sample_interval=step, collision="samples") for step in (0.4, 1e-3)
    )
    missed = set()
    for seed in range(25):
        ends = proved.pick_route(seed)
        assert dense.search(*ends).cost == pytest.approx(proved.search(*ends).cost)
        missed |= {name for name, x in kit.excesses(sparse, sparse.plan(*ends)).items() if x > 1e-3}
    assert missed >= {"speed", "clearance"}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_heuristics_never_exceed_the_true_cost_to_go(empty):
    planner, rng, finite = Planner(empty, "paper"), np.random.default_rng(0), 0
    for _ in range(4):
        waypoints = zigzag(rng, 4)
        paper, tight = (graph_of(planner, waypoints, kind) for kind in (PAPER, TIGHT))
        assert (tight.to_go >= paper.to_go).all()
        for node in (0, *rng.integers(13, 39, 8)):
            truth = eager_search(planner, tight, node // 13, node, rng.normal(size=3) * 3)
            assert 0 < tight.to_go[node] <= truth
            finite += np.isfinite(truth)
    assert finite > 12


def test_astar_and_dijkstra_agree_and_heuristics_save_primitives(maze):
    planners = [Planner(maze, "paper", heuristic=name) for name in ("none", "paper", "tight")]
    edges = np.zeros(3)
    for seed in range(25):
        results = [planner.search(*planner.pick_route(seed)) for planner in planners]
        assert [r.cost for r in results] == pytest.approx([results[0].cost] * 3)
        edges += [r.edges for r in results]
    assert edges[0] > edges[1] > edges[2]


def test_all_collision_checks_give_the_same_plan(maze):
    planners = [Planner(maze, "paper", collision=name) for name in ("field", "spheres", "nearest")]
    for seed in range(10):
        costs = [planner.search(*planner.pick_route(seed)).cost for planner in planners]
        assert costs == pytest.approx([costs[0]] * 3)


@pytest.mark.parametrize(("count", "speeds"), [(3, 4), (4, 4), (6, 2), (5, 10)])
def test_graph_sizes_of_proposition_1(empty, count, speeds):
    """With every edge legal and the goal last in line, the search generates all edges."""
    loose = Limits(speed=2, thrust_min=1e-3, thrust_max=1e3, tilt=np.pi / 2, body_rate=1e3)
    planner, width = Planner(empty, "paper", limits=loose, speeds=speeds), 3 * speeds + 1
    graph = graph_of(planner, np.array([[2.0 * n, n % 2, 5] for n in range(count)]), PAPER)
    assert sum(layer_size(graph, n) for n in range(count)) == (count - 2) * width + 2
    graph.to_go[:] = 0
    graph.to_go[(count - 1) * width] = 1e9
    free = planner._rules._replace(speed=1e3)
    problem = Problem(planner._map.space, free, family(3, 1000.0), Tactics(), new_spheres(0, 0))
    assert advance(graph, problem, 0, False) == (count - 1) * width
    assert graph.tally[0] == (count - 3) * width**2 + 2 * width


def test_thirteen_velocities_around_the_bisector(empty):
    graph = graph_of(Planner(empty, "paper"), np.array([[0.0, 0, 5], [5, 0, 5], [5, 5, 5]]), PAPER)
    velocities = graph.velocity[13:26]
    speeds = np.linalg.norm(velocities, axis=1)
    assert speeds == pytest.approx([0, *np.repeat([2.5, 5, 7.5, 10], 3)], abs=2e-3)
    assert speeds.max() < 10
    headings = np.degrees(np.arctan2(velocities[1:, 1], velocities[1:, 0]))
    assert headings == pytest.approx([35, 45, 55] * 4)


def test_acceleration_box_holds_every_legal_acceleration(empty):
    box = acceleration_box(Planner(empty, "paper")._rules)
    assert box == pytest.approx([16.24, 16.24, 9.39], abs=0.006)


def test_minimum_time_against_a_linear_programme():
    def reachable(duration, distance, v0, v1, steps=300):
        dt = duration / steps
        rows = [np.full(steps, dt), dt * (duration - dt * (np.arange(steps) + 0.5))]
        wanted = [v1 - v0, distance - v0 * duration]
        return linprog(np.zeros(steps), A_eq=rows, b_eq=wanted, bounds=(-4, 4)).success

    for distance, v0, v1 in np.random.default_rng(0).uniform(-6, 6, (25, 3)):
        least = minimum_time(distance, v0, v1, 4.0)
        assert reachable(1.003 * least, distance, v0, v1)
        assert not any(reachable(k * least, distance, v0, v1) for k in (0.3, 0.6, 0.9, 0.997))


def test_recovery_is_reported_and_can_be_switched_off(kit, empty):
    ends, slow = ([0, 0, 5], [6, 0, 5]), Limits(speed=1.0)
    planner = Planner(empty, "paper", limits=slow)
    result = planner.search(*ends)
    assert "stretched time" in result.recovery
    kit.assert_legal(planner, result.trajectory, *ends)
    with pytest.raises(NoTrajectoryError, match="switch recovery on"):
        Planner(empty, "paper", limits=slow, recovery=False).plan(*ends)


def test_given_waypoints_are_passed(kit, empty):
    planner, waypoints = Planner(empty, "paper"), zigzag(np.random.default_rng(1), 5)
    result = planner.search(waypoints[0], waypoints[-1], waypoints=waypoints[1:-1])
    np.testing.assert_allclose(result.trajectory.coefficients[:, :, 0], waypoints[:-1], atol=1e-12)
    assert result.stage_ms.path == 0


def test_given_waypoints_that_cannot_see_each_other_get_more(kit, maze):
    planner = Planner(maze, "paper")
    start, goal = planner.pick_route(0)
    result = planner.search(start, goal, waypoints=[])
    assert "added waypoints" in result.recovery
    kit.assert_legal(planner, result.trajectory, start, goal)


def test_ends_that_lie_on_the_roadmap_give_no_empty_legs(maze):
    search = SteppedSearch(Planner(maze, "paper"), 1)
    for start, goal in np.random.default_rng(0).choice(search.places(), (600, 2)):
        legs = np.diff(search.waypoints(start, goal), axis=0)
        assert np.linalg.norm(legs, axis=1).min(initial=1) > 1e-6
