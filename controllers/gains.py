"""The cascade's gains, from the vehicle's parameters."""

import math
from typing import NamedTuple

from ..core.vehicle import GRAVITY, Vehicle

# Allowance for sampling and for the age of a measurement, s.
_LATENCY = 0.01


class Gains(NamedTuple):
    """Gains that give accelerations, so that mass and inertia do not enter.

    Attributes:
        position, velocity, integral: of the PID loop; 1/s², 1/s and 1/s³.
        smoothing: bandwidth of the low-pass filters on differentiated velocity, rad/s.
        tilt, yaw: rate at which an angle error decays on the sliding surface, 1/s.
        tilt_rate, yaw_rate: rate at which that surface is reached, 1/s.
    """

    position: float
    velocity: float
    integral: float
    smoothing: float
    tilt: float
    tilt_rate: float
    yaw: float
    yaw_rate: float


def gains_for(vehicle: Vehicle) -> Gains:
    """Scale one tuning by the bandwidth that the rotors' lag and torque allow."""
    airframe = vehicle.airframe
    hover = vehicle.mass * GRAVITY / 4
    spare = 4 * min(vehicle.motor_max - hover, hover - vehicle.motor_min)
    tilt_authority = spare * airframe.lever / max(vehicle.inertia[:2])  # rad/s²
    yaw_authority = spare * vehicle.yaw_moment / vehicle.inertia[2]
    quickest = 1 / (vehicle.motor_lag + _LATENCY)
    tilt = min(quickest, 2.5 * math.sqrt(tilt_authority))
    yaw = min(quickest, 2.5 * math.sqrt(yaw_authority))
    return Gains(
        position=0.04 * tilt**2,
        velocity=0.28 * tilt,
        integral=0.0016 * tilt**3,
        smoothing=0.5 * tilt,
        tilt=0.1 * tilt,
        tilt_rate=1.2 * tilt,
        yaw=0.2 * yaw,
        yaw_rate=0.7 * yaw,
    )
