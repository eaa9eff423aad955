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
from ..north_east_down import as_xyz, is_from_airsim
from ..stamps import SECONDS, clock, is_from_px4, time_scale, with_px4_arrays
from . import crazyflie_variables
from .frames import RPM, rotated
from .topics import Reading, Topic
from .world_frame import turn

FORMATS = "CSV", "EuRoC CSV", "TUM", "AirSim recording", "Crazyflie client CSV"
_RATES = dict.fromkeys(("rad/s", "rad_s", "radps", "rads^-1"), 1.0)
_RATES |= dict.fromkeys(("deg/s", "deg_s", "°/s"), math.pi / 180) | {"rpm": RPM}
_FORCES = dict.fromkeys(("m/s^2", "m/s²", "m/s2", "m_s2", "mps2", "ms^-2"), 1.0) | {"g": GRAVITY}
_SPEEDS = {x + per: size for x, size in METRES.items() for per in ("/s", "_s", "ps", "s^-1")}
_SETPOINT = "(ref|setpoint|(ctrl)?target|des(ired)?){0}|{0}(ref|des|sp)"
_LOOKALIKE = re.compile(r"(stateestimate|ctrltarget|gyro|acc)\.")
# The field, its columns' names, their axes, and their units.
_COLUMNS = (
    ("quaternion_xyzw", QUATERNION, "xyzw", {"-": 1.0}),
    ("body_rate", "(w|gyro?|omega){0}", "xyz", _RATES),
    ("specific_force", "(a|acc|accel){0}", "xyz", _FORCES),
    ("rotor_speed", "rotor{0}", "1234", _RATES),
    ("command", "command{0}", "1234", {"-": 1.0, "%": 0.01}),
    ("voltage", "vbat|voltage", "v", {"v": 1.0, "mv": 1e-3}),
)


def read(reading: Reading, path: PathLike) -> None:
    """Read every row that has a time and a position."""
    table = with_px4_arrays(read_table(path))
    firmware, airsim = crazyflie_variables.are_among(table.names), is_from_airsim(table)
    if (reading.topic is not None and not firmware and not airsim) or (
        reading.setpoint_topic not in (None, "none") and not firmware
    ):
        raise reading.error("is a table, which has no topics; leave the topic out")
    reading.format = "EuRoC CSV" if table.find("prsrx") is not None else "CSV"
    # EuRoC's quaternions have empty brackets for a unit.
    table = replace(table, names=tuple(re.sub(r"\s*\[\]$", "", x) for x in table.names))
    renamed = as_xyz(table, reading.notes, reading.topic)
    ned = renamed is not None or is_from_px4(table)
    logged = table
    given = renamed or (_with_position(table) if firmware else table)
    table = named(given, reading.notes, timed=reading.time_unit is not None)
    if len(table.names) == 8 and (table is not given or table.names[1] == "tx"):
        reading.format = "TUM"
    t = _seconds(reading, table)
    if firmware:
        table = _without_variables(table)
    found = {
        "position": _values(table, vector_columns(table, 0), METRES),
        "velocity": _values(table, vector_columns(table, 1), _SPEEDS),
        "setpoint": _setpoints(table),
    }
    for field, pattern, axes, units in _COLUMNS:
        columns = group(table, pattern, axes, field.removesuffix("_xyzw").replace("_", " "))
        if field in ("rotor_speed", "command"):
            while columns and (k := table.find(pattern.format(len(columns) + 1))) is not None:
                columns.append(k)
        found[field] = _values(table, columns, units)
    if firmware:
        if reading.topic is None:
            reading.add("position", t, found["position"])
        _take_variables(reading, logged, t)
    if ned and not airsim:  # in an estimator's table, ax is the acceleration in the world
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
    if firmware or airsim:
        reading.format = "AirSim recording" if airsim else "Crazyflie client CSV"


def _with_position(table: Table) -> Table:
    """Make the best of a Crazyflie's positions the table's, unless it has one."""
    for name, unit in crazyflie_variables.POSITIONS.items():
        names = crazyflie_variables.position_names(name)
        if set(names) <= set(table.names) and not vector_columns(table, 0):
            axes = dict(
                zip(names, crazyflie_variables.position_names("stateEstimate"), strict=True)
            )
            pairs = zip(table.names, table.units, strict=True)
            units = (own or ("mm" if x in axes and unit < 1 else "") for x, own in pairs)
            table = replace(table, units=tuple(units))
            # Under the name of the usual estimate, which tells the times' unit too.
            return replace(table, names=tuple(axes.get(x, x) for x in table.names))
    return table


def _without_variables(table: Table) -> Table:
    """Hide a Crazyflie's columns that would pass for ours, but have the firmware's meaning."""
    kept = vector_columns(table, 0)
    names = (
        "" if _LOOKALIKE.match(name) and not table.units[k] and k not in kept else name
        for k, name in enumerate(table.names)
    )
    return replace(table, names=tuple(names))


def _take_variables(reading: Reading, table: Table, t: Floats) -> None:
    """Read a Crazyflie's columns in the firmware's units, but for those that state their own."""
    own = [k for k, name in enumerate(table.names) if "." in name and not table.units[k]]
    columns = {table.names[k]: table.numbers([k], finite=False)[:, 0] for k in own}
    crazyflie_variables.interpret(reading, [Topic(t, columns)])


def _setpoints(table: Table) -> Floats:
    """Return the setpoints, which are NaN on an axis that has no column."""
    setpoints = np.full((len(table.values), 3), np.nan)
    for k, axis in enumerate("xyz"):
        if (column := table.find(_SETPOINT.format(axis))) is not None:
            setpoints[:, [k]] = _values(table, [column], METRES)
    return setpoints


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
