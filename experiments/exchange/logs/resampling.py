"""Signals at their own times, brought onto the times of the positions."""

from collections.abc import Sequence

import numpy as np

from ....core.arrays import Floats, Ints
from ...measures.alignment import lengths
from ..columns import LARGEST
from .dropouts import without_dropouts
from .real_flight import RealFlight
from .topics import Reading, Signal

_GAP_STEPS, _LEAST_GAP = 4.5, 0.1  # a gap is longer than both this many usual steps and these s
_BACK, _AHEAD = 1.0, 3600.0  # s: a longer step means that the clock was set
_STREAM = 0.5  # s: setpoints that come more often are a stream, and lapse when it stops
_SAME_CYCLE = 0.01  # s: a controller logs its setpoint just after the position that it acted on
_JUMP, _FASTEST = 0.3, 60.0  # m and m/s: a step beyond both was not flown
_AVERAGED = "specific_force", "body_rate", "rotor_speed", "command"
_WORDS = {"quaternion_xyzw": "attitude"}


def assemble(reading: Reading, name: str) -> RealFlight:
    """Return the flight, with a note on each gap, reset or dropped sample."""
    notes = reading.notes
    position, part, parts = _positions(reading)
    position = without_dropouts(reading, position)
    t, fields = position.t, {}
    notes += _breaks(position)
    for field, signal in reading.signals.items():
        if field == "position":
            continue
        word, runs = _WORDS.get(field, field.replace("_", " ")), _runs(signal.t)
        rows = runs[part] if len(runs) == parts else max(runs, key=len)
        signal = _ordered(signal, rows)
        if not len(rows):
            values = np.full((len(t), 1), np.nan)
        elif field == "setpoint":
            values = held(signal, t, position.resets)
            notes += _staleness(signal, position)
        elif field == "quaternion_xyzw":
            values = _attitudes(signal, t)
        else:
            values = interpolated(signal, t)
            if field in _AVERAGED and _step(signal.t) < _step(t) / 2:
                values = _averaged(signal, t, values)
        if np.isnan(values).all():
            notes.append(f"left out the {word}, which has no value at the times of the positions")
            continue
        lacks = np.all if field == "setpoint" else np.any  # one axis is enough for a setpoint
        missing = np.asarray(lacks(np.isnan(values), axis=1))
        if missing[1:-1].any():  # that one signal starts a row later than another is no news
            first = t[missing.argmax()] - t[0]
            notes.append(f"no {word} in {missing.sum()} of {len(t)} rows, first at {first:.2f} s")
        fields[field] = values[:, 0] if field == "voltage" else values
    fields.setdefault("setpoint", np.full((len(t), 3), np.nan))
    notes += _odd_force(fields.get("specific_force"))
    return RealFlight(
        t=t - t[0],
        position=position.values,
        motor_numbers=reading.motor_numbers if {"command", "rotor_speed"} & {*fields} else None,
        name=name,
        format=reading.format,
        notes=tuple(dict.fromkeys(notes)),
        **fields,
    )


def held(signal: Signal, t: Floats, resets: Sequence[float] = ()) -> Floats:
    """Return the latest sample at each time; NaN once a stream has stopped or a reset passed."""
    step = _step(signal.t)
    latest = np.searchsorted(signal.t, t + min(_SAME_CYCLE, step / 4, _step(t) / 4), "right") - 1
    since = np.minimum(signal.t[latest], t)
    lapsed = (latest < 0) | (np.searchsorted(resets, since, "right") < _passed(resets, t))
    if step < _STREAM and len(signal.t) >= 10:
        lapsed |= t - since > max(_STREAM, _GAP_STEPS * step)
    return np.where(lapsed[:, None], np.nan, signal.values[latest])


def interpolated(signal: Signal, t: Floats) -> Floats:
    """Return straight lines between samples; NaN outside them, in a gap and across a reset."""
    before = np.maximum(np.searchsorted(signal.t, t, "right") - 1, 0)
    after = np.minimum(before + 1, len(signal.t) - 1)
    start, end = signal.t[before], signal.t[after]
    known = (start < t) & (t < end) & (end - start <= _longest_step(signal.t))
    known &= _passed(signal.resets, start) == _passed(signal.resets, end)
    share = np.divide(t - start, end - start, out=np.full(len(t), np.nan), where=known)[:, None]
    low, high = signal.values[before], signal.values[after]
    return np.where((start == t)[:, None], low, low + share * (high - low))


def _passed(resets: Sequence[float], t: Floats) -> Ints:
    return np.searchsorted(resets, t, "right")


def _step(t: Floats) -> float:
    return float(np.median(np.diff(t))) if len(t) > 1 else 0.0


def _longest_step(t: Floats) -> float:
    return max(_LEAST_GAP, _GAP_STEPS * _step(t))


def _runs(t: Floats) -> list[Ints]:
    """Return the rows between settings of the clock, without lone stamps that are far off."""
    rows = np.flatnonzero(np.abs(t) < LARGEST)
    last, this, then = t[rows[:-2]], t[rows[1:-1]], t[rows[2:]]
    lone = (last <= then) & ((this < last - _BACK) | (this > then + _BACK))
    rows = np.delete(rows, 1 + np.flatnonzero(lone))
    steps = np.diff(t[rows])
    return np.split(rows, 1 + np.flatnonzero((steps < -_BACK) | (steps > _AHEAD)))


