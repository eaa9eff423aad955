"""ArduPilot's DataFlash logs (.bin), in which FMT messages define all the others."""

import struct
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ....core.arrays import Floats
from .frames import OUR_ORDER, QUAD_X, RPM, attitude_from_ned, from_euler, from_frd, from_ned
from .resampling import held, interpolated
from .topics import CUT, Reading, Signal, Topic

_MARK, _FMT = b"\xa3\x95", 0x80
MAGIC = _MARK + bytes([_FMT])
_DEFINITION = struct.Struct("<BB4s16s64s")
_TYPES = dict(zip("bBMhHcCiIeELqQgfd", "bBBhHhHiIiIiqQefd", strict=True))
_TYPES |= {"n": "S4", "N": "S16", "Z": "S64", "a": "V64"}
_SCALES = dict.fromkeys("cCeE", 0.01) | {"L": 1e-7}
_ESTIMATORS = "XKF1", "NKF1", "EKF1"
_INSTANCES = {"XKF1": "C", "NKF1": "C", "XKF4": "C", "NKF4": "C", "IMU": "I", "ESC": "Instance"}
_OTHERS = "PARM", "FMTU", "RCOU", "BAT", "CURR", "PSCN", "PSCE", "PSCD", "PSC", "NTUN", "CTUN"
# By FRAME_TYPE: X, H, Betaflight X, DJI X and clockwise X.
_ORDERS = {1: QUAD_X, 3: QUAD_X, 12: [3, 2, 0, 1], 13: [1, 2, 3, 0], 14: [3, 2, 1, 0]}
_FIRST_MOTOR = 33  # as an output's function


def read(reading: Reading, data: bytes) -> None:
    """Read the estimate of the core that was mostly in use, unless the user names another."""
    reading.format = "ArduPilot DataFlash"
    topics, parameters = _topics(reading, data)
    possible = [x for x in topics if x[:4] in _ESTIMATORS and "PN" in topics[x].columns]
    family = "NKF1" if parameters.get("AHRS_EKF_TYPE") == 2 else "XKF1"
    likely = sorted(possible, key=lambda x: (x[:4] != family, _ESTIMATORS.index(x[:4]), x))[:1]
    status = topics.get(likely[0][:3] + "4") if likely else None
    if status and "PI" in status.columns:
        core = f"{likely[0][:4]}[{np.median(status.columns['PI']):.0f}]"
        likely = [core] if core in possible else likely
        if status.changes("PI"):
            reading.notes.append("the estimator changed cores in flight; one core is read")
    name = reading.position_source(likely, possible)
    estimate, status = topics[name], topics.get(f"{name[:3]}4{name[4:]}")
    # A reset shows in the status that is logged just after the first position that it moved.
    rows = np.searchsorted(estimate.t, status.changes("OFN", "OFE") if status else [], "right")
    resets = sorted(estimate.t[np.maximum(rows - 1, 0)])
    reading.add("position", estimate.t, from_ned(estimate.get("P{}", "NED")), resets)
    reading.add("velocity", estimate.t, from_ned(estimate.get("V{}", "NED")))
    xyzw = attitude_from_ned(from_euler(estimate.get("{}", ("Roll", "Pitch", "Yaw"))))
    reading.add("quaternion_xyzw", estimate.t, xyzw)
    reading.notes.append(f"turned north, east and down of {name} into y, x and -z")
    _take_setpoints(reading, topics)
    if imu := topics.get("IMU"):
        reading.add("body_rate", imu.t, from_frd(imu.get("Gyr{}", "XYZ")))
        reading.add("specific_force", imu.t, from_frd(imu.get("Acc{}", "XYZ")))
    if (battery := topics.get("BAT") or topics.get("CURR")) and "Volt" in battery.columns:
        volts = battery.columns["Volt"][:, None]
        volts = volts * (0.01 if volts.dtype.kind in "iu" else 1.0)  # old logs count hundredths
        reading.add("voltage", battery.t, np.where(volts > 0, volts, np.nan))
    _take_motors(reading, topics, parameters)


def _messages(reading: Reading, data: bytes) -> dict[str, dict[str, np.ndarray]]:
    """Return the columns of each kind of message that is of use."""
    wanted = {*_ESTIMATORS, *_INSTANCES, *_OTHERS}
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
            topics[f"{name}[{k}]" if k else name] = part
    return topics, parameters


def _take_setpoints(reading: Reading, topics: Mapping[str, Topic]) -> None:
    """Each release logs the position controller's targets in its own way, and axis by axis."""
    # For east, north and up: the message, its target, its own position, and their unit.
    height = "CTUN", "DAlt", "Alt", 1.0
    ways = {
        "PSCN": (("PSCE", "TPE", "", 1.0), ("PSCN", "TPN", "", 1.0), ("PSCD", "TPD", "", -1.0)),
        "PSC": (("PSC", "TPY", "PY", 1.0), ("PSC", "TPX", "PX", 1.0), height),
        "NTUN": (("NTUN", "DPosY", "PosY", 0.01), ("NTUN", "DPosX", "PosX", 0.01), height),
    }
    possible = [
        name
        for name, axes in ways.items()
        if all(x in topics and target in topics[x].columns for x, target, _, _ in axes)
    ]
    name = reading.setpoint_source(possible[:1], possible)
    if name is None or (position := reading.signals.get("position")) is None:
        return
    t, axes = topics[name].t, []
    for axis, (message, target, own, unit) in enumerate(ways[name]):
        topic = topics[message]
        values = unit * topic.columns[target][:, None].astype(float)
        if own in topic.columns:  # these count from home, and the estimator from its origin
            offsets = interpolated(position, topic.t)[:, axis] - unit * topic.columns[own]
            offsets = offsets[np.isfinite(offsets)]
            values += np.median(offsets) if len(offsets) else 0.0
            reading.notes.append("moved the setpoints to the estimator's origin")
        axes.append(held(Signal(topic.t, values), t))
    reading.add("setpoint", t, np.hstack(axes))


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
        if widths is not None:
            reading.add("command", pulses.t, np.clip((widths - low) / (high - low), 0, 1))
    escs = [esc for k in outputs if (esc := topics.get(f"ESC[{k}]" if k else "ESC"))]
    speeds: list[Floats] = [
        interpolated(Signal(esc.t, rpm * RPM), escs[0].t)
        for esc in escs
        if (rpm := esc.get("RPM")) is not None and rpm.any()
    ]
    if len(speeds) == 4:
        reading.add("rotor_speed", escs[0].t, np.hstack(speeds))
    if {"command", "rotor_speed"} & set(reading.signals):
        reading.motor_numbers = tuple(k + 1 for k in order or range(4))
        reading.notes.append(
            f"took motors {', '.join(str(k + 1) for k in order)} as {OUR_ORDER}, by the frame type"
            if order
            else "the motors are in ArduPilot's order, as the frame is no X"
        )
