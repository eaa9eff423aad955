"""Jumps where one piece of a trajectory meets the next, which no sample between them shows."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from ...core import Trajectory
from ...core.arrays import Bools, Floats
from ..settings.mission import Point

# Unit, and the largest jump that passes: about what a file rounded to six decimals has, and
# within a controller's own error. 0.2 m/s² is a degree of tilt, and 1 m/s³ is 0.1 rad/s.
_KINDS = {
    "position": ("m", 0.01),
    "velocity": ("m/s", 0.05),
    "acceleration": ("m/s²", 0.2),
    "jerk": ("m/s³", 1.0),
    "yaw": ("rad", 0.02),
}


@dataclass(frozen=True, kw_only=True)
class Jump:
    """The largest jump in one quantity.

    Attributes:
        name, unit: of the quantity.
        size: the jump's length, in `unit`.
        time, position: of its join; s and m.
        allowed: the largest size that counts as rounding.
        joins_beyond: the number of joins with a larger jump than that.
        enforced: whether such a join fails the run.
    """

    name: str
    unit: str
    size: float
    time: float
    position: Point
    allowed: float
    joins_beyond: int
    enforced: bool

    @property
    def broken(self) -> bool:
        """Whether this jump fails the run."""
        return self.enforced and self.joins_beyond > 0


def jumps(trajectory: Trajectory, *, order: int, motors: bool) -> tuple[Jump, ...]:
    """Measure every join. A single piece has none, and gives nothing.

    A jump in acceleration takes an unbounded body rate, and passes only for primitives of `order`
    2, which are made so. One in jerk takes an unbounded torque, and fails if `motors` are limited.
    """
    durations, path = trajectory.durations, trajectory.coefficients
    if len(durations) < 2:
        return ()
    sizes, enforced = _sizes(trajectory), _enforced(order, motors)
    found = []
    for (name, (unit, allowed)), size, binding in zip(_KINDS.items(), sizes, enforced, strict=True):
        join = int(size.argmax())
        found.append(
            Jump(
                name=name,
                unit=unit,
                size=float(size[join]),
                time=float(durations[: join + 1].sum()),
                position=tuple(path[join + 1, :, 0].tolist()),
                allowed=allowed,
                joins_beyond=int((size > allowed).sum()),
                enforced=binding,
            )
        )
    return tuple(found)


def broken_joins(trajectory: Trajectory, *, order: int, motors: bool) -> Bools:
    """Mark each join with a jump that fails a run."""
    allowed = np.array([[most] for _, most in _KINDS.values()])
    beyond = np.array(_sizes(trajectory)) > allowed
    return beyond[_enforced(order, motors)].sum(axis=0) > 0


def at_rest(trajectory: Trajectory) -> Bools:
    """Mark each piece that a hover could follow without a jump in velocity or acceleration."""
    speed, acceleration = (
        np.linalg.norm(_ends(trajectory.coefficients, trajectory.durations, k)[1], axis=1)
        for k in (1, 2)
    )
    return (speed <= _KINDS["velocity"][1]) & (acceleration <= _KINDS["acceleration"][1])


def _enforced(order: int, motors: bool) -> list[bool]:
    return [True, True, order > 2, order > 2 and motors, True]


def _sizes(trajectory: Trajectory) -> list[Floats]:
    durations, path = trajectory.durations, trajectory.coefficients
    sizes = [np.linalg.norm(_steps(path, durations, k), axis=1) for k in range(4)]
    turn = _steps(trajectory.yaw_coefficients[:, None], durations, 0)[:, 0]
    return [*sizes, np.abs((turn + math.pi) % math.tau - math.pi)]


def _steps(coefficients: Floats, durations: Floats, derivative: int) -> Floats:
    """Return each piece's start minus the end of the one before, (n - 1, axes)."""
    starts, ends = _ends(coefficients, durations, derivative)
    return starts[1:] - ends[:-1]


def _ends(coefficients: Floats, durations: Floats, derivative: int) -> tuple[Floats, Floats]:
    derived = polynomial.polyder(coefficients, derivative, axis=2)
    ends = polynomial.polyval(durations[:, None], np.moveaxis(derived, 2, 0), tensor=False)
    return derived[:, :, 0], ends
