"""Flights in a table with a row for each time: our own CSV, EuRoC's, TUM's and the like."""

import math
import re
from dataclasses import replace

import numpy as np

from ....core.arrays import Floats
from ....core.files.tables import METRES, Table, read_table
from ....core.files.user_files import PathLike
from ....core.vehicle import GRAVITY
from ..columns import LARGEST, QUATERNION, group, named, vector_columns
from ..north_east_down import as_xyz
from ..stamps import SECONDS, clock, is_from_px4, time_scale, with_px4_arrays
from .frames import RPM, rotated
from .topics import Reading
from .world_frame import turn

FORMATS = "CSV", "EuRoC CSV", "TUM", "AirSim recording", "Crazyflie client CSV"
_RATES = dict.fromkeys(("rad/s", "rad_s", "radps", "rads^-1"), 1.0)
_RATES |= dict.fromkeys(("deg/s", "deg_s", "°/s"), math.pi / 180) | {"rpm": RPM}
_FORCES = dict.fromkeys(("m/s^2", "m/s²", "m/s2", "m_s2", "mps2", "ms^-2"), 1.0) | {"g": GRAVITY}
_SPEEDS = {x + per: size for x, size in METRES.items() for per in ("/s", "_s", "ps", "s^-1")}
# The field, its columns' names, their axes, and their units.
_COLUMNS = (
    ("setpoint", "(ref|setpoint|target|des(ired)?){0}|{0}(ref|des|sp)", "xyz", METRES),
    ("quaternion_xyzw", QUATERNION, "xyzw", {"-": 1.0}),
    ("body_rate", "(w|gyro?|omega){0}", "xyz", _RATES),
    ("specific_force", "(a|acc|accel){0}", "xyz", _FORCES),
    ("rotor_speed", "rotor{0}", "1234", _RATES),
    ("command", "command{0}", "1234", {"-": 1.0, "%": 0.01}),
    ("voltage", "vbat|voltage", "v", {"v": 1.0, "mv": 1e-3}),
)


def read(reading: Reading, path: PathLike) -> None:
    """Read every row that has a time and a position."""
    if reading.topic is not None or reading.setpoint_topic not in (None, "none"):
        raise reading.error("is a table, which has no topics; leave the topic out")
    table = with_px4_arrays(read_table(path))
    reading.format = "EuRoC CSV" if table.find("prsrx") is not None else "CSV"
    # EuRoC's quaternions have empty brackets for a unit.
    table = replace(table, names=tuple(re.sub(r"\s*\[\]$", "", x) for x in table.names))
    renamed = as_xyz(table, reading.notes)
    ned = renamed is not None or is_from_px4(table)
    table = named(given := renamed or table, reading.notes, timed=reading.time_unit is not None)
    if len(table.names) == 8 and (table is not given or table.names[1] == "tx"):
        reading.format = "TUM"
    t = _seconds(reading, table)
    found = {
        "position": _values(table, vector_columns(table, 0), METRES),
        "velocity": _values(table, vector_columns(table, 1), _SPEEDS),
    }
    for field, pattern, axes, units in _COLUMNS:
        columns = group(table, pattern, axes, field.removesuffix("_xyzw").replace("_", " "))
        if field in ("rotor_speed", "command"):
            while columns and (k := table.find(pattern.format(len(columns) + 1))) is not None:
                columns.append(k)
        found[field] = _values(table, columns, units)
    if ned:  # in an estimator's table, ax is the acceleration in the world
        found["specific_force"] = None
    if reading.format != "CSV" and not _is_upright(found["quaternion_xyzw"]):
        found["quaternion_xyzw"] = None
        reading.notes.append("left out the attitude, which is that of a sensor whose z is not up")
    if (command := found.get("command")) is not None and (np.abs(command - 0.5) > 0.55).any():
        found["command"] = None
        reading.notes.append("left out the commands, which are not from 0 to 1")
    if reading.setpoint_topic == "none":
        found["setpoint"] = None
    for field, values in found.items():
        reading.add(field, t, values)
    if ned:
        turn(reading)


def _is_upright(xyzw: Floats | None) -> bool:
    """Whether the z axis is mostly within 45° of up, as a vehicle's is but not a camera's."""
    up = np.array([0.0, 0.0, 1.0])
    return xyzw is None or bool(np.median(np.nan_to_num(rotated(xyzw, up) @ up)) > 0.7)


def _values(table: Table, columns: list[int], units: dict[str, float]) -> Floats | None:
    if not columns:
        return None
    return table.numbers(columns, finite=False) * [table.scale(k, units) for k in columns]


def _seconds(reading: Reading, table: Table) -> Floats:
    """Return the times, in the unit that the complete rows show."""
    table, column = clock(table)
    raw = table.numbers([column], finite=False)[:, 0]
    motion = table.numbers([*vector_columns(table, 0), *vector_columns(table, 1)], finite=False)
    whole = np.isfinite(raw) & (np.abs(motion) <= LARGEST).all(axis=1)
    if whole.sum() < 2:
        return raw
    table = replace(table, values=table.values[whole], lines=table.lines[whole])
    unit = reading.time_unit
    scale = SECONDS[unit] if unit else time_scale(table, column, reading.notes)
    return (raw - raw[whole][0]) * scale
