"""Logs of the Crazyflie's micro-SD card deck: versions 1 and 2, and the blocks before them."""

import re
import struct
import zlib
from collections import defaultdict

import numpy as np

from .crazyflie_variables import interpret
from .topics import CUT, Reading, Topic

_EVENTS = re.compile(rb"\xbc[\x01\x02]\x00")
_BLOCKS = re.compile(rb".tick\(I\),", re.S)
_STAMPS = {1: ("I", 1e-3), 2: ("Q", 1e-6)}  # by version: the type of a time, and its unit in s
_CRC = 4  # bytes
_SLOWEST = 0.9  # s between rows; some firmware counts its ticks in us


def recognises(head: bytes) -> bool:
    """Whether a file starts as one of these logs."""
    return bool(_EVENTS.match(head) or _BLOCKS.match(head))


def read(reading: Reading, data: bytes) -> None:
    """Read each quantity from the event that has most samples of it."""
    reading.format = "Crazyflie uSD"
    events = _blocks(reading, data) if _BLOCKS.match(data) else _events(reading, data)
    interpret(reading, events)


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
