"""From logs to a model: the force, then rotation, then the force again, and its trial."""

import os
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import InputError, Vehicle
from ...core.checks import choice, number, show
from ...core.progress import progress
from ...core.vehicle import GRAVITY
from ...sim import FlightLog
from ..exchange import RealFlight
from ..exchange.notes import warn
from .force_fit import ForceFit, airborne, cross_validate
from .model import IdentifiedModel, Trial
from .parameters import BATTERY, DRIVE, GIVEN, Frame, force_unknowns, typical_vehicle
from .readings import sensors_of
from .robust_fit import Solution
from .rotation_fit import fit_rotation
from .samples import Log, Samples, read_samples
from .thrust_range import curve_range, voltage_drop, with_flown_range
from .uncertainty import (
    inherited,
    judged,
    judged_range,
    judged_rotation,
    moment_error,
    unfitted,
    widened,
    with_flattening,
)

_LEAST_TIME, _LEAST_ROWS = 1.0, 50  # in the air, of each log; s


def identify(
    paths: Log | Iterable[Log],
    *,
    mass: float,
    topic: str | None = None,
    frame: str | None = None,
    time_unit: str | None = None,
    **given: Any,
) -> IdentifiedModel:
    """Fit a vehicle to logs of its flights in still air, from rotor speeds or motor commands.

    Args:
        paths: what `read_flight` reads or returns, simulated flights, or their run folders.
        mass: as flown, kg.
        topic, frame, time_unit: as `read_flight` takes them.
        given: fields of `Vehicle` that are known: `arm`, `radius`, `inertia`, `yaw_moment`,
            `rotor_height`, `ground_effect_radius`, `motor_min`, `motor_max`, `motor_lag` and
            `command_delay`. The others of these are fitted, or else scaled to the mass.
    """
    for name in given:
        choice("known field of the vehicle", name, GIVEN)
    base = typical_vehicle(number("mass", mass, least=1e-3, most=1e3), given)
    flights = _read(paths, topic=topic, frame=frame, time_unit=time_unit)
    fit, drive = _force_fits(base, flights, given)
    stretches = airborne(flights)
    start = {name: x.typical for name, x in fit.unknowns.items()}
    start |= {name: getattr(base, name) for name in given if name in start}
    with progress("Fitting", 4) as advance:
        values = fit.solve(stretches, start).values
        advance(1)
        airframe = fit.frame
        rotation = fit_rotation(
            airframe.vehicle(values), sensors_of(airframe, values), flights, fit.by_speed, given
        )
        airframe = replace(airframe, base=replace(base, **rotation.fields), order=rotation.order)
        fit = replace(fit, frame=airframe)
        advance(1)
        force = fit.solve(stretches, values, rounds=1)
        driven = replace(fit, free=drive).solve_drive(stretches, force.values) if drive else force
        driven = inherited(driven, force) if drive else driven
        values = driven.values
        advance(1)
        held_out, scatter = cross_validate(fit, stretches, values)
        advance(1)
    force, driven = (widened(x, scatter, flights) for x in (force, driven))
    vehicle, sensors = airframe.vehicle(values), sensors_of(airframe, values)
    errors = with_flattening(force.errors | driven.errors, flights)
    found = judged(fit.unknowns, Solution(values, errors))
    share = moment_error(airframe, force, flights, rotation.frequency)
    found |= judged_rotation(rotation, share, given)
    if airframe.commanded:
        drop = voltage_drop(vehicle, sensors, flights)
        vehicle = replace(vehicle, **curve_range(vehicle, drop[0], given))
        found |= judged_range(airframe, driven, flights, drop, given)
    else:
        vehicle = with_flown_range(vehicle, flights, given)
    estimates = {name: x.estimate for name, x in found.items()}
    for name, estimate in unfitted(vehicle, values["hover_speed"], given).items():
        estimates.setdefault(name, estimate)
    trials = [
        Trial(
            name=flight.name,
            simulated=flight.simulated,
            t=flight.t[rows],
            velocity=flight.velocity[rows],
            measured=flight.force[rows],
            fitted=fitted,
            held_out=unseen,
            on_ground=int(np.sum(flight.sound & ~flight.usable)),
            faulty=int(np.sum(~flight.sound)),
        )
        for (flight, rows), fitted, unseen in zip(
            stretches, fit.predict(values, stretches), held_out, strict=True
        )
    ]
    return IdentifiedModel(
        vehicle=vehicle,
        sensors=sensors,
        estimates=estimates,
        intervals={name: x.interval for name, x in found.items()},
        trials=tuple(trials),
        by_speed=fit.by_speed,
        rotation_explained=rotation.explained,
    )


