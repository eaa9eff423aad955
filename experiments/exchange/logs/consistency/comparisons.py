"""Pairs of signals that hold the same quantity, each brought to one frame and one filter."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .....core.arrays import Bools, Floats
from .....core.vehicle import GRAVITY
from ....measures.alignment import centre, lengths, spread
from ..frames import rotated
from .motion import Motion, shifted

UP = np.array([0.0, 0.0, 1.0])
_WEIGHT = GRAVITY * UP
SLOW = 0.26  # s between rows, beyond which turning and acceleration go unseen
FORCE_WIDTH = 0.2  # s
_SPEED_WIDTH, _RATE_WIDTH = 0.15, 0.08  # s
_NOISE = 3.0  # times its usual size, that noise may reach
_SLACK = 0.15  # of the motion's size, for filters and small delays in the vehicle
_LAGS = (*np.arange(0, 1, 0.1), 1, 1.25, 1.5, 1.75, 2, 2.3, 2.6, 3, -0.25, -0.5, -1)  # s


@dataclass(frozen=True, eq=False)
class Sides:
    """One quantity twice over.

    Attributes:
        logged, implied: (n, 3), from one signal and from the others.
        floor: a difference that is never news.
        rest: what both read when nothing moves.
        decisive: whether a large difference is a fault even if nothing explains it.
    """

    logged: Floats
    implied: Floats
    floor: float
    rest: Floats | float = 0.0
    decisive: bool = True

    @property
    def holds_gravity(self) -> bool:
        """Whether the two have something to agree on even at rest."""
        return self.rest is _WEIGHT

    @cached_property
    def apart(self) -> Floats:
        """(n,) the size of the difference; NaN where either side is unknown."""
        return lengths(self.logged - self.implied)

    @cached_property
    def size(self) -> Floats:
        """(n,) the size of the motion, by the side that shows more of it."""
        both = np.maximum(lengths(self.logged - self.rest), lengths(self.implied - self.rest))
        return both + 0 * self.apart

    @cached_property
    def wrong(self) -> Bools:
        """(n,) where the two differ by more than noise and filters account for."""
        return self.apart > self.floor + _SLACK * self.size


@dataclass(frozen=True)
class Comparison:
    """How to find the sides of one check, and what to call them.

    Attributes:
        signals: those that it reads, with the `logged` one first.
    """

    name: str
    signals: tuple[str, ...]
    sides: Callable[[Motion], Sides | None]
    subject: str
    unit: str


def inverse(xyzw: Floats) -> Floats:
    """Return the opposite rotations."""
    return xyzw * [-1.0, -1.0, -1.0, 1.0]


def product(a: Floats, b: Floats) -> Floats:
    """Return the rotations `b` and then `a`. Unlike SciPy's, these may be NaN."""
    u, v, s, w = a[..., :3], b[..., :3], a[..., 3:], b[..., 3:]
    scalar = s * w - (u * v).sum(axis=-1, keepdims=True)
    return np.concatenate([s * v + w * u + np.cross(u, v), scalar], axis=-1)


def needed_force(m: Motion) -> Floats:
    """Return the (n, 3) specific force in the world frame that the positions imply."""
    return m.smooth(m.slope(m.slope(m.position)), FORCE_WIDTH) + _WEIGHT


def _velocity(m: Motion) -> Sides | None:
    if m.velocity is None:
        return None
    noise = m.noise(m.position, _SPEED_WIDTH, 1) + m.noise(m.velocity, _SPEED_WIDTH)
    logged, implied = (m.smooth(x, _SPEED_WIDTH) for x in (m.velocity, m.slope(m.position)))
    return Sides(logged, implied, 0.15 + _NOISE * noise, decisive=m.step < SLOW)


def _body_rate(m: Motion) -> Sides | None:
    if (xyzw := m.quaternion_xyzw) is None or m.body_rate is None or m.step > SLOW:
        return None
    turning = 2 * product(inverse(xyzw), m.slope(xyzw))[:, :3]
    noise = 2 * m.noise(xyzw, _RATE_WIDTH, 1) + m.noise(m.body_rate, _RATE_WIDTH)
    logged, implied = (m.smooth(x, _RATE_WIDTH) for x in (m.body_rate, turning))
    return Sides(logged, implied, 0.08 + _NOISE * noise)


