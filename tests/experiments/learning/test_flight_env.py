"""The environment in which an agent flies the simulator."""

import copy
import math
import pickle
import runpy
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy.spatial.transform import Rotation

import stitcher.experiments  # noqa: F401
from stitcher.core import InputError, Limits, Vehicle
from stitcher.experiments.learning.flight.actions import LEVELS, Sticks
from stitcher.experiments.learning.flight.episodes import RouteTerms, shared_site
from stitcher.sim import Conditions, fly
from stitcher.worlds import World, load_world

ID, ZERO = "stitcher/Flight-v0", np.zeros(4, np.float32)


@pytest.fixture(scope="module")
def world(room):
    return load_world(room)


@pytest.fixture
def make(world):
    return lambda **options: gymnasium.make(ID, **{"worlds": [world]} | options).unwrapped


def parts(env, observation):
    return {name: observation[place] for name, place in env.observation_parts.items()}


def episode(env, policy, seed=0):
    (observation, info), rewards = env.reset(seed=seed), []
    while "outcome" not in info:
        observation, reward, *ends, info = env.step(policy(parts(env, observation)))
        assert observation in env.observation_space
        assert any(ends) == ("outcome" in info)
        rewards.append(reward)
    return rewards, tuple(ends), info


def follow(seen):
    """A PD law at the level of accelerations, from the observation alone."""
    push = 10 * seen["planned_acceleration"][3:6] + 3 * seen["position_error"]
    push += 5 * seen["velocity_error"]
    return [*push / (15.98, 15.98, 8.94), 0]


def test_it_needs_no_arguments():
    assert gymnasium.make(ID).observation_space.shape == (48,)


def test_the_splits_share_no_generated_world():
    terms = [RouteTerms(split, 0.3, Limits(), math.inf) for split in ("train", "test")]
    names = [shared_site(None, 1, each).world.name for each in terms]
    assert names == ["office:1", "office:1000001"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("task", "level"), [("track", "rates"), ("goal", "velocity")])
def test_it_passes_the_checker(make, task, level):
    check_env(make(task=task, level=level, render_mode="rgb_array"))


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("vehicle", ["default", "crazyflie"])
def test_zeros_hover(make, level, vehicle):
    env = make(task="goal", level=level, vehicle=vehicle, conditions="calm", timeout=0.5)
    rewards, ends, info = episode(env, lambda _: ZERO)
    assert (len(rewards), ends, info["outcome"]) == (50, (False, True), "timed out")
    assert np.abs(env.log().position - env.episode.start).max() < 1e-3


def test_actions_span_the_vehicle_and_the_limits():
    racer, limits, heading = Vehicle.preset("racer"), Limits(), 0.7

    def command(level, *action):
        return Sticks(level, racer, limits, 0.1).command(list(action), heading)

    hover = racer.mass * 9.81 / 4
    low, high, less, more = command("rotors", -1, 1, -0.01, 0.01).thrusts
    assert (low, high, less + more) == pytest.approx((0.05, 8.5, 2 * hover), abs=1e-5)
    assert command("rates", 0, 1, -0.5, 1).body_rate == pytest.approx((6, -3, 2))
    ahead = Rotation.from_euler("z", heading)
    assert command("velocity", 0.3, 0.1, -1, 0).velocity == pytest.approx(ahead.apply((3, 1, -10)))
    lean = Rotation.from_rotvec(ahead.apply((0.3, -0.4, 0)) * limits.tilt)
    wanted = lean * Rotation.from_euler("z", 0.1 * limits.yaw_rate)
    got = Rotation.from_quat(np.array(command("attitude", 0, 0.3, -0.4, 1).quaternion_xyzw))
    assert (got * wanted.inv()).magnitude() < 1e-12


def test_a_simple_law_tracks_and_the_error_is_the_logs(make):
    env = make(level="acceleration", vehicle="default", conditions="field", obstacles=False)
    rewards, ends, info = episode(env, follow)
    log, plan = env.log(), env.episode.plan
    errors = np.linalg.norm(log.position - plan.sample(log.t), axis=1)[5::5]
    assert (ends, info["outcome"], info["is_success"]) == ((False, True), "finished", True)
    assert info["time"] == pytest.approx(plan.duration + 0.5, abs=0.01)
    assert info["rmse"] == pytest.approx(math.sqrt(np.mean(errors**2)))
    assert info["rmse"] < 0.25
    assert rewards == pytest.approx(1 / (1 + errors / 0.25), abs=0.03)


