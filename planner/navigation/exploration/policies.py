"""Heuristics for space not yet seen. Each gives the frontiers a cost, and the least is taken."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ....core import InputError
from ....core.arrays import Floats
from ....core.checks import choice
from ....core.files.user_files import PathLike
from ...network import Network, forward
from ...stitching.guidance import is_model_file
from .frontiers import DOOR, FRONTIER_FEATURES, Frontiers

Policy: TypeAlias = Callable[[Frontiers], Floats]
NAMES = "plain", "rule", "learned"
TIME_UNIT = 4.0  # s of a model's output
_CHANGING = 0.4  # s that a model's frontier must promise to save
# The rule's prices in m: for each unknown metre, a doorway, a grazed cell, a m/s of turn, a change.
_UNKNOWN, _DOORWAY, _GRAZED, _TURN, _CHANGE = 0.2, 5.0, 8.0, 1.0, 8.0


def by_rule(frontiers: Frontiers) -> Floats:
    """Estimate in m. Unknown ground is slower than it looks, and a doorway may end in a room."""
    f = dict(zip(FRONTIER_FEATURES, frontiers.features.T, strict=True))
    doors = f["seen_doors"] + f["hoped_doors"] + (f["width"] < DOOR)
    length = f["seen"] + f["hoped"] + _UNKNOWN * f["unknown"]
    risks = _DOORWAY * doors + _GRAZED * np.minimum(f["grazed"], 2)
    return length + risks + _TURN * f["turn"] - _CHANGE * f["present"]


def paired(features: Floats) -> Floats:
    """Return a model's rows: each frontier's features, then those of the present frontier."""
    return np.hstack([features, np.broadcast_to(features[0], features.shape)])


@dataclass(frozen=True, eq=False, kw_only=True)
class FrontierModel(Network):
    """Estimates how much longer the flight takes by each frontier than by the present one, s."""

    FORMAT, INPUTS = "stitcher-way-model", 2 * len(FRONTIER_FEATURES)

    def __call__(self, ways: Frontiers) -> Floats:  # the argument's name is released
        """Return the estimates, each but the present frontier's with a price for changing."""
        layers = [self.first, self.second, self.third]
        costs = TIME_UNIT * forward(layers, paired(ways.features))[-1][:, 0] + _CHANGING
        costs[0] = 0.0
        return costs


PolicyLike: TypeAlias = PathLike | Policy


def read_policy(policy: PolicyLike, heuristic: PolicyLike = "plain") -> Policy | None:
    """Interpret the navigator's `policy`, or its alias `heuristic`. The plain one is None."""
    if not _is_plain(heuristic):
        if not _is_plain(policy):
            raise InputError("heuristic is another name for policy; give only one of them")
        policy = heuristic
    if callable(policy):
        return policy
    if policy not in NAMES and is_model_file(policy):
        return FrontierModel.load(policy)
    choice("policy", policy, (*NAMES, "a model's .npz file"))
    return _shipped() if policy == "learned" else by_rule if policy == "rule" else None


def _is_plain(policy: PolicyLike) -> bool:
    return isinstance(policy, str) and policy == "plain"


@functools.cache
def _shipped() -> FrontierModel:
    return FrontierModel.load(Path(__file__).with_name("learned.npz"))
