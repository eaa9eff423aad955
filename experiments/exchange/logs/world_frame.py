"""A log's world frame, where its format leaves that open or the user overrules it."""

from dataclasses import replace

import numpy as np

from ....core.vehicle import GRAVITY
from .frames import attitude_from_ned, from_frd, from_ned
from .topics import Reading

_TURNED = "turned north, east and down"  # how each reader's note of it begins
_FIXED = "PX4 ULog", "ArduPilot DataFlash", "Crazyflie uSD", "Crazyflie client CSV"
_ALOFT = 0.2  # m from the origin's level, beyond which the sign of z tells the frame
# Each of these is its own inverse.
_WORLD = dict.fromkeys(("position", "velocity", "setpoint"), from_ned)
_WORLD |= {"quaternion_xyzw": attitude_from_ned}
_BODY = dict.fromkeys(("body_rate", "specific_force"), from_frd)


def turn(reading: Reading) -> None:
    """Take the signals as north, east, down, and the body's as forward, right, down."""
    _swap(reading)
    reading.notes.append(f"{_TURNED} into y, x and -z")


def apply_stated(reading: Reading) -> None:
    """Bring the signals to what the frame that the user stated makes of them."""
    turned = any(note.startswith(_TURNED) for note in reading.notes)
    if reading.frame is None or turned == (reading.frame == "ned"):
        return
    if reading.format in _FIXED:
        reading.notes.append(
            f"did not take the frame as {reading.frame}, as every {reading.format} has z "
            + ("down" if turned else "up")
        )
    elif turned:
        _swap(reading)
        reading.notes[:] = [note for note in reading.notes if not note.startswith(_TURNED)]
        reading.notes.append("took z as up, as asked, although the log says north, east, down")
    else:
        setpoint = reading.signals.get("setpoint")
        upright = _height(reading, "position") < -_ALOFT and _height(reading, "setpoint") > _ALOFT
        turn(reading)
        if setpoint and upright:  # in a bag, each topic may name its own frame
            reading.signals["setpoint"] = setpoint
            reading.notes.append("did not turn the setpoints, whose z is up already")


def _height(reading: Reading, name: str) -> float:
    """Return a signal's usual z, or 0 if it has none."""
    z = signal.values[:, 2] if (signal := reading.signals.get(name)) else np.empty(0)
    return float(np.nanmedian(z)) if np.isfinite(z).any() else 0.0


def _swap(reading: Reading) -> None:
    # An IMU has its own frame, which may be upright whatever the world's is.
    upright = _height(reading, "specific_force") > GRAVITY / 2
    for name, swap in (_WORLD if upright else _WORLD | _BODY).items():
        if signal := reading.signals.get(name):
            reading.signals[name] = replace(signal, values=swap(signal.values))
