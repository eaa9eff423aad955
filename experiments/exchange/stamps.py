"""A log's times in seconds, and the rows that a recorder's glitches leave unusable."""

import math
import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...core import InputError
from ...core.arrays import Floats
from ...core.files.tables import Table
from .columns import LARGEST, SLOW, WORDS, time_column, vector, vector_columns, yaw_columns
from .precision import is_dense, last_digit

SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
_SMALL = "ms", "us", "ns"
_SHORTEST_STEP = 1e-7  # s
_LONGEST_PERIOD = 2550  # ms, of a Crazyflie's log block
_MOST_DROPPED = 0.25  # of the rows
_LONGEST_GAP = 1.0  # s of lost rows: the path in a longer one would be made up
_PX4_ARRAYS = {
    f"{name}[{k}]": f"{name}_{axis}"
    for name in ("position", "velocity", "acceleration", "q")
    for k, axis in enumerate("wxyz" if name == "q" else "xyz")
}


def timed_rows(table: Table, unit: str | None, notes: list[str]) -> tuple[Table, Floats, float]:
    """Return the usable rows, their times from 0 in s, and the last digit of those."""
    table, column = clock(table)
    table, after_gap = _complete_rows(table, column, notes)
    raw = table.numbers([column])[:, 0]
    if len(raw) < 2:
        raise table.error(0, "this is the only sample; a trajectory needs two or more")
    scale = SECONDS[unit] if unit else time_scale(table, column, notes)
    t = (raw - raw[0]) * scale
    keep = _in_order(table, raw, t, notes)
    if (gaps := np.diff(t) * after_gap[1:]).max() > _LONGEST_GAP:
        raise table.error(
            int(gaps.argmax()) + 1,
            f"the {gaps.max():.3g} s before this line are empty or not finite, too long to "
            "bridge; split the log there",
        )
    if keep.sum() < 2:
        raise table.error(0, "this is the only sample; a trajectory needs two or more")
    digit = scale * float(last_digit(raw[:, None], math.inf).max())
    return _rows(table, keep), t[keep] - t[keep][0], digit


def is_from_px4(table: Table) -> bool:
    """Whether the table has columns that only PX4's topics have."""
    return "timestamp" in table.names and bool(
        {"timestamp_sample", "xy_valid", "ref_timestamp"} & {*table.names}
    )


def _is_from_crazyflie(table: Table) -> bool:
    return any(re.match(r"(stateestimatez?|ctrltargetz?|stabilizer)\.", x) for x in table.names)


def with_px4_arrays(table: Table) -> Table:
    """Name the elements of the arrays in PX4's odometry and setpoints by their axes."""
    if "timestamp" not in table.names or "position[2]" not in table.names:
        return table
    return replace(table, names=tuple(_PX4_ARRAYS.get(name, name) for name in table.names))


def _rows(table: Table, keep: NDArray[np.bool_]) -> Table:
    return replace(table, values=table.values[keep], lines=table.lines[keep])


def clock(table: Table) -> tuple[Table, int]:
    """Return the column of times: a ROS header's stamp if it runs, with its nanoseconds added."""
    column, stamp = time_column(table), table.find(".*headerstamp(secs?)?")
    assert column is not None
    values, units = table.values.copy(), list(table.units)
    for whole in {column, stamp} - {None}:
        assert whole is not None
        bare = re.sub(r"[\W_]|secs?$", "", table.names[whole])
        if (part := table.find(f"{bare}(nsecs?|nanosecs?)")) not in (None, whole):
            values[:, whole] += 1e-9 * values[:, part]
            units[whole] = "s"
    if stamp is not None and (np.diff(values[:, stamp]) > 0).sum() > len(values) / 2:
        column = stamp
    return replace(table, values=values, units=tuple(units)), column


def _complete_rows(table: Table, time: int, notes: list[str]) -> tuple[Table, NDArray[np.bool_]]:
    """Drop a log's rows that lack a value. Also return which of the rest follow such a row."""

    def finite(columns: list[int]) -> NDArray[np.bool_]:
        return np.asarray(np.isfinite(table.numbers(columns, finite=False)).all(axis=1))

    needed = [time, *vector_columns(table, 0)]
    keep = finite(needed)
    kept = np.flatnonzero(keep)
    # Each of a few waypoints matters, and so does a log that is mostly holes.
    if len(kept) < 20 or len(kept) < (1 - _MOST_DROPPED) * (kept[-1] - kept[0] + 1):
        table.numbers(needed)
    optional = {WORDS[k][0]: vector_columns(table, k) for k in (1, 2)} | {"yaw": yaw_columns(table)}
    for name, columns in optional.items():
        whole = keep & finite(columns)
        if whole.sum() >= 0.95 * len(kept) and whole[kept[[0, -1]]].all():
            keep = whole
        else:
            notes.append(f"left out the {name}, for lack of values in {(keep & ~whole).sum()} rows")
            names = ("" if k in columns else x for k, x in enumerate(table.names))
            table = replace(table, names=tuple(names))
    if not keep.all():
        notes.append(_dropped(table, keep, "with empty or NaN values"))
    return _rows(table, keep), np.append(False, ~keep[:-1])[keep]


