"""What a part is told before a flight."""

from dataclasses import dataclass

from ..core import Lidar, Vehicle
from ..core.arrays import Floats
from .estimation.force_model import Uncertainty
from .estimation.observer import DataSheet
from .signals import State


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    """The argument of a part's `begin_flight`. It holds nothing that a real vehicle cannot know.

    Attributes:
        t: when the part is first called, s; below zero if there is a warm-up.
        vehicle: the model, from which the true vehicle may differ.
        state: the first measured pose, with the planned velocity and body rate.
        rotor_thrusts: (4,) what the model needs to hold that state, N.
        lidar: the range sensor's data sheet.
        pose_rate, pose_delay: of the pose source; Hz and s.
        noise: the sensors' data sheet, with attributes named as in `Conditions`.
        uncertainty: the spreads of the wind and of the vehicle's errors, never their drawn values.
        seed: the flight's, for a part's own random numbers.
    """

    t: float
    vehicle: Vehicle
    state: State
    rotor_thrusts: Floats
    lidar: Lidar
    pose_rate: float
    pose_delay: float
    noise: DataSheet
    uncertainty: Uncertainty
    seed: int