def _force(m: Motion) -> Sides | None:
    if m.specific_force is None or m.step > SLOW:
        return None
    needed = needed_force(m)
    noise = _NOISE * (m.noise(m.position, FORCE_WIDTH, 2) + m.noise(m.specific_force, FORCE_WIDTH))
    if m.quaternion_xyzw is None:  # thrust is along z, but filtering shortens a vector that turns
        felt = m.smooth(m.specific_force, FORCE_WIDTH)
        return Sides(felt, lengths(needed)[:, None] * UP, 6.0 + noise, decisive=False)
    felt = m.smooth(rotated(m.quaternion_xyzw, m.specific_force), FORCE_WIDTH)
    return Sides(felt, needed, 0.8 + noise, _WEIGHT)


def _tilt(m: Motion) -> Sides | None:
    """Without an accelerometer: a multirotor accelerates along its z, but for drag and wind."""
    if m.quaternion_xyzw is None or m.specific_force is not None or m.step > SLOW:
        return None
    needed, axis = needed_force(m), m.smooth(rotated(m.quaternion_xyzw, UP), FORCE_WIDTH)
    thrust = axis * (np.linalg.norm(needed, axis=1) / np.linalg.norm(axis, axis=1))[:, None]
    extra = (thrust - needed)[:, :2]
    velocity = m.smooth(m.slope(m.position), FORCE_WIDTH)[:, :2] + 0 * extra
    varied = velocity - centre(velocity)
    drag = np.clip(np.nansum(varied * extra) / (np.nansum(varied**2) + 1e-9), 0.0, 1.0)  # 1/s
    wind = np.clip(centre(extra - drag * velocity), -4.0, 4.0)  # m/s²
    needed[:, :2] += drag * velocity + wind
    needed *= (np.linalg.norm(thrust, axis=1) / np.linalg.norm(needed, axis=1))[:, None]
    floor = 1.0 + _NOISE * m.noise(m.position, FORCE_WIDTH, 2)
    return Sides(thrust, needed, floor, _WEIGHT, decisive=False)


def _setpoint(m: Motion) -> Sides | None:
    """A vehicle may well miss its setpoints, so only a miss with a simple cause is a fault."""
    if m.setpoint is None or min(spread(m.setpoint), spread(m.position + 0 * m.setpoint)) < 1e-4:
        return None
    some = slice(None, None, 1 + len(m.t) // 300)

    def miss(rows: int) -> float:
        first = max(rows, 0)
        flown, wanted = m.position[first:], m.setpoint[max(-rows, 0) :]  # type: ignore[index]
        count = min(len(flown), len(wanted))
        errors = flown[:count][some] - wanted[:count][some]
        # The steady part is left out, or a lag would be chosen to make up for an offset.
        return spread(errors) if np.isfinite(errors).sum() > 10 else np.inf

    wanted = shifted(m.setpoint, min(dict.fromkeys(round(x / m.step) for x in _LAGS), key=miss))
    flown = m.position + 0 * wanted
    stride = float(np.nanmedian(np.append(lengths(np.diff(flown, axis=0)), 0.0)))
    # The lag is known to a row at best.
    return Sides(wanted, flown, 0.3 + stride, centre(flown), decisive=False)


VELOCITY = Comparison(
    "velocity",
    ("velocity", "position"),
    _velocity,
    "The velocity and the change of position",
    "m/s",
)
BODY_RATE = Comparison(
    "body_rate",
    ("body_rate", "quaternion_xyzw"),
    _body_rate,
    "The body rate and the change of attitude",
    "rad/s",
)
FORCE = Comparison(
    "specific_force",
    ("specific_force", "quaternion_xyzw", "position"),
    _force,
    "The accelerometer and the acceleration of the positions",
    "m/s²",
)
TILT = Comparison(
    "attitude",
    ("quaternion_xyzw", "position"),
    _tilt,
    "The thrust along the attitude and the acceleration of the positions",
    "m/s²",
)
SETPOINT = Comparison(
    "setpoint", ("setpoint", "position"), _setpoint, "The setpoints and the positions", "m"
)
COMPARISONS = VELOCITY, BODY_RATE, FORCE, TILT, SETPOINT
