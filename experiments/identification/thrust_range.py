"""The rotors' range of thrust, and the battery that narrows it."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import brentq

from ...core import Vehicle
from ...core.vehicle import GRAVITY
from .readings import Sensors, loads
from .robust_fit import Values
from .samples import Samples

_LEAST_LOAD_CHANGE = 0.01  # of the power in a hover
_STRETCHES = 12
_MOST_SAG = 0.25  # of the usual voltage, between no load and a hover, or a hover and full load


def with_flown_range(
    vehicle: Vehicle, flights: Sequence[Samples], given: Collection[str]
) -> Vehicle:
    """Return a vehicle without a thrust curve, with the most thrust that was flown."""
    speeds = np.vstack([x.speed[x.usable] for x in flights if x.speed is not None])
    seen = vehicle.rotor_constant * float(np.percentile(speeds, 99.9)) ** 2
    most = vehicle.motor_max if "motor_max" in given else max(seen, vehicle.motor_max)
    return replace(vehicle, motor_max=most)


def curve_range(vehicle: Vehicle, drop: float, given: Collection[str]) -> Values:
    """Return the fields that follow from the thrust curve, and from a hover's `drop` in voltage."""
    hover, (idle, slope, bend) = vehicle.mass * GRAVITY / 4, vehicle.thrust_curve
    usual = vehicle.battery_voltage

    def full_thrust(thrust: float) -> float:
        x = usual - min(drop * ((thrust / hover) ** 1.5 - 1), _MOST_SAG * usual)
        return idle + (slope + bend * x) * x

    most = vehicle.motor_max
    if "motor_max" not in given:
        most = float(brentq(lambda x: full_thrust(x) - x, hover, 1.001 * full_thrust(hover)))  # type: ignore
    load = (most / hover) ** 1.5
    drop = min(drop, _MOST_SAG * usual / (load - 1))
    return {
        "motor_min": vehicle.motor_min if "motor_min" in given else max(idle, 0.0),
        "motor_max": most,
        "battery_voltage": usual + drop,
        "battery_sag": drop * load,
    }


def voltage_drop(
    vehicle: Vehicle, sensors: Sensors, flights: Sequence[Samples]
) -> tuple[float, float]:
    """Return the voltage that a hover's power costs, apart from the discharge, and its error."""
    if sensors.voltage is None:
        return 0.0, 0.0
    changes, most = [], _MOST_SAG * sensors.voltage
    # Else the voltmeter's noise would be on both sides.
    quiet = replace(sensors, sag_gain=0.0)
    for flight in flights:
        assert flight.voltage is not None
        still = replace(flight, velocity=0 * flight.velocity, rate=0 * flight.rate)
        rows = np.flatnonzero(flight.usable)
        lift = loads(vehicle, quiet, still, rows, flight.speed is not None)[0][:, 2]
        both = np.column_stack([(lift / GRAVITY) ** 1.5, flight.voltage[rows]])
        quick, slow = (
            gaussian_filter1d(both, min(width / flight.step, len(both)), axis=0)
            for width in (0.1, 2.0)
        )
        changes.append(quick - slow)
    power, volts = np.vstack(changes).T
    if power.std() < _LEAST_LOAD_CHANGE:
        return 0.0, most / 2
    drop = -(power @ volts) / (power @ power)
    # Rows are like their neighbours, so the error is judged from whole stretches.
    pulls = [x.sum() for x in np.array_split(power * (volts + drop * power), _STRETCHES)]
    error = 1.2 * np.linalg.norm(pulls) / (power @ power)  # Student's t, for so few
    # The thrust curve has taken up the part that the fit did not count, which is thus in doubt.
    drop, error = sensors.load_gain * drop, np.hypot(error, (1 - sensors.load_gain) * drop)
    return float(np.clip(drop, 0, most)), float(min(error, most / 2))
