"""Learn to track the planner's trajectories with PPO, then fly beside the built-in controller.

Needs `pip install stable-baselines3`. Run as `python train_flight_policy.py [STEPS [FLIGHTS]]`.
"""

import sys
import time

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import stitcher.experiments  # noqa: F401  (registers the environment)
from stitcher.sim import fly

ID = "stitcher/Flight-v0"
OPTIONS = {"level": "rates", "period": 0.02}
STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
FLIGHTS = int(sys.argv[2]) if len(sys.argv) > 2 else 100


def train():
    # A beginner would hit something at once, so it learns the same routes in empty space.
    envs = make_vec_env(lambda: gymnasium.make(ID, obstacles=False, **OPTIONS), 16, seed=0)
    agent = PPO(
        "MlpPolicy",
        VecNormalize(envs, norm_obs=False, gamma=0.96),
        n_steps=256,
        batch_size=512,
        n_epochs=8,
        gamma=0.96,
        gae_lambda=0.85,
        learning_rate=lambda left: 1e-3 * max(left, 0),  # the last rollout overshoots STEPS
        policy_kwargs={"log_std_init": -2.0},
        seed=0,
        device="cpu",
    )
    agent.learn(STEPS)
    print(f"{agent.num_timesteps:,} steps, after {time.process_time():.0f} s of CPU time")
    return agent


def policy_flight(agent, env, seed):
    observation, info = env.reset(seed=seed)
    while "outcome" not in info:
        observation, *_, info = env.step(agent.predict(observation, deterministic=True)[0])
    return env.unwrapped.log(), not info["is_success"]


def built_in_flight(episode, controller):
    terms = episode.world, episode.plan, episode.conditions, episode.seed
    log = fly(*terms, vehicle=episode.vehicle, controller=controller)
    return log, log.crashed


def rmse(log, plan):
    """Return the true position's RMS error over the plan's duration, m."""
    during = log.t <= plan.duration
    errors = log.position[during] - plan.sample(log.t[during])
    return np.sqrt((errors**2).sum(axis=1).mean())


def compare(agent):
    """Fly among the obstacles of unseen worlds, with the same vehicles and winds for all."""
    print("conditions  by      median RMSE  worst RMSE  crashed or strayed")
    for conditions in ("calm", "field"):
        env = gymnasium.make(ID, split="test", conditions=conditions, **OPTIONS)
        results = {"policy": [], "indi": [], "paper": []}
        for seed in range(FLIGHTS):
            flights = {"policy": policy_flight(agent, env, seed)}
            episode = env.unwrapped.episode
            flights |= {name: built_in_flight(episode, name) for name in ("indi", "paper")}
            for name, (log, failed) in flights.items():
                results[name].append((1000 * rmse(log, episode.plan), failed))
        for name, rows in results.items():
            errors, failed = np.transpose(rows)
            print(
                f"{conditions:10}  {name:6}  {np.median(errors):8.1f} mm  {errors.max():7.1f} mm"
                f"  {failed.sum():.0f} of {FLIGHTS}"
            )


if __name__ == "__main__":
    torch.set_num_threads(1)
    compare(train())
