"""What a log's motor commands were between its rows, and what they did to the battery."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator
from scipy.signal import lfilter

from ...core.arrays import Floats
from ..exchange.precision import scatter

_SLOWEST_LOOP = 0.0125  # s; no autopilot holds a motor's command for longer
_MOST_PARTS = 10
_LAGS = 0.02, 0.08  # s; a mix of the two stands for any usual motor's


class FineCommands(NamedTuple):
    """The (m, 4) commands that hold from each of (m,) times, of which every `parts`th is a row."""

    t: Floats
    command: Floats
    parts: int


def fine_commands(t: Floats, command: Floats) -> FineCommands:
    """Fill in a slow log. Holding its rows would pass half a step off as the motors' delay."""
    parts = min(int(np.ceil(np.median(np.diff(t)) / _SLOWEST_LOOP - 1e-6)), _MOST_PARTS)
    if parts <= 1:
        return FineCommands(t, command, 1)
    fine = np.interp(np.arange((len(t) - 1) * parts + 1) / parts, np.arange(len(t)), t)
    middles = np.append((fine[:-1] + fine[1:]) / 2, t[-1])
    return FineCommands(fine, PchipInterpolator(t, command)(middles), parts)


def unresolved_share(flights: Sequence[tuple[Floats, Floats]]) -> float:
    """Return the share of the changes in (n, k) commands that is too quick for (n,) times.

    A slow log shows such noise as lasting, though the rotors never followed it. The thrust curve
    then seems flatter, by up to this share.
    """
    noise, whole = 0.0, 1e-300
    for t, level in flights:
        whole += len(t) * level.var(axis=0).mean()
        if np.median(np.diff(t)) > _SLOWEST_LOOP:
            noise += len(t) * np.mean(scatter(t, level, 4) ** 2)
    return min(float(noise / whole), 1.0)


def load_voltage(
    t: Floats,
    command: Floats,
    volts: Floats,
    usable: NDArray[np.bool_],
    quick: Callable[[Floats], Floats],
) -> Floats:
    """Return the (n,) part of the `quick` changes in voltage that follows from the commands.

    It is free of the voltmeter's noise, which a fit would shun by denying that the battery sags.
    """
    fine = fine_commands(t, command)
    loads = []
    for lag in _LAGS:
        left = np.exp(-np.median(np.diff(fine.t)) / lag)
        moved = np.asarray(lfilter([0, 1 - left], [1, -left], fine.command - command[0], axis=0))
        speed = command[0] + moved[:: fine.parts]
        loads += [quick(np.mean(speed**power, axis=1)) for power in (1, 3)]
    basis = np.column_stack(loads)
    return basis @ np.linalg.lstsq(basis[usable], quick(volts)[usable], rcond=1e-4)[0]
