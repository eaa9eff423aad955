"""Heuristics for space not yet seen. Each gives the ways on a cost, and the least is taken."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ....core.arrays import Floats
from ....core.checks import choice
from ....core.files.user_files import PathLike
from ...network import Network, forward
from ...stitching.guidance import is_model_file
from .frontiers import DOOR, WAY_FEATURES, Ways

WayCosts: TypeAlias = Callable[[Ways], Floats]
NAMES = "plain", "rule", "learned"
TIME_UNIT = 4.0  # s of a model's output
_CHANGING = 0.4  # s that a model's way must promise to save
# The rule's prices in m: for each unknown metre, a doorway, a grazed cell, a m/s of turn, a change.
_UNKNOWN, _DOORWAY, _GRAZED, _TURN, _CHANGE = 0.2, 5.0, 8.0, 1.0, 8.0


def by_rule(ways: Ways) -> Floats:
    """Estimate in m. Unknown ground is slower than it looks, and a doorway may end in a room."""
    f = dict(zip(WAY_FEATURES, ways.features.T, strict=True))
    doors = f["seen_doors"] + f["hoped_doors"] + (f["width"] < DOOR)
    length = f["seen"] + f["hoped"] + _UNKNOWN * f["unknown"]
    risks = _DOORWAY * doors + _GRAZED * np.minimum(f["grazed"], 2)
    return length + risks + _TURN * f["turn"] - _CHANGE * f["present"]


def paired(features: Floats) -> Floats:
    """Return a model's rows: each way's features, then those of the present way."""
    return np.hstack([features, np.broadcast_to(features[0], features.shape)])


@dataclass(frozen=True, eq=False, kw_only=True)
class WayModel(Network):
    """Estimates how much longer the flight takes by each way than by the present one, s."""

    FORMAT, INPUTS = "stitcher-way-model", 2 * len(WAY_FEATURES)

    def __call__(self, ways: Ways) -> Floats:
        """Return the estimates, each but the present way's with a price for changing."""
        layers = [self.first, self.second, self.third]
        costs = TIME_UNIT * forward(layers, paired(ways.features))[-1][:, 0] + _CHANGING
        costs[0] = 0.0
        return costs


WayHeuristic: TypeAlias = PathLike | WayCosts


def read_way_heuristic(heuristic: WayHeuristic) -> WayCosts | None:
    """Interpret the navigator's `heuristic` argument. The plain navigator has none."""
    if callable(heuristic):
        return heuristic
    if heuristic not in NAMES and is_model_file(heuristic):
        return WayModel.load(heuristic)
    choice("heuristic", heuristic, (*NAMES, "a model's .npz file"))
    return _shipped() if heuristic == "learned" else by_rule if heuristic == "rule" else None


@functools.cache
def _shipped() -> WayModel:
    return WayModel.load(Path(__file__).with_name("learned.npz"))