def test_the_observation_is_of_the_estimate_in_the_heading_frame(make):
    noisy = Conditions.preset("onboard", position_drift=0.2, warm_up=0.2)
    env = make(level="velocity", conditions=noisy, obstacles=False, tolerance=100)
    env.reset(seed=3)
    for _ in range(80):
        observation, *_ = env.step([0.1, 0, 0, 1])
    seen, log = parts(env, observation), env.log()
    estimate, wanted = log.estimate, env.episode.plan.sample(0.8)
    attitude = Rotation.from_quat(np.array(estimate.quaternion_xyzw[-1]))
    heading = 2 * math.atan2(*estimate.quaternion_xyzw[-1, 2:])
    back = Rotation.from_euler("z", heading).apply
    assert heading > 0.3
    assert np.linalg.norm(estimate.position[-1] - log.position[-1]) > 0.02
    for name, unit, value in (
        ("position_error", 0.25, wanted - estimate.position[-1]),
        ("velocity", 5, estimate.velocity[-1]),
        ("up", 1, attitude.apply((0, 0, 1))),
    ):
        assert back(unit * seen[name].astype(float)) == pytest.approx(value, abs=1e-5)
    assert 3 * seen["body_rate"] == pytest.approx(estimate.body_rate[-1], abs=1e-5)


def test_fly_meets_the_same_vehicle_and_wind(make):
    env = make(conditions="field")
    env.reset(seed=4)
    env.step(ZERO)
    drawn, log = env.episode, env.log()
    other = fly(drawn.world, drawn.plan, drawn.conditions, drawn.seed, vehicle=drawn.vehicle)
    assert other.vehicle == log.vehicle != drawn.vehicle
    assert other.wind[0] == pytest.approx(log.wind[0], abs=1e-3)


def test_straying_and_crashing_end_the_episode_with_the_penalty(make):
    env = make(level="velocity", conditions="calm", tolerance=0.5, failure_penalty=7)
    rewards, ends, info = episode(env, lambda _: ZERO)
    assert (ends, info["outcome"], info["is_success"]) == ((True, False), "strayed", False)
    assert rewards[-1] == pytest.approx(1 / (1 + info["position_error"] / 0.25) - 7, abs=1e-3)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(ZERO)
    floor = World.from_mesh(
        [(-9, -9, 0), (9, -9, 0), (0, 20, 0)], [(0, 1, 2)], [(-3, -3, 0), (3, 3, 3)]
    )
    for obstacles, outcome in ((True, "crashed"), (False, "out of bounds")):
        env = make(task="goal", worlds=[floor], conditions="calm", obstacles=obstacles)
        rewards, ends, info = episode(env, lambda _: [-1, 0, 0, 0])
        assert (ends, info["outcome"], env.log().crashed) == ((True, False), outcome, obstacles)
        assert rewards[-1] < -9


def test_the_return_of_an_arrival_is_the_distance_made_good(make):
    env = make(task="goal", level="velocity", obstacles=False, jitter_penalty=0, conditions="calm")
    rewards, ends, info = episode(env, lambda seen: [*0.2 * seen["goal_direction"], 0])
    length = math.dist(env.episode.start, env.episode.goal)
    assert (ends, info["outcome"]) == ((True, False), "arrived")
    assert sum(rewards) == pytest.approx(length - info["distance"] + 10)


def test_rays_end_at_obstacles_the_bounds_or_their_reach(make):
    corners = [(3, -50, -50), (3, 50, -50), (3, 0, 50)]
    wall = World.from_mesh(corners, [(0, 1, 2)], [(-3, -20, 0), (3.2, 20, 3)])
    rays = [(2, 0, 0), (0, 0, -1), (0, 1, 0), (0, -1, 0)]
    env = make(task="goal", worlds=[wall], rays=rays, range_noise=0, conditions="calm")
    ranges = 10 * parts(env, env.reset(seed=0)[0])["ranges"]
    x, y, z = env.episode.start
    assert ranges == pytest.approx(np.minimum([3 - x, z, 20 - y, 20 + y], 10), abs=1e-4)


def test_resets_draw_from_lists_and_functions_and_leave_the_rest_alone(make):
    def draws(**options):
        env = make(**options)
        return [env.reset(seed=seed) and env.episode for seed in range(12)]

    listed = draws()
    made = draws(vehicle=lambda rng: Vehicle(mass=rng.uniform(0.6, 0.8)), conditions="calm")
    assert {each.vehicle for each in listed} == {Vehicle(), Vehicle.preset("racer")}
    assert {each.conditions.wind_speed for each in listed} == {0, 3}
    assert len({each.vehicle.mass for each in made}) == 12
    assert [(*each.goal, each.seed) for each in made] == [(*x.goal, x.seed) for x in listed]


def test_the_splits_share_no_route_in_a_users_world(make):
    routes = []
    for split in ("train", "test"):
        env = make(split=split, conditions="calm", distance=4)
        drawn = [env.reset(seed=seed) and env.episode for seed in range(40)]
        assert all(1 <= math.dist(each.start, each.goal) <= 4 for each in drawn)
        routes.append({frozenset((tuple(each.start), tuple(each.goal))) for each in drawn})
    assert min(map(len, routes)) > 10
    assert not routes[0] & routes[1]


def test_a_copy_flies_on_as_the_original(make):
    env = make(conditions="field", task="goal")
    env.reset(seed=1)
    env.step([0.1, 0.1, 0, 0])
    twins = [copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env]
    first, *others = ([each.step([0, 0.2, 0, 0])[0] for _ in range(5)] for each in twins)
    assert all(np.array_equal(first, other) for other in others)


