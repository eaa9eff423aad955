"""ROS 2 bags in SQLite, read without changing them."""

import os
import shutil
import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

from .....core.files.user_files import PathLike
from ...gzipped import stand_in
from ..topics import CUT, Reading
from .chunks import ZSTD, inflated
from .messages import Channel

MAGIC = b"SQLite format 3\0"


def channels(reading: Reading, path: PathLike, head: bytes) -> list[Channel]:
    """Return the bag's topics, with the messages of those that are of use."""
    reading.format = "ROS 2 bag (SQLite)"
    page = max(512, int.from_bytes(head[16:18], "big") if head[16:18] != b"\0\1" else 1 << 16)
    size, journal = os.path.getsize(path), Path(os.fspath(path) + "-wal")
    if size < page * int.from_bytes(head[28:32], "big") or size % page:
        reading.notes.append(CUT)
    unmerged = journal.is_file() and journal.stat().st_size > 0
    with ExitStack() as stack:
        options = "immutable=1"
        # SQLite would fill up half a page with zeros, and merges a journal only where it may write.
        if size % page or unmerged:
            copy = stack.enter_context(stand_in(path))
            shutil.copyfile(path, copy)
            os.truncate(copy, size - size % page)
            if unmerged:
                shutil.copyfile(journal, os.fspath(copy) + "-wal")
                reading.notes.append(CUT)
            path, options = copy, "mode=rw"
        address = f"{Path(path).resolve().as_uri()}?{options}"
        return _read(reading, stack.enter_context(closing(sqlite3.connect(address, uri=True))))


def _read(reading: Reading, database: sqlite3.Connection) -> list[Channel]:
    database.execute("PRAGMA writable_schema = ON")  # or it refuses a file that is cut short
    # A view could run for ever.
    tables = {x for (x,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if not {"topics", "messages"} <= tables:
        raise reading.error("is an SQLite database but no ROS 2 bag; give a bag's .db3 or folder")
    definitions = {}
    if "message_definitions" in tables:
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions = dict(database.execute(query + " WHERE encoding = 'ros2msg'"))
    found = {
        number: Channel(str(topic), str(name), str(definitions.get(name, "")))
        for number, topic, name in database.execute("SELECT id, name, type FROM topics")
    }
    wanted = ", ".join(str(int(number)) for number, channel in found.items() if channel.wanted)
    query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({wanted})"
    try:
        for number, time, raw in database.execute(query):
            if isinstance(raw, bytes) and isinstance(time, int):
                raw = inflated(raw, "zstd") if raw.startswith(ZSTD) else raw
                found[number].add(time, raw)
    except sqlite3.DatabaseError:
        reading.notes.append(CUT)
    return list(found.values())
