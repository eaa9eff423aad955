"""ArduPilot's DataFlash logs (.bin), in which FMT messages define all the others."""

import struct
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from ....core.arrays import Floats, Ints
from .ardupilot_targets import MESSAGES, take_targets
from .escs import take_speeds
from .frames import OUR_ORDER, QUAD_X, RPM, attitude_from_ned, from_euler, from_frd, from_ned
from .topics import CUT, Reading, Signal, Topic

_MARK, _FMT = b"\xa3\x95", 0x80
MAGIC = _MARK + bytes([_FMT])
_DEFINITION = struct.Struct("<BB4s16s64s")
_TYPES = dict(zip("bBMhHcCiIeELqQgfd", "bBBhHhHiIiIiqQefd", strict=True))
_TYPES |= {"n": "S4", "N": "S16", "Z": "S64", "a": "V64"}
_SCALES = dict.fromkeys("cCeE", 0.01) | {"L": 1e-7}
_ESTIMATORS = "XKF1", "NKF1", "EKF1"
_INSTANCES = {"XKF1": "C", "NKF1": "C", "XKF4": "C", "NKF4": "C", "IMU": "I", "ESC": "Instance"}
_OTHERS = "PARM", "FMTU", "RCOU", "BAT", "CURR", *MESSAGES
# Before messages had instances, the later ones had names of their own.
_OLD_NAMES = {f"{x}KF{old}": f"{x}KF{new}[1]" for x in "NX" for old, new in ((6, 1), (9, 4))}
_OLD_NAMES |= {"IMU2": "IMU[1]", "IMU3": "IMU[2]"}
# By FRAME_TYPE: X, V, H and X without yaw torque; Betaflight's X either way; DJI's; clockwise.
_ORDERS = dict.fromkeys((1, 2, 3, 17), QUAD_X) | {12: [3, 2, 0, 1], 18: [3, 2, 0, 1]}
_ORDERS |= {13: [1, 2, 3, 0], 14: [3, 2, 1, 0]}
_DSHOT = 4, 5, 6, 7  # as MOT_PWM_TYPE
_FIRST_MOTOR = 33  # as an output's function
_CoreAt = Callable[[Floats], Ints]


def read(reading: Reading, data: bytes) -> None:
    """Read the estimate of the core in use at each time, unless the user names one."""
    reading.format = "ArduPilot DataFlash"
    topics, parameters = _topics(reading, data)
    possible = [x for x in topics if x[:4] in _ESTIMATORS and "PN" in topics[x].columns]
    family = "NKF1" if parameters.get("AHRS_EKF_TYPE") == 2 else "XKF1"
    likely = sorted(possible, key=lambda x: (x[:4] != family, _ESTIMATORS.index(x[:4]), x))[:1]
    name = reading.position_source(likely, possible)
    core_at = _cores(reading, topics, name)
    cores = _instances(topics, name[:4])
    estimate = _joined(cores, core_at)
    changes = estimate.t[1:][np.diff(core_at(estimate.t)) != 0]
    resets = [*changes]
    for k, status in _instances(topics, name[:3] + "4").items():
        # A reset shows in the status that is logged just after the first position that it moved.
        rows = np.searchsorted(estimate.t, status.changes("OFN", "OFE"), "right")
        moved = estimate.t[np.maximum(rows - 1, 0)]
        resets += [*moved[core_at(moved) == k]]
    reading.add("position", estimate.t, from_ned(estimate.get("P{}", "NED")), sorted({*resets}))
    reading.add("velocity", estimate.t, from_ned(estimate.get("V{}", "NED")))
    xyzw = attitude_from_ned(from_euler(estimate.get("{}", ("Roll", "Pitch", "Yaw"))))
    reading.add("quaternion_xyzw", estimate.t, xyzw)
    used = ", ".join(_named(name[:4], k) for k in np.unique(core_at(estimate.t)))
    reading.notes.append(f"turned north, east and down of {used} into y, x and -z")
    if len(changes):
        reading.notes.append(
            f"the estimator changed cores {len(changes)} time{'s' * (len(changes) > 1)}, first at "
            f"{changes[0] - estimate.t[0]:.2f} s; each row is from the core in use"
        )
    take_targets(reading, topics, parameters)
    if imus := _imus(topics, cores, parameters.get(f"EK{2 + (name[0] == 'X')}_IMU_MASK", 0xFF)):
        imu = _joined(imus, core_at)
        reading.add("body_rate", imu.t, from_frd(imu.get("Gyr{}", "XYZ")))
        reading.add("specific_force", imu.t, from_frd(imu.get("Acc{}", "XYZ")))
    if (battery := topics.get("BAT") or topics.get("CURR")) and "Volt" in battery.columns:
        volts = battery.columns["Volt"][:, None]
        volts = volts * (0.01 if volts.dtype.kind in "iu" else 1.0)  # old logs count hundredths
        reading.add("voltage", battery.t, np.where(volts > 0, volts, np.nan))
    _take_motors(reading, topics, parameters)


