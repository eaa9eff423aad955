"""Weighted least-squares B-splines through values and derivatives, and their pieces."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import cho_solve_banded, cholesky_banded

from ...core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Samples:
    """The (n, d) values of one derivative at (n,) times, each good to its (n,) tolerance."""

    order: int
    t: Floats
    values: Floats
    tolerance: Floats

    def misfit(self, spline: BSpline) -> Floats:
        """Return each sample's (n,) worst error as a multiple of its tolerance."""
        return np.abs(spline(self.t, self.order) - self.values).max(axis=1) / self.tolerance


def least_squares(
    breaks: Floats, repeats: Ints, degree: int, samples: Sequence[Samples]
) -> BSpline:
    """Return the spline with the least sum of squared misfits.

    At a break that is repeated r times, derivatives up to `degree` - r are continuous.
    """
    knots = np.repeat(breaks, [degree + 1, *repeats[1:-1], degree + 1])
    rows = sparse.vstack(
        [sparse.diags_array(1 / s.tolerance) @ _design(knots, degree, s) for s in samples]
    ).tocsr()
    wanted = np.concatenate([s.values / s.tolerance[:, None] for s in samples])
    normal = rows.T @ rows
    bands = np.array([np.pad(normal.diagonal(k), (0, k)) for k in range(degree + 1)])
    bands[0] *= 1 + 1e-14  # keeps rounding from making it indefinite
    factor = cholesky_banded(bands, lower=True), True
    points = np.zeros((bands.shape[1], wanted.shape[1]))
    for _ in range(3):  # repeating on the residual wins back what the normal equations lose
        points += cho_solve_banded(factor, rows.T @ (wanted - rows @ points))
    return BSpline(knots, points, degree)


def _design(knots: Floats, degree: int, samples: Samples) -> sparse.csr_array:
    """Return the matrix from control points to the sampled derivative."""
    # Only degree + 1 neighbouring basis functions are non-zero at any time, so that many combs of
    # control points give every entry.
    size, width = len(knots) - degree - 1, degree + 1
    combs = np.arange(size)[:, None] % width == np.arange(width)
    values = BSpline(knots, combs.astype(float), degree)(samples.t, samples.order)
    first = np.minimum(np.searchsorted(knots, samples.t, "right"), size) - width
    columns = first[:, None] + np.arange(width)
    entries = np.take_along_axis(values, columns % width, axis=1)
    starts = width * np.arange(len(first) + 1)
    return sparse.csr_array((entries.ravel(), columns.ravel(), starts), (len(first), size))


def powers(spline: BSpline, starts: Floats) -> Floats:
    """Return the (n, d, degree + 1) ascending coefficients of the pieces that begin at `starts`."""
    return np.stack([spline(starts, k) / math.factorial(k) for k in range(spline.k + 1)], axis=2)
