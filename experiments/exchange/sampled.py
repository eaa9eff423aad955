"""A trajectory from a table of times and positions, with whatever else it gives."""

import math
from dataclasses import replace

import numpy as np
from scipy.interpolate import BSpline

from ...core import InputError, Trajectory
from ...core.arrays import Floats
from ...core.files.tables import Table
from .columns import WORDS, bounded, named, vector, yaw_columns
from .jumps import find_jumps, fresh_rows
from .precision import Column, even_times, is_dense, last_digit, tolerance
from .quintic_fit import agrees, fit
from .smoothing import is_measured, smooth
from .splines import Samples, powers
from .stamps import timed_rows

_RADIANS = {"rad": 1.0, "radians": 1.0} | dict.fromkeys(("deg", "degrees", "°"), math.pi / 180)
_FINEST, _FINEST_YAW = (1e-7, 1e-5, 1e-3), 1e-6  # m, m/s, m/s² and rad: no fit need be finer


def from_samples(
    table: Table, notes: list[str], time_unit: str | None = None, cutoff: float | None = None
) -> Trajectory:
    """Fit a table's rows, adding to `notes` whatever had to be assumed."""
    table = named(table, notes, timed=time_unit is not None)
    table, t, time_digit = timed_rows(table, time_unit, notes)
    columns = [vector(table, order) for order in range(3)]
    assert columns[0] is not None
    even = even_times(t, time_digit, columns[0].values)
    if even is not t:
        if np.abs(even - t).max() > 1e-6:
            step = np.diff(even).min()
            notes.append(f"took the times as even steps of {step:.6g} s, rounded or jittered")
        t, time_digit = even, 0.0
    if cutoff is not None and not is_dense(t):
        raise InputError(
            f"{table.path} has too few rows, or too far apart, to smooth; leave the cut-off out",
            table.path,
        )

    origin = columns[0].values[0]
    columns[0] = position = replace(columns[0], values=columns[0].values - origin)
    if cutoff is not None or _is_noisy(t, time_digit, position, _FINEST[0]):
        path, used, gap = _measured(t, position, cutoff, ("positions", "m"), notes)
        notes.append(
            f"smoothed the positions above {used:.2g} Hz by up to {gap:.2g} m, taken as noise; "
            "speed, tilt and rates are estimates from them alone, and --cutoff HZ changes that"
        )
        notes += _faster(t, path, columns[1])
    else:
        notes += _kept_jumps(t, time_digit, position, ("positions", "m"))
        path = _fitted(t, time_digit, columns, notes)

    yaw = _yaw(table, t, time_digit, cutoff, notes)
    breaks = np.unique(path.t if yaw is None else np.concatenate([path.t, yaw.t]))
    coefficients = powers(path, breaks[:-1])
    coefficients[:, :, 0] += origin
    turning = None if yaw is None else powers(yaw, breaks[:-1])[:, 0]
    return Trajectory(np.diff(breaks), coefficients, turning)


def _is_noisy(t: Floats, time_digit: float, column: Column, floor: float) -> bool:
    """Whether a column is measured, rather than a plan whose times were rounded."""
    if not is_measured(t, column, floor):
        return False
    bound, cause = tolerance(t, time_digit, column, floor)
    return cause != "rounded times" or is_measured(t, Column(column.values, bound), floor)


def _measured(
    t: Floats, column: Column, cutoff: float | None, words: tuple[str, str], notes: list[str]
) -> tuple[BSpline, float, float]:
    """Smooth a column without its jumps. Also return the cut-off, and the largest change."""
    (name, unit), digit = words, float(np.median(column.digit))
    fresh = fresh_rows(t, column.values, digit)
    if not fresh.all():
        notes.append(f"bridged {np.sum(~fresh)} of the {name}, which only repeat the row before")
    t, values = t[fresh], column.values[fresh]
    found = find_jumps(t, values, digit)
    if len(found.t):
        moved = np.linalg.norm(found.mended - values, axis=1).max()
        notes.append(
            f"took {found.described(unit)}{',' * (len(found.t) > 1)} out of the {name} as no "
            f"motion, which moves them by up to {moved:.2g} {unit}"
        )
    spline, used = smooth(t, found.mended, cutoff)
    return spline, used, float(np.abs(spline(t) - found.mended).max())


