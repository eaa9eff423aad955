"""ROS topics, from a bag or PlotJuggler, told apart by their fields and names."""

import re
from collections.abc import Mapping

import numpy as np

from .....core.arrays import Floats
from .. import px4
from ..frames import from_frd
from ..topics import Reading, Topic, listed
from .clocks import Clock
from .poses import POSITIONS, names_down, take_pose, z_down
from .setpoints import take_setpoints
from .transforms import TRANSFORM
from .vehicles import autopilot, nearness, of_others

_SETPOINT = re.compile(
    r"setpoint|target|desired|command|reference|(^|[/_:])(cmd|ref|des|sp)($|[/_])", re.I
)
_NEITHER = re.compile(r"goal|initialpose|clicked_point|home_position|gp_origin|tf_static", re.I)
_ROTORS = "angular_velocities[{}]", "motor_speed[{}]"


def interpret(reading: Reading, topics: Mapping[str, Topic]) -> None:
    """Take the one topic with poses, and of that vehicle the setpoints and the nearest sensors."""
    placed = [name for name in topics if _position(name, topics[name]) is not None]
    possible = [name for name in placed if len(topics[name].t) > 1]
    usual = [name for name in placed if not _NEITHER.search(name)]
    poses = [name for name in usual if name in possible and not _SETPOINT.search(name)]
    name = reading.position_source(_likely(poses, topics), possible)
    if others := set(poses) - {name} if reading.topic is None else None:
        reading.notes.append(f"took the positions from {listed([name])}, not {listed(others)}")
    if len(frames := [x for x in topics[name].frames if x]) > 1:
        reading.notes.append(f"took the positions' frames {listed(frames)} as one and the same")
    if foreign := of_others(name, [x for x in poses if not TRANSFORM.search(x)], topics):
        reading.notes.append(f"left out {listed(foreign)}, which may be another vehicle's")
    own = {x: topic for x, topic in topics.items() if x not in foreign}
    clock = Clock(reading, topics[name])
    timed = clock.timed(name, topics[name])
    _take_sensors(reading, own, name, clock)
    if autopilot(name) is not None and px4.position(timed) is not None:
        px4.take_position(reading, timed)
    else:
        reading.add("body_rate", timed.t, take_pose(reading, name, timed))
    rest = {x: clock.timed(x, topic) for x, topic in own.items() if px4.kind(x) in px4.OTHERS}
    px4.take_others(reading, rest, {})
    targets = [x for x in usual if x != name and x in own and _SETPOINT.search(x)]
    targets = [x for x in targets if not _repeats(x, targets)]
    if target := reading.setpoint_source(targets, [x for x in placed if x != name]):
        take_setpoints(reading, topics, target, name, clock)


def _position(name: str, topic: Topic) -> Floats | None:
    if autopilot(name) is not None and (found := px4.position(topic)) is not None:
        return found
    return topic.first(POSITIONS, "xyz")


def _likely(poses: list[str], topics: Mapping[str, Topic]) -> list[str]:
    def moves(name: str) -> bool:
        found = _position(name, topics[name])
        return found is not None and bool(np.ptp(np.nan_to_num(found), axis=0).any())

    moving = list(filter(moves, poses))
    # Transforms mostly repeat a pose topic, and PX4's odometry its local position.
    plain = [x for x in moving if not TRANSFORM.search(x) and not _repeats(x, moving)]
    # In map to odom to base_link, the vehicle is the last.
    parents = {topics[x].frame for x in moving} - {""}
    last = [x for x in moving if topics[x].child not in parents]
    return plain or last or moving or poses


def _repeats(name: str, names: list[str]) -> bool:
    """Whether the same autopilot has a better topic for the same purpose among the names."""
    best = {"vehicle_local_position", px4.SETPOINTS[0]}
    if (space := autopilot(name)) is None or px4.kind(name) in best:
        return False
    return any(px4.kind(x) in best and autopilot(x) == space for x in names)


def _take_sensors(reading: Reading, topics: Mapping[str, Topic], poses: str, clock: Clock) -> None:
    """Add each quantity from the topic nearest by name to the poses that has it."""
    names = sorted((x for x in topics if not _SETPOINT.search(x)), key=lambda x: (len(x), x))
    names.sort(key=lambda x: nearness(x, poses), reverse=True)
    body_down = z_down(poses, topics[poses]).body
    for field in ("specific_force", "body_rate", "rotor_speed", "voltage"):
        for name in names:
            topic = topics[name]
            if field == "rotor_speed":
                values = _rotor_speeds(reading, name, topic)
            elif field == "voltage":
                values = topic.get("voltage")
            else:
                values = _imu_part(reading, name, topic, field)
                if values is not None and _is_mounted_down(topic, topics[poses], body_down):
                    values = from_frd(values)
            if values is not None and np.isfinite(values).any():
                reading.add(field, clock.timed(name, topic).t, values)
                order = ", in its own order" * (field == "rotor_speed")
                words = field.replace("_", " ")
                reading.notes.append(f"took the {words} from {listed([name])}{order}")
                break


def _imu_part(reading: Reading, name: str, topic: Topic, field: str) -> Floats | None:
    """A covariance that starts with -1 marks a part that the sensor does not measure."""
    part = "angular_velocity" if field == "body_rate" else "linear_acceleration"
    values = topic.get(part + "/{}", "xyz")
    spread = topic.columns.get(part + "_covariance[0]")
    if values is not None and spread is not None and (absent := spread == -1).any():
        values[absent] = np.nan
        reading.notes.append(
            f"{listed([name])} marks its {part.replace('_', ' ')} as absent in {absent.sum()} of "
            f"{len(absent)} messages"
        )
    return values


def _is_mounted_down(imu: Topic, poses: Topic, body_down: bool) -> bool:
    """AirSim's IMU has the body's z down, under a frame whose name does not say so."""
    if names_down(imu.frame) or not body_down:
        return names_down(imu.frame)
    lift = np.nan_to_num(imu.columns.get("linear_acceleration/z", np.zeros(1)))
    if lift.any():
        return bool(np.median(lift) < 0)
    return imu.frame in (poses.frame, poses.child)


def _rotor_speeds(reading: Reading, name: str, topic: Topic) -> Floats | None:
    if (speeds := topic.first(_ROTORS, range(4))) is None:
        return None
    if (fifth := topic.first(_ROTORS, [4])) is not None and np.nan_to_num(fifth).any():
        reading.notes.append(f"left out the motors in {listed([name])}, which are more than four")
        return None
    return np.abs(speeds)
