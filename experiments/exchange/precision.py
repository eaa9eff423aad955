"""How exact a file's samples are, judged from their digits and their scatter."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.arrays import Floats

DENSE = 0.11  # s: samples further apart are waypoints, whose scatter says nothing about noise


@dataclass(frozen=True, eq=False)
class Column:
    """The (n, d) values of one quantity, and the (n,) size of their last digit; 0 if exact.

    With significant digits, an axis near zero is finer than the rest: `axis_digits` is (d,).
    """

    values: Floats
    digit: Floats
    axis_digits: Floats | None = None


def last_digit(values: Floats, coarsest: float) -> Floats:
    """Return the (n,) step that (n, d) values were rounded to.

    It finds fixed decimals, significant digits and float32. Values with no decimal finer than
    `coarsest`, such as whole metres, were chosen rather than rounded, and count as exact.
    """
    size = np.abs(values)

    def multiples(step: Floats | float) -> bool:
        count = size / step
        return bool((np.abs(count - np.rint(count)) <= 4e-16 * count).all())

    fixed = next((10.0**-k for k in range(13) if multiples(10.0**-k)), 0.0)
    if fixed > coarsest * 1.001:
        return np.zeros(len(values))
    step = np.maximum(fixed, np.spacing(size))
    leading = 10.0 ** np.floor(np.log10(np.maximum(size, 1e-30)))
    digits = next((k for k in range(3, 13) if multiples(leading / 10.0**k)), None)
    if digits is not None:
        step = np.maximum(step, leading / 10.0**digits)
    elif (values.astype(np.float32) == values).all():
        step = np.maximum(step, np.spacing(size.astype(np.float32)))
    return step.max(axis=1)


def scatter(t: Floats, values: Floats, order: int = 8) -> Floats:
    """Return the (n - order, d) divided differences, scaled so that white noise keeps its size."""
    times = sliding_window_view(t, order + 1)
    times = (times - times[:, :1]) / (times[:, -1:] - times[:, :1])
    weights = np.ones_like(times)
    for k in range(order + 1):
        gaps = times - times[:, k : k + 1]
        gaps[:, k] = 1.0
        weights /= gaps
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    windows = sliding_window_view(values, order + 1, axis=0)
    return np.einsum("nk,ndk->nd", weights, windows - windows[:, :, :1])


def is_dense(t: Floats) -> bool:
    """Whether the samples are many and close enough to check one another."""
    return len(t) >= 20 and bool(np.median(np.diff(t)) <= DENSE)


def even_times(t: Floats, digit: float, position: Floats) -> Floats:
    """Return evenly spaced times if `t` is their rounding or jitter, and the path shows it."""
    if not is_dense(t):
        return t
    steps = np.diff(t)
    # Either no row is missing, or a long step stands for the rows that are.
    ticks = np.maximum(np.rint(steps / np.median(steps)), 1.0)
    for index in (np.arange(len(t), dtype=np.float64), np.append(0.0, ticks.cumsum())):
        step, offset = np.polyfit(index, t, 1)
        even = step * index
        off = np.abs(even + offset - t).max()
        if 1e-12 * t[-1] < off <= max(digit, 2 * step):
            before, after = (np.square(scatter(times, position)).sum() for times in (t, even))
            if after < before * (1.0 if off <= digit else 0.25):
                return even
    return t


def tolerance(t: Floats, time_digit: float, column: Column, floor: float) -> tuple[Floats, str]:
    """Return how far (n,) a fit may stray from a column, and the cause; "" if it is exact."""
    bound = np.maximum(0.75 * column.digit, floor)
    cause = "rounding" if bound.max() > floor else ""
    if not is_dense(t):
        return bound, cause
    rough = np.abs(scatter(t, column.values)).max(axis=1)

    def explains(limit: Floats) -> bool:
        return bool(np.quantile(rough / limit[4:-4], 0.75) < 0.8)

    if explains(bound):
        return bound, cause
    # Higher differences of a smooth motion shrink; those of noise do not, and are everywhere.
    low, high = (np.quantile(np.abs(scatter(t, column.values, k)), 0.75, axis=0) for k in (6, 10))
    if high.max() < 0.7 * low.max() or np.quantile(rough, 0.25) < 0.1 * np.quantile(rough, 0.75):
        return bound, cause
    noisy = np.maximum(bound, 5 * high.max() / 1.15)  # 5 σ; |noise| is under 1.15 σ 75% of the time
    rate = np.abs(np.gradient(column.values, t, axis=0)).max(axis=1)
    late = bound + time_digit * rate
    timing = explains(late) and np.median(late) < 2 * np.median(noisy)
    # Stamps that tick evenly show no rounding, and a wrong time moves a sample only along its path.
    if timing and np.ptp(np.diff(t)) > time_digit / 2 and _along_path(t, column.values, bound):
        return late, "rounded times"
    return noisy, "noise"


def _along_path(t: Floats, values: Floats, bound: Floats) -> bool:
    """Whether the scatter across the path is little more than the (n,) `bound`."""
    rough, way = scatter(t, values), values[8:] - values[:-8]
    way /= np.maximum(np.linalg.norm(way, axis=1, keepdims=True), 1e-300)
    along = (rough * way).sum(axis=1, keepdims=True)
    across = np.linalg.norm(rough - along * way, axis=1)
    return bool(np.median(across) <= 0.25 * np.median(np.abs(along)) + np.median(bound))
