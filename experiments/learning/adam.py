"""Fitting the heuristic's network by Adam. It is small enough to need no framework."""

import math
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats
from ...core.progress import progress
from ...planner.network import forward

_BATCH = 512
_RATE = 4e-3
_HUBER = 1.0  # errors beyond this count linearly


def gradients(layers: list[Floats], x: Floats, y: Floats) -> list[Floats]:
    """Return the gradient of the mean Huber loss by each layer's weights."""
    values = forward(layers, x)
    slope, found = np.clip(values[-1] - y[:, None], -_HUBER, _HUBER) / len(x), []
    for weights, inputs in zip(layers[::-1], values[-2::-1], strict=True):
        found.append(np.vstack([inputs.T @ slope, slope.sum(axis=0)]))
        slope = (slope @ weights[:-1].T) * (inputs > 0)
    return found[::-1]


def fit(x: Floats, y: Floats, width: int, epochs: int, rng: np.random.Generator) -> list[Floats]:
    """Return three layers that map the rows of `x` to `y`."""
    mean, spread = x.mean(axis=0), x.std(axis=0) + 0.05
    x, y = ((x - mean) / spread).astype(np.float32), y.astype(np.float32)
    layers = [
        np.vstack([rng.normal(0, math.sqrt(1 / m), (m, n)), np.zeros(n)]).astype(np.float32)
        for m, n in pairwise((x.shape[1], width, width, 1))
    ]
    means, squares = ([np.zeros_like(weights) for weights in layers] for _ in range(2))
    batches, step = math.ceil(len(x) / _BATCH), 0
    with progress("fitting the model", epochs) as done:
        for _ in range(epochs):
            for rows in np.array_split(rng.permutation(len(x)), batches):
                step += 1
                rate = _RATE * (0.5 + 0.5 * math.cos(math.pi * step / (epochs * batches)))
                rate *= math.sqrt(1 - 0.99**step) / (1 - 0.9**step)
                slopes = gradients(layers, x[rows], y[rows])
                for weights, slope, m, s in zip(layers, slopes, means, squares, strict=True):
                    m += 0.1 * (slope - m)
                    s += 0.01 * (slope * slope - s)
                    weights -= rate * (m / (np.sqrt(s) + 1e-7) + 0.01 * weights)
            done(1)
    # The first layer takes over the scaling, so that the model reads the features as they are.
    scaled = layers[0][:-1] / spread[:, None]
    return [np.vstack([scaled, layers[0][-1] - mean @ scaled]), *layers[1:]]
