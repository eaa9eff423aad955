"""A learned heuristic: a small network over `FEATURES`, and its file."""

import functools
from dataclasses import dataclass
from pathlib import Path

from ...core.checks import number, store
from ..network import Network
from .features import FEATURES


@dataclass(frozen=True, eq=False, kw_only=True)
class HeuristicModel(Network):
    """Estimates a node's cost to the goal as `inflation` × (bound + ρ y), from its features x:

        y = [relu([relu([x, 1] first), 1] second), 1] third

    Attributes:
        first, second, third: each layer's weights, with its biases as the last row. `third` has one
            column, and the others at most 256.
        inflation: above 1, it trades cost for fewer primitives.
        origin: how the model was made, such as the command.
    """

    FORMAT, INPUTS = "stitcher-heuristic", len(FEATURES)

    inflation: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        store(self, inflation=number("inflation", self.inflation, above=0))


@functools.cache
def shipped_model() -> HeuristicModel:
    """Return the model behind `heuristic="learned"`."""
    return HeuristicModel.load(Path(__file__).with_name("learned.npz"))
