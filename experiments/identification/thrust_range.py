"""The rotors' range of thrust, and the battery that narrows it."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import brentq

from ...core import Vehicle
from ...core.vehicle import GRAVITY
from .readings import Sensors, loads
from .samples import Samples

_LEAST_LOAD_CHANGE = 0.01  # of the power in a hover
_MOST_SAG = 0.25  # of the usual voltage, between no load and a hover, or a hover and full load


def with_range(
    vehicle: Vehicle, sensors: Sensors, flights: Sequence[Samples], given: Collection[str]
) -> Vehicle:
    """Return the vehicle with the range and the battery's sag that the logs show.

    With commands the range is the thrust curve's. With speeds alone, the most that was flown.
    """
    hover, (idle, slope, bend) = vehicle.mass * GRAVITY / 4, vehicle.thrust_curve
    if not any(vehicle.thrust_curve):
        speeds = np.vstack([x.speed[x.usable] for x in flights if x.speed is not None])
        seen = vehicle.rotor_constant * float(np.percentile(speeds, 99.9)) ** 2
        most = vehicle.motor_max if "motor_max" in given else max(seen, vehicle.motor_max)
        return replace(vehicle, motor_max=most)
    usual, drop = vehicle.battery_voltage, _voltage_drop(vehicle, sensors, flights)

    def full_thrust(thrust: float) -> float:
        x = usual - min(drop * ((thrust / hover) ** 1.5 - 1), _MOST_SAG * usual)
        return idle + (slope + bend * x) * x

    most = vehicle.motor_max
    if "motor_max" not in given:
        most = float(brentq(lambda x: full_thrust(x) - x, hover, 1.001 * full_thrust(hover)))  # type: ignore
    load = (most / hover) ** 1.5
    drop = min(drop, _MOST_SAG * usual / (load - 1))
    return replace(
        vehicle,
        motor_min=vehicle.motor_min if "motor_min" in given else max(idle, 0.0),
        motor_max=most,
        battery_voltage=usual + drop,
        battery_sag=drop * load,
    )


def _voltage_drop(vehicle: Vehicle, sensors: Sensors, flights: Sequence[Samples]) -> float:
    """Return the voltage that the power of a hover costs, apart from the slow discharge."""
    if sensors.voltage is None:
        return 0.0
    changes = []
    for flight in flights:
        assert flight.voltage is not None
        still = replace(flight, velocity=0 * flight.velocity, rate=0 * flight.rate)
        lift = loads(vehicle, sensors, still, np.flatnonzero(flight.usable), False)[0][:, 2]
        both = np.column_stack([(lift / GRAVITY) ** 1.5, flight.voltage[flight.usable]])
        quick, slow = (
            gaussian_filter1d(both, min(width / flight.step, len(both)), axis=0)
            for width in (0.1, 2.0)
        )
        changes.append(quick - slow)
    power, volts = np.vstack(changes).T
    if power.std() < _LEAST_LOAD_CHANGE:
        return 0.0
    drop = -sensors.sag_gain * (power @ volts) / (power @ power)
    return float(np.clip(drop, 0, _MOST_SAG * sensors.voltage))