def _kept_jumps(t: Floats, time_digit: float, column: Column, words: tuple[str, str]) -> list[str]:
    """Say where a plan jumps. That is a fault of the plan, and so it stays in."""
    rate = np.abs(np.diff(column.values, axis=0)).max(axis=1) / np.diff(t)
    late = min(time_digit, np.ptp(np.diff(t)))  # stamps that tick evenly show no rounding
    blur = np.median(column.digit) + late * np.quantile(rate, 0.9)
    found = find_jumps(t, column.values, float(blur))
    if not len(found.t):
        return []
    return [
        f"kept {found.described(words[1])}{',' * (len(found.t) > 1)} in the {words[0]}, which no "
        "vehicle can follow; if this is a log and not a plan, --cutoff HZ takes jumps out"
    ]


def _faster(t: Floats, path: BSpline, velocity: Column | None) -> list[str]:
    """Say if the log's own velocities peak clearly higher: a breach, or the recorder's glitch."""
    if velocity is None:
        return []
    logged, found = (np.linalg.norm(x, axis=1) for x in (velocity.values, path(t, 1)))
    if logged.max() <= 1.05 * found.max() + 0.02:
        return []
    return [
        f"its own velocities reach {logged.max():.3g} m/s at {t[logged.argmax()]:.2f} s, but the "
        f"smoothed positions only {found.max():.3g} m/s, which is what is checked"
    ]


def _fitted(
    t: Floats, time_digit: float, columns: list[Column | None], notes: list[str]
) -> BSpline:
    """Meet the positions, and those of their derivatives that agree with them."""
    used: list[Samples] = []
    path = None
    for order, column in enumerate(columns):
        if column is None:
            continue
        bound, cause = tolerance(t, time_digit, column, _FINEST[order])
        trial = [*used, Samples(order, t, column.values, bound)]
        joint, (name, unit) = fit(trial), WORDS[order]
        if path is not None and not agrees(joint, path, trial):
            gap = np.abs(path(t, order) - column.values).max()
            notes.append(f"left out the {name}, which are up to {gap:.2g} {unit} off the path's")
            continue
        path, used = joint, trial
        if cause and (gap := np.abs(path(t, order) - column.values).max()) > 1e-12:
            notes.append(f"smoothed the {name} by up to {gap:.2g} {unit}, taken as {cause}")
    assert path is not None
    if not is_dense(t) and len(used) < 3:
        notes.append(f"{len(t)} rows say little of the motion between them, so it is a guess")
    elif len(used) == 1 and np.median(used[0].tolerance) > 1e-5:
        notes.append("brief peaks of body rate may read low; give more digits or accelerations")
    return path


def _yaw(
    table: Table, t: Floats, time_digit: float, cutoff: float | None, notes: list[str]
) -> BSpline | None:
    """Fit the yaw column, or else the quaternions' yaw as `core.flatness` defines it."""
    found = yaw_columns(table)
    if len(found) == 1:
        column = found[0]
        raw, scale = bounded(table, found), table.scale(column, _RADIANS)
        rate = np.abs(np.diff(raw[:, 0]) / np.diff(t)).max()
        # A yaw that winds up slowly from within one turn is no sign of degrees.
        odd = np.abs(raw).max() > 2.01 * math.pi and (abs(raw[0, 0]) > 2 * math.pi or rate > 10)
        if odd and not table.units[column]:
            notes.append("took the yaw as radians; name the column 'yaw [deg]' if it is not")
        angle, digit = raw * scale, scale * last_digit(raw, 0.02 / scale)
    elif found:
        xyzw = bounded(table, found)
        z, w = xyzw[:, 2:3], xyzw[:, 3:]
        angle = 2 * np.arctan2(z, w)
        digit = 3 * last_digit(xyzw, 0.01) / np.maximum(np.hypot(z, w)[:, 0], 1e-3)
    else:
        return None
    angle = np.unwrap(angle, axis=0)
    yaw, words = Column(angle, digit), ("yaw angles", "rad")
    if cutoff is not None or _is_noisy(t, time_digit, yaw, _FINEST_YAW):
        (spline, _, gap), cause = _measured(t, yaw, cutoff, words, notes), "noise"
    else:
        notes += _kept_jumps(t, time_digit, yaw, words)
        bound, cause = tolerance(t, time_digit, yaw, _FINEST_YAW)
        spline = fit([Samples(0, t, angle, bound)])
        gap = np.abs(spline(t) - angle).max()
    if cause and gap > _FINEST_YAW:
        notes.append(f"smoothed the yaw by up to {gap:.2g} rad, taken as {cause}")
    return spline
