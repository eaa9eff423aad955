"""ROS 1 bags, read from the front: a crash leaves no index, and rosbags needs one."""

import struct
from collections.abc import Iterator
from mmap import mmap

from ..topics import CUT, Reading
from .chunks import inflated, release
from .messages import Channel

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _BAG_HEADER, _CHUNK, _CONNECTION = b"\x02", b"\x03", b"\x05", b"\x07"


def channels(reading: Reading, data: bytes | mmap) -> list[Channel]:
    """Return the bag's connections, with the messages of those that are of use."""
    reading.format = "ROS 1 bag"
    found: dict[bytes, Channel] = {}

    def take(header: dict[bytes, bytes], body: bytes) -> None:
        kind, number = header.get(b"op"), header.get(b"conn", b"")
        if kind == _CONNECTION and number not in found:
            about = _fields(body)
            texts = header.get(b"topic"), about.get(b"type"), about.get(b"message_definition")
            topic, name, definition = ((x or b"").decode(errors="replace") for x in texts)
            found[number] = Channel(topic, name, definition, ros1=True)
        elif kind == _MESSAGE and number in found and found[number].wanted:
            seconds, nanoseconds = struct.unpack("<II", header.get(b"time", b"").ljust(8, b"\0"))
            found[number].add(seconds * 10**9 + nanoseconds, body)

    for header, body in _records(reading, data, len(MAGIC)):
        if header.get(b"op") == _BAG_HEADER:
            if header.get(b"encryptor"):
                raise reading.error("is encrypted; run rosbag decrypt on it")
            if not 0 < int.from_bytes(header.get(b"index_pos", b""), "little") <= len(data):
                reading.notes.append(CUT)
        elif header.get(b"op") == _CHUNK:
            content = inflated(body, header.get(b"compression", b"").decode("latin-1"))
            if len(content) < int.from_bytes(header.get(b"size", b""), "little"):
                reading.notes.append(CUT if CUT in reading.notes else "skipped a damaged chunk")
            for record in _records(reading, content, 0):
                take(*record)
        else:
            take(header, body)
    return list(found.values())


def _records(
    reading: Reading, data: bytes | mmap, at: int
) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    """Yield the header and body of each whole record, and of a chunk that is cut short."""
    index = 0
    while at < len(data):
        start = at + 8 + int.from_bytes(data[at : at + 4], "little")
        header = _fields(data[at + 4 : start - 4]) if start <= len(data) else {}
        end = start + int.from_bytes(data[start - 4 : start], "little")
        is_chunk = header.get(b"op") == _CHUNK
        if is_chunk and end == start:  # its length is filled in once it is complete
            end = len(data) + 1
        if b"index_pos" in header:
            index = int.from_bytes(header[b"index_pos"], "little")
        if (end > len(data) or b"op" not in header) and at < index <= len(data):
            if data[at:index].strip(b"\0"):  # some writers leave zeros before the index
                reading.notes.append("the log is damaged, and was read up to the damage")
            at = index
            continue
        if end > len(data) or b"op" not in header:
            reading.notes.append(CUT)
            if is_chunk:
                yield header, data[start:]
            return
        yield header, data[start:end]
        release(data, at, end)
        at = end


def _fields(data: bytes) -> dict[bytes, bytes]:
    fields, at = {}, 0
    while size := int.from_bytes(data[at : at + 4], "little"):
        name, _, value = data[at + 4 : (at := at + 4 + size)].partition(b"=")
        fields[name] = value
    return fields
