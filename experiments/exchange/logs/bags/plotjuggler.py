"""PlotJuggler's CSV: a column for each field of each topic, and empty cells between messages."""

import csv
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from .....core.checks import show
from .....core.files.tables import text_encoding
from .....core.files.user_files import PathLike
from .. import px4
from ..topics import Reading, Topic
from . import ros
from .columns import Rows
from .transforms import TRANSFORM

_TIME = re.compile(r"[\ufeff_ ]*time", re.I)
# A line with a column of times and a field's path, or with PlotJuggler's own name for the times.
_HEADER = re.compile(
    r"^(?=.*(__time|(\b|_)time\b.*/x\b|/x\b.*(\b|_)time\b)).*?([,;\t|])", re.M | re.I
)
_FIELD = re.compile(
    r"(.+?)/(header/.*|(pose/){0,2}(position|orientation)/[xyzw]|(twist/){1,2}\w+/[xyz]"
    r"|(transform/)?(translation|rotation)/[xyzw]|(point|linear_acceleration|angular_velocity)/[xyz]"
    r"|(pose|twist)/covariance\[\d+\]|esc\[\d+\]/\w+|[^/]+)",
    re.I,
)
_FRAMES = "header/frame_id", "child_frame_id"


def recognises(head: bytes) -> bool:
    """Whether a file starts with a header of PlotJuggler's."""
    return bool(_HEADER.search(head.decode(text_encoding(head), "replace")))


def read(reading: Reading, path: PathLike, head: bytes) -> None:
    """Read the topics of ROS or PX4 that were exported."""
    reading.format = "PlotJuggler CSV"
    with open(path, encoding=text_encoding(head), errors="replace") as text:
        topics = _with_frames(_topics(reading, text))
    if any(name.startswith("vehicle_local_position") for name in topics):
        px4.interpret(reading, topics, {})
    else:
        ros.interpret(reading, topics)


def _topics(reading: Reading, text: Iterator[str]) -> dict[str, Topic]:
    """Its rows are too sparse for `read_table`, which finds the layout from the first ones."""
    skipped, first, gap = next(
        (k, line, match[4]) for k, line in enumerate(text, 1) if (match := _HEADER.match(line))
    )
    # A covariance's [0;0] is one name, whatever parts the cells.
    first = re.sub(r"/\[(\d);(\d)\]", lambda x: f"[{int(x[1] + x[2])}]", first)
    names = [name.strip() for name in next(csv.reader([first], delimiter=gap))]
    time = next((k for k, name in enumerate(names) if _TIME.fullmatch(name)), None)
    if time is None:
        raise reading.error("has no column of times; name it __time")
    fields = _fields(names)
    rows: dict[str, Rows] = defaultdict(Rows)
    frames: dict[tuple[str, str], str] = {}
    untimed = 0
    lines = csv.reader(text, delimiter=gap)
    for cells in lines:
        where = f"at line {skipped + lines.line_num}"
        if any(map(str.strip, cells[len(names) :])):
            raise reading.error(f"has more cells than names {where}; export it again")
        t = math.nan
        found: dict[str, dict[str, float]] = defaultdict(dict)
        for k, cell in enumerate(map(str.strip, cells)):
            if not cell:
                continue
            if k in fields and fields[k][1] in _FRAMES:
                frames[fields[k]] = cell
                continue
            try:
                number = float(cell.replace(",", ".").replace("−", "-"))
            except ValueError:
                if re.search(r"^_*time$|/[xyzw]$", names[k], re.I):  # others may be text
                    raise reading.error(
                        f"has {show(cell)} for {show(names[k])} {where}; write a plain number"
                    ) from None
                continue
            if k == time:
                t = number
            elif k in fields:
                found[fields[k][0]][fields[k][1]] = number
        if found and not math.isfinite(t):
            untimed += 1
            continue
        for name, numbers in found.items():
            if any(map(math.isfinite, numbers.values())):
                rows[name].add(t, numbers, *(frames.get((name, x), "") for x in _FRAMES))
    if untimed:
        reading.notes.append(f"dropped {untimed} line{'s' * (untimed > 1)} without a time")
    topics = {name: rows.pop(name).topic(by_time=False) for name in list(rows)}
    # A field that is always empty, such as an axis that is not controlled, is still a field.
    for name, field in fields.values():
        if (topic := topics.get(name)) and field not in (*topic.columns, *_FRAMES):
            topics[name] = replace(topic, columns={**topic.columns, field: topic.t * math.nan})
    return topics


def _fields(names: list[str]) -> dict[int, tuple[str, str]]:
    """Return the topic and the field of each column that has them."""
    # A header settles where a topic's name ends, as in /mavros/local_position/pose.
    stamped = {name.partition("/header/")[0] for name in names if "/header/" in name}
    fields = {}
    for k, name in enumerate(names):
        name = re.sub(r"(?<=/)(\w+)\.0*(\d+)(?=/|$)", r"\1[\2]", name)
        if topic := max((x for x in stamped if name.startswith(x + "/")), key=len, default=""):
            fields[k] = topic, name[len(topic) + 1 :].lower()
        elif match := _FIELD.fullmatch(name):
            fields[k] = match[1], match[2].lower()
    return fields


def _with_frames(topics: dict[str, Topic]) -> dict[str, Topic]:
    """Give each transform the frames in its name, as in /tf/map/odom or /tf/map/uav1/odom."""
    splits = {}
    for name, topic in topics.items():
        if (match := TRANSFORM.search(name)) and not topic.child:
            words = [word for word in name[match.end() :].split("/") if word]
            cuts = sorted(range(1, len(words)), key=lambda k: abs(2 * k - len(words)))
            splits[name] = [("/".join(words[:k]), "/".join(words[k:])) for k in cuts]
    # A frame's own name may hold slashes, so the split is the one whose frames occur elsewhere.
    seen = Counter(frame for pairs in splits.values() for pair in pairs for frame in pair)
    seen.update(frame for topic in topics.values() for frame in (topic.frame, topic.child))
    for name, pairs in splits.items():
        if pairs:
            frame, child = max(pairs, key=lambda pair: seen[pair[0]] + seen[pair[1]])
            topics[name] = replace(topics[name], frame=frame, child=child, frames={})
    return topics