def _ordered(signal: Signal, rows: Ints) -> Signal:
    """Sort some rows by time, keeping the last of those with one time."""
    t, kept = np.unique(signal.t[rows[::-1]], return_index=True)
    values = signal.values[rows[::-1][kept]]
    return Signal(t, np.where(np.abs(values) < LARGEST, values, np.nan), signal.resets)


def _positions(reading: Reading) -> tuple[Signal, int, int]:
    """Return the usable positions, which run of the clock they are, and how many runs it has."""
    logged = reading.signals.get("position", Signal(np.empty(0), np.empty((0, 3))))
    finite = np.asarray((np.abs(logged.values) < LARGEST).all(axis=1))
    runs = [rows[finite[rows]] for rows in _runs(logged.t)]
    part = int(np.argmax([len(rows) for rows in runs]))
    position = _ordered(logged, runs[part])
    if len(position.t) < 2:
        raise reading.error("has positions at fewer than two times; give a longer log")
    elsewhere = sum(map(len, runs)) - len(runs[part])
    for count, why in (
        ((~finite).sum(), "that are empty or not finite"),
        (elsewhere, "from before or after a jump of the clock"),
        (finite.sum() - elsewhere - len(position.t), "whose time is repeated or far off"),
    ):
        if count:
            reading.notes.append(f"dropped {count} of {len(finite)} positions {why}")
    if (np.diff(logged.t[runs[part]]) < 0).any():
        reading.notes.append("sorted positions that were out of order")
    return position, part, len(runs)


def _breaks(position: Signal) -> list[str]:
    """Describe the gaps, resets and jumps, all of which stay in the positions."""
    t, steps = position.t, np.diff(position.t)
    moves = np.linalg.norm(np.diff(position.values, axis=0), axis=1)
    reset = np.diff(_passed(position.resets, t)) > 0
    jump = ~reset & (moves > _JUMP + _FASTEST * steps)
    notes = []
    for found, sizes, unit, what in (
        (steps > _longest_step(t), steps, "s", "gap"),
        (reset, moves, "m", "estimator reset"),
        (jump, moves, "m", "jump"),
    ):
        if count := int(found.sum()):
            worst = np.where(found, sizes, -1).argmax()
            notes.append(
                f"the positions have {count} {what}{'s' * (count > 1)}, of up to "
                f"{sizes[worst]:.3g} {unit} at {t[worst] - t[0]:.2f} s"
            )
    return notes


def _attitudes(signal: Signal, t: Floats) -> Floats:
    """Interpolate unit quaternions the short way round."""
    size = np.linalg.norm(signal.values, axis=1, keepdims=True)
    xyzw = signal.values / np.where(np.abs(size - 1) < 0.1, size, np.nan)
    flips = np.where(np.sum(xyzw[1:] * xyzw[:-1], axis=1) < 0, -1.0, 1.0)
    xyzw[1:] *= np.cumprod(flips)[:, None]
    between = interpolated(Signal(signal.t, xyzw, signal.resets), t)
    return between / np.linalg.norm(between, axis=1, keepdims=True)


def _averaged(signal: Signal, t: Floats, points: Floats) -> Floats:
    """Take the mean over one step about each time, as single samples would alias vibration."""
    whole = np.isfinite(signal.values).all(axis=1)
    sums = np.cumsum(np.insert(signal.values[whole], 0, 0.0, axis=0), axis=0)
    low, high = (np.searchsorted(signal.t[whole], t + side * _step(t)) for side in (-0.5, 0.5))
    count = (high - low)[:, None]
    means = (sums[high] - sums[low]) / np.maximum(count, 1)
    return np.where((count > 0) & np.isfinite(points), means, points)


def _staleness(setpoint: Signal, position: Signal) -> list[str]:
    """Say if holding a slow stream of setpoints accounts for a centimetre of error or more."""
    step = _step(setpoint.t)
    if len(setpoint.t) < 10 or step >= _STREAM:
        return []
    age = position.t - held(Signal(setpoint.t, setpoint.t[:, None]), position.t)[:, 0]
    moves = lengths(np.diff(setpoint.values, axis=0))
    age, moves = age[np.isfinite(age)], moves[np.isfinite(moves)]
    if not len(age) or not len(moves) or (lag := age.mean() * np.median(moves) / step) < 0.01:
        return []
    return [
        f"the setpoints come at {1 / step:.3g} Hz and are held, so they trail by "
        f"{1e3 * age.mean():.0f} ms or about {lag:.2g} m"
    ]


def _odd_force(force: Floats | None) -> list[str]:
    """A multirotor's accelerometer mostly reads gravity or more, upwards."""
    if force is None or not len(force := force[np.isfinite(force).all(axis=1)]):
        return []
    usual = np.median(force, axis=0)
    if usual[2] > max(5.0, float(np.hypot(*usual[:2]))):
        return []
    return [
        f"the specific force is mostly ({', '.join(f'{x:.2g}' for x in usual)}), not about "
        "(0, 0, 9.8) m/s²; check the sensor's unit and mounting"
    ]
