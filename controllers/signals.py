"""What a controller is given, and what it gives back."""

from dataclasses import dataclass
from typing import Protocol

from numpy.typing import ArrayLike

from .commands import Command
from .model.records import Four, Three

CONTROL_PERIOD = 0.002
CONTROLLERS = ("indi", "paper")


@dataclass(eq=False, kw_only=True)
class State:
    """A rigid body's state, in the units and frames of `Measurement`. In a log, each has rows."""

    position: Three
    velocity: Three
    quaternion_xyzw: Four
    body_rate: Three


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
    """Where the vehicle should be now: position (m), yaw (rad) and their time derivatives.

    For a controller that states a `horizon`, it also has `ahead`: a `Reference` whose attributes
    have a row for each of those times.
    """

    position: Three
    velocity: Three
    acceleration: Three
    jerk: Three
    snap: Three
    yaw: float
    yaw_rate: float
    yaw_acceleration: float


@dataclass(eq=False, kw_only=True)
class ReferenceWithHorizon(Reference):
    """The reference of a controller that looks ahead."""

    ahead: Reference


class Controller(Protocol):
    """A controller in plain Python. Unless it says otherwise, it runs every `CONTROL_PERIOD`.

    One that has the attribute `level`, the class of the commands that it returns, may also have:

    - `rate`: how often it is called, Hz, at most 500. Its command holds in between.
    - `horizon`: the times from now, s, for which it gets the reference as `reference.ahead`.

    Like every part, it may have a method `begin_flight(setup)`, which gets the flight's `Setup`.
    """

    def __call__(self, measurement: Measurement, reference: Reference, /) -> ArrayLike | Command:
        """Return a command, or the thrust (N) to ask of each rotor as `RotorThrusts` takes them."""
        ...