def alone(make, options, seed, actions):
    """Return the observations and rewards of an environment that is reset as an episode ends."""
    env = make(**options)
    rows = [[*env.reset(seed=seed)[0], 0]]
    for action in actions:
        observation, reward, *ends, _ = env.step(action)
        rows.append([*(env.reset()[0] if any(ends) else observation), reward])
    return np.array(rows, np.float32)


ACTIONS = np.random.default_rng(0).uniform(-1, 1, (60, 2, 4)).astype(np.float32)


@pytest.mark.parametrize("mode", ["sync", "async"])
@pytest.mark.parametrize("options", [{"tolerance": 0.05}, {"task": "goal", "timeout": 0.25}])
def test_a_vector_equals_single_environments(make, world, mode, options):
    expected = [alone(make, options, 5 + k, ACTIONS[:, k]) for k in range(2)]
    same_step = {"autoreset_mode": gymnasium.vector.AutoresetMode.SAME_STEP}
    envs = gymnasium.make_vec(ID, 2, mode, same_step, worlds=[world], **options)
    rows, ended = [np.column_stack([envs.reset(seed=5)[0], [0, 0]])], 0
    for action in ACTIONS:
        observations, rewards, terminated, truncated, _ = envs.step(action)
        rows.append(np.column_stack([observations, rewards]))
        ended += (terminated | truncated).sum()
    envs.close()
    assert ended >= 2
    assert np.array_equal(np.array(rows, np.float32), np.stack(expected, axis=1))


def test_a_vector_of_stable_baselines_equals_single_environments(make, world):
    util = pytest.importorskip("stable_baselines3.common.env_util")
    options = {"tolerance": 0.05}
    envs = util.make_vec_env(ID, 2, seed=5, env_kwargs={"worlds": [world], **options})
    rows = [np.column_stack([envs.reset(), [0, 0]])]
    rows += [np.column_stack(envs.step(action)[:2]) for action in ACTIONS]
    expected = [alone(make, options, 5 + k, ACTIONS[:, k]) for k in range(2)]
    assert np.array_equal(np.array(rows, np.float32), np.stack(expected, axis=1))


def test_the_example_trains_and_compares(monkeypatch, capsys):
    pytest.importorskip("stable_baselines3")
    monkeypatch.setattr(sys, "argv", ["", "1", "1"])
    path = Path(__file__).parents[3] / "examples" / "train_flight_policy.py"
    runpy.run_path(str(path), run_name="__main__")
    policy, indi, _ = (line.split() for line in capsys.readouterr().out.splitlines()[2:5])
    assert float(indi[2]) < 50 < float(policy[2])  # mm; it has had no time to learn


def test_the_picture_shows_the_flight_moving_on(make):
    env = make(level="acceleration", render_mode="rgb_array", obstacles=False)
    env.reset(seed=0)
    before = env.render()
    episode(env, follow)
    after = env.render()
    flown = [(image == (0, 158, 115)).all(axis=2).sum() for image in (before, after)]
    assert (after.shape, after.dtype) == ((480, 480, 3), np.uint8)
    assert 0 < flown[0] < flown[1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"task": "trak"}, "did you mean 'track'"),
        ({"level": "thrust"}, "choose from rotors"),
        ({"period": 0.0125}, "try 0.012"),
        ({"period": 50}, "period must be at most"),
        ({"vehicle": []}, "vehicle is empty"),
        ({"vehicle": ["default", 3]}, "must be a Vehicle"),
        ({"vehicle": Vehicle(radius=0.4)}, "raise the clearance"),
        ({"conditions": "windy"}, "unknown conditions"),
        ({"limits": 3}, "must be a Limits"),
        ({"obstacles": "no"}, "True or False"),
        ({"rays": 0}, "rays must be at least"),
        ({"rays": [(0, 0, 0)]}, "not zero"),
        ({"rays": "many"}, "n × 3"),
        ({"distance": 0.5}, "distance must be above"),
        ({"tolerance": math.nan}, "finite"),
        ({"worlds": []}, "worlds must be"),
    ],
)
def test_bad_options_are_refused_at_once(make, options, words):
    with pytest.raises(InputError, match=words):
        make(**options)


def test_a_bad_action_changes_nothing_and_a_large_one_is_clipped(make):
    env, twin = make(), make()
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.log()
    env.reset(seed=0)
    twin.reset(seed=0)
    for action in ([0, 0, 0], [0, math.nan, 0, 0], "up", None, [0, [1], 0, 0], [ZERO]):
        with pytest.raises(InputError, match="4 finite numbers"):
            env.step(action)
    assert np.array_equal(env.step([9, -9, 0, 0])[0], twin.step([1, -1, 0, 0])[0])


def test_a_world_without_a_route_says_so(make):
    cupboard = World.from_points(np.empty((0, 3)), [(0, 0, 0), (1, 1, 1)])
    with pytest.raises(InputError, match="use a roomier world"):
        make(worlds=[cupboard]).reset(seed=0)
