"""PX4's ULog files, parsed by pyulog."""

import io
import re
import struct
from contextlib import redirect_stdout

from . import px4
from .topics import CUT, Reading, Topic

MAGIC = b"ULog\x01\x12\x35"
_HEADER = 16  # bytes
_LARGEST_MESSAGE = 0xFFFF  # bytes


def read(reading: Reading, data: bytes) -> None:
    """Read the topics that describe a flight."""
    from pyulog import ULog

    reading.format = "PX4 ULog"
    end = _last_whole_message(data)
    # It prints what it finds amiss.
    with redirect_stdout(io.StringIO()):
        formats = ULog(_Stream(data), parse_header_only=True).message_formats
        sizes: dict[str, int] = {}
        if any(_fields(name, formats, sizes) > _LARGEST_MESSAGE for name in formats):
            raise reading.error("defines a message that no ULog can hold; copy it again")
        wanted = [x for x in formats if re.fullmatch(px4.POSITIONS, x)]
        wanted += ["vehicle_visual_odometry", "vehicle_mocap_odometry"]
        wanted += ["vehicle_local_position_groundtruth", *px4.SETPOINTS, *px4.OTHERS]
        log = ULog(_Stream(data), wanted) if formats else None
    if log is not None and log.file_corruption:
        reading.notes.append("skipped damaged parts of the log")
    elif end < len(data) and not (log and log.has_data_appended):
        reading.notes.append(CUT)
    topics = {
        found.name + f"[{found.multi_id}]" * (found.multi_id > 0): Topic(
            found.data["timestamp"] * 1e-6, {k.replace(".", "/"): x for k, x in found.data.items()}
        )
        for found in (log.data_list if log else ())
    }
    if log and log.dropouts:
        lost = sum(dropout.duration for dropout in log.dropouts)
        reading.notes.append(f"the logger reports {lost} ms of dropouts")
    board = str(log.msg_info_dict.get("ver_hw", "")) if log else ""
    px4.interpret(reading, topics, log.initial_parameters if log else {}, board)


class _Stream(io.BytesIO):
    """Stops a parser that seeks back for ever, as pyulog can in a damaged file."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._seeks = 200_000 + len(data) // 100

    def seek(self, offset: int, whence: int = 0, /) -> int:
        self._seeks -= 1
        if self._seeks < 0:
            raise RuntimeError("too much of it is no message")
        return super().seek(offset, whence)


def _last_whole_message(data: bytes) -> int:
    """Return where it ends. pyulog does not tell whether a file goes on after it."""
    at, size = _HEADER, struct.Struct("<H").unpack_from
    while at + 3 <= len(data) and (end := at + 3 + size(data, at)[0]) <= len(data):
        at = end
    return at


def _fields(name: str, formats: dict, sizes: dict[str, int]) -> int:
    """Count a message's numbers, before pyulog makes an object for each."""
    if name not in formats:
        return 1
    if name not in sizes:
        sizes[name] = _LARGEST_MESSAGE + 1  # what it counts as within itself
        parts = formats[name].fields
        sizes[name] = max(1, sum(max(n, 1) * _fields(x, formats, sizes) for x, n, _ in parts))
    return sizes[name]
