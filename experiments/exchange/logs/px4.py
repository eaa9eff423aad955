"""PX4's topics, be they from a ULog, a ROS 2 bag or PlotJuggler."""

import re
from collections.abc import Mapping

import numpy as np

from ....core.arrays import Floats
from .frames import attitude_from_ned, from_frd, from_ned
from .px4_motors import take_motors
from .topics import Reading, Topic

POSITIONS = r"(vehicle|estimator|external_ins)_\w*(local_position|odometry)(_groundtruth)?"
SETPOINTS = "vehicle_local_position_setpoint", "trajectory_setpoint"
OTHERS = (
    "vehicle_attitude",
    "sensor_combined",
    "vehicle_angular_velocity",
    "vehicle_acceleration",
    "actuator_motors",
    "actuator_outputs",
    "esc_status",
    "battery_status",
)
_XYZW = 1, 2, 3, 0
_BODY_FRAME = 3  # as the frame of a velocity


def kind(name: str) -> str:
    """Return PX4's own name for a topic, without a namespace, version or instance."""
    return re.sub(r"^.*/|(_v\d+)?(\[\d+\]|\.\d+)?$", "", name)


def position(topic: Topic, prefix: str = "", array: str = "position") -> Floats | None:
    """Return a topic's positions or velocities, which some releases give as arrays."""
    found = topic.get(prefix + "{}", "xyz")
    return from_ned(topic.get(array + "[{}]", range(3)) if found is None else found)


def interpret(
    reading: Reading, topics: Mapping[str, Topic], parameters: Mapping[str, float], board: str = ""
) -> None:
    """Take the estimate that the controller used, unless the user names another."""
    placed = [name for name, topic in topics.items() if position(topic) is not None]
    possible = [name for name in placed if re.fullmatch(POSITIONS, kind(name))]
    likely = [name for name in possible if kind(name) == "vehicle_local_position"]
    chosen = reading.position_source(likely, possible)
    take_position(reading, topics[chosen])
    possible = [name for name in placed if kind(name) in SETPOINTS]
    best = min(map(kind, possible), key=SETPOINTS.index, default=None)
    if name := reading.setpoint_source([x for x in possible if kind(x) == best], possible):
        reading.add("setpoint", topics[name].t, position(topics[name]))
    take_others(reading, topics, parameters, board)


def take_position(reading: Reading, topic: Topic) -> None:
    """Add the position, velocity and attitude that one topic holds."""
    resets = topic.changes("xy_reset_counter", "z_reset_counter", "reset_counter")
    reading.add("position", topic.t, position(topic), resets)
    frame = topic.get("velocity_frame")
    in_body = frame is not None and (frame == _BODY_FRAME).any()
    if not in_body:
        reading.add("velocity", topic.t, position(topic, "v", "velocity"))
    reading.add("quaternion_xyzw", topic.t, attitude_from_ned(topic.get("q[{}]", _XYZW)))
    reading.notes.append("turned north, east and down into y, x and -z")
    if (valid := topic.get("{}_valid", ("xy", "z"))) is not None and not valid.all():
        doubted = ~valid.all(axis=1)
        reading.notes.append(
            f"the estimator marks {doubted.sum()} of {len(valid)} positions as invalid, first at "
            f"{topic.t[doubted.argmax()] - topic.t[0]:.2f} s; they are kept"
        )


def take_others(
    reading: Reading, topics: Mapping[str, Topic], parameters: Mapping[str, float], board: str = ""
) -> None:
    """Add the attitude, the IMU, the motors and the battery, each from its first instance."""
    first = {kind(name): topics[name] for name in sorted(topics, reverse=True)}
    if topic := first.get("vehicle_attitude"):
        xyzw = attitude_from_ned(topic.get("q[{}]", _XYZW))
        reading.add("quaternion_xyzw", topic.t, xyzw, topic.changes("quat_reset_counter"))
    for field, name, array in (
        ("body_rate", "sensor_combined", "gyro_rad"),
        ("body_rate", "vehicle_angular_velocity", "xyz"),
        ("specific_force", "sensor_combined", "accelerometer_m_s2"),
        ("specific_force", "vehicle_acceleration", "xyz"),
    ):
        if topic := first.get(name):
            reading.add(field, topic.t, from_frd(topic.get(array + "[{}]", range(3))))
    if (topic := first.get("battery_status")) and (volts := topic.get("voltage_v")) is not None:
        reading.add("voltage", topic.t, np.where(volts > 0, volts, np.nan))
    instances: dict[str, list[Topic]] = {}
    for name in sorted(topics):
        instances.setdefault(kind(name), []).append(topics[name])
    take_motors(reading, instances, parameters, board)
