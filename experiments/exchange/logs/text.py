"""Flights in delimited text."""

import numpy as np

from ....core import InputError
from ....core.files.tables import read_table
from ....core.files.user_files import PathLike
from ..columns import group
from .real_flight import RealFlight

_COLUMNS = {
    "position": ("{0}", "xyz"),
    "setpoint": ("ref{0}", "xyz"),
    "velocity": ("v{0}", "xyz"),
    "quaternion_xyzw": ("q{0}", "xyzw"),
    "body_rate": ("w{0}", "xyz"),
    "specific_force": ("a{0}", "xyz"),
    "rotor_speed": ("rotor{0}", "1234"),
    "command": ("command{0}", "1234"),
}


def read(path: PathLike, name: str) -> RealFlight:
    """Read a table with a row for each time."""
    table = read_table(path)
    found = {
        field: table.numbers(columns, finite=False)
        for field, (pattern, axes) in _COLUMNS.items()
        if (columns := group(table, pattern, axes, field))
    }
    if (time := table.find("t")) is None or "position" not in found:
        raise InputError(f"{path} lacks t, x, y or z; start it with such a header", path)
    t = table.numbers([time])[:, 0]
    if (volts := table.find("vbat")) is not None:
        found["voltage"] = table.numbers([volts], finite=False)[:, 0]
    found.setdefault("setpoint", np.full((len(t), 3), np.nan))
    return RealFlight(t=t - t[0], name=name, format="CSV", notes=(), **found)
