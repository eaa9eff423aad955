"""Logs of the Crazyflie's micro-SD card deck: versions 1 and 2, and the blocks before them."""

import re
import struct
import zlib
from collections import defaultdict
from collections.abc import Collection, Mapping

import numpy as np

from ....core.arrays import Floats
from ....core.vehicle import GRAVITY
from .frames import OUR_ORDER, RPM, from_euler
from .topics import CUT, Reading, Signal, Topic

_EVENTS = re.compile(rb"\xbc[\x01\x02]\x00")
_BLOCKS = re.compile(rb".tick\(I\),", re.S)
_STAMPS = {1: ("I", 1e-3), 2: ("Q", 1e-6)}  # by version: the type of a time, and its unit in s
_CRC = 4  # bytes
_SLOWEST = 0.9  # s between rows; some firmware counts its ticks in us
_MOTORS = 4, 3, 2, 1  # M1 is front right, and they go clockwise
# The groups of variables, best first, with their units.
_POSITIONS = {"stateEstimate": 1.0, "stateEstimateZ": 1e-3, "locSrv": 1.0, "lighthouse": 1.0}
_SETPOINTS = {"ctrltarget": 1.0, "ctrltargetZ": 1e-3}
_OTHERS = (
    ("velocity", "stateEstimate.v{}", "xyz", 1.0),
    ("velocity", "stateEstimateZ.v{}", "xyz", 1e-3),
    ("quaternion_xyzw", "stateEstimate.q{}", "xyzw", 1.0),
    ("body_rate", "gyro.{}", "xyz", np.pi / 180),
    ("specific_force", "acc.{}", "xyz", GRAVITY),
    ("rotor_speed", "rpm.m{}", _MOTORS, RPM),
    ("command", "motor.m{}", _MOTORS, 1 / 65535),
    ("command", "pwm.m{}_pwm", _MOTORS, 1 / 65535),
    ("voltage", "pm.vbat", ("",), 1.0),
    ("voltage", "pm.vbatMV", ("",), 1e-3),
)


def recognises(head: bytes) -> bool:
    """Whether a file starts as one of these logs."""
    return bool(_EVENTS.match(head) or _BLOCKS.match(head))


def read(reading: Reading, data: bytes) -> None:
    """Read each quantity from the event that has most samples of it."""
    reading.format = "Crazyflie uSD"
    events = _blocks(reading, data) if _BLOCKS.match(data) else _events(reading, data)
    events.sort(key=lambda event: -len(event.t))

    def find(pattern: str, keys: Collection[object]) -> tuple[Floats, Floats] | None:
        return next(((x.t, y) for x in events if (y := x.get(pattern, keys)) is not None), None)

    for field, groups, choose in (
        ("position", _POSITIONS, reading.position_source),
        ("setpoint", _SETPOINTS, reading.setpoint_source),
    ):
        there: Mapping = {x: found for x in groups if (found := find(x + ".{}", "xyz"))}
        if group := choose(list(there)[:1], list(there)):
            reading.add(field, there[group][0], there[group][1] * groups[group])
    for field, pattern, keys, unit in _OTHERS:
        if found := find(pattern, keys):
            reading.add(field, found[0], found[1] * np.asarray(unit))
    if found := find("stateEstimateZ.quat", ("",)):
        reading.add("quaternion_xyzw", found[0], _unpacked(found[1][:, 0].astype(np.int64)))
    for group in ("stateEstimate", "stabilizer"):
        if found := find(group + ".{}", ("roll", "pitch", "yaw")):  # its pitch is nose up
            reading.add("quaternion_xyzw", found[0], from_euler(found[1] * [1, -1, 1]))
    found = find("stateEstimateZ.rate{}", ("Roll", "Pitch", "Yaw"))
    if found and "body_rate" not in reading.signals:
        rates = Signal(found[0], found[1] * [1e-3, -1e-3, 1e-3])
        if _pitches_against(rates, reading.signals.get("quaternion_xyzw")):
            rates.values[:, 1] *= -1
            reading.notes.append("took ratePitch as nose down, as the attitude shows")
        reading.add("body_rate", rates.t, rates.values)
    if {"command", "rotor_speed"} & set(reading.signals):
        reading.motor_numbers = _MOTORS
        reading.notes.append(f"took motors 4, 3, 2, 1 as {OUR_ORDER}")


