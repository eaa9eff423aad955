import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from stitcher.core import InputError, Limits
from stitcher.planner import HeuristicModel, Planner, ProposalModel, SpeedZone
from stitcher.planner.stitching import proposal_model
from stitcher.planner.stitching.proposals import OUTPUTS
from stitcher.planner.stitching.surroundings import INPUTS, LEGS
from stitcher.worlds import World

ANYWHERE = ((-99.0,) * LEGS, (99.0,) * LEGS)


def random_model(size, **changes):
    rng = np.random.default_rng(0)
    shapes = {"first": (INPUTS + 1, 9), "second": (10, 5), "third": (6, OUTPUTS)}
    layers = {name: size * rng.normal(size=shape) for name, shape in shapes.items()}
    return ProposalModel(**layers | {"trained": ANYWHERE} | changes)


@pytest.fixture(scope="module")
def routes(maze):
    planner = Planner(maze, "paper")
    return [planner.pick_route(seed) for seed in range(12)]


def plans(world, routes, proposals, **settings):
    planner = Planner(world, "paper", proposals=proposals, **settings)
    return [planner.search(*ends) for ends in routes]


def costs(results):
    return np.array([result.cost for result in results])


def test_proposals_shorten_flights_and_hold_the_limits(kit, maze, routes):
    plain = plans(maze, routes, "plain")
    for name, share in (("rule", 0.99), ("learned", 0.96)):
        planner = Planner(maze, "paper", proposals=name)
        results = [planner.search(*ends) for ends in routes]
        assert costs(results).sum() < share * costs(plain).sum()
        for ends, result, usual in zip(routes, results, plain, strict=True):
            kit.assert_legal(planner, result.trajectory, *ends)
            assert usual.recovery or not result.recovery


@pytest.mark.parametrize("size", [0.2, 1.0, 1e200])  # the last overflows to infinities and NaN
def test_any_model_gives_legal_plans(kit, maze, routes, size):
    planner = Planner(maze, "paper", proposals=random_model(size))
    for ends in routes[:4]:
        kit.assert_legal(planner, planner.plan(*ends), *ends)


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, 1e5])
def test_proposals_that_are_no_numbers_give_legal_plans(kit, maze, routes, value):
    planner, rng, asked = Planner(maze, "paper"), np.random.default_rng(0), []

    def propose(problem, waypoints, start):
        asked.append(proposals := rng.normal(-0.5, 0.3, (len(waypoints) - 2, OUTPUTS)))
        proposals[rng.random(proposals.shape) < 0.3] = value
        return proposals

    planner._guide = planner._guide._replace(propose=propose)
    for ends in routes[:4]:
        kit.assert_legal(planner, planner.plan(*ends), *ends)
    assert asked


def test_the_plain_samples_take_over_from_proposals_that_do_not_connect():
    # Flat out and sideways. That leaves rest, and legs too long to stop on within the speed limit.
    third = np.zeros((6, OUTPUTS))
    third[-1, 1::3] = 1e3
    model, world = random_model(0.0, third=third), World.from_points([[0, 0, 0], [60, 20, 9]])
    way = [(2, 9, 4), (34, 9, 4), [(x, 9, 4) for x in (11, 25)]]
    plain, proposed = (
        Planner(world, "paper", limits=Limits(speed=9), proposals=x, recovery=False).search(*way)
        for x in ("plain", model)
    )
    assert proposed.edges > plain.edges
    assert np.array_equal(proposed.trajectory.coefficients, plain.trajectory.coefficients)


@pytest.mark.parametrize(
    "settings",
    [
        {"limits": Limits(tilt=0.2)},
        {"limits": Limits(speed=1)},
        {"time_weight": 1e6},
    ],
)
def test_outside_its_range_the_model_gives_way_to_the_rule(maze, routes, settings):
    rule, learned = (plans(maze, routes[:2], x, **settings) for x in ("rule", "learned"))
    assert [(x.cost, x.edges) for x in learned] == [(x.cost, x.edges) for x in rule]


@pytest.mark.parametrize(
    ("settings", "speed"),
    [
        ({}, 0.1),
        ({"order": 4}, 0),
        ({"constraints": [SpeedZone(bounds=[[0, 0, 0], [9, 9, 3]], speed=3)]}, 0),
    ],
)
def test_other_kinds_of_search_get_the_plain_samples(maze, routes, settings, speed):
    plain, learned = (
        Planner(maze, "paper", proposals=x, **settings).search(*routes[0], velocity=(speed, 0, 0))
        for x in ("plain", "learned")
    )
    assert (learned.cost, learned.edges) == (plain.cost, plain.edges)


@pytest.mark.parametrize("name", ["rule", "learned"])
def test_plans_do_not_depend_on_heading_or_handedness(name):
    world = World.from_points([[-30, -30, 0], [30, 30, 9]])
    way = np.array([(-12, 0, 3), (-6, 0, 3), (0, 0, 3), (4, 5, 4), (11, 3, 5), (15, 9, 4.0)])
    planner, (c, s) = Planner(world, "paper", proposals=name), (math.cos(1), math.sin(1))
    turned = (way @ turn for turn in (np.eye(3), [[c, s, 0], [s, -c, 0], [0, 0, 1]]))
    first, second = (planner.search(x[0], x[-1], x[1:-1]).cost for x in turned)
    assert first == pytest.approx(second, rel=1e-6)


def test_the_rule_scales_with_speed_and_time_weight():
    # Halving all lengths and speeds keeps every duration, if ρ falls as the effort does.
    world = World.from_points([[-30, -30, -30], [30, 30, 30]])
    way = np.array([(-20, 0, 0), (-12, 0, 0), (-5, 4, 1), (4, 5, 0), (11, -2, 0), (20, 0, 1.0)])
    durations = []
    for k in (1, 0.5):
        limits = Limits(speed=6 * k, thrust_max=40, tilt=1.5, body_rate=50)
        planner = Planner(world, "paper", limits=limits, time_weight=200 * k * k, proposals="rule")
        durations.append(planner.plan(k * way[0], k * way[-1], via=k * way[1:-1]).durations)
    np.testing.assert_allclose(*durations, rtol=1e-3)


def test_a_model_survives_its_file_and_a_planners_pickle(maze, routes, tmp_path):
    model = replace(proposal_model._shipped(), origin="a test")
    model.save(path := tmp_path / "model.npz")
    again = ProposalModel.load(path)
    assert (again.origin, again.trained) == ("a test", model.trained)
    planner = Planner(maze, "paper", proposals=path)
    path.unlink()
    copy = pickle.loads(pickle.dumps(planner))
    assert copy.search(*routes[0]).cost == plans(maze, routes[:1], "learned")[0].cost


def test_wrong_names_and_damaged_files_are_refused(maze, tmp_path):
    random_model(1.0).save(path := tmp_path / "model.npz")
    with pytest.raises(InputError, match="stitcher-heuristic"):
        HeuristicModel.load(path)
    path.write_bytes(path.read_bytes()[:2000])
    for proposals, cause in ((path, r"model\.npz"), ("lerned", "learned"), (None, "plain")):
        with pytest.raises(InputError, match=cause):
            Planner(maze, proposals=proposals)
    for trained in (None, ANYWHERE[:1], np.full((2, LEGS), np.nan)):
        with pytest.raises(InputError, match="trained range"):
            random_model(1.0, trained=trained)
