"""How many steps a second `stitcher/Flight-v0` takes on one core, with resets included.

    python -m stitcher.experiments.benchmarks.flight_steps [STEPS]

The actions are random, so episodes are short and resets weigh more than for a trained agent. As
many steps with another seed come first and are not counted: they generate the worlds and load the
kernels. The planning of routes that those did not draw is counted.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

ID = "stitcher/Flight-v0"
CASES: dict[str, tuple[int, dict[str, Any]]] = {
    "defaults": (1, {}),
    "8 in a sync vector": (8, {}),
    "period=0.02": (1, {"period": 0.02}),
    "task='goal', level='velocity'": (1, {"task": "goal", "level": "velocity"}),
}


def run(envs: gymnasium.vector.VectorEnv, steps: int, seed: int) -> tuple[int, int]:
    """Step at random, and return the numbers of steps and of episodes that were flown."""
    shape = max(steps // envs.num_envs, 1), envs.num_envs, 4
    actions = np.random.default_rng(seed).uniform(-1, 1, shape).astype(np.float32)
    envs.reset(seed=seed)
    episodes = envs.num_envs
    for action in actions:
        _, _, terminated, truncated, _ = envs.step(action)
        episodes += np.count_nonzero(terminated | truncated)
    return len(actions) * envs.num_envs, int(episodes)


def run_one(env: gymnasium.Env[Any, Any], steps: int, seed: int) -> tuple[int, int]:
    """As `run`, for an environment on its own."""
    actions = np.random.default_rng(seed).uniform(-1, 1, (steps, 4)).astype(np.float32)
    env.reset(seed=seed)
    episodes = 1
    for action in actions:
        _, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            env.reset()
            episodes += 1
    return steps, episodes


def speed(
    count: int, options: dict[str, Any], steps: int, clock: Callable[[], float] = time.perf_counter
) -> tuple[float, float]:
    """Return the steps a second of `count` environments, and the steps in an episode."""
    env: Any
    if count == 1:
        env, fly = gymnasium.make(ID, **options), run_one
    else:  # by default a vector spends a whole step on a reset, which would count as flown
        mode = {"autoreset_mode": gymnasium.vector.AutoresetMode.SAME_STEP}
        env, fly = gymnasium.make_vec(ID, count, "sync", mode, **options), run
    fly(env, steps, 1000)
    began = clock()
    flown, episodes = fly(env, steps, 0)
    return flown / (clock() - began), flown / episodes


if __name__ == "__main__":
    total = int(sys.argv[1]) if sys.argv[1:] else 50_000
    print(f"{'':30}  steps a second  steps an episode")
    for name, case in CASES.items():
        rate, length = speed(*case, total)
        print(f"{name:30}  {rate:14,.0f}  {length:16.0f}")
