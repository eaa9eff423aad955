"""Which columns of a table hold the time, the position and the rest, and in what units."""

import math
from dataclasses import replace

import numpy as np

from ...core import InputError
from ...core.arrays import Floats
from ...core.checks import show
from ...core.files.tables import METRES, Table
from .precision import DENSE, Column, last_digit
from .writers import CSV_HEADER, RPG_HEADER

# In order of preference: when a pose was taken comes before when it was received.
_TIMES = (
    "t",
    "times?",
    "(time)?stamp",
    "timefromstart|secs?|seconds|time(stamp)?(boot)?([mun]s(ec)?)?|elapsed(time)?",
    ".*headerstamp(secs?)?",
)
_VECTORS = (
    "(p|t|pos|position|prsr|stateestimate|.*pose(position)?|(field)?position|.*translation)?{0}"
    "|{0}pos(ition)?",
    "(v|vel|velocity|vrsr|d|stateestimatev){0}|{0}(vel|velocity|dot)",
    "(a|alin|acc|accel|acceleration|dd){0}|{0}(acc|accel|acceleration|ddot)",
)
QUATERNION = "(q|quat|quaternion|qrs|(field)?orientation|.*poseorientation|.*transformrotation){0}"
YAW = "yaw(angle)?|psi|heading"
WORDS = ("positions", "m"), ("velocities", "m/s"), ("accelerations", "m/s²")
LARGEST = 1e12
SLOW = 0.1  # m/s: a flight that seems to stay below this may have its time in a smaller unit
_PER_TIME = ("",), ("/s", "_s", "ps", "s^-1"), ("/s^2", "/s²", "/s2", "_s2", "ps2", "s^-2")
_UNNAMED = {
    4: "t,x,y,z",
    7: "t,x,y,z,vx,vy,vz",
    8: "t,x,y,z,qx,qy,qz,qw",
    10: CSV_HEADER.removesuffix(",yaw"),
    11: CSV_HEADER,
    30: RPG_HEADER,
}
_COARSEST = 0.01, 0.1, 0.1  # m, m/s and m/s²: no rounding is above these


def time_column(table: Table) -> int | None:
    """Return the column of times, if one is named."""
    return next((k for k in map(table.find, _TIMES) if k is not None), None)


def named(table: Table, notes: list[str], *, timed: bool) -> Table:
    """Return the table with names for time and position, by its width if it has none.

    Args:
        timed: whether the user has said that it holds times.
    """
    found = [time_column(table), *(table.find(_VECTORS[0].format(axis)) for axis in "xyz")]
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
    rows = table.numbers(range(width), finite=False) if width <= 8 else table.values
    rows = rows[(np.abs(rows) < 1e30).all(axis=1)]
    turns = np.abs(np.linalg.norm(rows[:, -4:], axis=1) - 1) <= 0.02
    doubt = ""
    if width == 8 and turns.sum() < 0.8 * len(rows):
        doubt = "are not TUM poses"
    elif width == 7 and turns.all() and not timed:
        doubt = "may be a position and a quaternion, with no time"
    elif width == 4 and not timed and not _starts_with_time(rows):
        doubt = "may be x, y, z and heading, with no time"
    if doubt:
        raise InputError(
            f"{table.path} has {width} unnamed columns that {doubt}; start it with a header such "
            "as t,x,y,z, or give waypoints to --via-file",
            table.path,
        )
    notes.append(f"found no known header, so took the columns as {_UNNAMED[width]}")
    return table


def _starts_with_time(rows: Floats) -> bool:
    """Whether the first of four columns ticks like a clock, and the last is no heading."""
    if len(rows) and rows[0, 0] >= 1e9:  # beyond any coordinate
        return True
    if len(rows) < 20:
        return False
    steps = np.diff(rows, axis=0)
    step = np.median(steps[:, 0])
    paces = [np.median(part) for part in np.array_split(steps[:, 0], min(8, len(steps) // 9))]
    if step <= 0 or np.ptp(paces) > 0.3 * step:
        return False
    if step > DENSE and np.median(np.linalg.norm(steps[:, 1:], axis=1)) > SLOW * step:
        return False
    course, last = np.arctan2(steps[:, 1], steps[:, 0]), rows[1:, 3]
    return not any(
        np.ptp(angle) > 0.05 and np.quantile(1 - np.cos(angle - course), 0.9) < 0.02 * course.var()
        for angle in (last, np.radians(last), math.pi / 2 - np.radians(last))
    )


def bounded(table: Table, columns: list[int]) -> Floats:
    """Return some columns, unless a value is too large to be meant."""
    values = table.numbers(columns)
    if np.abs(values).max() > LARGEST:
        row = int(np.abs(values).max(axis=1).argmax())
        raise table.error(row, f"a value is beyond {LARGEST:g}; correct or remove the line")
    return values


def group(table: Table, pattern: str, axes: str, name: str) -> list[int]:
    """Return the columns for all the axes, or for none."""
    found = [k for axis in axes if (k := table.find(pattern.format(axis))) is not None]
    if 0 < len(found) < len(axes):
        raise InputError(
            f"{table.path} has {name} for only some of {', '.join(axes)}; give all or none",
            table.path,
        )
    return found


def vector_columns(table: Table, order: int) -> list[int]:
    """Return the columns of the positions (0), velocities (1) or accelerations (2), if any."""
    return group(table, _VECTORS[order], "xyz", WORDS[order][0])


def yaw_columns(table: Table) -> list[int]:
    """Return the column of the yaw, or else the four of a quaternion, if any."""
    column = table.find(YAW)
    return group(table, QUATERNION, "xyzw", "quaternions") if column is None else [column]


def vector(table: Table, order: int) -> Column | None:
    """Return the positions (0), velocities (1) or accelerations (2) in SI units, if given."""
    if not (found := vector_columns(table, order)):
        return None
    units = {length + per: size for per in _PER_TIME[order] for length, size in METRES.items()}
    scales = np.array([table.scale(k, units) for k in found])
    raw = bounded(table, found)
    digit = scales.max() * last_digit(raw, _COARSEST[order] / scales.max())
    own = scales * [np.quantile(last_digit(raw[:, [k]], math.inf), 0.75) for k in range(3)]
    return Column(raw * scales, digit, np.minimum(own, digit.max()))
