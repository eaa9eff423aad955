"""The Crazyflie firmware's log variables, be they from the uSD deck or the client's CSV."""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from ....core.arrays import Floats
from ....core.vehicle import GRAVITY
from .escs import take_columns
from .frames import OUR_ORDER, RPM, from_euler
from .resampling import interpolated
from .topics import Reading, Signal, Topic

_MOTORS = 4, 3, 2, 1  # M1 is front right, and they go clockwise
# The groups of variables, best first, with their units.
POSITIONS = {"stateEstimate": 1.0, "stateEstimateZ": 1e-3, "kalman": 1.0}
POSITIONS |= {"locSrv": 1.0, "lighthouse": 1.0}
_SETPOINTS = {"ctrltarget": 1.0, "ctrltargetZ": 1e-3}
_OTHERS = (
    ("velocity", "stateEstimate.v{}", "xyz", 1.0),
    ("velocity", "stateEstimateZ.v{}", "xyz", 1e-3),
    ("quaternion_xyzw", "stateEstimate.q{}", "xyzw", 1.0),
    ("body_rate", "gyro.{}", "xyz", np.pi / 180),
    ("specific_force", "acc.{}", "xyz", GRAVITY),
    ("command", "motor.m{}", _MOTORS, 1 / 65535),
    ("command", "pwm.m{}_pwm", _MOTORS, 1 / 65535),
    ("voltage", "pm.vbat", ("",), 1.0),
    ("voltage", "pm.vbatMV", ("",), 1e-3),
)
_ASKED = 0.05  # m that a target's velocity adds up to, beyond any rounding of its position
_SETTLED, _FAR = 2.0, 0.3  # s and m: by then a vehicle that was sent somewhere is nearer than this
_Find = Callable[[str, Collection[object]], Signal | None]


def position_names(group: str) -> list[str]:
    """Return a group's variables for x, y and z, in lower case."""
    return [f"{group}.{'state' * (group == 'kalman')}{axis}".lower() for axis in "xyz"]


def are_among(names: Collection[str]) -> bool:
    """Whether a table's columns have a position or a target under the firmware's name."""
    return any(position_names(group)[2] in names for group in (*POSITIONS, *_SETPOINTS))


def interpret(reading: Reading, events: Sequence[Topic]) -> None:
    """Read each quantity from the event that has most samples of it."""
    events = [Topic(x.t, {name.lower(): y for name, y in x.columns.items()}) for x in events]
    events.sort(key=lambda event: -len(event.t))

    def find(pattern: str, keys: Collection[object]) -> Signal | None:
        names = [pattern.format(key).lower() for key in keys]
        return next((Signal(x.t, y) for x in events if (y := x.get("{}", names)) is not None), None)

    if "position" not in reading.signals:
        there = {x: found for x in POSITIONS if (found := find("{}", position_names(x)))}
        group = reading.position_source(list(there)[:1], list(there))
        reading.add("position", there[group].t, there[group].values * POSITIONS[group])
    _take_setpoints(reading, find)
    for field, pattern, keys, unit in _OTHERS:
        if found := find(pattern, keys):
            reading.add(field, found.t, found.values * np.asarray(unit))
    if found := find("rpm.m{}", _MOTORS):
        take_columns(reading, found.t, found.values * RPM)
    if found := find("stateEstimateZ.quat", ("",)):
        known = np.isfinite(found.values[:, 0])
        packed = found.values[known, 0].astype(np.int64)
        reading.add("quaternion_xyzw", found.t[known], _unpacked(packed))
    for group in ("stateEstimate", "stabilizer"):
        if found := find(group + ".{}", ("roll", "pitch", "yaw")):  # its pitch is nose up
            reading.add("quaternion_xyzw", found.t, from_euler(found.values * [1, -1, 1]))
    found = find("stateEstimateZ.rate{}", ("Roll", "Pitch", "Yaw"))
    if found and "body_rate" not in reading.signals:
        rates = Signal(found.t, found.values * [1e-3, -1e-3, 1e-3])
        if _pitches_against(rates, reading.signals.get("quaternion_xyzw")):
            rates.values[:, 1] *= -1
            reading.notes.append("took ratePitch as nose down, as the attitude shows")
        reading.add("body_rate", rates.t, rates.values)
    if {"command", "rotor_speed"} & set(reading.signals):
        reading.motor_numbers = _MOTORS
        reading.notes.append(f"took motors 4, 3, 2, 1 as {OUR_ORDER}")


