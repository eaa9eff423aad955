"""Tables in north, east and down: those with such columns, as ArduPilot's XKF1, and AirSim's."""

import io
import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ...core import InputError
from ...core.checks import show
from ...core.files.tables import Table, text_encoding
from ...core.files.user_files import open_input

_POSITIONS = "pn|north", "pe|east", "pd|down"
_VELOCITIES = "vn|v(el)?north", "ve|v(el)?east", "vd|v(el)?down"
_AIRSIM = "timestamp", "posx", "posy", "posz", "qw", "qx", "qy", "qz"


def is_from_airsim(table: Table) -> bool:
    """Whether the table has the layout of an airsim_rec.txt, which others' tables come near."""
    names = tuple(re.sub(r"[\W_]", "", name) for name in table.names)
    if {"vehiclename", "imagefile"} & set(names):
        return set(_AIRSIM[:4]) <= set(names)
    return table.delimiter == "\t" and names == _AIRSIM


def as_xyz(table: Table, notes: list[str], vehicle: str | None = None) -> Table | None:
    """Return the table with north, east and down as its x, y and z, or None if it has none.

    Args:
        vehicle: which of AirSim's to take; by default the first of those with most rows.
    """
    if is_from_airsim(table):
        return _from_airsim(table, notes, vehicle)
    positions, velocities = ([*map(table.find, x)] for x in (_POSITIONS, _VELOCITIES))
    if None in positions or table.find("x") is not None:
        return None
    renamed = dict(zip(positions, "xyz", strict=True))
    if None not in velocities:
        renamed |= zip(velocities, ("vx", "vy", "vz"), strict=True)
    if table.find("timeus") is not None and table.find("pn") is not None:
        table = _from_ardupilot(table, notes)
    return replace(table, names=tuple(renamed.get(k, x) for k, x in enumerate(table.names)))


def _from_airsim(table: Table, notes: list[str], vehicle: str | None) -> Table:
    """Its times are in ms, and the rows of its vehicles take turns."""
    time = table.find("timestamp")
    assert time is not None
    if not table.units[time] and not np.nan_to_num(table.values[:, time] % 1).any():
        table = replace(table, units=(*table.units[:time], "ms", *table.units[time + 1 :]))
    names = _vehicles(table)
    known = [name for name, _ in Counter(names).most_common()]
    if vehicle is not None and vehicle not in known:
        cure = f"choose one of {show(known)}" if known else "leave the topic out"
        raise InputError(f"{table.path} has no vehicle {show(vehicle)}; {cure}", vehicle)
    if len(known) < 2:
        return table
    vehicle = known[0] if vehicle is None else vehicle
    notes.append(f"took the rows of {show(vehicle)} alone, of the vehicles {show(known)}")
    own = np.array([name == vehicle for name in names])
    return replace(table, values=table.values[own], lines=table.lines[own])


def _vehicles(table: Table) -> list[str]:
    """Return each row's vehicle from the file, as a table keeps numbers alone."""
    if (at := table.find("vehiclename")) is None:
        return []
    with open_input(table.path) as stream:
        encoding = text_encoding(stream.read(256))
        stream.seek(0)
        with io.TextIOWrapper(stream, encoding, errors="replace") as text:
            lines = list(text)
    return ["".join(lines[n - 1].split(table.delimiter)[at : at + 1]).strip() for n in table.lines]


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
