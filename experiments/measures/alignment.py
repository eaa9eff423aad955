"""How a logged motion lines up with what it was to follow: in time, and in origin and yaw."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.signal import correlate, correlation_lags

from ...core.arrays import Floats

# Positions (n, 3) at times (n,), and NaN for each axis that has none then.
Reference = Callable[[Floats], Floats]

NO_OFFSET = 1e-3  # s; less is as good as none
_GAP = 0.5  # s
_STEP, _MOST_STEPS = 0.01, 200_000  # of the search's grid, s
_STILL = 0.005  # m; a reference that spreads less than this cannot be placed in time
_FEWEST_ROWS = 10
_PROBE, _RISE = 1.0, 1.02  # an offset is told if one that is 1 s off raises the error by 2%


@dataclass(frozen=True)
class Placement:
    """A turn about the vertical by `yaw` (rad), and then a `shift` (m)."""

    yaw: float
    shift: tuple[float, float, float]

    def moved(self, points: Floats) -> Floats:
        """Return (n, 3) points, turned and shifted."""
        c, s = math.cos(self.yaw), math.sin(self.yaw)
        return points @ np.array([[c, s, 0], [-s, c, 0], [0, 0, 1]]) + self.shift


def longest_step(t: Floats) -> float:
    """Return the time between two rows beyond which nothing is known of the motion, s."""
    return max(_GAP, 3 * float(np.median(np.diff(t))))


def between_rows(t: Floats, values: Floats, gap: float) -> Reference:
    """Join (n, 3) samples by straight lines, but not across a `gap` (s) or beyond their ends."""

    def at(times: Floats) -> Floats:
        after = np.clip(np.searchsorted(t, times), 1, len(t) - 1)
        lost = (t[after] - t[after - 1] > gap) & (t[after - 1] < times) & (times < t[after])
        joined = np.column_stack([np.interp(times, t, x, np.nan, np.nan) for x in values.T])
        return np.where(lost[:, None], np.nan, joined)

    return at


def lengths(errors: Floats) -> Floats:
    """Return each row's length along the axes that it has; NaN if it has none."""
    known = np.isfinite(errors)
    squares = np.square(np.where(known, errors, 0.0)).sum(axis=1)
    return np.where(known.any(axis=1), np.sqrt(squares), np.nan)


def rms(errors: Floats) -> float:
    """Return the RMS of the `lengths` of (n, 3) errors; inf if no row has one."""
    sizes = lengths(errors)
    known = sizes[np.isfinite(sizes)]
    return math.sqrt(np.square(known).mean()) if len(known) else math.inf


def centre(points: Floats) -> Floats:
    """Return the mean of what is known of each column, or 0 if nothing is."""
    known = np.isfinite(points)
    return np.where(known, points, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)


def spread(points: Floats) -> float:
    """Return the RMS distance of (n, 3) points from their mean, m."""
    return rms(points - centre(points)) if np.isfinite(points).any() else 0.0


def fitted_placement(position: Floats, wanted: Floats) -> Placement:
    """Return what brings (n, 3) positions nearest to the wanted ones, in least squares."""
    known = np.isfinite(wanted[:, :2] + position[:, :2]).all(axis=1)
    a, b = position[known], wanted[known]
    yaw = float(np.angle(np.vdot(_plane(a - centre(a)), _plane(b - centre(b)))))
    x, y, z = centre(wanted - Placement(yaw, (0.0, 0.0, 0.0)).moved(position)).tolist()
    return Placement(yaw, (x, y, z))


