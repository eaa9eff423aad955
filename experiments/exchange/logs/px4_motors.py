"""PX4's motor commands and rotor speeds, whose order and units its parameters settle."""

from collections.abc import Mapping, Sequence

import numpy as np

from ....core.arrays import Floats
from ....core.vehicle import ROTOR_X, ROTOR_Y
from .escs import take_columns
from .frames import OUR_ORDER, QUAD_X, RPM
from .topics import Reading, Topic

_QUADROTOR = 2  # MAV_TYPE
_FIRST_MOTOR = 101  # as an output's function
_BANKS = "PWM_MAIN", "PWM_AUX", "SIM_GZ_EC"  # of outputs, as their parameters begin
_SLOTS = 16  # the most outputs or ESCs in a message
_ONESHOT = -1  # as a timer's protocol; those below it are DShot
_DSHOT_TOP, _DSHOT_IDLE = 1999, 0.055  # the latter is the default of DSHOT_MIN
_SHORTEST_PULSE = 800  # us
_STALE = 0.5e6  # us since an ESC's own report
_GAZEBO_TOP = 1100  # rad/s, of PX4's own models; as rpm, no quadrotor flies on it
_MADE_UP_TOP = 6000  # rpm that the other simulators report at full command
_Parameters = Mapping[str, float]


def take_motors(
    reading: Reading, instances: Mapping[str, Sequence[Topic]], parameters: _Parameters, board: str
) -> None:
    """Add a quadrotor's commands and rotor speeds, from each kind of topic's instances."""
    if parameters.get("MAV_TYPE", _QUADROTOR) != _QUADROTOR:
        reading.notes.append("left out the motors, as MAV_TYPE is not a quadrotor's")
        return
    controls, status = (
        next(iter(instances.get(name, ())), None) for name in ("actuator_motors", "esc_status")
    )
    if (count := _count(controls, status)) > 4:
        reading.notes.append(f"left out the motors, as {count} of them are not a quadrotor's")
        return
    (order, how), before = _order(parameters), len(reading.signals)
    if controls:
        reading.add("command", controls.t, controls.get("control[{}]", order))
    if "command" not in reading.signals:
        _take_outputs(reading, instances.get("actuator_outputs", ()), order, parameters)
    if status and "rotor_speed" not in reading.signals:
        _take_speeds(reading, status, order, parameters, board)
    if len(reading.signals) > before:
        reading.motor_numbers = tuple(k + 1 for k in order)
        reading.notes.append(how)


def _peaks(topic: Topic | None, pattern: str) -> list[float]:
    """Return the largest size of each element of an array, or 0 for one that is never set."""
    columns = topic.columns if topic else {}
    found = (columns.get(pattern.format(k), [0]) for k in range(_SLOTS))
    return [float(np.abs(np.nan_to_num(x)).max(initial=0)) for x in found]


def _count(controls: Topic | None, status: Topic | None) -> int:
    """Count the motors that ever run, as a bag has no parameters to tell."""
    peaks = _peaks(controls, "control[{}]") if controls else _peaks(status, "esc[{}]/esc_rpm")
    return int(np.count_nonzero(peaks))


def _order(parameters: _Parameters) -> tuple[list[int], str]:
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


def _slots(functions: Sequence[float], order: list[int]) -> list[int] | None:
    """Return where each of the motors is among some outputs, if all are there."""
    motors = [function - _FIRST_MOTOR for function in functions]
    return [motors.index(k) for k in order] if set(order) <= set(motors) else None


def _wiring(parameters: _Parameters, order: list[int]) -> tuple[str, list[int]] | None:
    """Return the bank of outputs that drives the motors, and their channels in it."""
    for bank in _BANKS:
        functions = [parameters.get(f"{bank}_FUNC{k + 1}", 0) for k in range(_SLOTS)]
        if channels := _slots(functions, order):
            return bank, channels
    return None if "PWM_MAIN_FUNC1" in parameters else (_BANKS[0], order)


