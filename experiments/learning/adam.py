"""Fitting a model's network by Adam. It is small enough to need no framework."""

import math
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats
from ...core.progress import progress
from ...planner.network import forward

_BATCH = 512
_RATE = 4e-3


def backward(layers: list[Floats], values: list[Floats], slope: Floats) -> list[Floats]:
    """Return a loss's gradient by each layer's weights, from its `slope` by `forward`'s output."""
    found = []
    for weights, inputs in zip(layers[::-1], values[-2::-1], strict=True):
        found.append(np.vstack([inputs.T @ slope, slope.sum(axis=0)]))
        slope = (slope @ weights[:-1].T) * (inputs > 0)
    return found[::-1]


def gradients(layers: list[Floats], x: Floats, y: Floats, knee: float = 1.0) -> list[Floats]:
    """Return the gradient of the mean Huber loss, in which errors beyond `knee` count linearly."""
    values = forward(layers, x)
    return backward(layers, values, np.clip(values[-1] - y[:, None], -knee, knee) / len(x))


class Adam:
    """Three random layers for inputs like the rows of `x`, and their descent in `steps` steps."""

    def __init__(
        self, x: Floats, width: int, outputs: int, steps: int, rng: np.random.Generator
    ) -> None:
        self._mean, self._spread = x.mean(axis=0), x.std(axis=0) + 0.05
        self.layers: list[Floats] = [
            np.vstack([rng.normal(0, math.sqrt(1 / m), (m, n)), np.zeros(n)]).astype(np.float32)
            for m, n in pairwise((x.shape[1], width, width, outputs))
        ]
        self._means, self._squares = ([*map(np.zeros_like, self.layers)] for _ in range(2))
        self._step, self._steps = 0, steps

    def scaled(self, x: Floats) -> Floats:
        """Return rows as `layers` take them."""
        return ((x - self._mean) / self._spread).astype(np.float32)

    def step(self, slopes: list[Floats]) -> None:
        """Move the layers against a gradient."""
        self._step = step = self._step + 1
        rate = _RATE * (0.5 + 0.5 * math.cos(math.pi * step / self._steps))
        rate *= math.sqrt(1 - 0.99**step) / (1 - 0.9**step)
        for weights, slope, m, s in zip(
            self.layers, slopes, self._means, self._squares, strict=True
        ):
            m += 0.1 * (slope - m)
            s += 0.01 * (slope * slope - s)
            weights -= rate * (m / (np.sqrt(s) + 1e-7) + 0.01 * weights)

    def result(self) -> list[Floats]:
        """Return the layers with the scaling in the first, to read the features as they are."""
        first, *others = self.layers
        scaled = first[:-1] / self._spread[:, None]
        return [np.vstack([scaled, first[-1] - self._mean @ scaled]), *others]


def fit(
    x: Floats, y: Floats, width: int, epochs: int, rng: np.random.Generator, knee: float = 1.0
) -> list[Floats]:
    """Return three layers that map the rows of `x` to `y`."""
    batches = math.ceil(len(x) / _BATCH)
    adam = Adam(x, width, 1, epochs * batches, rng)
    x, y = adam.scaled(x), y.astype(np.float32)
    with progress("fitting the model", epochs) as done:
        for _ in range(epochs):
            for rows in np.array_split(rng.permutation(len(x)), batches):
                adam.step(gradients(adam.layers, x[rows], y[rows], knee))
            done(1)
    return adam.result()
