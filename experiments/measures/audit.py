"""Each limit as asked, planned and flown."""

import math
from dataclasses import asdict, dataclass, replace

import numpy as np

from ...core import Limits, Vehicle
from ...core.arrays import Floats
from ..settings.mission import Point
from .histories import History

TOLERANCE = 1e-6  # a value this near its limit, in its own unit or as a share, is rounding


@dataclass(frozen=True)
class Quantity:
    """A field of `History`, with the words that tables and figures use for it."""

    name: str
    label: str
    unit: str

    @property
    def shown_unit(self) -> str:
        """The unit for people, who read angles in degrees. Files stay in radians."""
        return "°" if self.unit == "rad" else self.unit

    @property
    def shown_scale(self) -> float:
        """The factor from `unit` to `shown_unit`."""
        return math.degrees(1.0) if self.unit == "rad" else 1.0


SPEED = Quantity("speed", "speed", "m/s")
THRUST = Quantity("thrust", "thrust / mass", "m/s²")
TILT = Quantity("tilt", "tilt", "rad")
BODY_RATE = Quantity("body_rate", "body rate", "rad/s")
YAW_RATE = Quantity("yaw_rate", "yaw rate", "rad/s")
MOTOR_THRUST = Quantity("motor_thrust", "motor thrust", "N")
CLEARANCE = Quantity("clearance", "obstacle clearance", "m")
BOUNDS_CLEARANCE = Quantity("bounds_clearance", "bounds clearance", "m")
KEEP_OUT_CLEARANCE = Quantity("keep_out_clearance", "keep-out clearance", "m")
ZONE_SPEED = Quantity("zone_speed", "speed / zone limit", "%")
# Each limit by its key in stored files: what it limits, and whether from above.
LIMITS = {
    "speed": (SPEED, True),
    "thrust_max": (THRUST, True),
    "thrust_min": (THRUST, False),
    "tilt": (TILT, True),
    "body_rate": (BODY_RATE, True),
    "yaw_rate": (YAW_RATE, True),
    "clearance": (CLEARANCE, False),
    "bounds_clearance": (BOUNDS_CLEARANCE, False),
    "motor_max": (MOTOR_THRUST, True),
    "motor_min": (MOTOR_THRUST, False),
    "keep_out_clearance": (KEEP_OUT_CLEARANCE, False),
    "zone_speed": (ZONE_SPEED, True),
}


@dataclass(frozen=True)
class Peak:
    """The value nearest to a limit, or furthest past it.

    Attributes:
        time, position: when (s) and where (m) it is reached.
        time_beyond: the total time past the limit, s.
        limit: what it was measured against.
    """

    value: float
    time: float
    time_beyond: float
    limit: float
    position: Point | None = None


@dataclass(frozen=True, kw_only=True)
class LimitAudit:
    """One limit, and how a plan and its flight stand to it.

    Attributes:
        name: its key in `metrics.json`.
        quantity: what is limited.
        upper: whether `asked` is the highest legal value, rather than the lowest.
        asked: the limit, in the quantity's unit.
        enforced: whether the planner promises to hold it.
        planned, flown: the peaks; `flown` is None without a flight.
    """

    name: str
    quantity: Quantity
    upper: bool
    asked: float
    enforced: bool
    planned: Peak
    flown: Peak | None

    @property
    def broken(self) -> bool:
        """Whether the plan breaks a promise."""
        return self.enforced and self.planned.time_beyond > 0


def against(values: Floats, limit: float, *, upper: bool) -> tuple[Floats, Floats]:
    """Return each row's value nearest to a limit, and its excess over it beyond rounding."""
    sign = 1.0 if upper else -1.0
    worst = (sign * values).reshape(len(values), -1).max(axis=1)
    return sign * worst, worst - sign * limit - TOLERANCE * max(1.0, abs(limit))


def peak(t: Floats, values: Floats, limit: float, *, upper: bool) -> Peak:
    """Measure (n,) values, or the worst column of (n, k) values, against a limit.

    The time beyond the limit takes the values as linear between samples.
    """
    worst, excess = against(values, limit, upper=upper)
    low, high = np.minimum(excess[:-1], excess[1:]), np.maximum(excess[:-1], excess[1:])
    share = (low > 0).astype(float)
    crossing = (low <= 0) & (high > 0)
    share[crossing] = high[crossing] / (high[crossing] - low[crossing])
    index = int(excess.argmax())
    return Peak(float(worst[index]), float(t[index]), float(share @ np.diff(t)), limit)


def audit(
    planned: History,
    flown: History | None,
    limits: Limits,
    clearance: float,
    vehicle: Vehicle,
    *,
    motors: bool,
    flown_motors: tuple[float, float] | None = None,
) -> tuple[LimitAudit, ...]:
    """Measure a plan, and its flight if there is one, against every limit.

    `motors` tells whether the planner promised to hold the motors' range too. The flight's
    motors are measured against `flown_motors`, the true rotors' least and greatest thrust (N).
    """
    least, most = flown_motors or (vehicle.motor_min, vehicle.motor_max)
    in_flight = {"motor_min": least, "motor_max": most}

    def check(name: str, quantity: Quantity, asked: float, *, upper: bool) -> LimitAudit:
        def measure(history: History, limit: float) -> Peak:
            found = peak(history.t, getattr(history, quantity.name), limit, upper=upper)
            where = history.position[np.searchsorted(history.t, found.time)]
            return replace(found, position=tuple(where.tolist()))

        return LimitAudit(
            name=name,
            quantity=quantity,
            upper=upper,
            asked=asked,
            enforced=motors or quantity is not MOTOR_THRUST,
            planned=measure(planned, asked),
            flown=None if flown is None else measure(flown, in_flight.get(name, asked)),
        )

    asked = asdict(limits) | {name: clearance for name in LIMITS if name.endswith("clearance")}
    asked |= {"motor_min": vehicle.motor_min, "motor_max": vehicle.motor_max, "zone_speed": 100.0}
    return tuple(
        check(name, quantity, asked[name], upper=upper)
        for name, (quantity, upper) in LIMITS.items()
        if getattr(planned, quantity.name) is not None
    )