def _dropped(table: Table, keep: NDArray[np.bool_], why: str) -> str:
    count = int((~keep).sum())
    return f"dropped {count} row{'s' * (count > 1)} {why}, from line {table.lines[keep.argmin()]}"


def time_scale(table: Table, column: int, notes: list[str]) -> float:
    """Return the seconds in one unit of the times, or refuse if nothing settles it."""
    if table.units[column]:
        return table.scale(column, SECONDS)
    if spelled := re.fullmatch(r"time(stamp)?_?(boot)?_?([mun]s)(ec)?", table.names[column]):
        return SECONDS[spelled[3]]
    raw, position, velocity = table.numbers([column])[:, 0], vector(table, 0), vector(table, 1)
    assert position is not None
    step = float(np.median(np.diff(raw)))
    if step < 0.5:  # no recorder takes over 2,000 poses a second and counts them in ms
        return 1.0
    # Over several rows, so that noise does not pass for speed.
    rows = slice(None, None, max(1, min(10, len(raw) // 20)))
    spans = np.diff(raw[rows])
    moves = np.linalg.norm(np.diff(position.values[rows], axis=0), axis=1)

    def take(unit: str, why: str) -> float:
        notes.append(f"took the times as {unit}{why}")
        return SECONDS[unit]

    if step >= 1e4 and any(name.startswith("field.") for name in table.names):
        return take("ns", ", as ROS writes them")
    if step >= 100 and is_from_px4(table):
        return take("us", ", as PX4 writes them")
    for unit in _SMALL:
        if 1e9 <= raw[0] * SECONDS[unit] < 1e10 and step * SECONDS[unit] < 100:
            return take(unit, " since 1970")
    if step <= _LONGEST_PERIOD and "timestamp" in table.names and _is_from_crazyflie(table):
        return take("ms", ", as a Crazyflie counts them")
    if velocity is not None:
        speeds = np.linalg.norm(velocity.values[rows], axis=1)
        way = spans @ (speeds[1:] + speeds[:-1]) / 2
        for unit in ("s", *_SMALL):
            if 0.5 * moves.sum() < way * SECONDS[unit] < 2 * moves.sum():
                return 1.0 if unit == "s" else take(unit, ", which the velocities bear out")
    slow = moves.sum() < SLOW * spans.sum()
    if slow and (len(raw) >= 20 or (step >= 100 and moves.any())):
        raise InputError(
            f"{table.path}: the unit of its times is in doubt, as in seconds it would last "
            f"{spans.sum():.3g} s and barely move; give --time-unit s, ms, us or ns, or name the "
            "column as in 't [ms]'",
            table.path,
        )
    if step >= 5:
        notes.append("took the times as seconds; name the column 't [ms]' if they are not")
    return 1.0


def _in_order(table: Table, raw: Floats, t: Floats, notes: list[str]) -> NDArray[np.bool_]:
    """Return the rows to keep, so that time increases."""
    position = vector(table, 0)
    assert position is not None
    moved = np.abs(np.diff(position.values, axis=0)).max(axis=1) > 1.5 * position.digit[1:] + 1e-6
    steps = t[1:] - np.maximum.accumulate(t)[:-1]
    stalled = steps < _SHORTEST_STEP
    twice = (np.abs(np.diff(t)) < _SHORTEST_STEP) & ~moved  # planners often write a join twice
    glitch, keep = stalled & ~twice, np.append(True, ~stalled)
    wrong = glitch
    if is_dense(t[keep]) and glitch.sum() <= _MOST_DROPPED * len(t):
        wrong = steps < -3 * np.median(np.diff(t[keep]))  # a clock that was reset
    if (wrong := wrong | (steps > LARGEST)).any():
        row = int(wrong.argmax()) + 1
        raise table.error(
            row,
            f"time goes from {raw[row - 1]:.16g} to {raw[row]:.16g}; give one position for "
            "each time, in increasing order and with enough digits",
        )
    keep[1:-1] &= ~glitch[1:]  # either of the two may bear the wrong stamp
    if len(t) > 2 and glitch[-1]:
        keep[-2] = not stalled[-2]
    if not keep.all():
        notes.append(_dropped(table, keep, "whose time is repeated or out of order"))
    return keep