def _take_setpoints(reading: Reading, find: _Find) -> None:
    """The firmware logs 0 for an axis without a position target, and does not log which has one."""

    def axes(pattern: str, t: Floats) -> Floats:
        found = (find(pattern, axis) for axis in "xyz")
        return np.hstack([interpolated(x, t) if x else np.full((len(t), 1), np.nan) for x in found])

    there = {
        group: found
        for group in _SETPOINTS
        if (found := next(filter(None, (find(group + ".{}", x) for x in ("xyz", *"xyz"))), None))
    }
    group = reading.setpoint_source(list(there)[:1], list(there))
    if group is None or (position := reading.signals.get("position")) is None:
        return
    t = there[group].t
    target, velocity = (_SETPOINTS[group] * axes(group + x, t) for x in (".{}", ".v{}"))
    flown, zero = interpolated(position, t), target == 0
    unset = zero & (np.nan_to_num(target) == 0).all(axis=1, keepdims=True)  # the null setpoint
    for part in (slice(0, 2), slice(2, 3)):  # x and y change their mode together
        edges = np.diff((zero & ~unset)[:, part].all(axis=1), prepend=False, append=False)
        for start, end in np.flatnonzero(edges).reshape(-1, 2):
            rows = slice(start, end)
            unset[rows, part] = _is_unset(t[rows], flown[rows, part], velocity[rows, part])
    if unset.any():
        names = ", ".join(axis for axis, x in zip("xyz", unset.T, strict=True) if x.any())
        reading.notes.append(
            f"took the zeros of {group} as no target for {names} in up to "
            f"{unset.sum(axis=0).max()} of {len(t)} samples: the commander had stopped, it asked "
            "for a velocity, or the vehicle stayed away from 0"
        )
    reading.add("setpoint", t, np.where(unset, np.nan, target))


def _is_unset(t: Floats, flown: Floats, velocity: Floats) -> bool:
    """Whether a stretch of zeros is no target, by the velocity asked for and the path flown."""
    known = np.isfinite(flown).all(axis=1)
    t, flown, velocity = t[known], flown[known], np.nan_to_num(velocity[known])
    if len(t) < 2:
        return False
    asked = np.abs(np.cumsum(velocity[1:] * np.diff(t)[:, None], axis=0)).max()
    # Older PID controllers write their own output there, which points at the target.
    feedback = -np.sum(velocity * flown) > 0.9 * np.linalg.norm(velocity) * np.linalg.norm(flown)
    if asked > _ASKED and not feedback:
        return True
    distance = np.linalg.norm(flown, axis=1)
    later = np.median(distance[len(t) // 2 :])
    return bool(t[-1] - t[0] >= _SETTLED and later > max(_FAR, 0.7 * distance[0]))


def _pitches_against(rates: Signal, attitude: Signal | None) -> bool:
    """Whether the pitch rate clearly has the wrong sign, as in some forks of the firmware."""
    if attitude is None or len(attitude.t) != len(rates.t):
        return False
    (x, y, z, w), (dx, dy, dz, dw) = attitude.values[:-1].T, attitude.values[1:].T
    turns = np.sign(x * dx + y * dy + z * dz + w * dw) * (w * dy - y * dw + x * dz - z * dx)
    logged = rates.values[1:, 1]
    return bool(turns @ logged < -0.3 * np.linalg.norm(turns) * np.linalg.norm(logged))


def _unpacked(packed: np.ndarray) -> Floats:
    """Two bits say which part is largest; the others have a sign and nine bits each, x first."""
    parts = packed[:, None] >> np.array([20, 10, 0])
    small = (parts & 511) / 511 / np.sqrt(2) * np.where(parts & 512, -1, 1)
    largest = np.arange(4) == (packed[:, None] >> 30 & 3)
    xyzw = np.empty((len(packed), 4))
    xyzw[~largest], xyzw[largest] = small.ravel(), np.sqrt(1 - np.sum(small**2, axis=1))
    return xyzw
