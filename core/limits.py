"""The limits that a trajectory must hold."""

import math
from dataclasses import dataclass

from .checks import number, store
from .errors import InputError
from .vehicle import GRAVITY


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Limits on the motion. The defaults are the paper's.

    Attributes:
        speed: m/s.
        thrust_min, thrust_max: the range of thrust divided by mass, m/s².
        tilt: angle between the thrust and the vertical, rad, at most π/2.
        body_rate: rate at which the thrust direction turns (roll and pitch together), rad/s.
        yaw_rate: rate of the heading, rad/s.
    """

    speed: float = 10.0
    thrust_min: float = 0.85
    thrust_max: float = 18.75
    tilt: float = math.pi / 3
    body_rate: float = 6.0
    yaw_rate: float = 2.0

    def __post_init__(self) -> None:
        for name in ("speed", "thrust_min", "thrust_max", "tilt", "body_rate", "yaw_rate"):
            value = number(f"the {name} limit", getattr(self, name), least=1e-3, most=1e4)
            store(self, **{name: value})
        if self.tilt > math.pi / 2:
            raise InputError(
                f"the tilt limit must be at most 90° (1.571 rad), not {self.tilt:g} rad; "
                "was it given in degrees?",
                self.tilt,
            )
        if not self.thrust_min < GRAVITY < self.thrust_max:
            raise InputError(
                f"the vehicle cannot hover with thrust from {self.thrust_min:g} to "
                f"{self.thrust_max:g} m/s²; the range must contain {GRAVITY}",
                (self.thrust_min, self.thrust_max),
            )
