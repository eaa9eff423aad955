"""What a flight through unknown space is asked beyond its stops."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...core import InputError
from ...core.checks import array, show, store
from ...planner import KeepOut, SpeedZone
from ...worlds import World


@dataclass(frozen=True, eq=False, kw_only=True)
class MissionOptions:
    """How a flight of `navigate` begins and ends, and what is known before it.

    Attributes:
        take_off, land: whether the start, or the goal, is on the floor under a free column.
        velocity, acceleration: at the start, m/s and m/s².
        constraints: keep-outs and speed zones.
        known: obstacles that the navigator has from the start, such as an earlier flight's.
    """

    take_off: bool = False
    land: bool = False
    velocity: ArrayLike = (0.0, 0.0, 0.0)
    acceleration: ArrayLike = (0.0, 0.0, 0.0)
    constraints: Iterable[KeepOut | SpeedZone] = ()
    known: World | None = None

    def __post_init__(self) -> None:
        for name in ("take_off", "land"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be true or false, not {show(value)}", value)
            store(self, **{name: bool(value)})
        for name in ("velocity", "acceleration"):
            store(self, **{name: tuple(array(name, getattr(self, name), (3,)).tolist())})
        given = self.constraints
        store(self, constraints=tuple(given) if isinstance(given, Iterable) else (given,))
        if not isinstance(self.known, World | None):
            raise InputError(
                f"known must be a World, not {show(self.known)}; make one with load_world"
            )
        if self.take_off and self.starts_moving:
            raise InputError("a take-off begins at rest; leave out the velocity and acceleration")

    @property
    def starts_moving(self) -> bool:
        """Whether the vehicle has a velocity or an acceleration at the start."""
        return bool(np.any(self.velocity) or np.any(self.acceleration))
