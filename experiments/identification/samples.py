"""A log as a fit needs it: in the body frame, without holes or spikes, and its airborne rows."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import (
    correlate1d,
    gaussian_filter1d,
    maximum_filter1d,
    median_filter,
    uniform_filter1d,
)
from scipy.spatial.transform import Rotation

from ...core import InputError
from ...core.arrays import Floats
from ...core.checks import show
from ...core.files.user_files import PathLike
from ...core.vehicle import GRAVITY
from ...sim import FlightLog
from ..exchange import RealFlight, read_flight
from ..exchange.jumps import find_jumps
from ..exchange.notes import warn
from .commands import FineCommands, fine_commands, load_voltage

Log: TypeAlias = PathLike | RealFlight | FlightLog
Mask: TypeAlias = NDArray[np.bool_]

_SMOOTHING = 0.008  # s, before a derivative
_SPIKE = 0.05  # s; a rotor cannot change by half of its usual speed and back within this
_SETTLING = 0.3  # s on both sides of a spell on the ground
_STEADY = 3.0  # s; longer than a manoeuvre, shorter than a discharge
_STILL = 0.3  # m/s
_LARGEST = 1e6  # no reading in SI units is; loggers mark missing ones so


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples:
    """One flight, with finite values in each of its n rows. Vectors are in the body frame.

    Attributes:
        velocity: (n, 3) through the air, m/s. A real log's air is taken to be still.
        rate, angular_acceleration: (n, 3) rad/s and rad/s².
        force: (n, 3) specific force, m/s²; from the velocities if the log has no accelerometer.
        speed, command: (n, 4) of the rotors, in the log's order; rad/s, and 0 to 1.
        fine: the commands between the rows too.
        voltage, steady_voltage: (n,) as logged, and over some seconds; V.
        load_voltage: (n,) the part of their difference that the commands explain, V.
        derivatives: how many were taken on the way to the angular acceleration.
        sound: (n,) rows in which nothing was missing or a spike.
        usable: (n,) those of them that are in the air.
    """

    name: str
    simulated: bool
    t: Floats
    velocity: Floats
    rate: Floats
    angular_acceleration: Floats
    force: Floats
    speed: Floats | None
    command: Floats | None
    voltage: Floats | None
    steady_voltage: Floats | None
    load_voltage: Floats | None
    fine: FineCommands | None
    derivatives: int
    sound: Mask
    usable: Mask

    @property
    def step(self) -> float:
        """The usual time between rows, s."""
        return _step(self.t)

    def blurred(self, values: Floats) -> Floats:
        """Return (n, k) values as smooth as differencing has left the angular acceleration."""
        for _ in range(self.derivatives):
            # A central difference is the mean over two steps, which is Simpson's rule.
            values = _smoothed(self.t, correlate1d(values, np.array([1, 4, 1]) / 6, axis=0))
        return values


def read_samples(log: Log, *, to_fit: bool = True, **reading: str | None) -> Samples:
    """Read a real log, a simulated `flight.npz` or its run folder, or take either as an object."""
    name, flight = _opened(log, reading)
    wind = flight.wind if isinstance(flight, FlightLog) else None
    flight = _as_real(flight) if isinstance(flight, FlightLog) else flight
    t, sound = flight.t, np.ones(len(flight.t), bool)

    def filled(values: Floats | None) -> Floats | None:
        if values is None:
            return None
        columns = values.reshape(len(t), -1)
        known = abs(columns) < _LARGEST
        if not known.any(axis=0).all():
            return None
        sound[~known.all(axis=1)] = False
        mended = [np.interp(t, t[k], x[k]) for x, k in zip(columns.T, known.T, strict=True)]
        return np.column_stack(mended).reshape(values.shape)

    speed = filled(_without_spikes(t, _of_four(name, flight.rotor_speed)))
    command = filled(_of_four(name, flight.command))
    if speed is None and command is None:
        raise InputError(
            f"{name} has neither rotor speeds nor motor commands; log either, in a CSV file as "
            "rotor1 to rotor4 (rad/s) or command1 to command4 (0 to 1)"
        )
    if command is not None and np.percentile(command, 90) > 1.05:
        raise InputError(f"{name} has motor commands of up to {command.max():g}; scale them to 0-1")
    if (quaternions := filled(_continuous(flight.quaternion_xyzw))) is None:
        raise InputError(f"{name} has no attitude; log it, in a CSV file as qx, qy, qz and qw")
    attitude = Rotation.from_quat(quaternions)
    if (velocity := filled(flight.velocity)) is None:
        jumps = find_jumps(t, flight.position)
        velocity = _derivative(t, jumps.mended)
        if to_fit and len(jumps.t):
            warn(name, [f"its velocity is taken from positions, without {jumps.described('m')}"])
    derivatives = 1
    if (rate := filled(flight.body_rate)) is None:
        turns = (attitude[:-1].inv() * attitude[1:]).as_rotvec()
        rate = _derivative(t, np.cumsum(np.vstack([np.zeros(3), turns]), axis=0))
        derivatives = 2
    if (force := filled(flight.specific_force)) is None:
        exact = wind is not None
        change = np.gradient(velocity, t, axis=0) if exact else _derivative(t, velocity)
        force = attitude.apply(change + np.array([0, 0, GRAVITY]), inverse=True)
        if to_fit and not exact:
            warn(name, ["it has no accelerometer, so the force is taken from its motion"])
    volts = flight.voltage
    volts = None if command is None or volts is None else filled(np.where(volts > 0, volts, np.nan))
    rotors = command if speed is None else speed
    assert rotors is not None
    level = rotors.mean(axis=1)
    usable = sound & _airborne(t, velocity, force[:, 2], level)
    steady, loaded = None, None
    if volts is not None and command is not None:
        steady = _steady(t, volts, level)
        loaded = load_voltage(t, command, volts, usable, lambda x: x - _steady(t, x, level))
    return Samples(
        name=name,
        simulated=wind is not None,
        t=t,
        velocity=attitude.apply(velocity - (0.0 if wind is None else wind), inverse=True),
        rate=rate,
        angular_acceleration=_derivative(t, rate),
        force=force,
        speed=speed,
        command=command,
        voltage=volts,
        steady_voltage=steady,
        load_voltage=loaded,
        fine=None if command is None else fine_commands(t, command),
        derivatives=derivatives,
        sound=sound,
        usable=usable,
    )


def _opened(log: Log, reading: dict[str, str | None]) -> tuple[str, RealFlight | FlightLog]:
    if isinstance(log, RealFlight):
        return log.name, log
    if isinstance(log, FlightLog):
        return "simulated flight", log
    if not isinstance(log, str | os.PathLike):
        raise InputError(f"a log must be a path, a RealFlight or a FlightLog, not {show(log)}")
    if os.path.isfile(inside := Path(log, "flight.npz")):
        return os.fspath(log), FlightLog.load(inside)
    if Path(log).suffix.lower() == ".npz":
        return os.fspath(log), FlightLog.load(log)
    flight = read_flight(log, **reading)
    for found in flight.disagreements:
        if found.signals != ("setpoint",):  # a fit does not use those
            warn(log, [str(found)])
    return os.fspath(log), flight


def _as_real(log: FlightLog) -> RealFlight:
    """Return what the simulated vehicle would have logged. Its commands are shares of thrust."""
    return RealFlight(
        t=log.t,
        position=log.position,
        setpoint=np.full_like(log.position, np.nan),
        velocity=log.velocity,
        quaternion_xyzw=log.quaternion_xyzw,
        body_rate=log.body_rate,
        rotor_speed=np.sqrt(np.maximum(log.motor_thrust, 0) / log.vehicle.rotor_constant),
        command=log.motor_command / log.vehicle.motor_max,
    )


def _step(t: Floats) -> float:
    return float(np.median(np.diff(t)))


def _rows(t: Floats, duration: float) -> int:
    return min(round(duration / _step(t)), len(t))


def _derivative(t: Floats, values: Floats) -> Floats:
    return _smoothed(t, np.gradient(values, t, axis=0))


def _smoothed(t: Floats, values: Floats) -> Floats:
    width = min(_SMOOTHING / _step(t), len(t))
    return gaussian_filter1d(values, max(width, 0.1), axis=0)


def _steady(t: Floats, volts: Floats, level: Floats) -> Floats:
    """Smooth the voltage over the rows in which the rotors run; an idle battery reads higher."""
    weight = (level > 0.5 * np.percentile(level, 99)) + 1e-6
    width = max(_rows(t, _STEADY), 1)
    both = np.column_stack([weight * volts, weight])
    for _ in range(3):  # nearly a Gaussian, at a cost that its width does not raise
        both = uniform_filter1d(both, 2 * width + 1, axis=0)
    return both[:, 0] / both[:, 1]


def _of_four(name: str, rotors: Floats | None) -> Floats | None:
    """Drop the outputs that never change, such as an autopilot's spare ones, to leave four."""
    if rotors is None or not (rotors > 0).any():
        return None
    if rotors.shape[1] > 4:
        rotors = rotors[:, np.fmax.reduce(rotors) > np.fmin.reduce(rotors)]
    if (count := rotors.shape[1]) != 4:
        raise InputError(f"{name} has {count} rotors; give the log of a quadrotor")
    return rotors


