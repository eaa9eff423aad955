"""A bag's serialised messages, decoded by rosbags into a column for each field."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from ..topics import Reading, Topic, listed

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
_MOST_ITEMS = 12  # of an array; a longer one is a covariance or the like


@dataclass(eq=False)
class Channel:
    """The messages of one type on one topic, each with the time in ns at which it was recorded."""

    topic: str
    type: str
    definition: str = ""
    ros1: bool = False
    messages: list[tuple[int, bytes]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.type = re.sub(r"^(\w+)/(\w+)$", r"\1/msg/\2", self.type)
        self.wanted = bool(_STANDARD.fullmatch(self.type) or _CUSTOM.fullmatch(self.type))


def decoded(reading: Reading, channels: list[Channel]) -> dict[str, Topic]:
    """Return the topics, with one for each pair of frames in a topic of transforms."""
    rows: dict[str, list[tuple[int, dict[str, float]]]] = defaultdict(list)
    frames, decoders, failed = {}, {}, defaultdict(int)
    for channel in channels:
        key = channel.type, channel.definition, channel.ros1
        if channel.messages and key not in decoders:
            decoders[key] = _decoder(channel)
        if channel.messages and decoders[key] is None:
            reading.notes.append(f"left out {listed([channel.topic])}, for lack of a definition")
            continue
        for time, raw in channel.messages:
            try:
                message = decoders[key](raw)
            except Exception:  # the library's generated code fails in many ways on damaged bytes
                failed[channel.topic] += 1
                continue
            for name, part in _parts(channel.topic, message):
                rows[name].append((time, _numbers(part, "", {})))
                frames.setdefault(name, getattr(getattr(part, "header", None), "frame_id", ""))
    if failed:
        reading.notes.append(f"skipped {sum(failed.values())} damaged messages in {listed(failed)}")
    topics = {}
    for name, found in rows.items():
        found.sort(key=lambda row: row[0])
        fields = {key for _, row in found for key in row}
        columns = {key: np.array([row.get(key, np.nan) for _, row in found]) for key in fields}
        if "points[1]/time_from_start/sec" in fields:
            reading.notes.append(f"left out {listed([name])}, which holds plans, not setpoints")
        else:
            topics[name] = Topic(np.array([t for t, _ in found]) * 1e-9, columns, frames[name])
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
            if len(value) <= _MOST_ITEMS and "covariance" not in name:
                row.update({f"{prefix}{name}[{k}]": float(x) for k, x in enumerate(value)})
        elif isinstance(value, list):
            for k, item in enumerate(value[:_MOST_ITEMS]):
                if not isinstance(item, str):
                    _numbers(item, f"{prefix}{name}[{k}]/", row)
        elif not isinstance(value, str):
            _numbers(value, f"{prefix}{name}/", row)
    return row