def _named(message: str, instance: int) -> str:
    return f"{message}[{instance}]" if instance else message


def _instances(topics: Mapping[str, Topic], message: str) -> dict[int, Topic]:
    return {k: topics[name] for k in range(256) if (name := _named(message, k)) in topics}


def _cores(reading: Reading, topics: Mapping[str, Topic], name: str) -> _CoreAt:
    """Return what gives the core to read at any time: the primary one, or the one named."""
    cores = _instances(topics, name[:4])
    named = next(k for k, topic in cores.items() if topic is topics[name])
    statuses = [x for x in _instances(topics, name[:3] + "4").values() if "PI" in x.columns]
    if not statuses:
        return lambda t: np.full(len(t), named)
    status = max(statuses, key=lambda x: len(x.t))
    primary = np.nan_to_num(status.columns["PI"]).astype(int)
    read = np.where(np.isin(primary, [*cores]) & (reading.topic is None), primary, named)
    if (other := (read != primary) & (primary >= 0)).any():
        reading.notes.append(
            f"the controller followed another core than {name} for {other.mean():.0%} of the log, "
            "so the setpoints may be off by the cores' difference"
        )
    # The nearest status is that of the same cycle, be it logged before the estimate or after.
    middles = (status.t[1:] + status.t[:-1]) / 2
    return lambda t: read[np.searchsorted(middles, t)]


def _joined(sources: Mapping[int, Topic], core_at: _CoreAt) -> Topic:
    """Return the rows of each core's source from while that core was in use."""
    parts = [(topic, core_at(topic.t) == k) for k, topic in sources.items()]
    parts = [(topic, rows) for topic, rows in parts if rows.any()] or parts[:1]
    t = np.concatenate([topic.t[rows] for topic, rows in parts])
    order = np.argsort(t, kind="stable") if len(parts) > 1 else slice(None)
    names = set.intersection(*(set(topic.columns) for topic, _ in parts))
    columns = {x: np.concatenate([y.columns[x][rows] for y, rows in parts])[order] for x in names}
    return Topic(t[order], columns)


