"""What a real vehicle's log holds, in our frames and units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....core import InputError
from ....core.arrays import Floats
from ....core.checks import array, store
from .consistency.diagnosis import disagreements
from .consistency.disagreement import Disagreement

# The shape of one row; None is any length.
_ROWS: dict[str, tuple[int | None, ...]] = {
    "setpoint": (3,),
    "velocity": (3,),
    "quaternion_xyzw": (4,),
    "body_rate": (3,),
    "specific_force": (3,),
    "rotor_speed": (None,),
    "command": (None,),
    "voltage": (),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class RealFlight:
    """A logged flight, with everything on the rows of `t`. The arrays are read-only.

    Time and position are always finite. Any other array is NaN in the rows for which the log has
    no value, and all but `setpoint` are None if it has none at all.

    Attributes:
        t: (n,) s, increasing. `read_flight` starts it at 0.
        position: (n, 3) m, z up.
        setpoint: (n, 3) m, the position that the controller was asked for.
        velocity: (n, 3) m/s in the world frame.
        quaternion_xyzw: (n, 4) from the body (forward, left, up) to the world.
        body_rate: (n, 3) rad/s in the body frame.
        specific_force: (n, 3) m/s² in the body frame; about (0, 0, 9.81) in a hover.
        rotor_speed: (n, rotors) rad/s.
        command: (n, rotors) from 0 to 1.
        voltage: (n,) V, of the battery.
        motor_numbers: the log's own number for each rotor, from 1; None if they are as logged.
        name: the log's, without folder or suffix.
        format: the kind of log, in words.
        notes: whatever was assumed, dropped or found amiss.
    """

    t: Floats
    position: Floats
    setpoint: Floats
    velocity: Floats | None = None
    quaternion_xyzw: Floats | None = None
    body_rate: Floats | None = None
    specific_force: Floats | None = None
    rotor_speed: Floats | None = None
    command: Floats | None = None
    voltage: Floats | None = None
    motor_numbers: tuple[int, ...] | None = None
    name: str = "flight"
    format: str = "arrays"
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        t = array("a flight's t", self.t, (None,))
        if len(t) < 2 or (np.diff(t) <= 0).any():
            raise InputError("a flight's t must hold two or more times, in increasing order", t)
        arrays = {"t": t, "position": array("a flight's position", self.position, (len(t), 3))}
        for name, row in _ROWS.items():
            if (value := getattr(self, name)) is not None or name == "setpoint":
                arrays[name] = _with_holes(name, value, (len(t), *row))
        if self.motor_numbers is not None:
            store(self, motor_numbers=_motor_numbers(self.motor_numbers, arrays))
        for name, values in arrays.items():
            values = values.copy()
            values.flags.writeable = False
            store(self, **{name: values})
        store(self, notes=tuple(self.notes))

    @cached_property
    def disagreements(self) -> tuple[Disagreement, ...]:
        """Where the signals contradict each other, each with its likely cause and cure."""
        return disagreements(self)


def _motor_numbers(value: object, arrays: dict[str, Floats]) -> tuple[int, ...]:
    numbers = array("a flight's motor_numbers", value, (None,))
    counts = {arrays[name].shape[1] for name in ("rotor_speed", "command") if name in arrays}
    if (numbers % 1).any() or counts - {len(set(numbers))}:
        raise InputError("a flight's motor_numbers must be a whole number for each rotor", value)
    return tuple(map(int, numbers))


def _with_holes(name: str, value: object, shape: tuple[int | None, ...]) -> Floats:
    """Check an array in which NaN is allowed."""
    try:
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        return array(f"a flight's {name}", value, shape)
    array(f"a flight's {name}", np.where(np.isnan(values), 0.0, values), shape)
    return values
