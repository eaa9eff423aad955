"""A bag's serialised messages, decoded by rosbags into a column for each field."""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..topics import Reading, Topic, listed
from .columns import Rows

_STANDARD = re.compile(
    r"nav_msgs/msg/Odometry|tf2?_msgs/msg/TFMessage|tf/msg/tfMessage"
    r"|geometry_msgs/msg/((Pose|Transform)(Stamped)?|PoseWithCovariance(Stamped)?|PointStamped)"
    r"|sensor_msgs/msg/(Imu|BatteryState)|trajectory_msgs/msg/MultiDOFJointTrajectory"
)
# These are read by the definition in the bag.
_CUSTOM = re.compile(
    r"\w+/msg/(PositionCommand|PositionTarget|FullState|Actuators|MotorSpeed"
    r"|CommandTrajectory\w*|TrajectoryPoint)"
    r"|px4_msgs/msg/(Vehicle(LocalPosition(Setpoint)?|Odometry|Attitude|AngularVelocity)"
    r"|TrajectorySetpoint|SensorCombined|ActuatorMotors|EscStatus|BatteryStatus)",
    re.A,
)
_FIELD = re.compile(r"([A-Za-z][\w/]*(?:<=\d+)?(?:\[(?:<=)?\d{0,3}\])?)\s+([A-Za-z]\w*)", re.A)
_TRANSFORMS = "tf2_msgs/msg/TFMessage"
_MOST_ITEMS = 12  # of an array; a longer one is of no use here


@dataclass(eq=False)
class Channel:
    """The messages of one type on one topic, each with the time in ns at which it was recorded."""

    topic: str
    type: str
    definition: str = ""
    ros1: bool = False

    def __post_init__(self) -> None:
        self.type = re.sub(r"^(\w+)/(\w+)$", r"\1/msg/\2", self.type)
        self.wanted = bool(_STANDARD.fullmatch(self.type) or _CUSTOM.fullmatch(self.type))
        self._clear()

    def __len__(self) -> int:
        return len(self._times)

    def add(self, time: int, raw: bytes) -> None:
        """Keep a message. They lie end to end, as an object for each would outweigh a pose."""
        self._times.append(time * 1e-9)
        self._sizes.append(len(raw))
        self._data += raw

    def drain(self) -> Iterator[tuple[float, bytes]]:
        """Yield each message with its time in s, and free them."""
        times, sizes, data = self._times, self._sizes, memoryview(self._data)
        self._clear()
        start = 0
        for time, size in zip(times, sizes, strict=True):
            yield time, bytes(data[start : start + size])
            start += size

    def _clear(self) -> None:
        self._times = array("d")
        self._sizes = array("q")
        self._data = bytearray()


def decoded(reading: Reading, channels: list[Channel]) -> dict[str, Topic]:
    """Return the topics, with one for each pair of frames in a topic of transforms."""
    rows: dict[str, Rows] = defaultdict(Rows)
    decoders, failed = {}, defaultdict(int)
    for channel in filter(len, channels):
        key = channel.type, channel.definition, channel.ros1
        if key not in decoders:
            decoders[key] = _decoder(channel)
        if decoders[key] is None:
            reading.notes.append(f"left out {listed([channel.topic])}, for lack of a definition")
            continue
        for time, raw in channel.drain():
            try:
                message = decoders[key](raw)
            except Exception:  # the library's generated code fails in many ways on damaged bytes
                failed[channel.topic] += 1
                continue
            for name, part in _parts(channel.topic, message):
                frame = getattr(getattr(part, "header", None), "frame_id", "")
                child = getattr(part, "child_frame_id", "")
                rows[name].add(time, _numbers(part, "", {}), frame, child)
    if failed:
        reading.notes.append(f"skipped {sum(failed.values())} damaged messages in {listed(failed)}")
    topics = {}
    for name in list(rows):
        topic = rows.pop(name).topic()
        if "points[1]/time_from_start/sec" in topic.columns:
            reading.notes.append(f"left out {listed([name])}, which holds plans, not setpoints")
        else:
            topics[name] = topic
    return topics


def _decoder(channel: Channel) -> Callable[[bytes], Any] | None:
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    name = _TRANSFORMS if channel.type.startswith("tf") else channel.type
    # BatteryState gained a field over the releases.
    if _STANDARD.fullmatch(name) and not (name.endswith("State") and channel.definition):
        store = _standard_types(channel.ros1)
    else:
        store = get_typestore(Stores.EMPTY)
        try:
            store.register(get_types_from_msg(_fields_only(channel.definition), name))
        except Exception:  # whatever the parser makes of a damaged definition
            return None
    decode = store.deserialize_ros1 if channel.ros1 else store.deserialize_cdr
    return lambda raw: decode(raw, name)


@cache
def _standard_types(ros1: bool) -> Any:
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.LATEST)
    if _TRANSFORMS not in store.types:
        text = "geometry_msgs/TransformStamped[] transforms"
        store.register(get_types_from_msg(text, _TRANSFORMS))
    return store


def _fields_only(definition: str) -> str:
    """Keep plain types and names alone, as rosbags turns a definition into code and runs that."""
    sections = []
    for section in re.split(r"^={3,}\s*$", definition, flags=re.M):
        title, fields = [], []
        for line in (x.partition("#")[0].strip() for x in section.splitlines()):
            if re.fullmatch(r"MSG: [A-Za-z][\w/]*", line, re.A):
                title = [line]
            elif (found := _FIELD.match(line)) and line[found.end() :].lstrip()[:1] != "=":
                fields.append(f"{found[1]} {found[2]}")
        if not fields:
            raise ValueError("a message has no fields")
        sections.append("\n".join(title + fields))
    return f"\n{'=' * 80}\n".join(sections) + "\n"


def _parts(topic: str, message: Any) -> Iterator[tuple[str, Any]]:
    if not message.__msgtype__.endswith("TFMessage"):
        yield topic, message
        return
    for part in message.transforms:
        yield f"{topic}:{part.header.frame_id.lstrip('/')}:{part.child_frame_id.lstrip('/')}", part


def _numbers(message: Any, prefix: str, row: dict[str, float]) -> dict[str, float]:
    """Add each number in a message to `row`, under its path."""
    for name, value in vars(message).items():
        if isinstance(value, int | float):
            row[prefix + name] = float(value)
        elif isinstance(value, np.ndarray):
            if "covariance" in name:
                value = value[:1]  # which is -1 if there is none
            if len(value) <= _MOST_ITEMS:
                row.update({f"{prefix}{name}[{k}]": float(x) for k, x in enumerate(value)})
        elif isinstance(value, list):
            for k, item in enumerate(value[:_MOST_ITEMS]):
                if not isinstance(item, str):
                    _numbers(item, f"{prefix}{name}[{k}]/", row)
        elif not isinstance(value, str):
            _numbers(value, f"{prefix}{name}/", row)
    return row