def _take_outputs(
    reading: Reading, instances: Sequence[Topic], order: list[int], parameters: _Parameters
) -> None:
    """Scale the outputs to their range, if that is in the log."""
    if (wiring := _wiring(parameters, order)) is None:
        return
    bank, channels = wiring
    found = [(x.t, y) for x in instances if (y := x.get("output[{}]", channels)) is not None]
    # Each driver logs an instance of its own, and nothing says which. The motors' outputs vary.
    varied = [(t, values) for t, values in found if np.ptp(values, axis=0).all()]
    if not (found := varied or [(t, values) for t, values in found if values.any()]):
        return
    t, values = found[-1 if bank == "PWM_AUX" else 0]

    def limit(end: str, channel: int) -> float:
        names = f"{bank}_{end}{channel + 1}", f"{bank}_{end}", f"PWM_{end}"
        least = 0 if bank == "SIM_GZ_EC" else 1
        return next((parameters[x] for x in names if parameters.get(x, -1) >= least), np.nan)

    low, high = (np.array([limit(end, k) for k in channels]) for end in ("MIN", "MAX"))
    if _is_dshot(values, bank, channels, parameters):
        if parameters.get("DSHOT_3D_ENABLE"):
            reading.notes.append("left out the commands, which are DShot's for reversible motors")
            return
        low, high = int(parameters.get("DSHOT_MIN", _DSHOT_IDLE) * _DSHOT_TOP), _DSHOT_TOP
        reading.notes.append(f"scaled the outputs as DShot's, from {low} to {high}")
    elif bank != "SIM_GZ_EC" and np.mean((values > 0) & (values < _SHORTEST_PULSE)) > 0.05:
        reading.notes.append("left out the commands, as the outputs are no pulse widths")
        return
    reading.add("command", t, np.clip((values - low) / (high - low), 0, 1))


def _is_dshot(values: Floats, bank: str, channels: list[int], parameters: _Parameters) -> bool:
    """Whether the motors' timers run DShot. The log says of the first alone which pins it has."""
    short = bool((values < _SHORTEST_PULSE).any())
    if parameters.get("DSHOT_CONFIG"):  # before there was a protocol for each timer
        return short or not parameters.get("SYS_USE_IO")
    timers = [parameters[x] < _ONESHOT for k in range(8) if (x := f"{bank}_TIM{k}") in parameters]
    return any(timers) and (timers[0] if 0 in channels else all(timers) or short)


def _take_speeds(
    reading: Reading, status: Topic, order: list[int], parameters: _Parameters, board: str
) -> None:
    # A timeout clears a report's function too, and Gazebo's bridge never sets it.
    slots = _slots(_peaks(status, "esc[{}]/actuator_function"), order)
    slots = slots or (_wiring(parameters, order) or ("", order))[1]
    if (rpm := status.get("esc[{}]/esc_rpm", slots)) is None or not np.nan_to_num(rpm).any():
        return
    rpm = np.abs(rpm)
    simulated = "SITL" in board or bool(parameters.get("SYS_HITL"))
    if (simulated or not board) and _is_gazebo(status, np.nanmax(rpm), parameters):
        reading.notes.append("took esc_rpm as rad/s, as Gazebo's bridge writes the commanded speed")
        unit = 1.0
    elif simulated and np.nanmax(rpm) <= _MADE_UP_TOP and not parameters.get("SIM_GZ_EC_FUNC1"):
        reading.notes.append("left out esc_rpm, which this simulator makes up from the commands")
        return
    else:
        unit = RPM
    take_columns(reading, status.t, np.where(_silent(status, slots), np.nan, rpm * unit))


def _is_gazebo(status: Topic, peak: float, parameters: _Parameters) -> bool:
    """Whether the speeds are those that were sent to Gazebo, and so within their limits."""
    if not parameters:
        volts = status.get("esc[0]/esc_voltage")
        return volts is not None and not volts.any() and peak <= _GAZEBO_TOP
    tops = [x for name, x in parameters.items() if name.startswith("SIM_GZ_EC_MAX")]
    used = any(parameters.get(name) for name in ("SIM_GZ_EN", "SIM_GZ_EC_FUNC1"))
    return used and peak <= 1.1 * max(tops, default=_GAZEBO_TOP)


def _silent(status: Topic, slots: list[int]) -> np.ndarray:
    """Return which reports are marked as offline or old, by a driver that keeps such marks."""
    silent = np.zeros((len(status.t), len(slots)), bool)
    if (flags := status.get("esc_online_flags")) is not None:
        online = np.nan_to_num(flags).astype(int) >> np.array(slots) & 1 > 0
        silent |= ~online & online.any(axis=0)
    now, then = status.get("timestamp"), status.get("esc[{}]/timestamp", slots)
    if now is not None and then is not None:
        fresh = np.abs(now - then) <= _STALE
        silent |= ~fresh & fresh.any(axis=0)
    return silent
