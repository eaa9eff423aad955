"""The rotational model: which rotor is where, the inertia, and the rotors' yaw moment and height.

Both sides of Euler's equation pass the same band filter. Slow moments, from a centre of mass off
the middle or from air that the model lacks, then drop out, and so does the gyroscope's noise.
What is left of such moments the autopilot cancels: the rotors push, nothing turns, and the vehicle
seems heavy. So the band is the one in which the rotors explain the most.
"""

import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

from ...core import Vehicle
from ...core.arrays import Floats
from .readings import Sensors, loads
from .robust_fit import Solution, Unknown, Values, solve
from .samples import Samples

# s, the widths of two Gaussians whose difference passes about 1 to 5, 3 to 9, and 5 to 13 Hz
_BANDS = (0.025, 0.2), (0.016, 0.06), (0.01, 0.03)
_LEAST_EXPLAINED = 0.5  # of an axis's angular acceleration, for its fit to be kept
_WELL_EXPLAINED = 0.05  # what may be left before a quicker band, with less of yaw, is tried
_LEAST_TURNING = 0.05  # rad/s²
_MOST_ROWS = 20_000


class RotationFit(NamedTuple):
    """What the logs tell of rotation.

    Attributes:
        explained: the share of the filtered angular acceleration about each axis that is fitted.
        order: as in `Sensors`, or None if roll or pitch is not explained.
        fields: those of `Vehicle` that were found.
        unknowns, solution: the numbers behind them.
        frequency: the middle of the band that they come from, rad/s.
    """

    explained: tuple[float, ...]
    order: tuple[int, ...] | None
    fields: dict[str, Any]
    unknowns: dict[str, Unknown]
    solution: Solution
    frequency: float = 0.0


def fit_rotation(
    vehicle: Vehicle,
    sensors: Sensors,
    flights: Sequence[Samples],
    by_speed: bool,
    given: Collection[str],
) -> RotationFit:
    """Fit what is not given. The arm is taken as it is: logs tell only its ratio to the inertia."""
    step = max(x.step for x in flights)
    best = _fit_band(vehicle, sensors, flights, by_speed, given, _BANDS[0], None)
    for band in (x for x in _BANDS[1:] if step <= 1.05 * x[0]):
        if (left := 1 - min(best.explained[:2])) < _WELL_EXPLAINED:
            break
        other = _fit_band(vehicle, sensors, flights, by_speed, given, band, best.order)
        if 1 - min(other.explained[:2]) < left:
            best = other
    return best