def _continuous(quaternions: Floats | None) -> Floats | None:
    """Keep q from jumping to −q, so that holes can be bridged. Rows far from unit are holes."""
    if quaternions is None:
        return None
    length = np.linalg.norm(np.clip(quaternions, -9, 9), axis=1)
    known, result = abs(length - 1) < 0.5, np.full_like(quaternions, np.nan)
    kept = quaternions[known]
    flips = np.where(np.sum(kept[1:] * kept[:-1], axis=1) < 0, -1, 1)
    kept[1:] *= np.cumprod(flips)[:, None]
    result[known] = kept
    return result


def _without_spikes(t: Floats, speed: Floats | None) -> Floats | None:
    """Return rotor speeds with NaN for those that no rotor can have had."""
    if speed is None:
        return None
    speed = np.where(abs(speed) < _LARGEST, abs(speed), np.nan)  # some logs sign them by spin
    plain = np.nan_to_num(speed)
    smooth = median_filter(plain, (max(_rows(t, _SPIKE) | 1, 5), 1), mode="mirror")
    common = np.median(smooth, axis=1)
    high = np.percentile(common[common > 0], 99) if common.any() else 0.0
    usual = np.median(common[common >= 0.3 * high])
    spikes = (abs(plain - smooth) > 0.4 * usual) | (plain > 1.7 * high)
    # A filter in the logger spreads a spike over its neighbours.
    spikes = maximum_filter1d(spikes & ~np.isnan(speed), 2 * _rows(t, 0.01) + 1, axis=0)
    return np.where(spikes, np.nan, speed)


def _airborne(t: Floats, velocity: Floats, lift: Floats, level: Floats) -> Mask:
    """Tell where the rotors carry the vehicle. The ground's height need not be known.

    On the ground or in a hand, it feels its weight while the rotors' `level` is too low for that.
    """
    running = (level > 0.3 * np.percentile(level, 99)) & (abs(lift) > 0.5 * GRAVITY)
    moving = np.linalg.norm(velocity, axis=1) > _STILL
    if not (flying := running & moving).any():
        return np.zeros(len(t), bool)
    hover = np.median(level[flying] * np.sqrt(GRAVITY / abs(lift[flying])))
    carried = (level < np.where(moving, 0.3, 0.85) * hover) & (abs(lift) > 0.8 * GRAVITY)
    carried = median_filter(carried, _rows(t, 0.2) | 1, mode="mirror")
    return maximum_filter1d(carried, 2 * _rows(t, _SETTLING) + 1) == 0
