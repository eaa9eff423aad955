"""Tables whose columns are named for north, east and down, as in ArduPilot's XKF1 and NKF1."""

from dataclasses import replace

import numpy as np

from ...core.files.tables import Table

_POSITIONS = "pn|north", "pe|east", "pd|down"
_VELOCITIES = "vn|v(el)?north", "ve|v(el)?east", "vd|v(el)?down"


def as_xyz(table: Table, notes: list[str]) -> Table | None:
    """Return the table with north, east and down named x, y and z, or None if it has none."""
    positions, velocities = ([*map(table.find, x)] for x in (_POSITIONS, _VELOCITIES))
    if None in positions or table.find("x") is not None:
        return None
    renamed = dict(zip(positions, "xyz", strict=True))
    if None not in velocities:
        renamed |= zip(velocities, ("vx", "vy", "vz"), strict=True)
    if table.find("timeus") is not None and table.find("pn") is not None:
        table = _from_ardupilot(table, notes)
    return replace(table, names=tuple(renamed.get(k, x) for k, x in enumerate(table.names)))


def _from_ardupilot(table: Table, notes: list[str]) -> Table:
    """Its yaw is in degrees, and the rows of its estimator's cores take turns."""
    yaw, core = table.find("yaw"), table.find("c")
    units = (unit or ("deg" if k == yaw else "") for k, unit in enumerate(table.units))
    table = replace(table, units=tuple(units))
    if core is None or len(np.unique(cores := table.numbers([core])[:, 0])) < 2:
        return table
    notes.append(f"took the rows of estimator core {cores.min():g} alone")
    first = cores == cores.min()
    return replace(table, values=table.values[first], lines=table.lines[first])
