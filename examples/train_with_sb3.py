"""Learn a search heuristic with PPO, then plan with it in a world that it has never seen.

Needs `pip install stable-baselines3`. Run as `python train_with_sb3.py [STEPS]`.
"""

import sys

import gymnasium
import numpy as np
import torch
from gymnasium.wrappers import FlattenObservation
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import nn

import stitcher.experiments  # noqa: F401  (registers the environment)
from stitcher.planner import COST_UNIT, FEATURES, HeuristicModel, Planner

ID, ROWS, WIDTH = "stitcher/SearchHeuristic-v0", 16, 32
SO_FAR, BOUND, IS_GOAL = (FEATURES.index(name) for name in ("cost_so_far", "bound", "is_goal"))


def network():
    layers = nn.Linear(len(FEATURES), WIDTH), nn.ReLU(), nn.Linear(WIDTH, WIDTH), nn.ReLU()
    return nn.Sequential(*layers, nn.Linear(WIDTH, 1))


class Scorer(nn.Module):
    """Prefers the row of least g + h, where h has the form of a `HeuristicModel`."""

    latent_dim_pi, latent_dim_vf = ROWS, 1

    def __init__(self):
        super().__init__()
        self.excess, self.value = network(), network()
        nn.init.constant_(self.excess[-1].bias, 0.3)  # start where the clamp has a gradient

    def forward(self, flat):
        return self.forward_actor(flat), self.forward_critic(flat)

    def forward_actor(self, flat):
        x, mask = flat[:, :-ROWS].unflatten(1, (ROWS, -1)), flat[:, -ROWS:]
        excess = self.excess(x)[..., 0].clamp(min=0) * (1 - x[..., IS_GOAL])
        total = COST_UNIT * (x[..., SO_FAR] + x[..., BOUND]) + excess
        return (-20 * total).masked_fill(mask == 0, -1e8)

    def forward_critic(self, flat):
        return self.value(flat[:, : len(FEATURES)])


class Policy(ActorCriticPolicy):
    def _build_mlp_extractor(self):
        self.mlp_extractor = Scorer()

    def _build(self, lr_schedule):
        super()._build(lr_schedule)
        self.action_net = nn.Identity()  # the scores are the logits


torch.set_num_threads(1)
envs = make_vec_env(lambda: FlattenObservation(gymnasium.make(ID, worlds=2, rows=ROWS)), 4)
settings = {"n_steps": 512, "batch_size": 256, "n_epochs": 4, "gamma": 1.0, "learning_rate": 1e-3}
agent = PPO(Policy, envs, policy_kwargs={"ortho_init": False}, seed=0, device="cpu", **settings)
agent.learn(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
returns = [np.array_split(each, 10) for each in envs.env_method("get_episode_rewards")]
curve = (np.concatenate(tenth).mean() for tenth in zip(*returns, strict=True))
print("mean return by tenth of the episodes:", *(f"{mean:.2f}" for mean in curve))

first, second, third = (
    torch.vstack([layer.weight.T, layer.bias]).detach().numpy()
    for layer in agent.policy.mlp_extractor.excess[::2]
)
model = HeuristicModel(first=first, second=second, third=third, origin="train_with_sb3.py")
model.save("ppo.npz")

test = gymnasium.make(ID, split="test", worlds=1).unwrapped
routes = []
for seed in range(200):
    test.reset(seed=seed)
    routes.append(test.waypoints)
print("heuristic  primitives  mean cost")
for name, heuristic in (("tight", "tight"), ("ppo.npz", model)):  # "tight" always takes row 0
    planner = Planner(test.world, "paper", heuristic=heuristic)
    results = [planner.search(route[0], route[-1], route[1:-1]) for route in routes]
    edges, cost = np.mean([(result.edges, result.cost) for result in results], axis=0)
    print(f"{name:9}  {edges:10.1f}  {cost:9.1f}")
