"""The record of a flight, and its .npz file."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ...controllers.signals import State
from ...core.arrays import Floats
from ...core.checks import array, number, show, store
from ...core.errors import InputError
from ...core.files.archives import read_archive, write_archive
from ...core.files.user_files import PathLike
from ...core.vehicle import OPTIONAL_TERMS, Vehicle, is_plain, stored_fields
from . import navigation_log
from .command_log import CommandLog
from .navigation_log import Commitment, NavigationLog

# Version 2 adds the navigation, 3 a vehicle's optional terms, 4 the estimate and the commands,
# and 5 a navigator's modes, missed cycles and map.
FORMAT, VERSION = "stitcher-flight-log", 5
LONGEST_FLIGHT = 3600.0  # s

_WIDTHS = {
    "position": 3,
    "velocity": 3,
    "quaternion_xyzw": 4,
    "body_rate": 3,
    "motor_thrust": 4,
    "motor_command": 4,
    "wind": 3,
}
_ARRAYS = "t", *_WIDTHS, "rotor_strength"
# A file names their columns as in `estimate.position`.
_GROUPS = {"estimate": State, "commands": CommandLog}
_GROUPED = tuple(f"{name}.{x.name}" for name, kind in _GROUPS.items() for x in fields(kind))


@dataclass(frozen=True, eq=False)
class Crash:
    """What ended a flight early.

    Attributes:
        cause: "contact" with an obstacle, "divergence" from the trajectory, or an "error" that
            was raised in flight.
        time: s.
        position: (3,) the vehicle's centre, m.
    """

    cause: str
    time: float
    position: Floats

    def __post_init__(self) -> None:
        if not isinstance(self.cause, str) or not self.cause.isprintable():
            raise InputError(f"a crash's cause must be plain text, not {show(self.cause)}")
        position = array("a crash's position", self.position, (3,))
        position.flags.writeable = False
        store(self, time=number("a crash's time", self.time, least=0), position=position)

    def __str__(self) -> str:
        x, y, z = self.position
        return f"{self.cause} at {self.time:.3f} s, at ({x:.2f}, {y:.2f}, {z:.2f})"


@dataclass(frozen=True, eq=False, kw_only=True)
class FlightLog:
    """A simulated flight's true state, estimate and commands, one row for each time.

    Attributes:
        t: (n,) s, increasing from the start of the trajectory.
        position, velocity: (n, 3) in the world frame; m and m/s.
        quaternion_xyzw: (n, 4) body to world.
        body_rate: (n, 3) angular velocity in the body frame, rad/s.
        motor_thrust: (n, 4) thrust delivered, N: front left, rear left, rear right, front right.
        motor_command: (n, 4) thrust asked for, N.
        wind: (n, 3) the air's velocity at the vehicle, m/s; zero unless given.
        vehicle: the true vehicle that flew.
        rotor_strength: (4,) thrust that each rotor gives, as a multiple of `vehicle`'s.
        crash: what ended the flight early, if anything did. The last row is that moment.
        navigation: what the navigator saw and committed, in a flight through unknown space.
        estimate: what the controller was told, with a row for each time. Older files have none.
        commands: what it was asked for, and what its stages made of that. Older files have none.
    """

    t: Floats
    position: Floats
    velocity: Floats
    quaternion_xyzw: Floats
    body_rate: Floats
    motor_thrust: Floats
    motor_command: Floats
    wind: Floats = field(default_factory=lambda: np.empty(0))
    vehicle: Vehicle = field(default_factory=Vehicle)
    rotor_strength: Floats = field(default_factory=lambda: np.ones(4))
    crash: Crash | None = None
    navigation: NavigationLog | None = None
    estimate: State | None = None
    commands: CommandLog | None = None

    def __post_init__(self) -> None:
        t = array("t", self.t, (None,))
        if not len(t) or (np.diff(t) <= 0).any():
            raise InputError("a flight log needs one or more times, in increasing order", self.t)
        if not isinstance(self.crash, Crash | None):
            raise InputError(f"crash must be a Crash or None, not {show(self.crash)}", self.crash)
        if not isinstance(self.navigation, NavigationLog | None):
            raise InputError(
                f"navigation must be a NavigationLog or None, not {show(self.navigation)}"
            )
        if not isinstance(self.vehicle, Vehicle):
            raise InputError(f"vehicle must be a Vehicle, not {show(self.vehicle)}", self.vehicle)
        if isinstance(self.wind, np.ndarray) and self.wind.shape == (0,):
            store(self, wind=np.zeros((len(t), 3)))
        columns = {
            name: array(name, getattr(self, name), (len(t), k)) for name, k in _WIDTHS.items()
        }
        columns["rotor_strength"] = array("rotor_strength", self.rotor_strength, (4,))
        for values in (t, *columns.values()):
            values.flags.writeable = False
        store(self, t=t, **columns)
        for name, kind in _GROUPS.items():
            if not isinstance(value := getattr(self, name), kind | None):
                raise InputError(f"{name} must be a {kind.__name__} or None, not {show(value)}")
        if self.estimate is not None:
            store(self, estimate=_checked_estimate(self.estimate, len(t)))
        if self.commands is not None and len(self.commands.level) != len(t):
            raise InputError(f"the commands need a row for each of the {len(t)} times")

    @property
    def crashed(self) -> bool:
        """Whether the flight ended early."""
        return self.crash is not None

    @property
    def commitments(self) -> tuple[Commitment, ...]:
        """What the navigator committed in each cycle; none in a flight of a whole trajectory."""
        return self.navigation.commitments if self.navigation else ()

    def save(self, path: PathLike) -> None:
        """Write an .npz file: the arrays, and a JSON `header` with the vehicle and the crash."""
        header: dict[str, Any] = {"format": FORMAT, "version": 1, "crash": None}
        header["vehicle"] = stored_fields(self.vehicle)
        if self.crash is not None:
            header["crash"] = {
                "cause": self.crash.cause,
                "time": self.crash.time,
                "position": self.crash.position.tolist(),
            }
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        if self.navigation is not None:
            header["navigation"], more = self.navigation.stored()
            header["version"], arrays = 2, arrays | more
        if not is_plain(self.vehicle):
            header["version"] = 3
        for name in _GROUPS:
            if (group := getattr(self, name)) is not None:
                arrays |= {f"{name}.{key}": column for key, column in vars(group).items()}
                header["version"] = 4
        if self.navigation is not None and self.navigation.needs_version_5:
            header["version"] = 5
        write_archive(path, header, arrays)

    @staticmethod
    def load(path: PathLike) -> "FlightLog":
        """Read a file that `save` wrote."""
        names = _ARRAYS + _GROUPED + navigation_log.ARRAYS
        header, columns = read_archive(path, FORMAT, VERSION, names)
        more = {name: columns.pop(name) for name in navigation_log.ARRAYS}
        try:
            for name, kind in _GROUPS.items():
                group = {x.name: columns.pop(f"{name}.{x.name}") for x in fields(kind)}
                if any(column is not None for column in group.values()):
                    columns[name] = kind(**group)
            if "navigation" in header:
                columns["navigation"] = NavigationLog.restored(header["navigation"], more)
            crash = header.get("crash")
            if isinstance(crash, dict):
                crash = Crash(*(crash.get(key) for key in ("cause", "time", "position")))  # type: ignore
            vehicle = header.get("vehicle")
            known = Vehicle.__dataclass_fields__.keys()
            if isinstance(vehicle, dict) and vehicle.keys() | OPTIONAL_TERMS == known:
                vehicle = Vehicle(**vehicle)
            return FlightLog(crash=crash, vehicle=vehicle, **columns)  # type: ignore
        except InputError as error:
            raise InputError(f"{path}: {error}", path) from error


def _checked_estimate(estimate: State, rows: int) -> State:
    columns = {}
    for name in (x.name for x in fields(State)):
        shape = rows, _WIDTHS[name]
        columns[name] = array(f"the estimate's {name}", getattr(estimate, name), shape)
        columns[name].flags.writeable = False
    return State(**columns)
