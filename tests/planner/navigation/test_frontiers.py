"""The floor plan, the frontiers found in it, and that no choice among them does harm."""

import math

import numpy as np
import pytest
from scipy.sparse import csgraph, lil_array
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from stitcher.core import InputError, Lidar
from stitcher.core.kernels.heap import new_heap
from stitcher.planner import (
    FRONTIER_FEATURES,
    WAY_FEATURES,
    FrontierModel,
    Frontiers,
    HeuristicModel,
    Navigator,
    Planner,
    WayModel,
    Ways,
)
from stitcher.planner.navigation.exploration.floor_plan import (
    CELL,
    FREE,
    LIKELY,
    UNKNOWN,
    WALL,
    FloorPlan,
)
from stitcher.planner.navigation.exploration.frontiers import find_frontiers
from stitcher.planner.navigation.exploration.policies import by_rule
from stitcher.planner.navigation.exploration.wavefront import new_wavefront, spread
from stitcher.worlds import World

HALL, START, GOAL = [(0, 0, 0), (18, 12, 3)], (2, 5, 1.2), (16, 5, 1.2)
LIDAR = Lidar(rays=4000, reach=25.0)


@pytest.fixture(scope="module")
def walls(rig):
    """A room, with doors at y = 3 and y = 9 in the wall between it and the goal."""
    room = [(0, 0, 0, 12), (0, 0, 18, 0), (0, 12, 18, 12), (18, 0, 18, 12)]
    doors = [(7, 0, 7, 2.2), (7, 3.8, 7, 8.2), (7, 9.8, 7, 12)]
    return [rig.wall(*x) for x in (*room, *doors, (11, 2, 11, 10))]


@pytest.fixture(scope="module")
def seen(rig, walls):
    plan, here = FloorPlan((18.0, 12.0, 3.0)), np.array(START, float)
    hits = rig.scan(walls, Lidar(rays=30_000), here, Rotation.identity(), np.random.default_rng(0))
    plan.add(hits - here, here)
    return plan


def fly(rig, walls, policy, **more):
    return rig.flight(walls, HALL, START, GOAL, lidar=LIDAR, thinnest=0.5, policy=policy, **more)


def tiny(kind=FrontierModel, **more):
    rng, shapes = np.random.default_rng(0), ((kind.INPUTS + 1, 3), (4, 2), (3, 1))
    first, second, third = (rng.normal(size=shape) for shape in shapes)
    return kind(first=first, second=second, third=third, **more)


def test_the_floor_plan_shows_what_lines_of_sight_do(rig, walls, seen):
    states, corner = seen.window(np.array(START), 28.0)
    assert seen.known == (states[1:-1, 1:-1] >= FREE).sum()

    def places(state):
        spots = corner + CELL * (np.argwhere(states[1:-1, 1:-1] == state) + 1)
        return np.column_stack([spots, np.full(len(spots), START[2])])

    assert max(rig.distance(walls, x[None]) for x in places(WALL)) <= CELL / math.sqrt(2)
    free = places(FREE)
    assert (free[:, 0] < 6.6).sum() > 0.9 * 6.3 * 11.4 / CELL**2
    # A line to a free cell beyond the wall passes through a door, give or take a cell.
    x, y = (free[free[:, 0] > 7.4] - START).T[:2]
    assert len(x) > 50 and np.abs(np.abs(START[1] + y * 5 / x - 6) - 3).max() < 0.7 + CELL


