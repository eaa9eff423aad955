import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import stitcher.experiments  # noqa: F401
from stitcher.core import InputError
from stitcher.planner import Planner
from stitcher.sim import fly
from stitcher.worlds import office_world, save_world

ID = "stitcher/SearchHeuristic-v0"


@pytest.fixture(scope="module")
def office():
    return office_world(1, size=(24, 18, 3))


def play(env, seed, policy=lambda info: 0):
    """Return an episode's observations, its return and its last info."""
    observation, info = env.reset(seed=seed)
    seen, total, done = [observation], 0.0, False
    while not done:
        observation, reward, done, _, info = env.step(policy(info))
        seen.append(observation)
        total += reward
    return seen, total, info


@pytest.mark.parametrize(
    "imports", ["gymnasium, stitcher.experiments", "stitcher.experiments, gymnasium"]
)
def test_importing_registers_in_either_order(imports):
    # Other libraries, such as six, add finders of their own.
    script = f"""
import sys
before = list(sys.meta_path)
import {imports}
assert [x for x in sys.meta_path if x in before] == before, sys.meta_path
assert not [x for x in sys.meta_path if x.__module__.startswith("stitcher")], sys.meta_path
gymnasium.make({ID!r})
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("expert", [False, True])
def test_check_env_gives_no_warning(office, expert):
    env = gymnasium.make(ID, worlds=[office], expert=expert, render_mode="rgb_array")
    with warnings.catch_warnings(action="error"):
        check_env(env.unwrapped)


def test_vector_environments_agree():
    histories = []
    for mode in ("sync", "async"):
        envs = gymnasium.make_vec(ID, 2, mode, worlds=1, expert=True)
        history = [envs.reset(seed=3)]
        history += [envs.step(np.array([0, n % 16])) for n in range(150)]
        envs.close()
        assert any(step[2].any() for step in history[1:])
        histories.append(tuple(history))
    assert data_equivalence(*histories, exact=True)


def test_a_seed_repeats_whatever_came_before(office):
    fresh, used = (gymnasium.make(ID, worlds=[office, office], queries=5) for _ in range(2))
    for seed in range(20):
        play(used, seed, lambda info: 2)
    used.reset()
    used.step(1)
    assert data_equivalence(play(fresh, 7), play(used, 7), exact=True)
    assert not data_equivalence(play(fresh, 7), play(fresh, 0))


def test_the_splits_differ_in_worlds_and_in_queries(office):
    def drawn(**options):
        env = gymnasium.make(ID, **options).unwrapped
        routes = set()
        for seed in range(20):
            env.reset(seed=seed)
            routes.add(env.waypoints.tobytes())
        return env.world, routes

    train, test = (drawn(split=split, worlds=1)[0] for split in ("train", "test"))
    assert not np.array_equal(train.points, test.points)
    train, test = (drawn(split=split, worlds=office)[1] for split in ("train", "test"))
    assert not train & test


def test_row_zero_is_the_planners_own_search(office):
    env, planner = gymnasium.make(ID, worlds=[office]).unwrapped, Planner(office, "paper")
    for seed in range(30):
        _, total, info = play(env, seed)
        result = planner.search(env.waypoints[0], env.waypoints[-1], env.waypoints[1:-1])
        assert info["primitives"] == result.edges
        assert info["cost"] == pytest.approx(result.cost, rel=1e-9)
        assert total == pytest.approx(-0.01 * result.edges)
        np.testing.assert_allclose(env.trajectory.durations, result.trajectory.durations)


def test_the_expert_reaches_the_best_cost_with_fewer_primitives(office):
    env, saved = gymnasium.make(ID, worlds=[office], rows=128, expert=True), 0
    for seed in range(15):
        info = play(env, seed, lambda info: info["expert_action"])[2]
        assert info["cost"] <= info["best_cost"] * (1 + 1e-9)
        saved += play(env, seed)[2]["primitives"] - info["primitives"]
    assert saved > 0


def test_the_worst_rows_end_in_a_priced_plan_or_a_dead_end(office):
    env, ends = gymnasium.make(ID, worlds=[office]).unwrapped, set()
    for seed in range(300):
        seen, total, info = play(env, seed, lambda info: env.action_masks().sum() - 1)
        assert seen[-1] in env.observation_space
        end = 100 * (info["cost"] / info["best_cost"] - 1) if info["is_success"] else 50
        assert total == pytest.approx(-0.01 * info["primitives"] - end)
        ends.add(info["is_success"])
    assert ends == {True, False}


def test_a_masked_action_counts_as_row_zero(office):
    env = gymnasium.make(ID, worlds=[office], rows=200).unwrapped
    observation, _ = env.reset(seed=0)
    assert np.array_equal(env.action_masks(), observation["mask"])
    assert not observation["features"][~env.action_masks()].any()
    masked, first = play(env, 0, lambda info: 199), play(env, 0)
    assert data_equivalence(masked[:2], first[:2], exact=True)
    assert masked[2]["masked"] and not first[2]["masked"]


def test_the_flown_reward_charges_the_tracking_error(office):
    env = gymnasium.make(ID, worlds=[office], flight="calm").unwrapped
    _, total, info = play(env, 1)
    log = fly(office, env.trajectory)
    during = log.t <= env.trajectory.duration
    gaps = np.linalg.norm(log.position[during] - env.trajectory.sample(log.t[during]), axis=1)
    error = np.sqrt(np.mean(gaps**2))
    assert info["tracking_error"] == pytest.approx(error) and error > 0
    assert total == pytest.approx(-0.01 * info["primitives"] - 20 * error - 50 * log.crashed)


def test_a_map_file_is_searched_and_drawn(office, tmp_path):
    save_world(office, tmp_path / "office.ply")
    env = gymnasium.make(ID, worlds=[tmp_path / "office.ply"], render_mode="rgb_array")
    env.reset(seed=0)
    before = env.render()
    play(env, 0)
    assert before.shape == (480, 480, 3) and before.dtype == np.uint8
    assert (env.render() != before).any()


@pytest.mark.parametrize(
    "options",
    [{"split": "val"}, {"worlds": []}, {"worlds": [3]}, {"rows": 0}, {"flight": "storm"}],
)
def test_bad_options_are_refused_at_once(options):
    with pytest.raises(InputError):
        gymnasium.make(ID, **options)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_mid_episode_carries_on_identically(clone):
    env = gymnasium.make(ID, worlds=1, queries=3, expert=True, render_mode="rgb_array")
    clone(env)
    env.reset(seed=1)
    env.step(0)
    env.render()
    twin = clone(env)

    def carry_on(env):
        steps = [env.step(1)]
        while not steps[-1][2]:
            steps.append(env.step(0))
        return steps, env.unwrapped.trajectory.coefficients, env.render(), env.reset(), env.step(0)

    np.testing.assert_equal(carry_on(twin), carry_on(env))
