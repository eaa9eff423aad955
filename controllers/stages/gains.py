"""The controllers' gains, from the vehicle's parameters."""

import math
from typing import NamedTuple

from ...core.kernels.jit import inner
from ...core.vehicle import GRAVITY, Vehicle
from ..estimation.observer import DataSheet
from ..signals import CONTROL_PERIOD

# Allowance for sampling and for the age of a measurement, s.
_LATENCY = 0.01
# INDI shortens the rotors' lag by at most this factor, and to no less than `_LATENCY`.
_MOST_BOOST = 3.0
# The share of the rotors' spare torque that the gyro's noise may use up, by each way in.
_NOISE_SHARE = 0.07
# The tilt gain and the torque filter keep this share, as the loops around them must stay damped.
_SOFTEST = 0.6
_STIFFEST, _SLOWEST = 2.0, 0.3


class Gains(NamedTuple):
    """The cascade's gains. They give accelerations, so that mass and inertia do not enter.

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
    tilt_authority, yaw_authority = _authority(vehicle)
    quickest = 1 / (vehicle.motor_lag + vehicle.command_delay + _LATENCY)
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


class IndiGains(NamedTuple):
    """The default controller's gains. Each loop turns its error into a rate for the next.

    Attributes:
        position, velocity, tilt, tilt_rate, yaw, yaw_rate: of those loops, 1/s.
        braking, tilt_braking, yaw_braking: deceleration to count on when closing a large error;
            m/s², rad/s² and rad/s².
        most_push: the largest acceleration that position feedback may ask for, m/s².
        force_blend, torque_blend: of the disturbance filters, for each control period.
        boost: the factor by which the rotors' lag is shortened.
        preview: the lag that is left, and the command's delay, s.
        stiffness: the factor on the position and velocity gains along the thrust.
        slowest: down to this share of the hover's thrust, the other loops slow with its root.
    """

    position: float
    velocity: float
    tilt: float
    tilt_rate: float
    yaw: float
    yaw_rate: float
    braking: float
    tilt_braking: float
    yaw_braking: float
    most_push: float
    force_blend: float
    torque_blend: float
    boost: float
    preview: float
    stiffness: float
    slowest: float


def indi_gains_for(vehicle: Vehicle) -> IndiGains:
    """Scale one tuning by the bandwidth that the boosted rotors' lag and their torque allow."""
    tilt_authority, yaw_authority = _authority(vehicle)
    boost = min(max(vehicle.motor_lag / _LATENCY, 1.0), _MOST_BOOST)
    lag = vehicle.motor_lag / boost + vehicle.command_delay
    quickest = 1 / (lag + _LATENCY)
    tilt = min(quickest, 5.0 * math.sqrt(tilt_authority))
    yaw = min(quickest, 4.0 * math.sqrt(yaw_authority))
    filters = min(quickest, 2.0 * tilt)
    return IndiGains(
        position=0.08 * tilt,
        velocity=0.18 * tilt,
        tilt=0.36 * tilt,
        tilt_rate=0.9 * tilt,
        yaw=0.2 * yaw,
        yaw_rate=0.7 * yaw,
        braking=0.2 * GRAVITY,
        tilt_braking=0.4 * tilt_authority,
        yaw_braking=0.3 * yaw_authority,
        most_push=0.6 * GRAVITY,
        force_blend=-math.expm1(-0.8 * filters * CONTROL_PERIOD),
        torque_blend=-math.expm1(-filters * CONTROL_PERIOD),
        boost=boost,
        preview=lag,
        stiffness=1.0,
        slowest=1.0,
    )


def suited(gains: IndiGains, vehicle: Vehicle, sheet: DataSheet) -> IndiGains:
    """Lower those gains through which the sensors' noise would saturate the rotors."""
    tilt_room, yaw_room = (authority / gains.boost for authority in _authority(vehicle))
    gyro = max(math.hypot(sheet.gyro_noise, sheet.gyro_vibration), 1e-9)
    # Two poles at ω leave differentiated white noise a variance of σ² dt ω³ / 4.
    allowed = _NOISE_SHARE * min(tilt_room, yaw_room) / gyro
    blend = -math.expm1(-((4 * allowed**2 / CONTROL_PERIOD) ** (1 / 3)) * CONTROL_PERIOD)
    yaw = min(_NOISE_SHARE * yaw_room / (gyro * gains.yaw_rate), 1.0)
    # A pose moves the estimate by up to its noise, and so the target's tilt, in one step.
    kick = gains.position * gains.velocity * sheet.position_noise / GRAVITY
    tilt = max(tilt_room / max(kick * gains.tilt * gains.tilt_rate, tilt_room), _SOFTEST)
    return gains._replace(
        tilt=tilt * gains.tilt,
        stiffness=min(1 / tilt**2, _STIFFEST),  # the thrust, which needs no turn, makes up for it
        slowest=_SLOWEST if tilt < 1 else 1.0,
        yaw=yaw * gains.yaw,
        yaw_rate=yaw * gains.yaw_rate,
        torque_blend=min(max(blend, _SOFTEST * gains.torque_blend), gains.torque_blend),
    )


@inner
def closing_gain(error: float, gain: float, braking: float) -> float:
    """Return `gain`, lowered so that the closing speed, gain × error, can be braked in time."""
    return gain / math.sqrt(1.0 + gain * gain * error / (2.0 * braking))


def _authority(vehicle: Vehicle) -> tuple[float, float]:
    """Return the angular acceleration available in hover, in tilt and in yaw, rad/s²."""
    hover = vehicle.mass * GRAVITY / 4
    spare = 4 * min(vehicle.motor_max - hover, hover - vehicle.motor_min)
    return (
        spare * vehicle.airframe.lever / max(vehicle.inertia[:2]),
        spare * vehicle.yaw_moment / vehicle.inertia[2],
    )
