"""Jumps in a measured signal, as when an estimator resets or a tracker swaps markers.

A filter turns a jump into a brief, violent manoeuvre, so each is found and taken out first. What it
corrected is then given back too slowly to show in any rate.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import (
    correlate1d,
    find_objects,
    gaussian_filter1d,
    label,
    maximum_filter1d,
    median_filter,
)

from ...core.arrays import Floats
from .precision import is_dense

_HARDEST = 30.0  # m/s² or rad/s²: what less would do between two rows may be motion
_REACH, _LEAST_ROWS = 0.06, 8  # s and rows, on each side of a step, that tell its size
_SLOWEST = 0.06  # s, over which a recorder's filter may spread a jump
_OFTEN = 0.15  # s; what happens in most spans of this length is noise, and is left to the filter
_DRIFT = 0.02  # m/s or rad/s, at which a jump is given back
_GRID = 0.1  # s
_LONGEST_FREEZE = 0.5  # s


class Jumps(NamedTuple):
    """The (k,) times and sizes of the jumps in a signal, and its (n, d) values without them."""

    t: Floats
    sizes: Floats
    mended: Floats

    def described(self, unit: str) -> str:
        """Say how many there are, and where the largest is."""
        worst = int(self.sizes.argmax())
        count = "a jump of" if len(self.t) == 1 else f"{len(self.t)} jumps, the largest"
        return f"{count} {self.sizes[worst]:.2g} {unit} at {self.t[worst]:.2f} s"


def fresh_rows(t: Floats, values: Floats, digit: float) -> NDArray[np.bool_]:
    """Mark all rows but those in which a moving signal stands still, and then catches up."""
    moves = np.abs(np.diff(values, axis=0)).max(axis=1)
    fresh = np.ones(len(t), bool)
    for (run,) in find_objects(label(moves == 0)[0]):  # pyright: ignore
        if run.stop + 1 < len(moves) and t[run.stop] - t[run.start] <= _LONGEST_FREEZE:
            usual = max(10 * digit, 1.5 * moves[run.stop + 1])
            fresh[run.start + 1 : run.stop + 1] = moves[run.stop] <= usual
    return fresh if is_dense(t[fresh]) else np.ones(len(t), bool)


def find_jumps(t: Floats, values: Floats, digit: float = 0.0) -> Jumps:
    """Find the jumps of (n, d) values that were rounded to `digit`."""
    if not is_dense(t):
        return Jumps(np.empty(0), np.empty(0), values)
    dt = np.diff(t)[:, None]
    slopes, least = np.diff(values, axis=0) / dt, np.maximum(_HARDEST * dt**2 / 4, 3 * digit)
    steps = _plain_steps(slopes, dt, least)
    for rows in sorted({max(round(k * _REACH / np.median(dt)), _LEAST_ROWS) for k in (1, 2)}):
        steps += _faint_steps(slopes - steps / dt, dt, 3 * digit, rows)
    sizes = np.linalg.norm(steps, axis=1)
    # An outlier goes out and comes back, and the filter knows to distrust it.
    runs = [run for (run,) in find_objects(label(maximum_filter1d(sizes > 0, 3))[0])]  # pyright: ignore
    runs = [x for x in runs if np.linalg.norm(steps[x].sum(axis=0)) > 0.3 * sizes[x].max()]
    if not runs:
        return Jumps(np.empty(0), np.empty(0), values)
    when = np.array([t[x.start + 1 + sizes[x].argmax()] for x in runs])
    jumps, taken = np.array([steps[x].sum(axis=0) for x in runs]), np.zeros_like(values)
    for run in runs:
        taken[1:][run] = steps[run]
    shift = _slowly(t, when, jumps) - taken.cumsum(axis=0)
    # Most rows stay where they were logged.
    shift -= np.median(shift, axis=0)
    return Jumps(when, np.linalg.norm(jumps, axis=1), values + shift)


def _plain_steps(slopes: Floats, dt: Floats, least: Floats) -> Floats:
    """Return the (n - 1, d) steps that stand far out of their neighbours, and zero elsewhere."""
    rows = max(round(_REACH / np.median(dt)), 5)
    # The slope goes on changing beyond an end, as it did before.
    first, last = np.median(slopes[:3], axis=0), np.median(slopes[-3:], axis=0)
    head, tail = 2 * first - slopes[rows + 2 : 2 : -1], 2 * last - slopes[-4 : -rows - 4 : -1]
    usual = _medians(np.vstack([head, slopes, tail]), 2 * rows + 1)
    steps = (slopes - usual[len(head) : len(head) + len(slopes)]) * dt
    change = np.abs(np.diff(slopes, axis=0, append=slopes[-2:-1]))
    usual = np.maximum(_medians(change, 4 * rows + 1), np.median(change, axis=0)) * dt
    size = np.abs(steps)
    # Noise that a recorder has filtered changes little from row to row, and yet strays far.
    usual = np.maximum(usual, 1.5 * np.median(size, axis=0))
    sure = (size > np.maximum(np.maximum(7 * usual, least), _recurring(size, dt))).any(axis=1)
    # A recorder's filter spreads a jump over a few rows.
    runs = label(sure | (size > 2.5 * usual).any(axis=1) & maximum_filter1d(sure, 2 * rows + 1))[0]  # pyright: ignore
    return steps * np.isin(runs, runs[sure])[:, None]


def _faint_steps(slopes: Floats, dt: Floats, rounding: float, rows: int) -> Floats:
    """Return the steps that show only in a fit of a quintic and a step to `rows` on each side."""
    steps, x = np.zeros_like(slopes), np.linspace(-1, 1, 2 * rows)
    gaps = dt[:, 0] > 2.5 * np.median(dt)
    regular = maximum_filter1d(gaps, 2 * rows + 1, mode="constant", cval=1) == 0
    if regular.sum() < 4 * rows:
        return steps
    fit = np.linalg.pinv(np.column_stack([x > 0, np.vander(x, 6)]))[0]
    size = np.abs(correlate1d(slopes, -fit.cumsum()[:-1], axis=0)) * dt * regular[:, None]
    usual = np.maximum(_medians(size, 8 * rows + 1), np.median(size[regular], axis=0))
    allowed = np.maximum(np.maximum(7 * usual, rounding), _recurring(size, dt))
    length = np.linalg.norm(size, axis=1)
    peaks = (length == maximum_filter1d(length, 2 * rows + 1)) & (size > allowed).any(axis=1)

    def around(i: int) -> tuple[slice, Floats, Floats]:
        """Return the rows near a step, the quintics there, and what those leave of the values."""
        near = slice(i - rows + 1, i + rows)
        t, moves = np.append(0, dt[near].cumsum()), slopes[near] * dt[near] - steps[near]
        basis = np.linalg.qr(np.vander(2 * t / t[-1] - 1, 6))[0]
        path = np.vstack([0 * moves[0], moves.cumsum(axis=0)])
        return near, basis, path - basis @ (basis.T @ path)

    tried = np.flatnonzero(regular)[:: regular.sum() // 40 + 1]
    noise = np.median([np.square(around(i)[2]).sum() for i in tried.tolist()])
    ramps, durations = _ramps(rows, float(np.median(dt)))
    for i in np.flatnonzero(peaks).tolist():
        near, basis, left = around(i)
        shapes = ramps - ramps @ basis @ basis.T
        norms = np.square(shapes).sum(axis=1)
        jumps = shapes @ left / norms[:, None]
        sizes = np.linalg.norm(jumps, axis=1)
        best = np.argmax(gains := sizes**2 * norms * (sizes > _HARDEST * durations**2 / 4))
        # A jump explains the rows around it. A spike or a swerve only resembles one.
        whole = np.square(left).sum()
        if gains[best] > max(0.1 * whole, min(whole - 2 * noise, 0.9 * whole)):
            steps[near] += np.outer(np.diff(ramps[best]), jumps[best])
    return steps


def _ramps(rows: int, step: float) -> tuple[Floats, Floats]:
    """Return the (k, 2 rows) shapes of a jump near the middle, and the (k,) times they take."""
    widths = np.unique(np.geomspace(1, max(min(_SLOWEST / step, rows / 2), 1), 12).round())
    starts = np.union1d(np.linspace(rows / 2, 1.25 * rows, 101).round(), [rows - 1])
    start, width = (x.reshape(-1, 1) for x in np.meshgrid(starts, widths))
    return np.clip((np.arange(2 * rows) - start) / width, 0, 1), step * width[:, 0]


def _medians(values: Floats, rows: int) -> Floats:
    return np.column_stack([median_filter(x, rows, mode="mirror") for x in values.T])


def _recurring(size: Floats, dt: Floats) -> Floats:
    """Return twice the (n - 1, d) size that most of the nearby spans of time reach."""
    rows = max(round(_OFTEN / np.median(dt)), 1)
    peaks = np.maximum.reduceat(size, np.arange(0, len(size), rows))
    return 2 * _medians(peaks, 15).repeat(rows, axis=0)[: len(size)]


def _slowly(t: Floats, when: Floats, jumps: Floats) -> Floats:
    """Return the (n, d) sum of the jumps, each spread over a second or as much more as it needs."""
    grid = np.arange(t[0], t[-1] + 2 * _GRID, _GRID)
    needed = np.linalg.norm(jumps, axis=1) / (_DRIFT * np.sqrt(2 * np.pi))
    widths = 2 ** np.ceil(np.log2(np.maximum(needed, 1)))
    given = np.zeros((len(grid), jumps.shape[1]))
    for width in np.unique(widths[widths <= 16]):  # the larger ones are never given back
        own, alike = np.zeros_like(given), widths == width
        np.add.at(own, np.searchsorted(grid, when[alike]), jumps[alike])
        given += gaussian_filter1d(own, width / _GRID, axis=0, mode="constant")
    return np.column_stack([np.interp(t, grid, x) for x in given.cumsum(axis=0).T])
