"""MCAP files, read from the front so that one without its summary opens too."""

import io
import struct
import zlib
from collections.abc import Iterator
from mmap import mmap

from ..topics import CUT, Reading, listed
from .chunks import ZSTD, inflated, release
from .messages import Channel

MAGIC = b"\x89MCAP0\r\n"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 3, 4, 5, 6, 15
_RECORD = struct.Struct("<BQ")  # its kind and length
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")  # its channel, and when it was recorded
_CHUNK_HEAD = struct.Struct("<16xQII")  # its content's size and checksum, and a name's length


def channels(reading: Reading, data: bytes | mmap) -> list[Channel]:
    """Return the file's ROS channels, with the messages of those that are of use."""
    from mcap import records
    from mcap.data_stream import ReadDataStream

    reading.format = "ROS 2 bag (MCAP)"
    schemas: dict[int, records.Schema] = {}
    found: dict[int, Channel] = {}
    for kind, body in _unchunked(reading, data):
        if kind == _SCHEMA:
            schema = records.Schema.read(ReadDataStream(io.BytesIO(body)))
            schemas[schema.id] = schema
        elif kind == _CHANNEL:
            about = records.Channel.read(ReadDataStream(io.BytesIO(body)))
            schema = schemas.get(about.schema_id)
            if schema is None or about.message_encoding not in ("cdr", "ros1"):
                reading.notes.append(f"left out {listed([about.topic])}, which is not from ROS")
            elif about.id not in found:
                text = schema.data.decode(errors="replace") * schema.encoding.endswith("msg")
                ros1 = about.message_encoding == "ros1"
                found[about.id] = Channel(about.topic, schema.name, text, ros1)
        elif kind == _MESSAGE:
            number, time = _MESSAGE_HEAD.unpack_from(body)
            if number in found and found[number].wanted:
                raw = body[_MESSAGE_HEAD.size :]
                raw = inflated(raw, "zstd") if raw.startswith(ZSTD) else raw
                found[number].add(time, raw)
    return list(found.values())


def _unchunked(reading: Reading, data: bytes | mmap) -> Iterator[tuple[int, bytes]]:
    """Yield the records in order. The library's own reader drops all of a chunk that is cut."""
    for kind, body, whole in _records(data, len(MAGIC)):
        if kind == _DATA_END:
            return
        if kind == _CHUNK and len(body) > _CHUNK_HEAD.size:
            size, checksum, length = _CHUNK_HEAD.unpack_from(body)
            end = _CHUNK_HEAD.size + length
            if len(body) <= end + 8:
                continue
            content = inflated(body[end + 8 :], body[_CHUNK_HEAD.size : end].decode("latin-1"))
            if whole and (len(content) != size or checksum not in (0, zlib.crc32(content))):
                reading.notes.append("skipped a damaged chunk")
            else:
                yield from ((kind, body) for kind, body, whole in _records(content, 0) if whole)
        elif whole:
            yield kind, body
    reading.notes.append(CUT)


def _records(data: bytes | mmap, at: int) -> Iterator[tuple[int, bytes, bool]]:
    """Yield each record's kind and body, and whether all of it is there."""
    while at + _RECORD.size <= len(data) and data[at]:
        kind, length = _RECORD.unpack_from(data, at)
        start, at = at + _RECORD.size, at + _RECORD.size + length
        yield kind, data[start : min(at, len(data))], at <= len(data)
        release(data, start - _RECORD.size, at)
