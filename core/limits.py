"""The limits that a trajectory must hold."""

import math
from dataclasses import dataclass

from .declared import check_declared, documented, setting
from .errors import InputError
from .vehicle import GRAVITY

CLEARANCE = 0.3  # m from the vehicle's centre to obstacles, wherever no other is asked for


def _limit(default: float, unit: str, help: str, flag: str, most: float = 1e4) -> float:
    return setting(default, unit, help, least=1e-3, most=most, flag=flag)


@documented
@dataclass(frozen=True, kw_only=True)
class Limits:
    """Limits on the motion. The defaults are the paper's."""

    speed: float = _limit(10.0, "m/s", "the top speed", "--max-speed")
    thrust_min: float = _limit(0.85, "m/s²", "the least thrust divided by mass", "--min-thrust")
    thrust_max: float = _limit(18.75, "m/s²", "the most thrust divided by mass", "--max-thrust")
    tilt: float = _limit(
        math.pi / 3, "rad", "the thrust's angle from the vertical", "--max-tilt-deg", math.pi / 2
    )
    body_rate: float = _limit(
        6.0, "rad/s", "how fast the thrust turns: roll and pitch together", "--max-body-rate"
    )
    yaw_rate: float = _limit(2.0, "rad/s", "how fast the heading turns", "--max-yaw-rate")

    def __post_init__(self) -> None:
        check_declared(self, "the {} limit")
        if not self.thrust_min < GRAVITY < self.thrust_max:
            raise InputError(
                f"the vehicle cannot hover with thrust from {self.thrust_min:g} to "
                f"{self.thrust_max:g} m/s²; the range must contain {GRAVITY}",
                (self.thrust_min, self.thrust_max),
                keys=("thrust_max",) if self.thrust_min < GRAVITY else ("thrust_min",),
            )
