"""Rotor speeds from ESCs, whose drivers write 0 for a report that did not come."""

from collections.abc import Sequence

import numpy as np

from ....core.arrays import Floats
from .resampling import interpolated
from .topics import Reading, Signal

_BRIEF = 0.5  # s: no rotor stops and starts again within this
_DRIVEN = 0.2  # a command at which any rotor turns


def take_speeds(reading: Reading, escs: Sequence[Signal]) -> None:
    """Add each rotor's (n, 1) speeds in rad/s, in which NaN marks a report known to be missing."""
    t = max((esc.t for esc in escs), key=len)
    columns, lost = [], 0
    for k, esc in enumerate(escs):
        speed = esc.values[:, 0]
        missing = np.isnan(speed) | ((speed == 0) & _turning(reading, escs, k))
        lost += int(missing.sum())
        known = Signal(esc.t[~missing], esc.values[~missing])
        columns.append(interpolated(known, t) if len(known.t) else np.full((len(t), 1), np.nan))
    if lost:
        reading.notes.append(
            f"left out {lost} of {sum(len(esc.t) for esc in escs)} rotor speeds that are stale or "
            "read 0 in flight: an ESC timed out, or its rotor stalled"
        )
    reading.add("rotor_speed", t, np.hstack(columns))


def take_columns(reading: Reading, t: Floats, speeds: Floats) -> None:
    """Do likewise for (n, rotors) speeds that share their times."""
    take_speeds(reading, [Signal(t, column[:, None]) for column in speeds.T])


def _turning(reading: Reading, escs: Sequence[Signal], k: int) -> np.ndarray:
    """Return where the other rotors, its command or its own next reports say that one turns."""
    t, runs = escs[k].t, escs[k].values[:, 0] > 0
    others = np.hstack([interpolated(esc, t) for esc in escs if esc is not escs[k]])
    turning = (others > 0).sum(axis=1) >= 2
    if command := reading.signals.get("command"):
        turning |= interpolated(command, t)[:, k] > _DRIVEN
    last = np.maximum.accumulate(np.where(runs, t, -np.inf))
    following = np.minimum.accumulate(np.where(runs, t, np.inf)[::-1])[::-1]
    return turning | (following - last <= _BRIEF)
