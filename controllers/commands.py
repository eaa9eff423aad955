"""What an autopilot can be told, from rotor thrusts up to a position."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..core.checks import array, number, show, store
from ..core.errors import InputError
from .model.records import layout
from .stages.targets import Level, Targets

_LARGEST = 1e6  # N, m/s and so on: beyond any vehicle, yet far from overflow
_FARTHEST = 1e9  # m
_FIELDS: Any = layout(Targets).fields
_SLOTS = {name: slice(at // 8, (at + kind.itemsize) // 8) for name, (kind, at) in _FIELDS.items()}
_NOTHING = np.full(layout(Targets).itemsize // 8, np.nan)
_NOTHING[_SLOTS["age"]] = 0.0


@dataclass(frozen=True, eq=False)
class RotorThrusts:
    """The thrust to ask of each rotor, N: front left, rear left, rear right, front right.

    A rotor saturates at the ends of its range.
    """

    thrusts: ArrayLike

    def __post_init__(self) -> None:
        store(self, thrusts=_vector("rotor thrusts", self.thrusts, 4))


@dataclass(frozen=True, eq=False)
class ThrustAndRates:
    """The total `thrust` (N), and the `body_rate` about the body's x, y and z (rad/s)."""

    thrust: float
    body_rate: ArrayLike

    def __post_init__(self) -> None:
        rates = _vector("body rates", self.body_rate, 3)
        store(self, thrust=_thrust(self.thrust), body_rate=rates)


@dataclass(frozen=True, eq=False)
class ThrustAndAttitude:
    """The total `thrust` (N), and the attitude as a unit quaternion from body to world."""

    thrust: float
    quaternion_xyzw: ArrayLike

    def __post_init__(self) -> None:
        attitude = unit_quaternion("the attitude", self.quaternion_xyzw)
        attitude.flags.writeable = False
        store(self, thrust=_thrust(self.thrust), quaternion_xyzw=attitude)


@dataclass(frozen=True, eq=False, kw_only=True)
class Setpoint:
    """Any of position (m), its derivatives, yaw (rad) and yaw rate, in the world's frame.

    The lowest derivative that is given is the aim, however far away it is. The higher ones carry
    it forward for 0.2 s, until the next setpoint of a stream. With none, the vehicle stops.
    """

    position: ArrayLike | None = None
    velocity: ArrayLike | None = None
    acceleration: ArrayLike | None = None
    jerk: ArrayLike | None = None
    yaw: float | None = None
    yaw_rate: float | None = None

    def __post_init__(self) -> None:
        for name in ("position", "velocity", "acceleration", "jerk"):
            if (value := getattr(self, name)) is not None:
                most = _FARTHEST if name == "position" else _LARGEST
                store(self, **{name: _vector(name, value, 3, most)})
        for name in ("yaw", "yaw_rate"):
            if (value := getattr(self, name)) is not None:
                store(self, **{name: number(name, value, least=-_LARGEST, most=_LARGEST)})


Command: TypeAlias = RotorThrusts | ThrustAndRates | ThrustAndAttitude | Setpoint
LEVELS: dict[type, Level] = {
    RotorThrusts: Level.ROTORS,
    ThrustAndRates: Level.RATES,
    ThrustAndAttitude: Level.ATTITUDE,
    Setpoint: Level.SETPOINT,
}


def targets_of(command: Command, origin: Floats) -> Floats:
    """Return the numbers of the `Targets` record for a command, with positions from `origin`."""
    row = empty_targets(next(x for kind, x in LEVELS.items() if isinstance(command, kind)))
    for name, value in vars(command).items():
        if value is not None and name in _SLOTS:
            row[_SLOTS[name]] = value - origin if name == "position" else value
    return row


def empty_targets(level: Level) -> Floats:
    """Return the numbers of a `Targets` record that holds only its level."""
    row = _NOTHING.copy()
    row[0] = level
    return row


def unit_quaternion(name: str, value: object) -> Floats:
    """Return a quaternion of length 1, if it was near that."""
    quaternion = array(name, value, (4,))
    length = math.hypot(*quaternion.tolist())
    if abs(length - 1) > 0.05:
        raise InputError(
            f"{name} must be a unit quaternion (x, y, z, w), not {show(quaternion)}; "
            "divide it by its length",
            value,
        )
    return quaternion / length


def _vector(name: str, value: object, size: int, most: float = _LARGEST) -> Floats:
    vector = array(name, value, (size,))
    if max(map(abs, vector.tolist())) > most:
        raise InputError(
            f"{name} must be within ±{most:g}, not {show(vector)}; use SI units", value
        )
    vector.flags.writeable = False
    return vector


def _thrust(value: object) -> float:
    return number("the thrust", value, least=0, most=_LARGEST)
