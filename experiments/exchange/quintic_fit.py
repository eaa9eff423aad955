"""A quintic spline with no more pieces than it takes to meet every sample.

Interpolation would turn a rounding error e at a step h into a jerk near e / h³, and a filter would
flatten a short, real manoeuvre. Here a piece is split only where a sample is missed by more than
its tolerance, so the fit has detail exactly where the file proves it. The freedom that is left
goes to lowering snap.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import BSpline
from scipy.ndimage import maximum_filter1d

from ...core.arrays import Floats, Ints
from .precision import is_dense
from .splines import Samples, least_squares

DEGREE = 5
_MOST_EASINGS = 60
_NEAR = 1e-6  # s
_AT_JUMP = 4.0  # times the tolerance, for the rows beside a jump in jerk
NODES = (0.113, 0.5, 0.887)  # where Gauss's rule samples a piece


def fit(samples: Sequence[Samples]) -> BSpline:
    """Fit one or more derivatives, all sampled at the same times; the first is the value."""
    jumps = _jerk_jumps(samples[-1])
    if not len(jumps):
        return _fit(samples, jumps)
    # Rounding blurs a jump's time, and meeting the rows beside it closely would take a spike.
    near = np.zeros(len(samples[0].t), dtype=bool)
    near[np.searchsorted(samples[0].t, jumps)] = True
    ease = np.where(maximum_filter1d(near, 9), _AT_JUMP, 1.0)
    samples = [replace(s, tolerance=s.tolerance * ease) for s in samples]
    # A missing jump overshoots and a misplaced one rings. Both fits meet the samples.
    fits = _fit(samples, jumps), _fit(samples, np.empty(0))
    return min(fits, key=lambda spline: _jerk(spline, np.unique(spline.t)).max())


def _fit(samples: Sequence[Samples], jumps: Floats) -> BSpline:
    t = samples[0].t
    repeats = np.zeros(len(t), dtype=np.int64)  # how many knots stand at each sample
    repeats[[0, -1]] = 1
    while True:
        at = np.flatnonzero(repeats)
        breaks, counts = _with_jumps(t[at], repeats[at], jumps)
        spline = least_squares(breaks, counts, DEGREE, [*samples, _calm(breaks, samples)])
        misfit = _misfit(spline, samples)
        worst = np.maximum(np.maximum.reduceat(misfit, at[:-1]), misfit[at[1:]])
        low, high = at[:-1], at[1:]
        # With a knot for each derivative at both ends, a piece has nothing left to gain.
        spent = (high - low == 1) & (np.minimum(repeats[low], repeats[high]) >= len(samples))
        # A bad piece spoils its neighbours, which may be fine once it is split.
        worst[spent] = 0.0
        bad = (worst > 1.0) & (worst >= 0.5 * maximum_filter1d(worst, 5))
        if not bad.any():
            break
        # A knot acts over several pieces, so a short piece gains little until long ones are split.
        rows = high - low
        longest = maximum_filter1d(rows, 5)
        held = bad & (longest > 2.5 * rows)
        split = (bad & ~held) | (rows == maximum_filter1d(longest * held, 5))
        if not split.any():
            split = bad
        single = split & (rows == 1)
        ends = np.union1d(low[single], high[single])
        repeats[ends] = np.minimum(repeats[ends] + 1, len(samples))
        repeats[((low + high) // 2)[split & ~single]] = 1
    if not is_dense(t):
        return spline
    return _smoothest(breaks, counts, samples, np.maximum(1.0, 1.05 * misfit)) or spline


def agrees(joint: BSpline, alone: BSpline, samples: Sequence[Samples]) -> bool:
    """Whether the last of `samples` belongs to the others: `joint` fits all, `alone` those.

    Columns that disagree can be met only by a wiggle between two rows, which neither shows.
    """
    t, last = samples[0].t, samples[-1]
    if not is_dense(t):
        return True
    if np.quantile(_misfit(joint, samples), 0.99) > 1.5 * _AT_JUMP:
        return False
    rough, smooth = _jerk(joint, t), _jerk(alone, t)
    shown = np.linalg.norm(_differenced(last)[0], axis=1).max()
    if rough.max() > 1.5 * max(smooth.max(), shown) + 0.5:
        return False
    return bool(len(joint.c) < len(t) / 2 or rough.mean() <= 1.1 * smooth.mean() + 0.5)


def _jerk(spline: BSpline, t: Floats) -> Floats:
    """Return the size of the jerk at five times in each step of `t`."""
    between = t[:-1, None] + np.diff(t)[:, None] * [0.0, 0.25, 0.5, 0.75, 0.999]
    return np.linalg.norm(spline(between.ravel(), 3), axis=1)


def _misfit(spline: BSpline, samples: Sequence[Samples]) -> Floats:
    return np.max([s.misfit(spline) for s in samples], axis=0)


def _with_jumps(breaks: Floats, counts: Ints, jumps: Floats) -> tuple[Floats, Ints]:
    """Add a triple knot at each jump in jerk, in place of any break that all but meets it."""
    if not len(jumps):
        return breaks, counts
    apart = np.searchsorted(jumps, breaks - _NEAR) == np.searchsorted(jumps, breaks + _NEAR)
    merged = np.concatenate([breaks[apart], jumps])
    order = merged.argsort()
    return merged[order], np.concatenate([counts[apart], np.full(len(jumps), 3)])[order]


def _smoothest(
    breaks: Floats, counts: Ints, samples: Sequence[Samples], allowed: Floats
) -> BSpline | None:
    """Penalise snap, and ease the penalty around each sample that is missed until none is."""
    first, spans = samples[0], np.diff(breaks)
    t = (breaks[:-1, None] + spans[:, None] * NODES).ravel()
    zero = np.zeros((len(t), first.values.shape[1]))
    piece = np.minimum(np.searchsorted(breaks, first.t, "right"), len(spans)) - 1
    step, typical = np.median(np.diff(first.t)), np.median(spans)
    # The size of snap that weighs as much as the samples do over a typical piece.
    size = min(np.median(s.tolerance) / typical ** (4 - s.order) for s in samples)
    stiffest = 1e-4 * np.median(first.tolerance) / spans**4  # keeps the system well conditioned
    slack = np.maximum(10 * size * np.sqrt(step / spans), stiffest)
    calm = _calm(breaks, samples)
    for _ in range(_MOST_EASINGS):
        penalty = Samples(4, t, zero, np.repeat(slack, len(NODES)))
        spline = least_squares(breaks, counts, DEGREE, [*samples, calm, penalty])
        worst = np.zeros(len(spans))
        np.maximum.at(worst, piece, _misfit(spline, samples) / allowed)
        if worst.max() <= 1.0:
            return spline
        bad = (worst > 1.0) & (worst >= 0.5 * maximum_filter1d(worst, 7))
        slack *= 1.0 + 0.5 * maximum_filter1d(bad, 3) + 0.5 * maximum_filter1d(bad, 7)
    return None


def _differenced(samples: Samples) -> tuple[Floats, Floats]:
    """Return jerk by divided differences, and how far the samples' tolerance can move it."""
    t, jerk, doubt = samples.t, samples.values, samples.tolerance
    for k in range(1, 4 - samples.order):
        span = (t[k:] - t[:-k]) / k
        jerk, doubt = np.diff(jerk, axis=0) / span[:, None], (doubt[1:] + doubt[:-1]) / span
    return jerk, doubt