def time_offset(
    t: Floats,
    position: Floats,
    reference: Reference,
    span: tuple[float, float],
    *,
    most: float = math.inf,
    any_frame: bool = False,
) -> float | None:
    """Return the offset (s) at which `position(t)` is nearest to `reference(t - offset)`.

    It is None if the motion does not tell: the reference stands still, other offsets fit as well,
    or the best is beyond `most`.

    Args:
        span: the reference's first and last time, s.
        any_frame: fit the origin and the yaw too. On a circle a turn stands in for any offset, so
            then one of those that fit equally well is returned.
    """

    def error(offset: float, left_out: Floats | float = 0.0) -> float:
        wanted = reference(t - offset) + left_out
        if any_frame:
            return rms(fitted_placement(position, wanted).moved(position) - wanted)
        return rms(position - wanted)

    step = max(_STEP, (t[-1] - t[0] + span[1] - span[0]) / _MOST_STEPS)
    flown = between_rows(t, position, longest_step(t))
    a = flown(np.arange(t[0], t[-1] + step / 2, step))
    b = reference(np.arange(span[0], span[1] + step / 2, step))
    if spread(b) < _STILL:
        return None
    offsets = t[0] - span[0] + step * correlation_lags(len(a), len(b))
    misfit = np.where(np.abs(offsets) <= most, _misfits(a, b, any_frame), np.inf)
    if not np.isfinite(misfit.min()):
        return None
    # Laps fit about equally well, and then the one nearest to no offset is taken.
    edged = np.pad(misfit, 1, constant_values=np.inf)
    dips = (misfit <= edged[:-2]) & (misfit <= edged[2:]) & (misfit <= 1.1 * misfit.min())
    coarse = float(min(offsets[dips], key=abs))
    reach = max(5 * step, 1.5 * min(float(np.median(np.diff(t))), _GAP))
    # The same rows count throughout, or else an offset would gain by pushing a bad one off the end.
    lost = 0 * (reference(t - coarse + reach) + reference(t - coarse - reach))
    enough = np.isfinite(lost).any(axis=1).sum() >= _FEWEST_ROWS
    best = _least(lambda offset: error(offset, lost if enough else 0.0), coarse, reach)
    if abs(best) > NO_OFFSET:  # all rows have a say in the last digits
        best = _least(error, best, NO_OFFSET / 2)
    told = any_frame or all(error(best + by) > _RISE * error(best) for by in (-_PROBE, _PROBE))
    return best if told and abs(best) < most - step else None


def _least(error: Callable[[float], float], near: float, reach: float) -> float:
    around = near - reach, near + reach
    with np.errstate(invalid="ignore"):
        found = minimize_scalar(error, bounds=around, method="bounded", options={"xatol": 1e-5})
    return float(found.x)  # type: ignore[attr-defined]


def _misfits(a: Floats, b: Floats, any_frame: bool) -> Floats:
    """Score each way to overlap two evenly sampled motions; sums over overlaps are correlations.

    The squared error counts against the variance of `b` in the overlap and against the overlap's
    length, or else a short hover at one end of each would fit best.
    """
    in_a, in_b = np.isfinite(a.sum(axis=1)), np.isfinite(b)
    apart = centre(a) - centre(b)
    a = np.where(in_a[:, None], a - centre(a), 0.0)
    b = np.where(in_b, b - centre(b), 0.0)

    def summed(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return correlate(x * 1.0, y * 1.0, method="fft")

    count = np.maximum(summed(in_a, in_b.sum(axis=1) > 0).round(), 1)
    square, var_b = np.zeros((2, len(count)))
    shared, means = [], []
    for k, known in enumerate(in_b.T):  # each axis counts in the rows that have it
        rows = np.maximum(summed(in_a, known).round(), 1)
        mean_a, mean_b = summed(a[:, k], known) / rows, summed(in_a, b[:, k]) / rows
        var_b += summed(in_a, b[:, k] ** 2) - rows * mean_b**2
        square += summed(a[:, k] ** 2, known) - rows * mean_a**2
        shared.append(summed(a[:, k], b[:, k]) - rows * mean_a * mean_b)
        means.append((mean_a, rows * mean_b))
        if not any_frame and known.any():
            square += rows * (mean_a - mean_b + apart[k]) ** 2
    level = shared[0] + shared[1]
    if any_frame and in_b[:, :2].any(axis=0).all():
        turned = summed(a[:, 1], b[:, 0]) - means[1][0] * means[0][1]
        turned -= summed(a[:, 0], b[:, 1]) - means[0][0] * means[1][1]
        level = np.hypot(level, turned)
    square = (square + var_b - 2 * (level + shared[2])) / count
    var_b /= count
    share = count / count.max()
    score = (np.maximum(square, 0) / np.maximum(var_b, _STILL**2) + 1e-9) / share**2
    return np.where((share >= 0.25) & (var_b >= _STILL**2), score, np.inf)


def _plane(points: Floats) -> np.ndarray:
    return points[:, 0] + 1j * points[:, 1]
