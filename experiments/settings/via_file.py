"""Via points from a table."""

import warnings

from ...core import InputError, StitcherWarning
from ...core.checks import show
from ...core.files.tables import METRES, read_table
from ...core.files.user_files import PathLike
from .mission import Point

_MOST = 10_000


def read_via(path: PathLike) -> tuple[Point, ...]:
    """Read the columns named x, y and z, or the only three. Other columns are left out."""
    table = read_table(path)
    found = [table.find(f"(p|pos|position|.*poseposition)?{axis}") for axis in "xyz"]
    columns, width = [k for k in found if k is not None], table.values.shape[1]
    if not table.names and width == 3:
        columns = [0, 1, 2]
    if len(columns) < 3:
        has = f"the columns {show(list(table.names))}" if table.names else f"{width} columns"
        raise InputError(
            f"{path} has {has}; start it with a header that names x, y and z, such as x,y,z,yaw",
            path,
        )
    if len(table.values) > _MOST:
        raise InputError(f"{path} has over {_MOST:,} rows; keep only the points to pass", path)
    if unused := [name for k, name in enumerate(table.names) if k not in columns]:
        message = f"{path}: via points are positions only, so left out {show(unused)}"
        warnings.warn(message, StitcherWarning, stacklevel=2)
    points = table.numbers(columns) * [table.scale(k, METRES) for k in columns]
    return tuple(map(tuple, points.tolist()))
