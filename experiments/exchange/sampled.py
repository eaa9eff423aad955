"""A trajectory from a table of times and positions, with whatever else it gives."""

import math
from dataclasses import replace

import numpy as np
from scipy.interpolate import BSpline

from ...core import InputError, Trajectory
from ...core.arrays import Floats
from ...core.checks import show
from ...core.files.tables import METRES, Table
from .precision import Column, even_times, is_dense, last_digit, tolerance
from .quintic_fit import agrees, fit
from .splines import Samples, powers
from .writers import CSV_HEADER, RPG_HEADER

_TIMES = "t", "times?", "(time)?stamp", "(fieldheader)?stamp|timefromstart|secs?|seconds"
_VECTORS = (
    "(p|t|pos|position|prsr|(field)?(pose)*position)?{0}|{0}pos(ition)?",
    "(v|vel|velocity|vrsr|d){0}|{0}(vel|velocity|dot)",
    "(a|alin|acc|accel|acceleration|dd){0}|{0}(acc|accel|acceleration|ddot)",
)
_QUATERNION = "(q|quat|quaternion|qrs|(field)?(pose)*orientation){0}"
_WORDS = ("positions", "m"), ("velocities", "m/s"), ("accelerations", "m/s²")
_PER_TIME = ("",), ("/s", "_s", "ps", "s^-1"), ("/s^2", "/s²", "/s2", "_s2", "ps2", "s^-2")
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
_RADIANS = {"rad": 1.0, "radians": 1.0} | dict.fromkeys(("deg", "degrees", "°"), math.pi / 180)
_UNNAMED = {
    4: "t,x,y,z",
    7: "t,x,y,z,vx,vy,vz",
    8: "t,x,y,z,qx,qy,qz,qw",
    10: CSV_HEADER.removesuffix(",yaw"),
    11: CSV_HEADER,
    30: RPG_HEADER,
}
# For m, m/s and m/s²: no fit is asked to be finer than the first, no rounding is above the second.
_FINEST, _COARSEST = (1e-7, 1e-5, 1e-3), (0.01, 0.1, 0.1)
_FINEST_YAW, _LARGEST, _SHORTEST_STEP = 1e-6, 1e12, 1e-7


def from_samples(table: Table, notes: list[str]) -> Trajectory:
    """Fit a table's rows, adding to `notes` whatever had to be assumed."""
    table = _named(table, notes)
    table, t, time_digit = _times(table, notes)
    columns = [_vector(table, order) for order in range(3)]
    assert columns[0] is not None
    even = even_times(t, time_digit, columns[0].values)
    if even is not t:
        if time_digit > 1e-6:
            notes.append(f"took the times as even steps of {even[1]:.6g} s, rounded")
        t, time_digit = even, 0.0

    origin = columns[0].values[0]
    columns[0] = replace(columns[0], values=columns[0].values - origin)
    used: list[Samples] = []
    path = None
    for order, column in enumerate(columns):
        if column is None:
            continue
        bound, cause = tolerance(t, time_digit, column, _FINEST[order])
        trial = [*used, Samples(order, t, column.values, bound)]
        joint, (name, unit) = fit(trial), _WORDS[order]
        if path is not None and not agrees(joint, path, trial):
            gap = np.abs(path(t, order) - column.values).max()
            notes.append(f"left out the {name}, which are up to {gap:.2g} {unit} off the path's")
            continue
        path, used = joint, trial
        if cause:
            gap = np.abs(path(t, order) - column.values).max()
            notes.append(f"smoothed the {name} by up to {gap:.2g} {unit}, taken as {cause}")
    assert path is not None
    if not is_dense(t) and len(used) < 3:
        notes.append(f"{len(t)} rows say little of the motion between them, so it is a guess")
    elif len(used) == 1 and np.median(used[0].tolerance) > 1e-5:
        notes.append("brief peaks of body rate may read low; give more digits or accelerations")

    yaw = _yaw(table, t, time_digit, notes)
    breaks = np.unique(path.t if yaw is None else np.concatenate([path.t, yaw.t]))
    coefficients = powers(path, breaks[:-1])
    coefficients[:, :, 0] += origin
    turning = None if yaw is None else powers(yaw, breaks[:-1])[:, 0]
    return Trajectory(np.diff(breaks), coefficients, turning)


def _time_column(table: Table) -> int | None:
    return next((k for k in map(table.find, _TIMES) if k is not None), None)


def _named(table: Table, notes: list[str]) -> Table:
    """Return the table with names for time and position, by its width if it has none."""
    found = [_time_column(table), *(table.find(_VECTORS[0].format(axis)) for axis in "xyz")]
    if None not in found:
        return table
    width = table.values.shape[1]
    if found != [None] * 4 or width not in _UNNAMED:
        missing = ", ".join(name for name, k in zip("txyz", found, strict=True) if k is None)
        has = (
            f"the columns {show(list(table.names))}" if table.names else f"{width} unnamed columns"
        )
        raise InputError(
            f"{table.path} has {has} and no {missing}; start it with a header such as t,x,y,z",
            table.path,
        )
    table = replace(table, names=tuple(_UNNAMED[width].split(",")))
    if width == 8 and np.abs(np.linalg.norm(table.numbers(range(4, 8)), axis=1) - 1).max() > 0.02:
        raise InputError(
            f"{table.path} has 8 unnamed columns that are not TUM poses; start it with a header "
            "such as t,x,y,z",
            table.path,
        )
    notes.append(f"found no known header, so took the columns as {_UNNAMED[width]}")
    return table


