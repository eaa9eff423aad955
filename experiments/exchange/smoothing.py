"""A smooth motion from a measured log, whose scatter is no motion.

An estimator's errors come in steps and drifts, and a tracker's in spikes, so a fit that must meet
every sample shakes. This one is a quintic spline with a penalty on snap, which acts as a low-pass
filter without delay. Its cut-off is the one at which the result depends least on the choice (the
quasi-optimality rule), and is raised wherever a brief manoeuvre stands out of the noise.
"""

import math

import numpy as np
from scipy.interpolate import BSpline
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from ...core.arrays import Floats
from .precision import Column, is_dense, scatter
from .quintic_fit import DEGREE, NODES
from .splines import Samples, least_squares

_LOWEST, _HIGHEST = 0.3, 10.0  # Hz, of the cut-off
_RUNG = 1.25  # from one cut-off to the next
_BLOCK = 0.05  # s: what changes from one such span to the next, at random, is no flight
_MOST_RAISE = 6.0  # times the cut-off, for a brief manoeuvre


def is_measured(t: Floats, column: Column, floor: float) -> bool:
    """Whether the samples scatter by more than their rounding, in the way that noise does.

    Noise looks alike in differences of any order, and among every second row. A smooth motion
    shrinks with the order, and the joins of a plan grow fourfold or more with the step.
    """
    if not is_dense(t) or len(t) < 50:
        return False
    digits = np.quantile(column.digit, 0.75) if column.axis_digits is None else column.axis_digits
    rounding, step = np.maximum(digits, floor), np.median(np.diff(t))
    stride, finer = 1, np.zeros(column.values.shape[1])
    while stride <= 2 or (stride * step <= 1.3 * _BLOCK and len(t) >= 50 * stride):
        low, high = (_spread(t[::stride], column.values[::stride], order) for order in (6, 10))
        noise = np.where(high >= 0.7 * low, high, 0.0)
        if ((finer > 0.5 * rounding) & (noise > 0.5 * rounding) & (noise < 3 * finer)).any():
            return True
        stride, finer = 2 * stride, noise
    return False


def smooth(t: Floats, values: Floats, cutoff: float | None = None) -> tuple[BSpline, float]:
    """Return the smoothed (n, d) values and the cut-off in Hz, which is chosen unless given."""
    step = float(np.median(np.diff(t)))
    highest = min(_HIGHEST, 0.3 / step)
    samples = _distrusting_spikes(t, values, highest)
    if cutoff is not None:
        return _filtered(samples, _breaks(t, cutoff), cutoff), cutoff
    rows = max(1, min(round(_BLOCK / step), len(t) // 25))

    def lasting(spline: BSpline) -> Floats:
        """Return the (n,) error that is left after averaging over a block."""
        error = (spline(t) - values) / samples.tolerance[:, None] ** 2
        return np.abs(uniform_filter1d(error, rows, axis=0, mode="constant")).max(axis=1)

    noise = _lasting_noise(t, values, rows)
    cutoffs = highest / _RUNG ** np.arange(int(math.log(highest / _LOWEST, _RUNG)) + 1)
    last, changes = None, []
    for each in cutoffs:
        spline = _filtered(samples, _breaks(t, each), each)
        if changes and np.quantile(lasting(spline), 0.75) > 4 * noise:
            break  # it cuts into the motion
        jerk = spline(t, 3)
        if last is not None:
            changes.append(np.square(jerk - last).mean())
        last = jerk
    chosen = float(cutoffs[np.argmin(changes)])

    top = min(highest, _MOST_RAISE * chosen)
    breaks = _breaks(t, top)
    # An end is held from one side only: a high cut-off shakes it more, and a low one bends it.
    middles = (breaks[1:] + breaks[:-1]) / 2
    at_end = max(0.7 * chosen, min(1.6 * chosen, 1.5))
    local = np.interp(np.minimum(middles, t[-1] - middles) * chosen, [0.5, 1], [at_end, chosen])
    piece = np.minimum(np.searchsorted(breaks, t, "right"), len(local)) - 1
    spline = _filtered(samples, breaks, local)
    for _ in range(30):
        error = lasting(spline)
        # Real errors have long tails, so only what is far beyond the usual counts as motion.
        allowed = 8 * max(noise, float(np.median(error)))
        worst = np.zeros(len(local))
        np.maximum.at(worst, piece, error)
        worst[local >= 0.99 * top] = 0.0
        bad = (worst > allowed) & (worst >= 0.5 * maximum_filter1d(worst, 31))
        if not bad.any():
            break
        near = gaussian_filter1d(maximum_filter1d(bad, 15).astype(float), 4)
        local = np.minimum(local * 1.15**near, top)
        spline = _filtered(samples, breaks, local)
    return spline, chosen


def _lasting_noise(t: Floats, values: Floats, rows: int) -> float:
    """Return the scatter of means over so many rows, or over twice as many if it is alike."""

    def of_means(rows: int) -> float:
        times, means = (uniform_filter1d(x, rows, axis=0)[rows:-rows] for x in (t, values))
        if len(times) < 12 * rows:
            return 0.0
        # Means that each straddle a periodic correction would hide it.
        starts = {0, rows // 3, 2 * rows // 3}
        return max(float(_spread(times[k::rows], means[k::rows], 10).max()) for k in starts)

    short, long = of_means(rows), of_means(2 * rows)
    return max(short, long if long < 5 * short else 0.0, 1e-9)


def _spread(t: Floats, values: Floats, order: int) -> Floats:
    """Return the (d,) size that each axis's scatter stays under 75% of the time."""
    return np.quantile(np.abs(scatter(t, values, order)), 0.75, axis=0)


def _distrusting_spikes(t: Floats, values: Floats, cutoff: float) -> Samples:
    """Return the samples, with a wide tolerance for any that stands far from its neighbours."""
    samples, breaks = Samples(0, t, values, np.ones(len(t))), _breaks(t, cutoff)
    for _ in range(5):
        error = np.abs(_filtered(samples, breaks, cutoff)(t) - values).max(axis=1)
        usual = max(float(np.quantile(error, 0.9)), 1e-9)
        samples = Samples(0, t, values, np.clip(error / (3 * usual), 1.0, 1e3))
    return samples


def _breaks(t: Floats, cutoff: float) -> Floats:
    """Return sample times that are close enough together to carry all below the cut-off."""
    span = max(1 / (5 * cutoff), float(np.median(np.diff(t))))
    count = max(1, round(t[-1] / span))
    first = np.unique(np.floor(t / t[-1] * count + 0.25), return_index=True)[1]
    return np.append(t[first[:-1]], t[-1])


def _filtered(samples: Samples, breaks: Floats, cutoff: Floats | float) -> BSpline:
    """Fit with a gain of 1 / (1 + (f / cutoff)⁸) at the frequency f."""
    spans, step = np.diff(breaks), np.median(np.diff(samples.t))
    t = (breaks[:-1, None] + spans[:, None] * NODES).ravel()
    slack = (math.tau * cutoff) ** 4 * np.sqrt(len(NODES) * step / spans)
    zero = np.zeros((len(t), samples.values.shape[1]))
    penalty = Samples(4, t, zero, np.repeat(slack, len(NODES)))
    return least_squares(breaks, np.ones(len(breaks), dtype=np.int64), DEGREE, [samples, penalty])
