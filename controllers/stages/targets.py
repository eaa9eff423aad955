"""What each stage of a controller hands to the next, and where a command enters them."""

from enum import IntEnum

from ..model.records import Four, Three


class Level(IntEnum):
    """The level of a command. The stages below it run, and those above it wait."""

    ROTORS = 0
    RATES = 1
    ATTITUDE = 2
    SETPOINT = 3
    TRAJECTORY = 4


# Kernels compare plain numbers, which compile faster than an enumeration's members.
ROTORS, RATES, ATTITUDE, SETPOINT, TRAJECTORY = map(float, Level)


class Targets:
    """A command, and what the stages below it make of it. What neither sets is NaN.

    All are floats, so that Python writes a command in one assignment.

    Attributes:
        level: a `Level`.
        position, velocity, acceleration, jerk, yaw, yaw_rate: as in `Setpoint`.
        thrust, quaternion_xyzw, body_rate: as in `ThrustAndAttitude` and `ThrustAndRates`.
        thrusts: of the rotors, N.
        age: for how long a setpoint has been followed, s.
    """

    level: float
    position: Three
    velocity: Three
    acceleration: Three
    jerk: Three
    yaw: float
    yaw_rate: float
    thrust: float
    quaternion_xyzw: Four
    body_rate: Three
    thrusts: Four
    age: float
