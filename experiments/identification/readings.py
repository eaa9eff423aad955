"""What a log's sensors would read: the simulator's loads, seen by an imperfect accelerometer."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...core import InputError, Vehicle
from ...core.aerodynamics import predict_loads
from ...core.arrays import Floats
from .parameters import MOTORS, Frame
from .robust_fit import Values
from .samples import Samples

Rows: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True)
class Sensors:
    """How the logs' sensors differ from perfect ones. None of it belongs to the vehicle.

    Attributes:
        offset: of the accelerometer, m/s².
        tilt: the shares of the force along z that it reads along x and y; about rad.
        place: its position from the centre of mass, m.
        speed_delay: how late rotor speeds act, against their time in the log, s.
        voltage: the usual voltage in flight, V, or None if the fitted logs had none.
        voltage_gain, sag_gain: how much of a slow change in the logged voltage, and of a quick
            one that the load does not explain, shows in the thrust. The latter is often noise.
        motor_gain: each logged motor's response to its command, over the mean of the four.
        order: the logs' columns, from 0, of the front left, rear left, rear right and front right
            rotor; None if the logs do not tell.
        load_gain: how much of the change in voltage that the load explains shows in the thrust.
    """

    offset: tuple[float, ...]
    tilt: tuple[float, ...]
    place: tuple[float, ...]
    speed_delay: float
    voltage: float | None
    voltage_gain: float
    sag_gain: float
    motor_gain: tuple[float, ...]
    order: tuple[int, ...] | None
    load_gain: float = 1.0


def sensors_of(frame: Frame, values: Values) -> Sensors:
    """Return the sensors of fitted values."""
    gains = [values[name] for name in MOTORS]
    return Sensors(
        offset=tuple(values[f"offset_{axis}"] for axis in "xyz"),
        tilt=tuple(values[f"tilt_{axis}"] for axis in "xy"),
        place=tuple(values[f"place_{axis}"] for axis in "xyz"),
        speed_delay=values["speed_delay"],
        voltage=frame.voltage,
        voltage_gain=values["voltage_gain"],
        sag_gain=values["sag_gain"],
        motor_gain=tuple(4 * x / sum(gains) for x in gains),
        order=frame.order,
        load_gain=values["load_gain"],
    )


def loads(
    vehicle: Vehicle, sensors: Sensors, flight: Samples, rows: Rows, by_speed: bool
) -> tuple[Floats, Floats]:
    """Return the specific force and the moment in some rows, from rotor speeds or commands."""
    order = list(sensors.order or range(4))
    # The air that a turn adds at each hub counts only if it is known which rotor is where.
    rate = flight.rate if sensors.order else np.zeros_like(flight.rate)
    if by_speed and flight.speed is not None:
        then = flight.t[rows] - sensors.speed_delay
        speed = np.column_stack([np.interp(then, flight.t, flight.speed[:, n]) for n in order])
        return predict_loads(
            vehicle, flight.velocity[rows], rotor_speed=speed, body_rate=rate[rows]
        )
    if flight.fine is None or not any(vehicle.thrust_curve):
        kind = "rotor speeds" if by_speed else "motor commands"
        raise InputError(f"{flight.name} lacks the {kind} that the model was fitted to; log them")
    voltage = np.full(len(flight.t), sensors.voltage or 1.0)
    steady, loaded = flight.steady_voltage, flight.load_voltage
    if sensors.voltage is not None and flight.voltage is not None:
        assert steady is not None and loaded is not None
        voltage = sensors.voltage + sensors.voltage_gain * (steady - sensors.voltage)
        voltage += sensors.load_gain * loaded
        voltage += sensors.sag_gain * (flight.voltage - steady - loaded)
    # The curve takes their product, and the strongest motor's command must stay within 1.
    gains = np.array(sensors.motor_gain)
    t, command, parts = flight.fine
    force, moment = predict_loads(
        vehicle,
        flight.velocity.repeat(parts, axis=0)[: len(t)],
        command=(command * gains / gains.max())[:, order],
        voltage=(voltage if parts == 1 else np.interp(t, flight.t, voltage)) * gains.max(),
        t=t,
        body_rate=rate.repeat(parts, axis=0)[: len(t)],
    )
    return force[rows * parts], moment[rows * parts]


def specific_force(
    vehicle: Vehicle, sensors: Sensors, flight: Samples, rows: Rows, by_speed: bool
) -> Floats:
    """Return what the accelerometer would read in some rows, m/s²."""
    force, _ = loads(vehicle, sensors, flight, rows, by_speed)
    rate, place = flight.rate[rows], np.array(sensors.place)
    force += flight.angular_acceleration[rows] @ np.cross(np.eye(3), place)
    force += rate * (rate @ place)[:, None] - np.einsum("ij,ij->i", rate, rate)[:, None] * place
    force[:, :2] += force[:, 2:] * sensors.tilt
    return force + sensors.offset
