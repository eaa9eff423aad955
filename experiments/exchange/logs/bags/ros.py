"""ROS topics, from a bag or PlotJuggler, told apart by their fields and names."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import takewhile

import numpy as np

from .....core.arrays import Floats
from .. import px4
from ..frames import attitude_from_ned, from_frd, from_ned, rotated
from ..topics import Reading, Topic, listed

_POSES = "pose/pose/", "pose/", "transform/", "points[0]/transforms[0]/", ""
_POSITIONS = [f"{pose}{part}/{{}}" for pose in _POSES for part in ("position", "translation")]
_POSITIONS += ["point/{}", "pos/{}"]
_ATTITUDES = [f"{pose}{part}/{{}}" for pose in _POSES for part in ("orientation", "rotation")]
_TWISTS = "twist/twist/", "twist/"
_SETPOINT = re.compile(
    r"setpoint|target|desired|command|reference|(^|[/_:])(cmd|ref|des|sp)($|[/_])", re.I
)
_NEITHER = re.compile(r"goal|initialpose|clicked_point|home_position|gp_origin|tf_static", re.I)
_TRANSFORM = re.compile(r"(^|/)tf[:/]")
_OTHER_CLOCK = 1.0  # s between two topics' delays, beyond which their clocks differ
_IGNORED_AXES = np.array([1, 2, 4])  # in the type_mask of a MAVROS position target


def interpret(reading: Reading, topics: Mapping[str, Topic]) -> None:
    """Take the one topic with poses, the one with setpoints, and the sensors nearest by name."""
    placed = {name: x for name in topics if (x := _position(name, topics[name])) is not None}
    possible = [name for name in placed if len(placed[name]) > 1]
    usual = [name for name in placed if not _NEITHER.search(name)]
    poses = [name for name in usual if name in possible and not _SETPOINT.search(name)]
    moving = [name for name in poses if np.ptp(np.nan_to_num(placed[name]), axis=0).any()]
    # Transforms mostly repeat a pose topic, and PX4's odometry its local position.
    likely = (
        [name for name in moving if not _TRANSFORM.search(name) and not _repeats(name, moving)]
        or moving
        or poses
    )
    name = reading.position_source(likely, possible)
    if others := set(poses) - {name} if reading.topic is None else None:
        reading.notes.append(f"took the positions from {listed([name])}, not {listed(others)}")
    delay = _delay(topics[name]) or 0.0

    def timed(name: str) -> Topic:
        return _on_clock(reading, name, topics[name], delay)

    if _is_px4(name):
        px4.take_position(reading, timed(name))
    else:
        _take_pose(reading, timed(name), placed[name])
    targets = [x for x in usual if x != name and _SETPOINT.search(x)]
    targets = [x for x in targets if not _repeats(x, targets)]
    if target := reading.setpoint_source(targets, [x for x in placed if x != name]):
        reading.add("setpoint", timed(target).t, placed[target])
        reading.notes.append(f"took the setpoints from {listed([target])}")
        frames = [topics[x].frame.lstrip("/") for x in (name, target)]
        if all(frames) and frames[0] != frames[1]:
            reading.notes.append(f"took the frames {listed(frames)} as one and the same")
    for field, patterns, keys in (
        ("specific_force", ["linear_acceleration/{}"], "xyz"),
        ("body_rate", ["angular_velocity/{}"], "xyz"),
        ("rotor_speed", ["angular_velocities[{}]", "motor_speed[{}]"], range(4)),
        ("voltage", ["voltage"], ("",)),
    ):
        found = {
            x: values
            for x, topic in topics.items()
            if not _SETPOINT.search(x) and (values := topic.first(patterns, keys)) is not None
        }
        if found:
            source = min(found, key=lambda x: (-_shared(x, name), len(x), x))
            values = np.abs(found[source]) if field == "rotor_speed" else found[source]
            turned = len(keys) == 3 and topics[source].frame.lower().endswith(("frd", "_ned"))
            reading.add(field, timed(source).t, from_frd(values) if turned else values)
            order = ", in its own order" * (field == "rotor_speed")
            words = field.replace("_", " ")
            reading.notes.append(f"took the {words} from {listed([source])}{order}")
    if not _is_px4(name) and not _is_ned(topics[name]):
        spin = topics[name].first([x + "angular/{}" for x in _TWISTS], "xyz")
        reading.add("body_rate", timed(name).t, spin if spin is not None and spin.any() else None)
    px4.take_others(reading, {x: timed(x) for x in topics if px4.kind(x) in px4.OTHERS}, {})


def _shared(name: str, other: str) -> int:
    """Count the namespaces that two topics start with alike."""
    pairs = zip(name.split("/"), other.split("/"), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _is_px4(name: str) -> bool:
    return px4.kind(name) in px4.SETPOINTS or bool(re.fullmatch(px4.POSITIONS, px4.kind(name)))


def _repeats(name: str, names: list[str]) -> bool:
    """Whether PX4 has a better topic for the same purpose among the names."""
    best = {"vehicle_local_position", px4.SETPOINTS[0]}
    return _is_px4(name) and px4.kind(name) not in best and bool(best & {*map(px4.kind, names)})


def _is_ned(topic: Topic) -> bool:
    return bool(re.search(r"(^|[/_])ned$", topic.frame, re.I))


def _position(name: str, topic: Topic) -> Floats | None:
    if _is_px4(name) and (found := px4.position(topic)) is not None:
        return found
    if (found := topic.first(_POSITIONS, "xyz")) is None:
        return None
    if (mask := topic.get("type_mask")) is not None:
        found[np.nan_to_num(mask).astype(int) & _IGNORED_AXES > 0] = np.nan
    return from_ned(found) if _is_ned(topic) else found


def _stamps(topic: Topic) -> Floats | None:
    """Return when each message was taken, if it says so and its clock runs."""
    if (parts := topic.get("header/stamp/{}", ("sec", "nanosec"))) is not None:
        stamps = parts @ [1.0, 1e-9]
    elif "header/stamp" in topic.columns:
        stamps = topic.columns["header/stamp"]
    elif "timestamp" in topic.columns:
        stamps = topic.columns["timestamp"] * 1e-6
    else:
        return None
    runs = len(np.unique(stamps)) > len(stamps) / 4 + (len(stamps) > 1) and stamps.any()
    return stamps if runs and np.isfinite(stamps).all() else None


def _delay(topic: Topic) -> float | None:
    """Return the usual time from a message's stamp to its recording."""
    return None if (stamps := _stamps(topic)) is None else float(np.median(topic.t - stamps))