def _read(paths: Log | Iterable[Log], **reading: Any) -> list[Samples]:
    """Read the logs, and keep those with enough flight in them."""
    if isinstance(paths, str | os.PathLike | RealFlight | FlightLog):
        paths = [paths]
    if not isinstance(paths, Iterable) or not (logs := list(paths)):
        raise InputError(f"give one or more logs to identify a vehicle from, not {show(paths)}")
    flights, short = list[Samples](), list[str]()
    for flight in (read_samples(log, **reading) for log in logs):
        _check_force(flight)
        if flight.usable.sum() < max(_LEAST_ROWS, _LEAST_TIME / flight.step):
            short.append(flight.name)
        elif any(np.array_equal(flight.force, x.force) for x in flights):
            # It would be fitted while its twin is held out.
            warn(flight.name, ["it repeats an earlier log, and is left out"])
        else:
            flights.append(flight)
    lack = f"less than {_LEAST_TIME:g} s or {_LEAST_ROWS} rows of flight with the rotors running"
    if not flights:
        raise InputError(f"{short[0]} has {lack}; give a log in which the vehicle flies about")
    for name in short:
        warn(name, [f"it has {lack}, and is left out"])
    return flights


def _check_force(flight: Samples) -> None:
    lift = float(np.median(flight.force[:, 2]))
    if not 0.5 * GRAVITY < lift < 8 * GRAVITY:
        raise InputError(
            f"{flight.name} has a usual specific force of {lift:.3g} along the body's z axis; "
            "give it in m/s² with z up, so that a hover reads +9.81"
        )


def _force_fits(
    base: Vehicle, flights: Sequence[Samples], given: Collection[str]
) -> tuple[ForceFit, set[str]]:
    """Return the main fit, and what is left to a fit from commands if that one is from speeds."""
    speeds = [x.speed[x.usable] for x in flights if x.speed is not None]
    commands = [x.command[x.usable] for x in flights if x.command is not None]
    volts = [x.voltage[x.usable] for x in flights if x.voltage is not None]
    by_speed, commanded = len(speeds) == len(flights), len(commands) == len(flights)
    if not (by_speed or commanded):
        odd = next(x.name for x in flights if x.speed is None)
        raise InputError(f"{odd} has only commands, and another log only speeds; fit them apart")
    voltage = float(np.median(np.hstack(volts))) if len(volts) == len(flights) else None
    if volts and voltage is None:
        odd = next(x.name for x in flights if x.voltage is None)
        warn(odd, ["it lacks the battery's voltage, so that of the other logs is not used"])
    lift = np.hstack([x.force[x.usable, 2] for x in flights])
    hovering = np.sqrt(GRAVITY / np.maximum(lift, 1.0))[:, None]
    unknowns = force_unknowns(
        base,
        float(np.median(np.vstack(speeds) * hovering)) if by_speed else None,
        float(np.median(np.vstack(commands) * hovering)) if commanded else 0.5,
    )
    drive = set(DRIVE) - set(given) - (set(BATTERY) if voltage is None else set())
    free = unknowns.keys() - DRIVE
    if not by_speed:
        free = (free - {"hover_speed", "speed_delay"}) | drive
    fit = ForceFit(Frame(base, voltage, commanded), unknowns, free, by_speed)
    return fit, drive if by_speed and commanded else set()
