"""The environment of frontiers through unknown space, and its expert."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import stitcher.experiments  # noqa: F401
from stitcher.core import InputError
from stitcher.experiments.learning.expeditions import Expedition, Site, Terms, split_site
from stitcher.experiments.learning.expert import Expert
from stitcher.planner import FRONTIER_FEATURES, Frontiers
from stitcher.worlds import World, building_world

ID, SEED = "stitcher/Navigation-v0", 2


@pytest.fixture(scope="module")
def house():
    return building_world(0, size=(16, 14, 3))


@pytest.fixture(scope="module")
def env(house):
    return gymnasium.make(
        ID, worlds=[house], expert=True, local_map=True, render_mode="rgb_array"
    ).unwrapped


def episode(env, policy, seed=SEED):
    (observation, info), rewards, done = env.reset(seed=seed), [], False
    ends = info["start"], info["goal"]
    while not done:
        assert observation in env.observation_space
        observation, reward, done, late, info = env.step(policy(info))
        rewards.append(reward)
        assert not late
    return ends, rewards, info


def test_gymnasium_accepts_it(env):
    check_env(env, skip_close_check=True)


def test_row_0_is_the_plain_navigator_and_the_return_its_time(env, house):
    ends, rewards, info = episode(env, lambda _: 0)
    plain = Expedition(Site(house, 0.3, "train"), ends, Terms(), "plain")
    time = plain.finish()
    assert len(rewards) > 2 and info["is_success"]
    np.testing.assert_array_equal(env._flight.path, plain.path)
    assert sum(rewards) == pytest.approx(-time) and time == pytest.approx(0.2 * len(plain.path[1:]))
    np.testing.assert_allclose(plain.path[-1], ends[1], atol=1e-3)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


def test_another_row_is_another_flight(env):
    episode(env, lambda _: 0)
    plain = np.array(env._flight.path)
    _, rewards, info = episode(env, lambda _: 1)
    assert info["is_success"] and sum(rewards) == pytest.approx(-info["time"])
    assert not np.array_equal(env._flight.path, plain)


def test_the_local_map_and_the_frame_show_the_choice(env, house):
    observation, info = env.reset(seed=SEED)
    here, count = env._flight.path[-1], observation["mask"].sum()
    np.testing.assert_allclose(observation["places"][-1], (info["goal"] - here)[:2], atol=1e-5)
    assert count > 1 and np.isfinite(info["time_to_go"]).tolist() == observation["mask"].tolist()
    for state, near in ((3, True), (2, False)):
        spots = here[:2] + 0.3 * (np.argwhere(observation["map"] == state) - 32)
        spots = spots[(np.abs(spots) < (7.4, 6.4)).all(axis=1)]
        room = house.distance(np.column_stack([spots, np.full(len(spots), 1.2)]))
        assert len(spots) > 20 and (room.max() < 0.45 if near else np.median(room) > 0.45)
    frame = env.render()
    assert frame.shape == (480, 480, 3) and frame.dtype == np.uint8
    for row, place in enumerate(observation["places"][:count]):
        x, y = np.rint(240 + 30 * (here[:2] + place) * (1, -1)).astype(int)
        colour = (0, 114, 178) if row else (213, 94, 0)
        assert (frame[max(y - 7, 0) : y + 7, max(x - 7, 0) : x + 7] == colour).all(axis=2).any()


def test_vector_environments_agree(house):
    seen = []
    for mode in ("sync", "async"):
        envs = gymnasium.make_vec(ID, 2, mode, worlds=[house])
        envs.reset(seed=SEED)
        steps = [envs.step(np.array([0, 7])) for _ in range(6)]
        envs.close()
        seen.append([(x[0]["features"], x[1], x[2]) for x in steps])
    np.testing.assert_equal(*seen)


def test_steps_can_be_flown_in_pybullet(env, house):
    exact = -sum(episode(env, lambda _: 0)[1])
    flown, other = (gymnasium.make(ID, worlds=[house], flight="field") for _ in range(2))
    other.reset(seed=SEED)  # a flight that is under way must not disturb another
    ends, rewards, info = episode(flown, lambda _: 0)
    other.close()
    assert info["outcome"] == "arrived" and len(rewards) > 1
    assert 0.5 * exact < -sum(rewards) < 2 * exact
    assert 1e-3 < np.linalg.norm(flown.unwrapped._flight.path[-1] - ends[1]) < 0.5


def test_the_expert_knows_a_dead_end():
    def wall(x0, y0, x1, y1):
        return np.mgrid[x0 : x1 + 0.01 : 0.1, y0 : y1 + 0.01 : 0.1, 0:3:31j].reshape(3, -1).T

    # A pocket opens towards the start, on the straight line to the goal.
    pocket = np.vstack([wall(5, 3, 12, 3), wall(5, 7, 12, 7), wall(12, 3, 12, 7)])
    site = Site(World.from_points(pocket, [(0, 0, 0), (16, 10, 3)]), 0.3, "train")
    ends = (2, 5, 1.5), (14, 5, 1.5)
    edges = np.array([(8.0, 5.0), (8.0, 1.5), (8.0, 8.5)])
    features = np.zeros((3, len(FRONTIER_FEATURES)))
    features[:, FRONTIER_FEATURES.index("seen")] = np.hypot(*(edges - ends[0][:2]).T)
    frontiers = Frontiers(
        features, edges, edges + np.array([2.4, 0]), np.zeros((1, 1)), np.zeros(2)
    )
    inside, left, right = Expert(Expedition(site, ends, Terms(), "plain")).times(frontiers)
    assert inside > 1.5 * left and left == pytest.approx(right, rel=0.1)
    assert left == pytest.approx(site.time_between(*ends), rel=0.3)


def test_splits_share_no_world_and_no_query(house, monkeypatch):
    train, test = (
        {Site(house, 0.3, split).query(n) for n in range(3)} for split in ("train", "test")
    )
    assert len(train | test) == 6
    monkeypatch.setattr("stitcher.experiments.learning.expeditions.load_world", str)
    names = [split_site(x, "building", n) for x in ("train", "test") for n in (0, 999_999)]
    assert names == [f"building:{n}" for n in (0, 999_999, 1_000_000, 1_999_999)]
    with pytest.raises(InputError, match="world's number"):
        split_site("train", "building", 1_000_000)


def test_each_world_has_queries_of_its_own(house):
    env = gymnasium.make(ID, worlds=[house, house], queries=1)
    assert len({tuple(env.reset(seed=n)[1]["goal"]) for n in range(3)}) == 2


@pytest.mark.parametrize(
    "option",
    [
        *({"split": "all"}, {"kind": "town"}, {"worlds": 0}, {"queries": 0}, {"expert": "no"}),
        *({"flight": "windy"}, {"lidar": 3}, {"period": 0}, {"clearance": 0.1}),
    ],
    ids=str,
)
def test_a_bad_option_is_refused_at_once(option):
    with pytest.raises(InputError):
        gymnasium.make(ID, **option)
