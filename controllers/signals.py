"""What a controller is given, and what it gives back."""

from dataclasses import dataclass
from typing import Protocol

from numpy.typing import ArrayLike

from .model.records import Four, Three

CONTROL_PERIOD = 0.002
CONTROLLERS = ("indi", "paper")


@dataclass(eq=False, kw_only=True)
class Measurement:
    """What the vehicle knows of its own state at time `t` (s).

    Position (m) and velocity (m/s) are in the world frame, and the quaternion turns body into
    world. The body rate (rad/s) and the specific force (m/s², what an accelerometer reads) are in
    the body frame. `t` is negative during the warm-up.
    """

    t: float
    position: Three
    velocity: Three
    quaternion_xyzw: Four
    body_rate: Three
    specific_force: Three


@dataclass(eq=False, kw_only=True)
class Reference:
    """Where the vehicle should be now: position (m), yaw (rad) and their time derivatives."""

    position: Three
    velocity: Three
    acceleration: Three
    jerk: Three
    snap: Three
    yaw: float
    yaw_rate: float
    yaw_acceleration: float


class Controller(Protocol):
    """A controller in plain Python. It is called every `CONTROL_PERIOD` seconds."""

    def __call__(self, measurement: Measurement, reference: Reference, /) -> ArrayLike:
        """Return the thrust (N) to ask of each rotor, in the order of `FlightLog`."""
        ...