def _pitches_against(rates: Signal, attitude: Signal | None) -> bool:
    """Whether the pitch rate clearly has the wrong sign, as in some forks of the firmware."""
    if attitude is None or len(attitude.t) != len(rates.t):
        return False
    (x, y, z, w), (dx, dy, dz, dw) = attitude.values[:-1].T, attitude.values[1:].T
    turns = np.sign(x * dx + y * dy + z * dz + w * dw) * (w * dy - y * dw + x * dz - z * dx)
    logged = rates.values[1:, 1]
    return bool(turns @ logged < -0.3 * np.linalg.norm(turns) * np.linalg.norm(logged))


def _layout(variables: list[bytes]) -> np.dtype:
    """Return the row that variables such as "acc.x(f)" make."""
    pairs = [(x[:-3].decode("latin-1").strip(), chr(x[-2])) for x in variables]
    if unknown := {code for _, code in pairs} - set("bBhHiIqQefd"):
        raise ValueError(f"a variable has the unknown type {min(unknown)!r}")
    # A variable may be listed twice.
    return np.dtype([(f"{k} {name}", "<" + code) for k, (name, code) in enumerate(pairs)])


def _topic(rows: list[bytes], layout: np.dtype, tick: float) -> Topic:
    table = np.frombuffer(b"".join(rows), layout)
    names = list(layout.names or ())
    return Topic(table[names[0]] * tick, {x.partition(" ")[2]: table[x] for x in names[1:]})


def _events(reading: Reading, data: bytes) -> list[Topic]:
    """A header defines the events, each of which is then logged with its number and time."""
    version, count = struct.unpack_from("<HH", data, 1)
    (stamp, tick), at, layouts = _STAMPS[version], 5, {}
    for _ in range(count):
        number, at = data[at : at + 2], data.index(0, at + 2) + 1
        (width,), at, variables = struct.unpack_from("<H", data, at), at + 2, []
        for _ in range(width):
            variables.append(data[at : (end := data.index(0, at))])
            at = end + 1
        layouts[number] = _layout([f"tick({stamp})".encode(), *variables])
    sound = zlib.crc32(data[:-_CRC]) == int.from_bytes(data[-_CRC:], "little")
    size, rows = len(data) - _CRC * sound, defaultdict(list)
    while (number := data[at : at + 2]) in layouts:
        if (end := at + 2 + layouts[number].itemsize) > size:
            break
        rows[number].append(data[at + 2 : end])
        at = end
    if not sound and at == size - _CRC:
        reading.notes.append("its checksum is wrong, so some values may be damaged")
    elif not sound or at < size:
        reading.notes.append(CUT)
    return [_topic(found, layouts[number], tick) for number, found in rows.items()]


def _blocks(reading: Reading, data: bytes) -> list[Topic]:
    """A header names the variables; each block is a count, that many rows, and a checksum."""
    *variables, rest = data[1:].split(b",", data[0])
    layout, at, rows, damaged = _layout(variables), len(data) - len(rest) + _CRC, [], 0
    while at < len(data):
        end = at + 1 + data[at] * layout.itemsize
        if end + _CRC > len(data):
            whole = (min(end, len(data)) - at - 1) // layout.itemsize
            rows.append(data[at + 1 : at + 1 + whole * layout.itemsize])
            reading.notes.append(CUT)
            break
        if zlib.crc32(data[at : end + _CRC]) == 0xFFFFFFFF:
            rows.append(data[at + 1 : end])
        else:
            damaged += 1
        at = end + _CRC
    if damaged:
        reading.notes.append(f"skipped {damaged} blocks whose checksum is wrong")
    topic = _topic(rows, layout, 1e-3)
    if len(topic.t) > 1 and np.median(np.diff(topic.t)) > _SLOWEST:
        reading.notes.append("took its ticks as us, as in ms they would be seconds apart")
        topic = _topic(rows, layout, 1e-6)
    return [topic]


def _unpacked(packed: np.ndarray) -> Floats:
    """Two bits say which part is largest; the others have a sign and nine bits each, x first."""
    parts = packed[:, None] >> np.array([20, 10, 0])
    small = (parts & 511) / 511 / np.sqrt(2) * np.where(parts & 512, -1, 1)
    largest = np.arange(4) == (packed[:, None] >> 30 & 3)
    xyzw = np.empty((len(packed), 4))
    xyzw[~largest], xyzw[largest] = small.ravel(), np.sqrt(1 - np.sum(small**2, axis=1))
    return xyzw
