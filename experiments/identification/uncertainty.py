"""How well the logs fix each number: its error, its interval, and whether it counts as told."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...core import Vehicle
from ...core.vehicle import GRAVITY
from .commands import unresolved_share
from .model import Estimate
from .parameters import GIVEN, Frame
from .robust_fit import Solution, Unknown, Values
from .rotation_fit import RotationFit
from .samples import Samples
from .thrust_range import curve_range

_WIDTH = 2.0  # standard errors on each side, for 95%
_ARM_ERROR = 0.2  # of an arm that is guessed from the mass
_LOOSE_BEND = 0.2
_TIMES = "motor_lag", "command_delay", "speed_delay"
# The share of its value that a number's error must stay under, if it follows from fitted ones.
_TOLD = {"motor_max": 0.1, "battery_voltage": 0.02, "battery_sag": 0.2}


class Judged(NamedTuple):
    """A fitted number, and its 95% interval."""

    estimate: Estimate
    interval: tuple[float, float]


def widened(found: Solution, scatter: Values, flights: Sequence[Samples]) -> Solution:
    """Add to a fit's own errors what it cannot see: how flights differ, and all between rows."""
    errors = {name: max(x, scatter.get(name, 0.0)) for name, x in found.errors.items()}
    # A row may hold what came before it or after, so no time is known to under half a step.
    blur = max(x.step for x in flights) / 2 / _WIDTH
    errors |= {name: math.hypot(errors[name], blur) for name in _TIMES if name in errors}
    return found._replace(errors=errors)


def inherited(drive: Solution, force: Solution) -> Solution:
    """Add the error of a hover's rotor speed to a fit of the commands that took it as exact."""
    share = force.errors["hover_speed"] / force.values["hover_speed"]
    error = math.hypot(drive.errors["hover_command"], share * drive.values["hover_command"])
    return drive._replace(errors=drive.errors | {"hover_command": error})


def judged(unknowns: Mapping[str, Unknown], found: Solution) -> dict[str, Judged]:
    """Call a value told if its error is small beside it, or beside how far vehicles differ."""
    result = {}
    for name in (name for name in unknowns if name in found.errors):
        value, error = found.values[name], found.errors[name]
        _, spread, low, high = unknowns[name]
        told = error < 0.2 * spread or error < min(0.25 * abs(value), 0.7 * spread)
        result[name] = _within(value, error, told, low, high)
    return result


def judged_rotation(
    rotation: RotationFit, share: float, given: Collection[str]
) -> dict[str, Judged]:
    """Judge what rests on the rotors' moment, whose relative error is `share`, and on the arm."""
    values, errors, _ = rotation.solution
    share = math.hypot(share, 0.0 if "arm" in given else _ARM_ERROR)
    errors = {
        name: error if name == "flatness" else math.hypot(error, share * values[name])
        for name, error in errors.items()
        if name not in ("lead", "reaction")
    }
    return judged(rotation.unknowns, Solution(values, errors))


def moment_error(
    frame: Frame, force: Solution, flights: Sequence[Samples], frequency: float
) -> float:
    """Return the relative error of the rotors' moment at a frequency, in rad/s."""
    if "hover_speed" in force.errors:
        return 2 * force.errors["hover_speed"] / force.values["hover_speed"]
    lag = force.values["motor_lag"]
    damped = (frequency * lag) ** 2 / (1 + (frequency * lag) ** 2)
    late = damped * force.errors.get("motor_lag", 0.0) / lag
    return math.hypot(_slope_error(frame, force), _flattening(flights), late)


def _flattening(flights: Sequence[Samples]) -> float:
    """Return the relative error that a slow log's commands leave in the thrust curve's slope."""
    rows = [(x.t[x.usable], x.command[x.usable]) for x in flights if x.command is not None]
    # The force sees only the commands' mean, and a fit to rotor speeds each of them.
    if any(x.speed is None for x in flights):
        rows = [(t, command.mean(axis=1, keepdims=True)) for t, command in rows]
    share = min(unresolved_share(rows), 0.8)
    return share / (1 - share) / _WIDTH


