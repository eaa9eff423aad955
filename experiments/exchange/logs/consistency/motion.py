"""A log's signals on an even grid of bounded size, and the filters that compare them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from .....core.arrays import Floats
from .logged import Logged

LONGEST_DELAY = 5.0  # s between two signals that is looked for
_FINEST = 0.025  # s
_MOST_ROWS, _STRETCHES = 8000, 12  # a longer log is checked in this many stretches
_BRIDGED = 0.15  # s: a shorter hole is filled in
_JUMPS = {"position": 0.05, "quaternion_xyzw": 0.05}  # the least step that may be a reset
_LARGEST = 1e12
_SIGNALS = (
    *("position", "setpoint", "velocity", "quaternion_xyzw", "body_rate", "specific_force"),
    *("rotor_speed", "command"),
)


@dataclass(frozen=True, eq=False)
class Motion:
    """The signals of a `RealFlight`, with rows `step` s apart and NaN between stretches.

    Attributes:
        t: (n,) s on the log's clock, to say when something happened.
    """

    t: Floats
    step: float
    position: Floats
    setpoint: Floats | None = None
    velocity: Floats | None = None
    quaternion_xyzw: Floats | None = None
    body_rate: Floats | None = None
    specific_force: Floats | None = None
    rotor_speed: Floats | None = None
    command: Floats | None = None

    def smooth(self, values: Floats, width: float) -> Floats:
        """Filter by a Gaussian of `width` s. Rows near a hole or an end become NaN."""
        rows = float(np.clip(width / self.step, 1.2, 12))
        return gaussian_filter1d(values, rows, axis=0, mode="constant", cval=np.nan, truncate=3)

    def slope(self, values: Floats) -> Floats:
        """Return the rate of change by differences of fourth order, which suit slow logs too."""
        near, far = (shifted(values, -k) - shifted(values, k) for k in (1, 2))
        return (8 * near - far) / (12 * self.step)

    def noise(self, values: Floats, width: float, order: int = 0) -> float:
        """Return the size that white noise in `values` has in a smoothed derivative of them."""
        rough = np.linalg.norm(np.diff(values[::2], 3, axis=0), axis=1)
        if not len(rough := rough[np.isfinite(rough)]):
            return 0.0
        pulse = np.zeros(101)
        pulse[50] = 1.0
        for _ in range(order):
            pulse = self.slope(pulse)
        gain = np.sqrt(np.nansum(self.smooth(pulse, width) ** 2))
        return float(np.median(rough) / np.sqrt(20) * gain)


def shifted(values: Floats, rows: int) -> Floats:
    """Return the values some rows later, or earlier, with NaN where there are none."""
    moved = np.full_like(values, np.nan)
    if (count := len(values) - abs(rows)) > 0:
        moved[max(rows, 0) :][:count] = values[max(-rows, 0) :][:count]
    return moved


def motion_of(flight: Logged) -> Motion:
    """Resample a flight: all of a short one, and the liveliest stretches along a long one."""
    usual = float(np.median(np.diff(flight.t)))
    step = usual * max(1, min(round(_FINEST / usual), len(flight.t) // 50))
    grids = _grids(flight, step)
    apart = int(min(2 * LONGEST_DELAY / step, 400)) + 1

    def joined(parts: list[Floats]) -> Floats:
        gap = np.full((apart, *parts[0].shape[1:]), np.nan)
        return np.concatenate([x for part in parts for x in (gap, part)][1:])

    signals = {}
    for name in _SIGNALS:
        if (values := getattr(flight, name)) is not None and values.shape[1]:
            parts = [_resampled(name, flight.t, values, grid, (usual, step)) for grid in grids]
            if np.isfinite(whole := joined(parts)).any() or name == "position":
                signals[name] = whole
    return Motion(t=joined(grids), step=step, **signals)


def _grids(flight: Logged, step: float) -> list[Floats]:
    t = flight.t
    if (count := (t[-1] - t[0]) / step) < _MOST_ROWS:
        return [t[0] + step * np.arange(int(count + 1e-6) + 1)]
    grid, grids = step * np.arange(_MOST_ROWS // _STRETCHES), []
    edges = np.linspace(0, len(t) - 1, _STRETCHES + 1).astype(int)
    free = t[0]
    for first, last in pairwise(edges):
        starts = np.linspace(t[first], max(t[last] - grid[-1], t[first]), 20)
        rows = np.searchsorted(t, starts[:, None] + grid[::20]).clip(max=len(t) - 1)
        paths = np.abs(np.diff(flight.position[rows], axis=1)).sum(axis=(1, 2))
        if (start := starts[paths.argmax()]) >= free:
            grids.append(start + grid)
            free = start + grid[-1]
    return grids


def _resampled(
    name: str, t: Floats, values: Floats, grid: Floats, steps: tuple[float, float]
) -> Floats:
    """Return a signal's mean about each time of the grid; NaN in its holes and at its resets."""
    usual, step = steps
    first, last = np.searchsorted(t, (grid[0] - 2 * step, grid[-1] + 2 * step))
    t, values = t[first:last], values[first:last]
    values = np.where(np.abs(values) < _LARGEST, values, np.nan)
    if name == "quaternion_xyzw":
        known = np.abs(np.linalg.norm(values, axis=1) - 1) < 0.5
        t, values = t[known], values[known]
        values[1:] *= np.cumprod(np.where((values[1:] * values[:-1]).sum(1) < 0, -1, 1))[:, None]
    out = np.full((len(grid), values.shape[1]), np.nan)
    for k, column in enumerate(values.T):
        if (known := np.isfinite(column)).sum() < 2:
            continue
        times, column = t[known], column[known]
        if step > 1.5 * usual:  # single samples would alias vibration
            spots = grid + step * np.linspace(-0.4, 0.4, min(round(step / usual), 9))[:, None]
            out[:, k] = np.interp(spots, times, column).mean(axis=0)
        else:
            out[:, k] = np.interp(grid, times, column)
        after = np.searchsorted(times, grid).clip(1, len(times) - 1)
        lost = times[after] - times[after - 1] > max(_BRIDGED, 2.5 * usual)
        out[lost | (grid < times[0]) | (grid > times[-1]), k] = np.nan
    if name in _JUMPS:
        moves = np.nan_to_num(np.linalg.norm(out - shifted(out, 1), axis=1))
        others = (21 * uniform_filter1d(moves, 21) - moves) / 20
        out[maximum_filter1d(moves > _JUMPS[name] + 5 * others, 3) > 0] = np.nan
    if name == "quaternion_xyzw":
        out /= np.linalg.norm(out, axis=1, keepdims=True)
    return out
