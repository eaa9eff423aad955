"""How a logged motion lines up with what it was to follow: in time, and in origin and yaw."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.signal import correlate, correlation_lags

from ...core.arrays import Floats

# Positions (n, 3) at times (n,), and NaN where there are none.
Reference = Callable[[Floats], Floats]

_GAP = 0.5  # s
_STEP, _MOST_STEPS = 0.01, 200_000  # of the search's grid, s
_STILL = 0.005  # m; a reference that spreads less than this cannot be placed in time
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


def rms(errors: Floats) -> float:
    """Return the RMS length of the complete rows of (n, 3) errors; inf if there are none."""
    squares = np.square(errors).sum(axis=1)
    known = squares[np.isfinite(squares)]
    return math.sqrt(known.mean()) if len(known) else math.inf


def spread(points: Floats) -> float:
    """Return the RMS distance of the complete rows of (n, 3) points from their mean, m."""
    known = points[np.isfinite(points).all(axis=1)]
    return rms(known - known.mean(axis=0)) if len(known) else 0.0


def fitted_placement(position: Floats, wanted: Floats) -> Placement:
    """Return what brings (n, 3) positions nearest to the wanted ones, in least squares."""
    known = np.isfinite(wanted).all(axis=1)
    a, b = position[known], wanted[known]
    yaw = float(np.angle(np.vdot(_plane(a - a.mean(axis=0)), _plane(b - b.mean(axis=0)))))
    x, y, z = (b - Placement(yaw, (0.0, 0.0, 0.0)).moved(a)).mean(axis=0).tolist()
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

    def error(offset: float) -> float:
        wanted = reference(t - offset)
        if any_frame and np.isfinite(wanted).all(axis=1).any():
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
    around = coarse - 5 * step, coarse + 5 * step
    with np.errstate(invalid="ignore"):
        found = minimize_scalar(error, bounds=around, method="bounded", options={"xatol": 1e-5})
    best = float(found.x)  # type: ignore[attr-defined]
    told = any_frame or all(error(best + by) > _RISE * error(best) for by in (-_PROBE, _PROBE))
    return best if told and abs(best) < most - step else None


def _misfits(a: Floats, b: Floats, any_frame: bool) -> Floats:
    """Score each way to overlap two evenly sampled motions; sums over overlaps are correlations.

    The squared error counts against the variance of `b` in the overlap and against the overlap's
    length, or else a short hover at one end of each would fit best.
    """
    in_a, in_b = (np.isfinite(x.sum(axis=1)) for x in (a, b))
    apart = a[in_a].mean(axis=0) - b[in_b].mean(axis=0)
    a, b = (np.where(m[:, None], x - x[m].mean(axis=0), 0.0) for x, m in ((a, in_a), (b, in_b)))

    def summed(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return correlate(x * 1.0, y * 1.0, method="fft")  # of x times the conjugate of y

    count = np.maximum(summed(in_a, in_b).round(), 1)
    mean_a = np.column_stack([summed(x, in_b) / count for x in a.T])
    mean_b = np.column_stack([summed(in_a, x) / count for x in b.T])
    var_a = summed(np.square(a).sum(axis=1), in_b) / count - np.square(mean_a).sum(axis=1)
    var_b = summed(in_a, np.square(b).sum(axis=1)) / count - np.square(mean_b).sum(axis=1)
    level = summed(_plane(a), _plane(b)) / count - _plane(mean_a) * _plane(mean_b).conj()
    upright = summed(a[:, 2], b[:, 2]) / count - mean_a[:, 2] * mean_b[:, 2]
    square = var_a + var_b - 2 * (upright + (np.abs(level) if any_frame else level.real))
    if not any_frame:
        square += np.square(mean_a - mean_b + apart).sum(axis=1)
    share = count / count.max()
    score = (np.maximum(square, 0) / np.maximum(var_b, _STILL**2) + 1e-9) / share**2
    return np.where((share >= 0.25) & (var_b >= _STILL**2), score, np.inf)


def _plane(points: Floats) -> np.ndarray:
    return points[:, 0] + 1j * points[:, 1]
