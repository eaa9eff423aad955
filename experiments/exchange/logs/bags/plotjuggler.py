"""PlotJuggler's CSV: a column for each field of each topic, and empty cells between messages."""

import csv
import re
from collections import defaultdict

import numpy as np

from .....core.checks import show
from .....core.files.tables import text_encoding
from .....core.files.user_files import PathLike
from .. import px4
from ..topics import Reading, Topic
from . import ros

_TIME = re.compile(r"[\ufeff_ ]*time", re.I)
# A line with a column of times and a field's path, or with PlotJuggler's own name for the times.
_HEADER = re.compile(
    r"^(?=.*(__time|(\b|_)time\b.*/x\b|/x\b.*(\b|_)time\b)).*?([,;\t|])", re.M | re.I
)
_FIELD = re.compile(
    r"(.+?)/(header/.*|(pose/){0,2}(position|orientation)/[xyzw]|(twist/){1,2}\w+/[xyz]"
    r"|(transform/)?(translation|rotation)/[xyzw]|(point|linear_acceleration|angular_velocity)/[xyz]"
    r"|esc\[\d+\]/\w+|[^/]+)",
    re.I,
)


def recognises(head: bytes) -> bool:
    """Whether a file starts with a header of PlotJuggler's."""
    return bool(_HEADER.search(head.decode(text_encoding(head), "replace")))


def read(reading: Reading, path: PathLike, head: bytes) -> None:
    """Read the topics of ROS or PX4 that were exported."""
    reading.format = "PlotJuggler CSV"
    names, table = _table(reading, path, text_encoding(head))
    time = next((k for k, name in enumerate(names) if _TIME.fullmatch(name)), None)
    if time is None:
        raise reading.error("has no column of times; name it __time")
    # A header settles where a topic's name ends, as in /mavros/local_position/pose.
    stamped = {name.partition("/header/")[0] for name in names if "/header/" in name}
    fields: dict[str, dict[str, int]] = defaultdict(dict)
    for k, name in enumerate(names):
        name = re.sub(r"(?<=/)(\w+)\.0*(\d+)(?=/|$)", r"\1[\2]", name)
        if topic := max((x for x in stamped if name.startswith(x + "/")), key=len, default=""):
            fields[topic][name[len(topic) + 1 :].lower()] = k
        elif match := _FIELD.fullmatch(name):
            fields[match[1]][match[2].lower()] = k
    topics = {}
    for name, columns in fields.items():
        rows = table[np.isfinite(table[:, list(columns.values())]).any(axis=1)]
        if len(rows):
            topics[name] = Topic(rows[:, time], {field: rows[:, k] for field, k in columns.items()})
    if any(name.startswith("vehicle_local_position") for name in topics):
        px4.interpret(reading, topics, {})
    else:
        ros.interpret(reading, topics)


def _table(reading: Reading, path: PathLike, encoding: str) -> tuple[list[str], np.ndarray]:
    """Its rows are too sparse for `read_table`, which finds the layout from the first ones."""
    with open(path, encoding=encoding, errors="replace") as text:
        skipped, first, gap = next(
            (k, line, match[4]) for k, line in enumerate(text, 1) if (match := _HEADER.match(line))
        )
        names = [name.strip() for name in next(csv.reader([first], delimiter=gap))]
        rows, lines = [], csv.reader(text, delimiter=gap)
        for cells in lines:
            cells = [cell.strip() for cell in cells]
            if not any(cells):
                continue
            where = f"at line {skipped + lines.line_num}"
            if any(cells[len(names) :]):
                raise reading.error(f"has more cells than names {where}; export it again")
            row = np.full(len(names), np.nan)
            for k, cell in ((k, cell) for k, cell in enumerate(cells) if cell):
                try:
                    row[k] = float(cell.replace(",", ".").replace("−", "-"))
                except ValueError:
                    if re.search(r"^_*time$|/[xyzw]$", names[k], re.I):  # others may be text
                        raise reading.error(
                            f"has {show(cell)} for {show(names[k])} {where}; write a plain number"
                        ) from None
            rows.append(row)
    return names, np.array(rows).reshape(-1, len(names))
