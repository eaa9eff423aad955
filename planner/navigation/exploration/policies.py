"""Policies for unknown space. Each gives every frontier a cost, and the least is taken."""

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
from .frontier_features import DOOR_WIDTH, FRONTIER_FEATURES
from .frontiers import Frontiers

Policy: TypeAlias = Callable[[Frontiers], Floats]
NAMES = "plain", "rule", "learned"
TIME_UNIT = 4.0  # s of a model's output
_MODEL_HYSTERESIS = 0.4  # s that another frontier must promise to save, against dithering
# The rule's prices, in m of path.
_RULE_HYSTERESIS = 8.0
_PER_UNKNOWN_METRE = 0.2
_PER_DOORWAY = 5.0
_PER_TURN = 1.0  # for each m/s
_PER_GRAZED_CELL = 8.0
_MOST_GRAZED = 2  # cells that are charged for; more are likely the same wall


def by_rule(frontiers: Frontiers) -> Floats:
    """Estimate in m. Unknown ground is slower than it looks, and a doorway may end in a room."""
    f = dict(zip(FRONTIER_FEATURES, frontiers.features.T, strict=True))
    doors = f["seen_doors"] + f["hoped_doors"] + (f["width"] < DOOR_WIDTH)
    length = f["seen"] + f["hoped"] + _PER_UNKNOWN_METRE * f["unknown"]
    risks = _PER_DOORWAY * doors + _PER_GRAZED_CELL * np.minimum(f["grazed"], _MOST_GRAZED)
    return length + risks + _PER_TURN * f["turn"] - _RULE_HYSTERESIS * f["present"]


def paired(features: Floats) -> Floats:
    """Return a model's rows: each frontier's features, then those of the present frontier."""
    return np.hstack([features, np.broadcast_to(features[0], features.shape)])


@dataclass(frozen=True, eq=False, kw_only=True)
class FrontierModel(Network):
    """Estimates how much longer the flight takes by each frontier than by the present one, s."""

    FORMAT = "stitcher-way-model"
    INPUTS = 2 * len(FRONTIER_FEATURES)

    def __call__(self, ways: Frontiers) -> Floats:  # the argument's name is released
        """Return the estimates, each but the present frontier's with a price for changing."""
        layers = [self.first, self.second, self.third]
        output = forward(layers, paired(ways.features))[-1]
        costs = TIME_UNIT * output[:, 0] + _MODEL_HYSTERESIS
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
    if policy == "learned":
        return _shipped()
    return by_rule if policy == "rule" else None


def _is_plain(policy: PolicyLike) -> bool:
    return isinstance(policy, str) and policy == "plain"


@functools.cache
def _shipped() -> FrontierModel:
    return FrontierModel.load(Path(__file__).with_name("learned.npz"))
