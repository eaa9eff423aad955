"""When a logged vehicle was on the ground. The ground's height need not be known."""

import numpy as np
from scipy.ndimage import label, maximum_filter1d, minimum_filter1d

from ...core.arrays import Bools, Floats

CLEAR = 0.3  # m above where it stood, at which a take-off ends and a landing begins
_REST, _STILL = 0.5, 0.1  # s and m: no vehicle with idle rotors stays so long at one height
_IDLE = 0.6  # of the rotors' level aloft


def on_ground(t: Floats, position: Floats, rotors: Floats | None, wanted_z: Floats) -> Bools:
    """Tell the (n,) rows in which a vehicle stands, lifts off or touches down.

    Args:
        rotors: (n, k) speeds or commands, if the log has either.
        wanted_z: (n,) the height that was asked for, or NaN.
    """
    z = position[:, 2]
    climb, ground = float(np.ptp(z)), np.zeros(len(t), bool)
    if climb < CLEAR:
        return ground
    width = int(np.clip(_REST / np.median(np.diff(t)), 2, len(t))) | 1
    moved = maximum_filter1d(position, width, axis=0) - minimum_filter1d(position, width, axis=0)
    level = np.full(len(t), np.nan) if rotors is None else np.abs(rotors).mean(axis=1)
    aloft = level[(z > z.min() + climb / 2) & (level > 0)]
    if len(aloft):
        idle = (level < _IDLE * np.median(aloft)) & (moved[:, 2] < _STILL)
        resting = minimum_filter1d(idle, width // 2 | 1) > 0
    else:
        resting = _waiting(z, moved.max(axis=1) < _STILL / 4, wanted_z)
    if not resting.any():
        return ground
    band = min(CLEAR, climb / 2)
    for height in np.unique(np.round(z[resting], 1))[:100]:
        here = resting & (np.abs(z - height) <= 0.051)
        floor = np.median(z[here])
        here[-1] |= abs(z[-1] - floor) < _STILL  # a log may end as the vehicle touches down
        ground |= _spells(np.abs(z - floor) < band, here)
    return ground


def _waiting(z: Floats, still: Bools, wanted_z: Floats) -> Bools:
    """Without rotors: still at the lowest height as the log begins or ends, and not hovering."""
    ends = np.zeros(len(z), bool)
    ends[[0, -1]] = True
    unasked = ~(np.abs(wanted_z - z) < CLEAR) | (np.abs(z) < _STILL)
    return _spells(still & (z < z.min() + _STILL), ends) & unasked


def _spells(rows: Bools, seeds: Bools) -> Bools:
    """Return the unbroken runs of `rows` that hold any of the `seeds`."""
    numbers = np.zeros(len(rows), np.int32)
    label(rows, output=numbers)
    return rows & np.isin(numbers, np.unique(numbers[seeds]))
