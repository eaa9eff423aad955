"""A writer of bags of each kind, and of PlotJuggler's table of one."""

import csv
from functools import cache

import numpy as np
import pytest
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

CUSTOM = {
    "quadrotor_msgs/msg/PositionCommand": (
        "std_msgs/Header header\nuint8 READY=1 # a constant\ngeometry_msgs/Point position"
    ),
    "mavros_msgs/msg/PositionTarget": (
        "std_msgs/Header header\nuint8 coordinate_frame\nuint16 type_mask\n"
        "geometry_msgs/Point position"
    ),
    "mav_msgs/msg/Actuators": "std_msgs/Header header\nfloat64[] angular_velocities",
    "px4_msgs/msg/VehicleOdometry": (
        "uint64 timestamp\nfloat32[3] position\nfloat32[4] q\nfloat32[3] velocity"
    ),
    "px4_msgs/msg/TrajectorySetpoint": "uint64 timestamp\nfloat32[3] position",
    "px4_msgs/msg/BatteryStatus": "uint64 timestamp\nfloat32 voltage_v",
    "px4_msgs/msg/ActuatorMotors": "uint64 timestamp\nfloat32[12] control",
    "tf2_msgs/msg/TFMessage": "geometry_msgs/TransformStamped[] transforms",
}


@cache
def types(ros1):
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.LATEST)
    for name, text in CUSTOM.items():
        store.register(get_types_from_msg(text, name))
    return store


def filled(store, name, given):
    """A message with zeros but for `given`, which holds values by the field's name at any depth."""
    values = {}
    for field, (node, about) in store.fielddefs[name][1]:
        value = given.get(field)
        if node.name == "NAME":
            keys = [x for x, _ in store.fielddefs[about][1]]
            leaf = isinstance(value, np.ndarray | tuple)
            value = filled(store, about, dict(zip(keys, value, strict=True)) if leaf else given)
        elif node.name == "SEQUENCE" and about[0][0].name == "BASE":
            value = np.array(value, about[0][1][0])
        elif node.name == "SEQUENCE":
            value = [filled(store, about[0][1], given)]
        elif node.name == "ARRAY":
            value = np.array(np.zeros(about[1]) if value is None else value, about[0][1][0])
        elif value is None:
            value = "" if about[0] == "string" else 0
        values[field] = value
    return store.types[name](**values)


def _write(path, kind, helix, topics, compression=None, rate=1.0):
    """Each topic is its type and a function from a row to its fields; recording is late.

    A row of None is not sent. The stamps run at `rate` times the recorder's clock.
    """
    store = types(kind == "bag")
    serialise = store.serialize_ros1 if kind == "bag" else store.serialize_cdr
    messages = []
    for k, t in enumerate(helix.t):
        stamp = 1_700_000_000 * 10**9 + round(1e9 * t)
        recorded = 1_700_000_000 * 10**9 + round(1e9 * t / rate)
        for topic, (name, fields) in topics.items():
            if (row := fields(k)) is None:
                continue
            given = {"stamp": divmod(stamp, 10**9), "timestamp": stamp // 1000} | row
            raw = bytes(serialise(filled(store, name, given), name))
            messages.append((topic, recorded + 3_000_000 * (1 + k % 3), raw))
    if kind == "csv":
        return _table(path, store, topics, messages)
    if kind == "chunked":  # the format's own writer compresses chunks, as recorders do
        with path.open("wb") as stream:
            writer = McapWriter(stream, compression=CompressionType[compression])
            writer.start()
            ids = {}
            for topic, (name, _) in topics.items():
                text = store.generate_msgdef(name, ros_version=2)[0].encode()
                schema = writer.register_schema(name, "ros2msg", text)
                ids[topic] = writer.register_channel(topic, "cdr", schema)
            for topic, time, raw in messages:
                writer.add_message(ids[topic], time, raw, time)
            writer.finish()
        return path
    if kind == "bag":
        writer = rosbag1.Writer(path)
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[kind])
        if compression:
            mode = rosbag2.CompressionMode[compression]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    with writer:
        ids = {
            x: writer.add_connection(x, name, typestore=store) for x, (name, _) in topics.items()
        }
        for topic, time, raw in messages:
            writer.write(ids[topic], time, raw)
    return path


def _cells(path, value):
    if isinstance(value, np.ndarray) and "covariance" in path:
        yield f"{path}/[0;0]", value[0]
    elif isinstance(value, np.ndarray):
        yield from ((f"{path}.{k:02}", x) for k, x in enumerate(value))
    elif hasattr(value, "nanosec"):
        yield path, value.sec + 1e-9 * value.nanosec
    elif hasattr(value, "transforms"):
        for part in value.transforms:
            cells = _cells(f"{path}/{part.header.frame_id}/{part.child_frame_id}", part)
            yield from ((name.replace("/transform/", "/"), x) for name, x in cells if x != str(x))
    elif hasattr(value, "__msgtype__"):
        for name, part in vars(value).items():
            yield from () if name.startswith("_") else _cells(f"{path}/{name}", part)
    else:
        yield path, value


def _table(path, store, topics, messages):
    rows = [
        {"__time": 1e-9 * time} | dict(_cells(topic, store.deserialize_cdr(raw, topics[topic][0])))
        for topic, time, raw in messages
    ]
    with path.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, list({name: None for row in rows for name in row}))
        writer.writeheader()
        writer.writerows(rows)
    return path


@pytest.fixture
def write():
    return _write
