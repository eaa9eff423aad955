"""Clouds as tables of text: XYZ, TXT, CSV and Leica's PTS."""

import warnings
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ....core.arrays import Floats
from ....core.checks import show
from ....core.errors import StitcherWarning
from ....core.files.tables import METRES, Table, table_parts
from ...errors import FormatError
from ...geometry.raw_geometry import Reading, Source
from ..parsing import MAX_POINTS, check_points, miscount, remaining
from .map_units import PROJECT, US_FOOT, warn_of_degrees

# The plain names come first, so that z wins over a height above the ground beside it.
_FRAMES = "pos|position|coords?|coordinates?|utm|world|map|global"
_NAMES = ("{0}", f"(field)?(p|pt|points?|vertex|{_FRAMES}){{0}}", f"{{0}}({_FRAMES})")
_NAMES += ("points?{1}", "{2}")
_SURVEYED = ("(utm)?(e|east|easting)", "(utm)?(n|north|northing)")
_SURVEYED += ("h|u|up|height|elev|elevation|alt|altitude",)
_UNITS = METRES | dict.fromkeys(("meter", "meters", "metre", "metres"), 1.0)
_UNITS |= {"feet": METRES["ft"], "ftus": US_FOOT, "usft": US_FOOT, "inches": METRES["in"]}
_NAME_THEM = "name the columns x, y and z in a first line"


def read_text_cloud(stream: BinaryIO, path: Path) -> Reading:
    """Read the columns named x, y and z, or else the first three of numbers."""
    _check_length(stream)
    counted = path.suffix.lower() == ".pts"
    with closing(table_parts(path, counted=counted)) as tables:
        points, source = _gather(tables, counted)
    if not source.unit_stated:
        warn_of_degrees(points, path)
    return Reading(points, None, source)


def _gather(tables: Iterable[Table], counted: bool) -> tuple[Floats, Source]:
    """Join the blocks of a file. In PTS, each scan starts with a line that counts its points."""
    points, done, claims = np.empty((0, 3)), 0, []
    columns, source = [], Source()
    for table in tables:
        claims += table.counts
        if claims:
            check_points(sum(claims))
        if not len(table.values):
            continue
        first = 0
        if not columns:
            first = int(_has_numbered_header(table))
            columns = _named_columns(table) or _first_columns(table, first, counted)
            source = _source(table, columns)
        part = table.numbers(columns, finite=False)[first:]
        if done + len(part) > len(points):  # growing in place spares a second copy
            points.resize((len(points) * 9 // 8 + len(part), 3), refcheck=False)
        points[done : done + len(part)] = part
        done += len(part)
    if claims and sum(claims) != done:
        raise miscount(sum(claims), done)
    points.resize((check_points(done), 3), refcheck=False)
    return points, source


def _check_length(stream: BinaryIO) -> None:
    """Count the lines of a huge file, which is far quicker than parsing them."""
    if remaining(stream) < 6 * MAX_POINTS:
        return
    lines = 0
    while block := stream.read(1 << 20):
        lines += np.count_nonzero(np.frombuffer(block, np.uint8) == 10) or block.count(b"\r")
        if lines > MAX_POINTS + 10_000:  # room for titles; the exact count is checked later
            raise FormatError(
                f"has more lines than the limit of {MAX_POINTS:,} points; thin or crop the cloud"
            )


def _warn(table: Table, message: str) -> None:
    warnings.warn(f"{table.path}: {message}", StitcherWarning, stacklevel=6)


def _has_numbered_header(table: Table) -> bool:
    """Tell whether the first row is pandas' 0, 1, 2, ... above numbers that are not whole."""
    first, rest = table.values[0], table.values[1:]
    if table.names or (first != np.arange(len(first))).any() or not len(rest):
        return False
    if np.mean(rest[:, :3] == np.round(rest[:, :3])) > 0.1:
        return False
    _warn(table, f"took line {table.lines[0]} for column numbers, not a point; {_NAME_THEM}")
    return True


def _named_columns(table: Table) -> list[int] | None:
    found = []
    for k, axis in enumerate("xyz"):
        patterns = (name.format(axis, k, _SURVEYED[k]) for name in _NAMES)
        found.append(next((c for c in map(table.find, patterns) if c is not None), None))
    if None not in found:
        return found
    if table.find("lat|latitude") is not None:
        raise FormatError(f"has latitudes and longitudes, in degrees; {PROJECT}")
    if found.count(None) == 1:
        raise FormatError(
            f"has no column for {'xyz'[found.index(None)]} among {show(table.names)}; {_NAME_THEM}"
        )
    return None


def _first_columns(table: Table, first: int, counted: bool) -> list[int]:
    """Take the first three columns of numbers, and say if they may be something else."""
    values = table.values[first:]
    numeric = [k for k in range(values.shape[1]) if not np.isnan(values[:, k]).all()]
    if values.shape[1] == 3:
        numeric = [0, 1, 2]
    if len(numeric) < 3:
        raise FormatError(f"has {len(numeric)} columns of numbers; a cloud needs x, y and z")
    used = "took columns {}, {} and {} for x, y and z".format(*(k + 1 for k in numeric))
    steps = np.diff(values[:, numeric[0]])
    steps = steps[np.isfinite(steps)]
    spare = len(numeric) > 3 and not counted
    if spare and len(steps) > 2 and (steps == 1).all():
        raise FormatError(f"has a column that counts the rows, so its order is open; {_NAME_THEM}")
    if table.names and (spare or Path(table.path).suffix.lower() == ".csv"):
        _warn(table, f"{used}, as {show(table.names)} does not say; if wrong, {_NAME_THEM}")
    elif spare and len(steps) > 20 and (steps >= 0).all() and np.mean(steps > 0) > 0.9:
        _warn(table, f"{used}, but the first only rises, like a time; if wrong, {_NAME_THEM}")
    elif len(numeric) == 6 and table.delimiter == "," and (values == np.round(values)).all():
        _warn(table, f"{used}; if its commas are decimal marks, put semicolons between columns")
    return numeric[:3]


def _source(table: Table, columns: list[int]) -> Source:
    """A unit given for only some of the columns holds for all of them."""
    stated = [table.scale(k, _UNITS) if table.units[k] else None for k in columns]
    x, y, z = (unit or next(filter(None, stated), 1.0) for unit in stated)
    if x != y:
        raise FormatError("has x and y in different units; save them in the same")
    return Source(unit=x, vertical_unit=None if z == x else z, unit_stated=any(stated))
