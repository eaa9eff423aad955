"""ArduPilot's position targets, which it logs axis by axis, each while its controller runs."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from .resampling import held, interpolated
from .topics import Reading, Signal, Topic


class _Axis(NamedTuple):
    """Where a target is logged, and the controller's own position if the two have an offset."""

    message: str
    target: str
    own: str = ""
    unit: float = 1.0


_HEIGHTS = _Axis("PSCD", "TPD", "", -1.0), _Axis("PSCZ", "TPZ", "PZ"), _Axis("CTUN", "DAlt", "Alt")
# East and north, from the newest release to the oldest.
_LEVELS = {
    "PSCN": (_Axis("PSCE", "TPE"), _Axis("PSCN", "TPN")),
    "PSC": (_Axis("PSC", "TPY", "PY"), _Axis("PSC", "TPX", "PX")),
    "NTUN": (_Axis("NTUN", "DPosY", "PosY", 0.01), _Axis("NTUN", "DPosX", "PosX", 0.01)),
}
MESSAGES = "MODE", "PSCE", *_LEVELS, *(axis.message for axis in _HEIGHTS)
# Copter's modes that hold no height: Stabilize, Acro, Drift, Flip, SystemID and Turtle.
_NO_HEIGHT = 0, 1, 11, 14, 25, 28
# Those that hold no place: also AltHold, Sport, Guided_NoGPS and FlowHold.
_NO_PLACE = *_NO_HEIGHT, 2, 13, 20, 22
_LAPSE = 4.5  # steps without a message, which mean that its controller has stopped
_CYCLE = 0.75  # of a step: messages that are nearer are of one cycle
_SLOWEST = 0.5  # s between the messages of a stream


def take_targets(
    reading: Reading, topics: Mapping[str, Topic], parameters: Mapping[str, float]
) -> None:
    """Add the setpoints, with NaN on each axis while it was not controlled."""

    def logged(axis: _Axis) -> bool:
        return axis.message in topics and axis.target in topics[axis.message].columns

    heights = {axis.message: axis for axis in _HEIGHTS if logged(axis)}
    possible = [name for name, axes in _LEVELS.items() if all(map(logged, axes))] + [*heights]
    name = reading.setpoint_source(possible[:1], possible)
    if name is None or (position := reading.signals.get("position")) is None:
        return
    axes = dict(enumerate(_LEVELS.get(name, ())))
    if heights:
        axes[2] = heights.get(name) or next(iter(heights.values()))
    # Plane and Rover number their modes otherwise.
    modes = None if {"Q_ENABLE", "CRUISE_SPEED"} & set(parameters) else topics.get("MODE")
    targets = {}
    for k, axis in axes.items():
        topic = topics[axis.message]
        values = axis.unit * topic.columns[axis.target].astype(float)
        if axis.message == "CTUN":  # it goes on under manual throttle, with a target of 0
            values[values == 0] = np.nan
        values[_in_modes(modes, _NO_HEIGHT if k == 2 else _NO_PLACE, topic.t)] = np.nan
        if axis.own in topic.columns:  # these count from home, and the estimator from its origin
            offsets = interpolated(position, topic.t)[:, k] - axis.unit * topic.columns[axis.own]
            offsets = offsets[np.isfinite(offsets)]
            values += np.median(offsets) if len(offsets) else 0.0
            reading.notes.append("moved the setpoints to the estimator's origin")
        targets[k] = Signal(topic.t, values[:, None])
    t = _times(list(targets.values()))
    setpoint = np.full((len(t), 3), np.nan)
    for k, target in targets.items():
        ends = np.where(_lasts(target.t), target.t + _CYCLE * _step(target.t), np.inf)
        latest = held(Signal(target.t, np.column_stack([ends, target.values])), t)
        fresh = t < latest[:, 0]
        setpoint[fresh, k] = latest[fresh, 1]
    reading.add("setpoint", t, setpoint)


def _in_modes(modes: Topic | None, numbers: tuple[int, ...], t: Floats) -> np.ndarray:
    if modes is None or (mode := modes.first(("ModeNum", "Mode"), ("",))) is None:
        return np.zeros(len(t), bool)
    rows = np.searchsorted(modes.t, t, "right") - 1
    return (rows >= 0) & np.isin(mode[rows, 0], numbers)


def _step(t: Floats) -> float:
    """Return the usual time between messages, which is infinite if they are no stream."""
    step = float(np.median(np.diff(t))) if len(t) > 1 else np.inf
    return step if 0 < step < _SLOWEST else np.inf


def _lasts(t: Floats) -> np.ndarray:
    """Return which messages are the last before their controller stops."""
    return np.diff(t, append=np.inf) > _LAPSE * _step(t)


def _times(targets: list[Signal]) -> Floats:
    """Return one time for each cycle that logs any axis, and for the first that no longer does."""
    clocks = sorted((target.t for target in targets), key=len, reverse=True)
    t, cycle = clocks[0], _CYCLE * min(_step(clocks[0]), _SLOWEST)
    for more in (*clocks[1:], *(x[_lasts(x)] + _step(x) for x in clocks)):
        around = np.concatenate([[-np.inf], np.sort(t), [np.inf]])
        rows = np.searchsorted(around, more).clip(1, len(around) - 1)
        apart = np.minimum(more - around[rows - 1], around[rows] - more)
        if len(new := more[apart > cycle]):
            t = np.sort(np.append(t, new))
    return t
