"""Clouds, paths and motions as standard ROS 2 messages in one MCAP file."""

import heapq
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rosbags.interfaces import (
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from ...core.arrays import Floats
from ...core.files.user_files import PathLike, atomic_write

MAP, WORLD, BODY = "map", "world", "base_link"
START = 1.0  # s on the bag's clock at time zero, since ROS takes a stamp of zero for "none"
_NEAR = 1e3  # m, within which single precision resolves 0.1 mm
_STORE = get_typestore(Stores.ROS2_HUMBLE)
_FLOAT32 = 7  # in sensor_msgs/PointField


class Topic(NamedTuple):
    """Messages of one type, each with its time (s), in order. A `latched` one is kept."""

    name: str
    kind: str
    messages: Iterable[tuple[float, Any]]
    latched: bool = False


class Topics:
    """Makes topics from the user's own coordinates.

    Viewers draw in single precision, and so do clouds. So what is drawn is in the frame `map`,
    whose origin is near it. If that is not the user's origin, poses are in their frame, `world`.
    """

    def __init__(self, place: Floats) -> None:
        self.origin = np.where(np.abs(place) > _NEAR, 100 * np.round(place / 100), 0.0)
        self.frame = WORLD if self.origin.any() else MAP

    def anchor(self) -> Topic:
        """Where `map` lies in `world`."""
        link = _transform(0.0, WORLD, MAP, self.origin, np.array([0.0, 0.0, 0.0, 1.0]))
        return Topic("/tf_static", "tf2_msgs/msg/TFMessage", [(0.0, link)], latched=True)

    def transforms(self, child: str, t: Floats, position: Floats, xyzw: Floats) -> Topic:
        """A moving frame."""
        rows = zip(t, position - self.origin, xyzw, strict=True)
        links = ((time, _transform(time, MAP, child, p, q)) for time, p, q in rows)
        return Topic("/tf", "tf2_msgs/msg/TFMessage", links)

    def clouds(self, name: str, clouds: Iterable[tuple[float, Floats]], *, latched: bool) -> Topic:
        """(n, 3) points at each time."""
        messages = ((time, _cloud(time, points - self.origin)) for time, points in clouds)
        return Topic(name, "sensor_msgs/msg/PointCloud2", messages, latched)

    def paths(self, name: str, paths: Iterable[tuple[Floats, Floats, Floats]]) -> Topic:
        """Times, positions and quaternions of each path, which is sent at its first time."""

        def message(t: Floats, position: Floats, xyzw: Floats) -> Any:
            rows = zip(t, position - self.origin, xyzw, strict=True)
            poses = [_stamped(time, MAP, p, q) for time, p, q in rows]
            return _new("nav_msgs/Path", _header(t[0], MAP), poses)

        return Topic(name, "nav_msgs/msg/Path", ((x[0][0], message(*x)) for x in paths), True)

    def poses(self, name: str, t: Floats, position: Floats, xyzw: Floats) -> Topic:
        """One pose at each time."""
        rows = zip(t, position, xyzw, strict=True)
        messages = ((time, _stamped(time, self.frame, p, q)) for time, p, q in rows)
        return Topic(name, "geometry_msgs/msg/PoseStamped", messages)

    def odometry(
        self, name: str, t: Floats, position: Floats, xyzw: Floats, twist: Floats
    ) -> Topic:
        """The body's pose, and its (n, 6) velocity and rate in its own frame, as ROS has them."""

        def message(time: float, p: Floats, q: Floats, rates: Floats) -> Any:
            parts = (_new("geometry_msgs/Vector3", *x) for x in rates.reshape(2, 3))
            motion = _new("geometry_msgs/Twist", *parts)
            return time, _new(
                "nav_msgs/Odometry",
                _header(time, self.frame),
                BODY,
                _new("geometry_msgs/PoseWithCovariance", _pose(p, q), np.zeros(36)),
                _new("geometry_msgs/TwistWithCovariance", motion, np.zeros(36)),
            )

        return Topic(name, "nav_msgs/msg/Odometry", map(message, t, position, xyzw, twist))


def write_mcap(path: PathLike, topics: Sequence[Topic]) -> None:
    """Write the topics atomically, merged in the order of time."""

    def stream(topic: Topic) -> Iterator[tuple[int, str, Any]]:
        for time, message in topic.messages:
            yield _nanoseconds(time), topic.name, _STORE.serialize_cdr(message, topic.kind)

    with atomic_write(path) as out, tempfile.TemporaryDirectory() as folder:
        bag = Path(folder, "run")  # the library writes a folder, whose one file stands alone
        # Version 8 spells the quality of service as ROS 2 Humble and later all read it.
        with Writer(bag, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            connections = {
                name: writer.add_connection(
                    name, x.kind, typestore=_STORE, offered_qos_profiles=[_quality(x.latched)]
                )
                for name, x in {topic.name: topic for topic in topics}.items()
            }
            for stamp, name, data in heapq.merge(*map(stream, topics), key=lambda x: x[0]):
                writer.write(connections[name], stamp, data)
        with (bag / "run.mcap").open("rb") as written:
            shutil.copyfileobj(written, out)


def _quality(latched: bool) -> Qos:
    unset = QosTime(0, 0)
    return Qos(
        history=QosHistory.KEEP_LAST,
        depth=1 if latched else 100,
        reliability=QosReliability.RELIABLE,
        durability=QosDurability.TRANSIENT_LOCAL if latched else QosDurability.VOLATILE,
        deadline=unset,
        lifespan=unset,
        liveliness=QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unset,
        avoid_ros_namespace_conventions=False,
    )


def _new(kind: str, *fields: Any) -> Any:
    return _STORE.types[kind.replace("/", "/msg/")](*fields)


def _nanoseconds(time: float) -> int:
    return round(1e9 * (START + float(time)))


def _header(time: float, frame: str) -> Any:
    stamp = _new("builtin_interfaces/Time", *divmod(_nanoseconds(time), 10**9))
    return _new("std_msgs/Header", stamp, frame)


def _pose(position: Floats, xyzw: Floats) -> Any:
    point, turn = _new("geometry_msgs/Point", *position), _new("geometry_msgs/Quaternion", *xyzw)
    return _new("geometry_msgs/Pose", point, turn)


def _stamped(time: float, frame: str, position: Floats, xyzw: Floats) -> Any:
    return _new("geometry_msgs/PoseStamped", _header(time, frame), _pose(position, xyzw))


def _transform(time: float, parent: str, child: str, position: Floats, xyzw: Floats) -> Any:
    move, turn = _new("geometry_msgs/Vector3", *position), _new("geometry_msgs/Quaternion", *xyzw)
    link = _header(time, parent), child, _new("geometry_msgs/Transform", move, turn)
    return _new("tf2_msgs/TFMessage", [_new("geometry_msgs/TransformStamped", *link)])


def _cloud(time: float, points: Floats) -> Any:
    data = np.ascontiguousarray(points, "<f4").reshape(-1).view(np.uint8)
    fields = [_new("sensor_msgs/PointField", x, 4 * k, _FLOAT32, 1) for k, x in enumerate("xyz")]
    return _STORE.types["sensor_msgs/msg/PointCloud2"](
        header=_header(time, MAP),
        height=1,
        width=len(points),
        fields=fields,
        is_bigendian=False,
        point_step=12,
        row_step=len(data),
        data=data,
        is_dense=True,
    )
