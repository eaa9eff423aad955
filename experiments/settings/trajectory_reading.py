"""The settings that say how to read a given trajectory, as `read_trajectory` takes them."""

from typing import Any

from ...core import InputError
from ...core.checks import array, choice, number
from ...worlds.world import MAX_COORDINATE

TRAJECTORY_READING = ("time_unit", "cutoff", "frame", "shift")


def checked_reading(*, time_unit: Any, cutoff: Any, frame: Any, shift: Any) -> dict[str, Any]:
    """Return the values in their stored form. A None stays."""
    if time_unit is not None:
        time_unit = choice("time_unit", time_unit, ("s", "ms", "us", "ns"))
    if cutoff is not None:
        cutoff = number("cutoff", cutoff, least=0.1, most=100)
    if frame is not None:
        frame = choice("frame", str(frame).lower(), ("enu", "ned"))
    if shift is not None:
        shift = tuple(array("shift", shift, (3,)).tolist())
        if max(map(abs, shift)) > MAX_COORDINATE:
            raise InputError(f"shift must be within {MAX_COORDINATE:g} m on each axis", shift)
    return {"time_unit": time_unit, "cutoff": cutoff, "frame": frame, "shift": shift}
