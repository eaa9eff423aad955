"""The small network that every learned model is, and its file."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from ..core import InputError
from ..core.arrays import Floats
from ..core.checks import array, store
from ..core.files.archives import read_archive, write_archive
from ..core.files.user_files import PathLike

WIDEST = 256
_LAYERS = ("first", "second", "third")
_MOST_BYTES = 10_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """Maps a row x to y = [relu([relu([x, 1] first), 1] second), 1] third.

    Attributes:
        first, second, third: each layer's weights, with its biases as the last row. The first two
            have at most 256 columns.
        origin: how the model was made, such as the command.
    """

    FORMAT: ClassVar[str]
    INPUTS: ClassVar[int]
    OUTPUTS: ClassVar[int] = 1
    VERSION: ClassVar[int] = 1

    first: Floats
    second: Floats
    third: Floats
    origin: str = ""

    def __post_init__(self) -> None:
        inputs = self.INPUTS
        for name in _LAYERS:
            shape = (inputs + 1, self.OUTPUTS if name == "third" else None)
            weights = array(f"the model's {name} layer", getattr(self, name), shape)
            inputs = weights.shape[1]
            if not 1 <= inputs <= WIDEST:
                raise InputError(f"a model's layer has 1 to {WIDEST} units, not {inputs}", inputs)
            store(self, **{name: weights})
        store(self, origin=str(self.origin))

    def save(self, path: PathLike) -> None:
        """Write the layers as plain arrays, with a JSON header, to an .npz file."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        layers = {name: values.pop(name) for name in _LAYERS}
        write_archive(path, {"format": self.FORMAT, "version": self.VERSION, **values}, layers)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file that `save` wrote. Nothing in it is unpickled."""
        header, layers = read_archive(path, cls.FORMAT, cls.VERSION, _LAYERS, _MOST_BYTES)
        values: dict[str, Any] = {each.name: header.get(each.name) for each in fields(cls)}
        try:
            return cls(**values | layers | {"origin": header.get("origin", "")})
        except InputError as error:
            raise InputError(f"{path}: {error}", path) from error


def forward(layers: list[Floats], x: Floats) -> list[Floats]:
    """Return the input and each layer's output. A layer's last row holds its biases."""
    values = [x]
    for weights in layers:
        total = values[-1] @ weights[:-1] + weights[-1]
        values.append(total if weights is layers[-1] else np.maximum(total, 0))
    return values