def with_flattening(errors: Values, flights: Sequence[Samples]) -> Values:
    """Widen the errors of the thrust curve, and of the lag, which trades against its slope."""
    if "curve_bend" not in errors:
        return errors
    flat, sizes = _flattening(flights), {"idle_thrust": 1.0, "curve_bend": 1.0, "motor_lag": 0.05}
    return errors | {k: math.hypot(errors[k], flat * x) for k, x in sizes.items() if k in errors}


def _slope_error(frame: Frame, drive: Solution) -> float:
    """Return the relative error of the thrust that a change of command gives, at a hover."""

    def slope(values: Values) -> Values:
        _, c1, c2 = frame.vehicle(values).thrust_curve
        return {"log": math.log(c1 + 2 * c2 * values["hover_command"] * (frame.voltage or 1.0))}

    return _propagated(slope, drive)["log"]


def judged_range(
    frame: Frame,
    drive: Solution,
    flights: Sequence[Samples],
    drop: tuple[float, float],
    given: Collection[str],
) -> dict[str, Judged]:
    """Judge the rotors' range and the battery, which follow from the fit to the commands."""
    (volts, doubt), hover, flat = drop, frame.base.mass * GRAVITY / 4, _flattening(flights)
    # The power behind the drop may be reckoned from the commands.
    doubt = math.hypot(doubt, volts * _slope_error(frame, drive), volts * flat)

    def fields(values: Values, volts: float = volts) -> Values:
        return curve_range(frame.vehicle(values), volts, given)

    errors, moved = _propagated(fields, drive), fields(drive.values, volts + doubt)
    result = {}
    for name, value in fields(drive.values).items():
        error = math.hypot(errors[name], moved[name] - value)
        if name == "motor_max":
            error = math.hypot(error, flat * max(value - hover, hover))
        elif name == "battery_voltage":  # the usual load is only about that of a hover
            error = math.hypot(error, 0.1 * volts)
        if name == "motor_min":
            error = hover * math.hypot(drive.errors["idle_thrust"], flat)
            told = error < max(0.03 * hover, min(0.25 * value, 0.1 * hover))
        else:
            told = error < _TOLD[name] * value
        # Full throttle is far from a hover, so its thrust rests on the curve's bend.
        told &= name != "motor_max" or drive.errors["curve_bend"] < _LOOSE_BEND
        if name not in given and (frame.voltage is not None or name.startswith("motor")):
            result[name] = _within(value, error, told, 0.0, math.inf)
    return result


def unfitted(vehicle: Vehicle, hover_speed: float, given: Collection[str]) -> dict[str, Estimate]:
    """Return the numbers that are given or else assumed, unless they are fitted."""
    estimates = {"hover_speed": Estimate(hover_speed, None, "assumed")}
    for name in (*GIVEN, "battery_sag"):
        if name == "inertia":
            x, y, z = vehicle.inertia
            numbers = {"inertia_x": x, "inertia_y": y, "flatness": z / (x + y)}
        else:
            numbers = {name: getattr(vehicle, name)}
        source = "given" if name in given else "assumed"
        estimates |= {key: Estimate(value, None, source) for key, value in numbers.items()}
    return estimates


def _within(value: float, error: float, told: bool, low: float, high: float) -> Judged:
    interval = max(value - _WIDTH * error, low), min(value + _WIDTH * error, high)
    return Judged(Estimate(value, error, "fitted" if told else "not told"), interval)


def _propagated(function: Callable[[Values], Values], found: Solution) -> Values:
    """Return the standard errors of what follows from a solution, to first order."""
    base, share = function(found.values), 1e-3
    slopes = []
    for name, error in found.errors.items():
        # Neither a time nor a curve's bend may pass its bound, and no time matters here.
        step = 0.0 if name in _TIMES else -share * error if name == "curve_bend" else share * error
        moved = function(found.values | {name: found.values[name] + step})
        slopes.append([(moved[key] - base[key]) * error / (step or 1.0) for key in base])
    variances = np.einsum("ik,ij,jk->k", slopes, found.correlation, slopes)
    return dict(zip(base, np.sqrt(np.maximum(variances, 0)).tolist(), strict=True))
