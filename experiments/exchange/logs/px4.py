"""PX4's topics, be they from a ULog, a ROS 2 bag or PlotJuggler."""

import re
from collections.abc import Mapping

import numpy as np

from ....core.arrays import Floats
from ....core.vehicle import ROTOR_X, ROTOR_Y
from .frames import OUR_ORDER, QUAD_X, RPM, attitude_from_ned, from_frd, from_ned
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
_QUADROTOR = 2  # MAV_TYPE
_BODY_FRAME = 3  # as the frame of a velocity
_FIRST_MOTOR = 101  # as an output's function


def kind(name: str) -> str:
    """Return PX4's own name for a topic, without a namespace, version or instance."""
    return re.sub(r"^.*/|(_v\d+)?(\[\d+\]|\.\d+)?$", "", name)


def position(topic: Topic, prefix: str = "", array: str = "position") -> Floats | None:
    """Return a topic's positions or velocities, which some releases give as arrays."""
    found = topic.get(prefix + "{}", "xyz")
    return from_ned(topic.get(array + "[{}]", range(3)) if found is None else found)


def interpret(
    reading: Reading, topics: Mapping[str, Topic], parameters: Mapping[str, float]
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
    take_others(reading, topics, parameters)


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
    reading: Reading, topics: Mapping[str, Topic], parameters: Mapping[str, float]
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
    if parameters.get("MAV_TYPE", _QUADROTOR) == _QUADROTOR:
        _take_motors(reading, first, parameters)
    else:
        reading.notes.append("left out the motors, as MAV_TYPE is not a quadrotor's")


def _take_motors(
    reading: Reading, first: Mapping[str, Topic], parameters: Mapping[str, float]
) -> None:
    (order, how), before = _order(parameters), len(reading.signals)
    if topic := first.get("actuator_motors"):
        reading.add("command", topic.t, topic.get("control[{}]", order))
    if (topic := first.get("actuator_outputs")) and not parameters.get("DSHOT_CONFIG"):
        reading.add("command", topic.t, _pulses(topic, order, parameters))
    if topic := first.get("esc_status"):
        functions = topic.get("esc[{}]/actuator_function", range(8))
        slots = [] if functions is None else list(functions[-1] - _FIRST_MOTOR)
        escs = [slots.index(k) for k in order] if set(order) <= set(slots) else order
        if (rpm := topic.get("esc[{}]/esc_rpm", escs)) is not None and rpm.any():
            reading.add("rotor_speed", topic.t, np.abs(rpm) * RPM)
    if len(reading.signals) > before:
        reading.motor_numbers = tuple(k + 1 for k in order)
        reading.notes.append(how)


def _order(parameters: Mapping[str, float]) -> tuple[list[int], str]:
    """Return which motor stands at each of our places, and how that is known."""
    places = [
        tuple(np.sign(parameters.get(f"CA_ROTOR{k}_P{axis}", 0)) for axis in "XY") for k in range(4)
    ]
    ours = [(x, -y) for x, y in zip(ROTOR_X, ROTOR_Y, strict=True)]
    if set(places) == set(ours):
        order, why = [places.index(place) for place in ours], "by the log's geometry"
    elif any(map(any, places)):
        return [0, 1, 2, 3], "the motors are in PX4's order, as the frame is no X"
    else:
        order, why = QUAD_X, "as in PX4's standard X"
    return order, f"took motors {', '.join(str(k + 1) for k in order)} as {OUR_ORDER}, {why}"


def _pulses(topic: Topic, order: list[int], parameters: Mapping[str, float]) -> Floats | None:
    """Scale the main outputs' pulse widths to their range, if that is in the log."""

    def limit(end: str, channel: int) -> float:
        names = f"PWM_MAIN_{end}{channel + 1}", f"PWM_MAIN_{end}", f"PWM_{end}"
        return next((parameters[x] for x in names if parameters.get(x, -1) > 0), np.nan)

    if "PWM_MAIN_FUNC1" in parameters:
        motors = [parameters.get(f"PWM_MAIN_FUNC{k + 1}", 0) - _FIRST_MOTOR for k in range(16)]
        if not set(order) <= set(motors):
            return None
        order = [motors.index(k) for k in order]
    if (widths := topic.get("output[{}]", order)) is None:
        return None
    low, high = (np.array([limit(end, k) for k in order]) for end in ("MIN", "MAX"))
    return np.clip((widths - low) / (high - low), 0, 1)