def _on_clock(reading: Reading, name: str, topic: Topic, delay: float) -> Topic:
    """Time a topic by its stamps, if their clock is that of the positions."""
    stamps, own = _stamps(topic), _delay(topic)
    if stamps is not None and own is not None and abs(own - delay) < _OTHER_CLOCK:
        return replace(topic, t=stamps)
    if stamps is not None and own is not None and np.ptp(topic.t - stamps) < _OTHER_CLOCK:
        reading.notes.append(f"shifted the stamps of {listed([name])}, which are another clock's")
        return replace(topic, t=stamps + own - delay)
    if own is not None or not reading.format.endswith("CSV"):
        why = "it has no running stamps" if own is None else "its stamps are from another clock"
        reading.notes.append(f"timed {listed([name])} by when it was recorded, as {why}")
    return replace(topic, t=topic.t - (delay if abs(delay) > _OTHER_CLOCK else 0.0))


def _take_pose(reading: Reading, topic: Topic, position: Floats) -> None:
    xyzw = topic.first(_ATTITUDES, "xyzw")
    velocity = topic.first([x + "linear/{}" for x in _TWISTS], "xyz")
    in_body = None if xyzw is None or velocity is None else rotated(xyzw, velocity)
    if _is_ned(topic):
        xyzw, velocity, in_body = attitude_from_ned(xyzw), from_ned(velocity), from_ned(in_body)
        reading.notes.append("turned north, east and down into y, x and -z")
    reading.add("position", topic.t, position)
    reading.add("quaternion_xyzw", topic.t, xyzw)
    if velocity is None or not velocity.any():
        return
    # Odometry should give its twist in the body frame, but many estimators give the world's.
    moves, steps = np.diff(position, axis=0), np.diff(topic.t)[:, None]

    def misfit(velocity: Floats) -> float:
        errors = np.nan_to_num(moves - steps * (velocity[1:] + velocity[:-1]) / 2)
        return float(np.abs(np.add.reduceat(errors, np.arange(0, len(errors), 10))).sum())

    if in_body is not None and np.isfinite(in_body).any() and misfit(in_body) <= misfit(velocity):
        velocity = in_body
    else:
        reading.notes.append("took the twist as in the world frame, which fits the positions best")
    reading.add("velocity", topic.t, velocity)