def _fit_band(
    vehicle: Vehicle,
    sensors: Sensors,
    flights: Sequence[Samples],
    by_speed: bool,
    given: Collection[str],
    band: tuple[float, float],
    order: tuple[int, ...] | None,
) -> RotationFit:
    filtered = partial(_filtered, flights, band)
    turning = filtered([x.angular_acceleration for x in flights])
    if len(turning) < 100 or turning[:, :2].std(axis=0).min() < _LEAST_TURNING:
        return RotationFit((0.0, 0.0, 0.0), None, {}, {}, Solution({}, {}))

    def moments(body: Vehicle, order: tuple[int, ...]) -> list[Floats]:
        seen = replace(sensors, order=order)
        return [x.blurred(loads(body, seen, x, np.arange(len(x.t)), by_speed)[1]) for x in flights]

    def likeness(order: tuple[int, ...]) -> float:
        moment = filtered(moments(vehicle, order))
        size = np.linalg.norm(moment, axis=0) * np.linalg.norm(turning, axis=0)
        return float(np.sum((np.sum(moment * turning, axis=0) / np.maximum(size, 1e-300))[:2]))

    order = order or max(itertools.permutations(range(4)), key=likeness)
    # The moment is all but linear in the rotors' height and yaw moment, so the kernel runs once
    # for each, and not at every step of the fit.
    level = replace(vehicle, rotor_height=0.0)
    step, own = 0.1 * vehicle.arm, moments(level, order)
    rates = _rates_of(flights, own)
    plain, quickening, bending = map(filtered, (own, rates, _rates_of(flights, rates)))
    raised = filtered(moments(replace(level, rotor_height=step), order)) - plain
    twisted = filtered(moments(replace(level, yaw_moment=2 * level.yaw_moment), order))
    twisted -= plain
    products = filtered([x.blurred(x.rate[:, [1, 2, 0]] * x.rate[:, [2, 0, 1]]) for x in flights])
    # A vehicle whose rotors spin the other way is our mirror image, and flies alike.
    spin = 1 if twisted[:, 2] @ turning[:, 2] >= 0 else -1

    def inertia(values: Values) -> Floats:
        if "inertia" in given:
            return np.array(vehicle.inertia)
        x, y = values["inertia_x"], values["inertia_y"]
        return np.array([x, y, values["flatness"] * (x + y)])

    def misses(values: Values) -> Floats:
        j, yaw = inertia(values), values.get("yaw_moment", vehicle.yaw_moment) / vehicle.yaw_moment
        moment = plain + values.get("rotor_height", vehicle.rotor_height) / step * raised
        moment += (spin * yaw - 1) * twisted
        # The gyroscope's clock is not the rotors', and a rotor that speeds up twists the body.
        moment += quickening * [values["lead"], values["lead"], spin * values["reaction"]]
        moment += bending * [1, 1, 0] * values["lead"] ** 2 / 2
        return (moment - (j[[2, 0, 1]] - j[[1, 2, 0]]) * products) / j - turning

    def balanced(values: Values) -> Floats:
        """Blame both sides alike. Misses in turning alone shrink as the inertia grows."""
        yaw = values.get("yaw_moment", vehicle.yaw_moment) / vehicle.yaw_moment
        return misses(values) * np.sqrt(inertia(values) / vehicle.inertia / [1, 1, yaw])

    unknowns = _unknowns(vehicle, given)
    found = solve(balanced, unknowns)
    left = np.mean(misses(found.values) ** 2, axis=0) / np.maximum(
        np.mean(turning**2, axis=0), 1e-9
    )
    explained = tuple(np.maximum(1 - left, 0).tolist())
    if min(explained[:2]) < _LEAST_EXPLAINED:
        return RotationFit(explained, None, {}, {}, Solution({}, {}))
    if explained[2] < _LEAST_EXPLAINED:
        unknowns.pop("yaw_moment", None)
        if flatness := unknowns.pop("flatness", None):
            found.values["flatness"] = flatness.typical
    fields: dict[str, Any] = {"inertia": tuple(inertia(found.values).tolist())}
    fields |= {x: found.values[x] for x in ("yaw_moment", "rotor_height") if x in unknowns}
    # Blaming either side alone gives the ends of what the misses leave open.
    x, y, z = (math.log(max(share, 0.01)) / -2 for share in explained)
    # Yaw tells only the ratio of its two terms; their size shows in roll and pitch.
    size = math.hypot(x, y)
    shares = {"inertia_x": x, "inertia_y": y, "flatness": size, "yaw_moment": math.hypot(size, z)}
    for name in shares.keys() & found.errors.keys():
        found.errors[name] = math.hypot(found.errors[name], shares[name] * found.values[name])
    if "rotor_height" in unknowns:
        # The height acts through a small part of the moment, which the misses may outweigh.
        left = np.linalg.norm((misses(found.values) * inertia(found.values))[:, :2])
        doubt = 0.25 * step * left / max(np.linalg.norm(raised[:, :2]), 1e-300)
        doubt = min(float(doubt), unknowns["rotor_height"].spread)
        found.errors["rotor_height"] = math.hypot(found.errors["rotor_height"], doubt)
    return RotationFit(
        explained, order, fields, unknowns, found, 1.5 / math.sqrt(band[0] * band[1])
    )


def _unknowns(typical: Vehicle, given: Collection[str]) -> dict[str, Unknown]:
    (x, y, z), yaw, arm = typical.inertia, typical.yaw_moment, typical.arm
    fields = {
        "inertia": {
            "inertia_x": Unknown(x, x, x / 10, 30 * x),
            "inertia_y": Unknown(y, y, y / 10, 30 * y),
            # No body has more about z than about x and y together, which a flat one has.
            "flatness": Unknown(min(z / (x + y), 1), 0.1, 0.4, 1),
        },
        "yaw_moment": {"yaw_moment": Unknown(yaw, yaw, yaw / 10, 20 * yaw)},
        "rotor_height": {"rotor_height": Unknown(0, 0.2 * arm, -arm, arm)},
    }
    unknowns = {"lead": Unknown(0, 0.01, -0.04, 0.04), "reaction": Unknown(0, 0.05, -0.04, 0.5)}
    return unknowns | {
        k: x for name in fields if name not in given for k, x in fields[name].items()
    }


def _rates_of(flights: Sequence[Samples], signals: Sequence[Floats]) -> list[Floats]:
    return [np.gradient(signal, x.t, axis=0) for x, signal in zip(flights, signals, strict=True)]


def _filtered(
    flights: Sequence[Samples], widths: tuple[float, float], signals: Sequence[Floats]
) -> Floats:
    """Return the band of each flight's (n, 3) signal, in rows well away from unusable ones."""
    parts = []
    for flight, signal in zip(flights, signals, strict=True):
        narrow, wide = (min(width / flight.step, len(signal)) for width in widths)
        stride = max(int(narrow / 2), 1)
        smooth = gaussian_filter1d(signal, narrow, axis=0)[::stride]
        band = smooth - gaussian_filter1d(smooth, wide / stride, axis=0)
        clear = minimum_filter1d(flight.usable, 2 * int(2 * narrow) + 1, mode="constant")
        parts.append(band[clear[::stride] > 0])
    rows = np.vstack(parts)
    return rows[:: len(rows) // _MOST_ROWS + 1]
