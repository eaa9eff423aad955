"""Positions that are not the vehicle's: a tracker that has lost it sends zeros, or its last pose.

A vehicle may also rest, at the origin too. What tells the two apart is the jump back to the truth.
"""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....core.arrays import Bools, Floats, Ints
from .topics import Reading, Signal

_NEIGHBOURS = 5  # steps on each side that show how fast the vehicle was
_CATCH_UP = 1.6  # times their length; after one repeated pose, the step is twice as long
_NOISE = 0.002  # m
_ORIGIN = 0.02  # m: zeros that are nearer than this to the path do no harm
_ACCELERATION = 20.0  # m/s²
_DEAD_STOP = 0.5  # m/s, lost within one step
_MOVES_ON = 0.3  # m


def without_dropouts(reading: Reading, position: Signal) -> Signal:
    """Return sorted, finite positions without those from when the body was hidden."""
    count = len(position.t)
    start = position.t[0]
    for find, what in ((_zeros, "are zeros"), (_repeats, "repeat the last one")):
        hidden = find(position)
        if find is _repeats:
            hidden |= _frozen_end(reading, position)
        if hidden.any() and (~hidden).sum() >= 2:
            reading.notes.append(
                f"dropped {hidden.sum()} of {count} positions that {what}, as from a tracker that "
                f"has lost the body, first at {position.t[hidden.argmax()] - start:.2f} s"
            )
            position = Signal(position.t[~hidden], position.values[~hidden], position.resets)
    return position


def _zeros(position: Signal) -> Bools:
    """Mark each stretch at the origin that the vehicle could not have flown to or from."""
    t = position.t
    zero = np.asarray(~position.values.any(axis=1))
    seen = np.flatnonzero(~zero)
    if not zero.any() or len(seen) < 2:
        return np.zeros(len(t), bool)
    speeds = _lengths(position.values[seen]) / np.diff(t[seen])
    first, last = _stretches(zero)
    speed = np.maximum(*_beside(speeds, np.searchsorted(seen, first) - 1))
    jumps = np.zeros(len(first), bool)
    for inside, outside in ((first, first - 1), (last, last + 1)):
        outside = outside.clip(0, len(t) - 1)
        step = np.abs(t[outside] - t[inside])
        reach = _ORIGIN + 2 * speed * step + _ACCELERATION * step**2 / 2
        jumps |= np.linalg.norm(position.values[outside], axis=1) > reach
    return _marked(len(t), first[jumps], last[jumps])


def _repeats(position: Signal) -> Bools:
    """Mark each stretch of one position that ends in a jump to where the vehicle has got to."""
    t = position.t
    lengths = _lengths(position.values)
    moves = np.flatnonzero(lengths)
    first, last = _stretches(lengths == 0)
    ended = last + 1 < len(lengths)
    first = first[ended]
    jump = last[ended] + 1
    if not len(first):
        return np.zeros(len(t), bool)
    # Steps of no length are left out, so that rounded or slowly updated positions show no jump.
    usual = np.maximum(*_beside(lengths[moves], np.searchsorted(moves, jump)))
    step = t[jump + 1] - t[jump]
    period = np.median(np.diff(t))
    reach = _NOISE + _CATCH_UP * usual * np.maximum(step / period, 1) + _ACCELERATION * step**2 / 2
    padded = np.pad(lengths, 1)
    speed = np.maximum(padded[first], padded[jump + 2]) / period
    flown = lengths[jump] < 4 * speed * (t[jump + 1] - t[first])
    resets = np.searchsorted(position.resets, t, "right")
    lost = (lengths[jump] > reach) & flown & (resets[jump] == resets[jump + 1])
    # The first of a stretch was measured, unless that was before the log began.
    return _marked(len(t), (first + (first > 0))[lost], jump[lost])


def _frozen_end(reading: Reading, position: Signal) -> Bools:
    """Mark a dead stop that lasts to the end, if another signal says that the flight went on."""
    t = position.t
    lengths = _lengths(position.values)
    hidden = np.zeros(len(t), bool)
    moves = np.flatnonzero(lengths)
    if len(moves) < _NEIGHBOURS or (stop := moves[-1] + 1) > len(t) - _NEIGHBOURS:
        return hidden
    recent = slice(stop - _NEIGHBOURS, stop)
    speed = float((lengths[recent] / np.diff(t)[recent]).min())
    if speed < max(_DEAD_STOP, _ACCELERATION * (t[stop + 1] - t[stop])):
        return hidden
    if _goes_on(reading.signals, float(t[stop + 1]), float(t[-1])):
        hidden[stop + 1 :] = True
    else:
        reading.notes.append(
            f"the positions stop dead from {speed:.2g} m/s at {t[stop] - t[0]:.2f} s and are kept; "
            "the tracker may have lost the body"
        )
    return hidden


def _goes_on(signals: Mapping[str, Signal], start: float, end: float) -> bool:
    def during(name: str) -> Floats:
        if (signal := signals.get(name)) is None:
            return np.empty((0, 3))
        values = signal.values[(start <= signal.t) & (signal.t <= end)]
        return values[np.isfinite(values).all(axis=1)]

    if len(velocity := during("velocity")):
        return bool(np.median(np.linalg.norm(velocity, axis=1)) > _DEAD_STOP / 2)
    setpoint = during("setpoint")
    return len(setpoint) > 0 and bool(np.ptp(setpoint, axis=0).max() > _MOVES_ON)


def _lengths(points: Floats) -> Floats:
    return np.linalg.norm(np.diff(points, axis=0), axis=1)


def _stretches(marks: Bools) -> tuple[Ints, Ints]:
    """Return the first and last index of each run of True."""
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False))
    return edges[::2], edges[1::2] - 1


def _marked(count: int, first: Ints, last: Ints) -> Bools:
    edges = np.zeros(count + 1, int)
    edges[first] += 1
    edges[last + 1] -= 1
    return np.cumsum(edges[:-1]) > 0


def _beside(values: Floats, at: Ints) -> tuple[Floats, Floats]:
    """Return the second largest of the values just before and just after each index, from -1 on.

    The largest may be another jump. The median is too small if large steps alternate with noise.
    """
    windows = sliding_window_view(np.pad(values, _NEIGHBOURS + 1), _NEIGHBOURS)
    return np.sort(windows[at + 1])[:, -2], np.sort(windows[at + _NEIGHBOURS + 2])[:, -2]
