"""What a flight's controller was asked for."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.checks import array, show, store
from ...core.errors import InputError

_SHAPES = {
    "position": (3,),
    "velocity": (3,),
    "acceleration": (3,),
    "jerk": (3,),
    "yaw": (),
    "yaw_rate": (),
    "thrust": (),
    "quaternion_xyzw": (4,),
    "body_rate": (3,),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class CommandLog:
    """The command in force at each row of a `FlightLog`. What does not apply there is NaN.

    The rotors' own commands are the log's `motor_command`.

    Attributes:
        level: (n,) the command's class, as an index into `LEVELS`.
        position, velocity, acceleration, jerk: (n, 3) of the setpoint or the trajectory.
        yaw, yaw_rate: (n,) likewise.
        thrust: (n,) N, as commanded, or as the stage above set it.
        quaternion_xyzw, body_rate: (n, 4) and (n, 3), likewise.
    """

    LEVELS: ClassVar = (
        "RotorThrusts",
        "ThrustAndRates",
        "ThrustAndAttitude",
        "Setpoint",
        "Trajectory",
    )

    level: Ints
    position: Floats
    velocity: Floats
    acceleration: Floats
    jerk: Floats
    yaw: Floats
    yaw_rate: Floats
    thrust: Floats
    quaternion_xyzw: Floats
    body_rate: Floats

    def __post_init__(self) -> None:
        level = array("the commands' level", self.level, (None,))
        if not np.isin(level, range(len(self.LEVELS))).all():
            raise InputError(f"a command's level must be from 0 to {len(self.LEVELS) - 1}", level)
        columns: dict[str, Any] = {"level": level.astype(np.int64)}
        for name, shape in _SHAPES.items():
            given = np.asarray(getattr(self, name))
            if given.dtype.kind not in "iuf" or given.shape != (len(level), *shape):
                wanted = " × ".join(map(str, (len(level), *shape)))
                raise InputError(
                    f"the commands' {name} must be {wanted} numbers, not {show(given)}"
                )
            columns[name] = given.astype(np.float64)
        for column in columns.values():
            column.flags.writeable = False
        store(self, **columns)
