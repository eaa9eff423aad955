"""Bounded least squares that outliers cannot ruin, and that falls back on typical values."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import least_squares

from ...core.arrays import Floats

Values: TypeAlias = dict[str, float]

_OUTLIER = 3.0  # times the error that the trusted rows stay below
_LEAST_NOISE = 1e-3


class Unknown(NamedTuple):
    """A number to fit: its typical value, how far vehicles differ from that, and its bounds."""

    typical: float
    spread: float
    low: float
    high: float


class Solution(NamedTuple):
    """The fitted values, their standard errors, and the correlation of those, in their order."""

    values: Values
    errors: Values
    correlation: Floats = np.empty((0, 0))


def solve(
    residuals: Callable[[Values], Floats],
    unknowns: Mapping[str, Unknown],
    start: Mapping[str, float] | None = None,
    rounds: int = 3,
    longest: float = np.inf,
    trusted: float = 90,
) -> Solution:
    """Minimise the Cauchy loss of (n, k) residuals in order of time, plus a Gaussian prior.

    Each round measures every column's noise anew. A column counts for as many rows as are
    independent: a model's errors last, and would otherwise drown the prior and feign precision.
    They count as lasting `longest` rows at most, so that a steady one does not hide quick effects.
    The loss sets in well beyond the errors of the best `trusted` percent of the rows.
    """
    typical, spread, low, high = np.array(list(unknowns.values())).T

    def named(z: Floats) -> Values:
        return dict(zip(unknowns, np.clip(typical + spread * z, low, high).tolist(), strict=True))

    def weighted(z: Floats, knee: Floats, weight: Floats) -> Floats:
        return np.append(weight * _softened(residuals(named(z)), knee), z)

    first = np.array([(start or {}).get(name, x.typical) for name, x in unknowns.items()])
    z, slopes = (np.clip(first, low, high) - typical) / spread, np.eye(len(first))
    bounds = (low - typical) / spread, (high - typical) / spread
    for _ in range(rounds):
        misses = residuals(named(z))
        knee = _OUTLIER * np.maximum(np.percentile(abs(misses), trusted, axis=0), _LEAST_NOISE)
        misses = _softened(misses, knee)
        noise = np.maximum(np.sqrt(np.mean(misses**2, axis=0)), _LEAST_NOISE)
        weight = 1 / (noise * np.sqrt(np.minimum(_lasting(misses), longest)))
        # The solver sizes its first step by the start, which therefore must not be zero.
        found = least_squares(
            lambda x, *scales: weighted(x - 1, *scales),
            np.clip(z, *bounds) + 1,
            bounds=(bounds[0] + 1, bounds[1] + 1),
            ftol=1e-4,
            max_nfev=25,
            args=(knee, weight),
        )
        z, slopes = found.x - 1, found.jac
    covariance = np.linalg.pinv(slopes.T @ slopes, hermitian=True)
    sizes = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    errors = dict(zip(unknowns, (spread * sizes).tolist(), strict=True))
    return Solution(named(z), errors, covariance / np.outer(sizes, sizes))


def _softened(misses: Floats, knee: Floats) -> Floats:
    """Return what has the Cauchy loss as its square."""
    return np.sign(misses) * knee * np.sqrt(np.log1p((misses / knee) ** 2))


def _lasting(misses: Floats) -> Floats:
    """Return each column's integrated autocorrelation in rows, up to where it has died away."""
    n = len(misses)
    power = abs(np.fft.rfft(misses - misses.mean(axis=0), 2 * n, axis=0)) ** 2
    likeness = np.fft.irfft(power, axis=0)[: n // 20 + 2]
    likeness = likeness[1:] / np.maximum(likeness[0], 1e-300)
    return 1 + 2 * np.sum(likeness * np.cumprod(likeness > 0.05, axis=0), axis=0)
