"""A learned heuristic: a small network over `FEATURES`, and its file."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core import InputError
from ...core.arrays import Floats
from ...core.checks import array, number, store
from ...core.files.archives import read_archive, write_archive
from ...core.files.user_files import PathLike
from .features import FEATURES

FORMAT, VERSION = "stitcher-heuristic", 1
WIDEST = 256
_LAYERS = ("first", "second", "third")
_MOST_BYTES = 10_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class HeuristicModel:
    """Estimates a node's cost to the goal as `inflation` × (bound + ρ y), from its features x:

        y = [relu([relu([x, 1] first), 1] second), 1] third

    Attributes:
        first, second, third: each layer's weights, with its biases as the last row. `third` has one
            column, and the others at most 256.
        inflation: above 1, it trades cost for fewer primitives.
        origin: how the model was made, such as the command.
    """

    first: Floats
    second: Floats
    third: Floats
    inflation: float = 1.0
    origin: str = ""

    def __post_init__(self) -> None:
        inputs = len(FEATURES)
        for name in _LAYERS:
            shape = (inputs + 1, 1 if name == "third" else None)
            weights = array(f"the model's {name} layer", getattr(self, name), shape)
            inputs = weights.shape[1]
            if not 1 <= inputs <= WIDEST:
                raise InputError(f"a model's layer has 1 to {WIDEST} units, not {inputs}", inputs)
            store(self, **{name: weights})
        store(self, inflation=number("inflation", self.inflation, above=0), origin=str(self.origin))

    def save(self, path: PathLike) -> None:
        """Write the layers as plain arrays, with a JSON header, to an .npz file."""
        header = {"format": FORMAT, "version": VERSION}
        header |= {"inflation": self.inflation, "origin": self.origin}
        write_archive(path, header, {name: getattr(self, name) for name in _LAYERS})

    @staticmethod
    def load(path: PathLike) -> "HeuristicModel":
        """Read a file that `save` wrote. Nothing in it is unpickled."""
        header, layers = read_archive(path, FORMAT, VERSION, _LAYERS, _MOST_BYTES)
        try:
            inflation: Any = header.get("inflation")
            return HeuristicModel(**layers, inflation=inflation, origin=header.get("origin", ""))
        except InputError as error:
            raise InputError(f"{path}: {error}", path) from error


@functools.cache
def shipped_model() -> HeuristicModel:
    """Return the model behind `heuristic="learned"`."""
    return HeuristicModel.load(Path(__file__).with_name("learned.npz"))