@pytest.mark.parametrize("optimistic", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_wavefront_costs_what_scipy_finds(seed, optimistic):
    states = np.random.default_rng(seed).choice(4, (16, 13), p=(0.15, 0.05, 0.7, 0.1))
    states[6:9, 4:7] = FREE
    states = np.pad(states, 1, constant_values=WALL).astype(np.int8)
    number = np.arange(states.size).reshape(states.shape)
    graph = lil_array((states.size, states.size))
    for i, j in np.argwhere(states != WALL):
        hugs = (states[i - 1 : i + 2, j - 1 : j + 2] == WALL).any()
        for a, b in np.argwhere(np.ones((3, 3))) + np.array([i - 1, j - 1]):
            if WALL not in (states[a, b], states[a, j], states[i, b]) and (a, b) != (i, j):
                cost = CELL * math.hypot(a - i, b - j) * (3 if hugs else 1)
                if optimistic or states[a, b] == FREE:
                    graph[number[i, j], number[a, b]] = cost + 6 * (states[a, b] == LIKELY)
    wave = new_wavefront(states.size)
    spread(states, np.array([8.0, 6.0]), optimistic, new_heap(states.size), wave)
    np.testing.assert_allclose(wave.costs, csgraph.dijkstra(graph.tocsr(), indices=number[8, 6]))
    reached = np.flatnonzero(np.isfinite(wave.costs) & (wave.costs > 0))
    steps = graph.toarray()[wave.onward[reached], reached]
    assert len(reached) > 50
    np.testing.assert_allclose(wave.costs[reached], wave.costs[wave.onward[reached]] + steps)


def test_each_door_is_a_frontier_and_the_route_s_comes_first(seen):
    for door, other in ((3, 9), (9, 3)):
        corners = np.array([START, (7, door, 1.2), (9, 6, 1.2), GOAL])
        route = np.vstack([np.linspace(*corners[n : n + 2], 20) for n in range(3)])
        frontiers = find_frontiers(seen, np.vstack([START, np.zeros((3, 3))]), route)
        named = dict(zip(FRONTIER_FEATURES, frontiers.features.T, strict=True))
        assert (
            abs(frontiers.edges[0, 1] - door) < 1.5
            and np.abs(frontiers.edges[:, 1] - other).min() < 1.5
        )
        assert pdist(frontiers.edges).min() >= 2.4 - 1e-9
        assert named["present"].tolist() == [1] + [0] * (len(frontiers.edges) - 1)
        np.testing.assert_allclose(named["straight"], np.hypot(*(frontiers.edges - GOAL[:2]).T))
        assert (named["seen"] >= np.hypot(*(frontiers.edges - START[:2]).T) - 1e-9).all()
        assert (named["hoped"] >= named["straight"] - 1e-9).all()
        spots = np.rint((frontiers.edges - frontiers.corner) / CELL).astype(int)
        assert (frontiers.cells[*spots.T] == FREE).all() and (frontiers.cells == UNKNOWN).any()


@pytest.mark.parametrize("name", ["worst", "random", "nan", "vandal"])
def test_a_hostile_policy_is_safe_and_arrives(rig, walls, name):
    rng, asked = np.random.default_rng(1), []

    def policy(frontiers):
        asked.append(count := len(frontiers.edges))
        if name == "vandal":
            for part in frontiers:
                part[...] = np.nan if part.dtype == float else WALL
            return np.where(np.arange(count) == count - 1, -np.inf, np.nan)
        return {"worst": -by_rule(frontiers), "random": rng.random(count), "nan": [np.nan] * count}[
            name
        ]

    flown = fly(rig, walls, policy)  # which checks every commitment
    assert flown.status == "arrived" and asked


@pytest.mark.parametrize("name", ["rule", "learned"])
def test_the_policies_that_ship_arrive_without_a_detour(rig, walls, name):
    flown = fly(rig, walls, name)
    # By either door and round the screen, the shortest way is 17.5 m.
    assert flown.status == "arrived"
    assert np.linalg.norm(np.diff(flown.path, axis=0), axis=1).sum() < 1.5 * 17.5


def test_a_policy_decides_the_door(rig, walls):
    for door in (3, 9):
        path = fly(
            rig, walls, lambda frontiers, y=door: np.abs(frontiers.edges[:, 1] - y), seconds=5
        ).path
        assert path[(path[:, 0] > 7).argmax(), 1] == pytest.approx(door, abs=0.7)


@pytest.mark.parametrize("answer", [None, "left", [1.0], np.ones((9, 2)), 10**400], ids=type)
def test_a_wrong_answer_is_an_error_that_leaves_the_commitment(rig, walls, answer):
    navigator = Navigator(HALL, START, lidar=LIDAR, thinnest=0.5, policy=lambda _: answer)
    here, rng, now, last = np.array(START, float), np.random.default_rng(0), 0.0, None
    while navigator.frontiers is None and now < 3:
        navigator.observe(rig.scan(walls, LIDAR, here, Rotation.identity(), rng), here)
        last = navigator.replan(GOAL, now)
        here, now = last.sample(0.1), now + 0.1
    with pytest.raises(InputError, match="a number for each"):
        navigator.replan(GOAL, now)
    navigator.withdraw()
    after = navigator.replan(GOAL, now + 0.1)
    for n in range(3):
        np.testing.assert_allclose(after.sample(0, n), last.sample(0.2, n), atol=1e-6)


def test_released_names_are_aliases():
    assert (Ways, WayModel, WAY_FEATURES) == (Frontiers, FrontierModel, FRONTIER_FEATURES)
    assert Navigator.ways is Navigator.frontiers and Navigator.plan is Navigator.exploratory
    assert Navigator.brakes_at is Navigator.backup_at
    with pytest.raises(InputError, match="give only one"):
        Navigator(HALL, START, policy="rule", heuristic="learned")


def test_heuristic_is_an_alias_of_policy(rig, walls):
    def by_the_far_door(frontiers):
        return np.abs(frontiers.edges[:, 1] - 9)

    terms = {"lidar": LIDAR, "thinnest": 0.5, "seconds": 2}
    plain, new, old = (
        rig.flight(walls, HALL, START, GOAL, **terms, **given).path
        for given in ({}, {"policy": by_the_far_door}, {"heuristic": by_the_far_door})
    )
    assert np.array_equal(new, old) and not np.array_equal(new, plain)


def test_a_model_survives_its_file(rig, walls, tmp_path):
    (model := tiny(origin="a test")).save(path := tmp_path / "frontiers.npz")
    again = FrontierModel.load(path)
    assert again.origin == "a test"
    for name in ("first", "second", "third"):
        np.testing.assert_array_equal(getattr(again, name), getattr(model, name))
    direct, read = (fly(rig, walls, x, seconds=1).path for x in (model, path))
    np.testing.assert_array_equal(direct, read)


def test_a_damaged_model_or_one_of_another_kind_is_refused(tmp_path):
    tiny().save(path := tmp_path / "frontiers.npz")
    whole, parts = path.read_bytes(), dict(np.load(path))
    newer = str(parts["header"]).replace('"version": 1', '"version": 2')
    for change, words in (
        (lambda: path.write_bytes(whole[: len(whole) // 2]), "damaged"),
        (lambda: np.savez(path, **parts | {"first": parts["first"][1:]}), "first layer"),
        (lambda: np.savez(path, **parts | {"third": parts["third"] * np.nan}), "third layer"),
        (lambda: np.savez(path, **parts | {"second": np.array([{}])}), "damaged"),
        (lambda: np.savez(path, **parts | {"header": newer}), "version 2"),
        (lambda: tiny(HeuristicModel).save(path), "not a stitcher-way-model"),
    ):
        change()
        with pytest.raises(InputError, match=words):
            Navigator(HALL, START, policy=path)
    for wrong in ("tight", tiny(HeuristicModel)):
        with pytest.raises(InputError, match="plain, rule, learned"):
            Navigator(HALL, START, policy=wrong)
    with pytest.raises(InputError, match="for a Navigator"):
        Planner(World.from_points([], HALL), heuristic=tiny())