def _numbers(table: Table, columns: list[int]) -> Floats:
    values = table.numbers(columns)
    if np.abs(values).max() > _LARGEST:
        row = int(np.abs(values).max(axis=1).argmax())
        raise table.error(row, f"a value is beyond {_LARGEST:g}; correct or remove the line")
    return values


def _times(table: Table, notes: list[str]) -> tuple[Table, Floats, float]:
    """Return the table without repeated rows, its times from 0 in s, and their last digit."""
    column = _time_column(table)
    assert column is not None
    raw, scale = table.numbers([column]), table.scale(column, _SECONDS)
    if not table.units[column]:
        for unit in ("ms", "us", "ns"):
            if 1e9 <= raw[0, 0] * _SECONDS[unit] < 1e10:
                scale = _SECONDS[unit]
                notes.append(f"took the times as {unit} since 1970")
    t = (raw[:, 0] - raw[0, 0]) * scale
    steps, position = np.diff(t), _vector(table, 0)
    assert position is not None
    moved = np.abs(np.diff(position.values, axis=0)).max(axis=1) > 1.5 * position.digit[1:] + 1e-6
    repeated = np.abs(steps) < _SHORTEST_STEP
    wrong = np.where(repeated, moved, (steps < 0) | (steps > _LARGEST))
    if wrong.any():
        row = int(wrong.argmax()) + 1
        raise table.error(
            row,
            f"time goes from {raw[row - 1, 0]:.16g} to {raw[row, 0]:.16g}; give one position for "
            "each time, in increasing order and with enough digits",
        )
    keep = np.concatenate([[True], ~repeated])  # planners often write a join twice
    if keep.sum() < 2:
        raise table.error(0, "this is the only sample; a trajectory needs two or more")
    if scale == 1.0 and not table.units[column] and np.median(steps) >= 5:
        notes.append("took the times as seconds; name the column 't [ms]' if they are not")
    digit = scale * float(last_digit(raw, math.inf).max())
    return replace(table, values=table.values[keep], lines=table.lines[keep]), t[keep], digit


def _group(table: Table, pattern: str, axes: str, name: str) -> list[int]:
    """Return the columns for all the axes, or for none."""
    found = [k for axis in axes if (k := table.find(pattern.format(axis))) is not None]
    if 0 < len(found) < len(axes):
        raise InputError(
            f"{table.path} has {name} for only some of {', '.join(axes)}; give all or none",
            table.path,
        )
    return found


def _vector(table: Table, order: int) -> Column | None:
    """Return the positions (0), velocities (1) or accelerations (2) in SI units, if given."""
    found = _group(table, _VECTORS[order], "xyz", _WORDS[order][0])
    if not found:
        return None
    units = {length + per: size for per in _PER_TIME[order] for length, size in METRES.items()}
    scales = np.array([table.scale(k, units) for k in found])
    raw = _numbers(table, found)
    return Column(raw * scales, scales.max() * last_digit(raw, _COARSEST[order] / scales.max()))


def _yaw(table: Table, t: Floats, time_digit: float, notes: list[str]) -> BSpline | None:
    """Fit the yaw column, or else the quaternions' yaw as `core.flatness` defines it."""
    column = table.find("yaw(angle)?|psi|heading")
    if column is not None:
        raw, scale = _numbers(table, [column]), table.scale(column, _RADIANS)
        rate = np.abs(np.diff(raw[:, 0]) / np.diff(t)).max()
        # A yaw that winds up slowly from within one turn is no sign of degrees.
        odd = np.abs(raw).max() > 2.01 * math.pi and (abs(raw[0, 0]) > 2 * math.pi or rate > 10)
        if odd and not table.units[column]:
            notes.append("took the yaw as radians; name the column 'yaw [deg]' if it is not")
        angle, digit = raw * scale, scale * last_digit(raw, 0.02 / scale)
    elif found := _group(table, _QUATERNION, "xyzw", "quaternions"):
        xyzw = _numbers(table, found)
        z, w = xyzw[:, 2:3], xyzw[:, 3:]
        angle = 2 * np.arctan2(z, w)
        digit = 3 * last_digit(xyzw, 0.01) / np.maximum(np.hypot(z, w)[:, 0], 1e-3)
    else:
        return None
    angle = np.unwrap(angle, axis=0)
    bound, cause = tolerance(t, time_digit, Column(angle, digit), _FINEST_YAW)
    spline = fit([Samples(0, t, angle, bound)])
    if cause and (gap := np.abs(spline(t) - angle).max()) > _FINEST_YAW:
        notes.append(f"smoothed the yaw by up to {gap:.2g} rad, taken as {cause}")
    return spline