def _calm(breaks: Floats, samples: Sequence[Samples]) -> Samples:
    """Return a faint wish for no jerk, which settles whatever the samples leave open."""
    first = samples[0]
    order = min(3, len(first.t) * len(samples))
    spans = np.diff(breaks)
    t = (breaks[:-1, None] + spans[:, None] * NODES).ravel()
    typical = np.median(spans)
    sizes = [np.median(s.tolerance) / typical ** (order - s.order) for s in samples]
    slack = max(1e5 * sizes[0], 1e3 * max(sizes)) * np.sqrt(typical / spans)
    return Samples(order, t, np.zeros((len(t), first.values.shape[1])), np.repeat(slack, 3))


def _jerk_jumps(samples: Samples) -> Floats:
    """Return the times at which jerk clearly jumps, where a smooth spline would overshoot.

    A jump J at time τ adds J N(τ) to the changes between successive estimates of jerk, where the N
    are B-splines on the sample times. They sum to 1, and their centroid is τ.
    """
    t, width = samples.t, 4 - samples.order
    if not is_dense(t):
        return np.empty(0)
    jerk, doubt = _differenced(samples)
    change, span = np.diff(jerk, axis=0), t[width:] - t[:-width]
    centre = np.convolve(t[1:-1], np.ones(width - 1) / (width - 1), "valid")
    snap, size = change / span[:, None], np.linalg.norm(change, axis=1)
    times = []
    for i in np.flatnonzero((size == maximum_filter1d(size, 2 * width + 1)) & (size > doubt[1:])):
        reach = width - 1
        low, high = i - reach, i + reach + 1
        if low < 1 or high >= len(size):
            continue
        rough = max(size[low - 1], size[high])
        before = (centre[low:high] < centre[i]) + 0.5 * (centre[low:high] == centre[i])
        smooth = np.outer(before, snap[low - 1]) + np.outer(1 - before, snap[high])
        excess = change[low:high] - smooth * span[low:high, None]
        jump = excess.sum(axis=0)
        if np.linalg.norm(jump) > 2 * width * rough + 2 * doubt[i] + 1.0:
            times.append(centre[low:high] @ (excess @ jump) / (jump @ jump))
    found = np.unique(times)
    return found[(found > t[1]) & (found < t[-2])]