def _imus(topics: Mapping[str, Topic], cores: Iterable[int], mask: float) -> dict[int, Topic]:
    """Return each core's own IMU, by the mask of those in use, or else the first that is logged."""
    alive = {
        k: imu
        for k, imu in _instances(topics, "IMU").items()
        if any(np.any(imu.columns.get(field, 0)) for field in ("AccZ", "GyrZ"))
    }
    own = dict(enumerate(k for k in range(8) if mask // 2**k % 2 == 1))
    return {k: alive.get(own.get(k, -1), alive[min(alive)]) for k in cores if alive}


def _messages(reading: Reading, data: bytes) -> dict[str, dict[str, np.ndarray]]:
    """Return the columns of each kind of message that is of use."""
    wanted = {*_ESTIMATORS, *_INSTANCES, *_OTHERS, *_OLD_NAMES}
    lengths, layouts = {_FMT: 3 + _DEFINITION.size}, {}
    bodies: dict[int, list[bytes]] = defaultdict(list)
    at = skipped = 0
    while at + 3 <= len(data):
        number = data[at + 2]
        if not data.startswith(_MARK, at) or number not in lengths:
            if (found := data.find(_MARK, at + 1)) < 0:
                break
            at, skipped = found, skipped + found - at
            continue
        if (end := at + lengths[number]) > len(data):
            break
        if number == _FMT:
            number, length, *texts = _DEFINITION.unpack_from(data, at + 3)
            if number not in lengths and length >= 3:
                lengths[number] = length
                name, codes, fields = (x.split(b"\0")[0].decode("latin-1") for x in texts)
                if name in wanted:
                    layouts[number] = name, codes, fields.split(",")
        elif number in layouts:
            bodies[number].append(data[at + 3 : end])
        at = end
    if skipped:
        reading.notes.append(f"skipped {skipped} damaged bytes")
    if at < len(data):
        reading.notes.append(CUT)
    messages = {}
    for number, rows in bodies.items():
        name, codes, fields = layouts[number]
        layout = np.dtype([("", "<" + _TYPES[code]) for code in codes])
        table = np.frombuffer(b"".join(rows), layout)
        messages[name] = {
            field: table[f"f{k}"] * _SCALES[code] if code in _SCALES else table[f"f{k}"]
            for k, (field, code) in enumerate(zip(fields, codes, strict=False))
        }
    # Copter 3.6 logs PSC in cm and later releases in m, as FMTU tells by the multiplier B.
    units = messages.pop("FMTU", {"FmtType": [], "MultIds": []})
    for number, marks in zip(units["FmtType"], units["MultIds"], strict=True):
        if number in bodies and layouts[number][0] == "PSC" and marks[1:2] == b"B":
            psc = messages["PSC"]
            messages["PSC"] = {k: x if k == "TimeUS" else 0.01 * x for k, x in psc.items()}
            break
    return messages


def _topics(reading: Reading, data: bytes) -> tuple[dict[str, Topic], dict[str, float]]:
    """Return a topic for each instance, named as in XKF1 and XKF1[1], and the parameters."""
    messages, topics = _messages(reading, data), {}
    table = messages.pop("PARM", {"Name": [], "Value": []})
    names = (bytes(name).split(b"\0")[0].decode("latin-1") for name in table["Name"])
    parameters = dict(zip(names, map(float, table["Value"]), strict=True))
    for name, columns in messages.items():
        if "TimeUS" not in columns and "TimeMS" not in columns:
            continue
        t = columns["TimeUS"] * 1e-6 if "TimeUS" in columns else columns["TimeMS"] * 1e-3
        keys = [x for x in (_INSTANCES.get(name), "Instance", "Inst") if x in columns]
        instances = columns[keys[0]].astype(np.uint8) if keys else np.zeros(len(t), int)
        for k in np.unique(instances):
            rows = instances == k
            part = Topic(t[rows], {field: values[rows] for field, values in columns.items()})
            topics[_OLD_NAMES.get(name) or _named(name, k)] = part
    return topics, parameters


def _take_motors(
    reading: Reading, topics: Mapping[str, Topic], parameters: Mapping[str, float]
) -> None:
    if parameters.get("FRAME_CLASS", 1 if "FRAME" in parameters else 0) != 1:
        reading.notes.append("left out the motors, as FRAME_CLASS is not a quadrotor's")
        return
    frame = parameters.get("FRAME_TYPE", parameters.get("FRAME"))
    order = next((x for key, x in _ORDERS.items() if key == frame), None)
    motors = [parameters.get(f"SERVO{k + 1}_FUNCTION", 0) - _FIRST_MOTOR for k in range(32)]
    outputs = [motors.index(k) if k in motors else k for k in order or range(4)]
    if pulses := topics.get("RCOU"):
        widths = pulses.first(("C{}", "Ch{}"), [k + 1 for k in outputs])
        low = parameters.get("MOT_PWM_MIN") or parameters.get("RC3_MIN", 1000)
        high = parameters.get("MOT_PWM_MAX") or parameters.get("RC3_MAX", 2000)
        if parameters.get("MOT_PWM_TYPE") in _DSHOT:  # whatever the limits say
            low, high = 1000, 2000
        if widths is not None:
            reading.add("command", pulses.t, np.clip((widths - low) / (high - low), 0, 1))
    escs = _instances(topics, "ESC")
    speeds = [
        Signal(escs[k].t, np.abs(rpm) * RPM)
        for k in outputs
        if k in escs and (rpm := escs[k].get("RPM")) is not None and rpm.any()
    ]
    if len(speeds) == 4:
        take_speeds(reading, speeds)
    elif speeds:
        reading.notes.append(f"left out the rotor speeds, as only {len(speeds)} of 4 ESCs report")
    if {"command", "rotor_speed"} & set(reading.signals):
        reading.motor_numbers = tuple(k + 1 for k in order or range(4))
        reading.notes.append(
            f"took motors {', '.join(str(k + 1) for k in order)} as {OUR_ORDER}, by the frame type"
            if order
            else "the motors are in ArduPilot's order, as the frame is no X"
        )
