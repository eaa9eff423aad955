"""The ways in which a signal may have been misread, each with the change that undoes it."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .....core.arrays import Floats
from .....core.vehicle import GRAVITY
from ....measures.alignment import (
    Placement,
    between_rows,
    centre,
    fitted_placement,
    lengths,
    rms,
    spread,
    time_offset,
)
from ..frames import attitude_from_ned, from_frd, from_ned, rotated
from .comparisons import (
    BODY_RATE,
    FORCE,
    SETPOINT,
    SLOW,
    TILT,
    UP,
    VELOCITY,
    Comparison,
    Sides,
    inverse,
    product,
)
from .motion import LONGEST_DELAY, Motion, shifted

WORDS = {
    "position": "the position",
    "setpoint": "the setpoint",
    "velocity": "the velocity",
    "quaternion_xyzw": "the attitude",
    "body_rate": "the body rate",
    "specific_force": "the accelerometer",
}
_LENGTHS = {"mm": 1e-3, "cm": 1e-2, "ft": 0.3048, "in": 0.0254, "km": 1e3}
_UNITS = {
    "position": _LENGTHS,
    "setpoint": _LENGTHS,
    "velocity": {"mm/s": 1e-3, "cm/s": 1e-2, "ft/s": 0.3048, "km/h": 1 / 3.6, "knots": 0.5144},
    "body_rate": {"deg/s": math.pi / 180, "mrad/s": 1e-3, "rpm": math.pi / 30},
    "specific_force": {"g": GRAVITY, "mg": GRAVITY / 1e3, "cm/s²": 1e-2, "mm/s²": 1e-3},
}
_TIMES = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_LEAST_DELAY, _LEAST_SCALE, _LEAST_TURN = 0.1, 1.2, math.radians(12)  # that are worth a word
_LAGS = 0.0, 0.25, 0.5, 1.0  # s behind the setpoints
_Change = Callable[[Floats], Floats | None]


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """One way to have misread a log.

    Attributes:
        kind: sign, axis, unit, clock, frame or offset.
        signals: those at fault; "t" is the clock of all.
        cause: in words.
        undo: returns the motion as it should have been read.
        unit: the signal's true one, or "ned" if the whole log is in that frame.
        fitted: whether it has a free parameter, which makes a good fit less telling.
    """

    kind: str
    signals: tuple[str, ...]
    cause: str
    undo: Callable[[Motion], Motion]
    unit: str = ""
    fitted: bool = False


def hypotheses(m: Motion, check: Comparison, sides: Sides) -> Iterator[Hypothesis]:
    """Yield what might make the sides of a check differ, with the commonest mistakes first."""
    if m.step > SLOW:
        yield from _clock_units(check)
    if check in (FORCE, TILT):
        yield Hypothesis(
            "frame", ("position",), "the log's z points down (north, east, down)", _from_ned, "ned"
        )
    for name in check.signals:
        if getattr(m, name) is None:
            continue
        if name == "quaternion_xyzw":
            yield from _attitudes()
            continue
        for unit, size in _UNITS[name].items():
            yield replace(_of(name, "unit", f"is in {unit}", lambda x, k=size: k * x), unit=unit)
        if m.step < SLOW or check is SETPOINT:
            yield from _frames(m, name)
            yield from _axes(name)
    if check in (BODY_RATE, FORCE) and m.body_rate is not None and m.specific_force is not None:
        yield from _mountings()
    if m.step < SLOW or check is SETPOINT:
        yield from (replace(x, fitted=True) for x in _fitted(m, check, sides))


def _of(name: str, kind: str, words: str, change: _Change) -> Hypothesis:
    def undo(m: Motion) -> Motion:
        return replace(m, **{name: change(getattr(m, name))})

    return Hypothesis(kind, (name,), f"{WORDS[name]} {words}", undo)


def _clock(factor: float, cause: str, unit: str = "") -> Hypothesis:
    return Hypothesis("clock", ("t",), cause, lambda m: replace(m, step=m.step * factor), unit)


def _clock_units(check: Comparison) -> Iterator[Hypothesis]:
    if check is VELOCITY:
        yield from (_clock(size, f"the time is in {x}", x) for x, size in _TIMES.items())


def _from_ned(m: Motion) -> Motion:
    changed = {x: from_ned(getattr(m, x)) for x in ("position", "setpoint", "velocity")}
    if m.specific_force is None or centre(m.specific_force)[2] < GRAVITY / 2:  # as reading does
        changed |= {x: from_frd(getattr(m, x)) for x in ("body_rate", "specific_force")}
    return replace(m, quaternion_xyzw=attitude_from_ned(m.quaternion_xyzw), **changed)


def _frames(m: Motion, name: str) -> Iterator[Hypothesis]:
    xyzw = m.quaternion_xyzw
    if name in ("position", "setpoint", "velocity"):
        yield _of(name, "frame", "is north, east, down, unlike the rest", from_ned)
    else:
        yield _of(name, "frame", "is forward, right, down", from_frd)
    if xyzw is None:
        return
    back = inverse(xyzw)
    if name == "velocity":
        yield _of(name, "frame", "is in the body frame", lambda x: rotated(xyzw, x))
        words = "is in the body frame, as forward, right, down"
        yield _of(name, "frame", words, lambda x: rotated(xyzw, x * [1, -1, -1]))
        words = "was in the world frame, and is turned as if in the body's"
        yield _of(name, "frame", words, lambda x: rotated(back, x))
    if name in ("body_rate", "specific_force"):
        yield _of(name, "frame", "is in the world frame", lambda x: rotated(back, x))
    if name == "specific_force":
        weight = rotated(back, GRAVITY * UP)
        yield _of(name, "offset", "has gravity taken out", lambda x: x + weight)
        words = "is the acceleration in the world frame, without gravity"
        yield _of(name, "frame", words, lambda x: rotated(back, x) + weight)


def _orders() -> Iterator[tuple[str, str, _Change, bool]]:
    """Yield each other order and sign of three axes, simplest first, and if it is a rotation."""
    signs = sorted(itertools.product((1, -1), repeat=3), key=lambda x: (0, 1, 3, 2)[x.count(-1)])
    for order, sign in itertools.product(itertools.permutations(range(3)), signs):
        if order != (0, 1, 2):
            axes = ", ".join("-" * (s < 0) + "xyz"[k] for k, s in zip(order, sign, strict=True))
            kind, words = "axis", f"has its axes mixed up: x, y, z should be its {axes}"
        elif axes := [axis for axis, s in zip("xyz", sign, strict=True) if s < 0]:
            named = " and ".join(axes) if len(axes) < 3 else "every axis"
            kind, words = "sign", f"has the wrong sign in {named}"
        else:
            continue
        proper = bool(np.linalg.det(np.eye(3)[:, order] * sign) > 0)
        yield kind, words, lambda x, order=order, sign=sign: x[:, order] * sign, proper


def _axes(name: str) -> Iterator[Hypothesis]:
    return (_of(name, kind, words, change) for kind, words, change, _ in _orders())


def _mountings() -> Iterator[Hypothesis]:
    """The gyroscope and the accelerometer share their axes."""
    both = "body_rate", "specific_force"
    turns = [("is forward, right, down", from_frd)]
    turns += [(words, change) for _, words, change, proper in _orders() if proper]
    for words, change in turns:

        def undo(m: Motion, change: _Change = change) -> Motion:
            return replace(m, **{x: change(getattr(m, x)) for x in both})

        yield Hypothesis("frame", both, f"the IMU {words}", undo)


def _about_z(angle: float) -> Floats:
    return np.array([0.0, 0.0, math.sin(angle / 2), math.cos(angle / 2)])


def _attitudes() -> Iterator[Hypothesis]:
    name, flip = "quaternion_xyzw", np.array([1.0, 0.0, 0.0, 0.0])
    yield _of(name, "axis", "is w, x, y, z, read as x, y, z, w", lambda q: np.roll(q, -1, axis=1))
    yield _of(name, "axis", "has its w first where it was last", lambda q: np.roll(q, 1, axis=1))
    yield _of(name, "frame", "turns the world into the body, not the reverse", inverse)
    yield _of(name, "frame", "is in north, east, down, unlike the rest", attitude_from_ned)
    yield _of(name, "frame", "is of a forward, right, down body", lambda q: product(q, flip))
    for signs, what in (([1, -1, -1, 1], "pitch and yaw"), ([-1, 1, -1, 1], "roll and yaw")):
        yield _of(name, "sign", f"has the wrong sign in {what}", lambda q, s=signs: q * s)
    for k, axis in enumerate("xyz"):
        signs = 1 - 2 * np.eye(4)[k]
        yield _of(name, "sign", f"has the wrong sign in q{axis}", lambda q, s=signs: q * s)
    yield from (_heading(math.radians(degrees)) for degrees in (90, -90, 180))


def _heading(angle: float) -> Hypothesis:
    words = f"needs a turn of {math.degrees(angle):.0f}° about the world's z"
    return _of("quaternion_xyzw", "frame", words, lambda q: product(_about_z(angle), q))


def _fitted(m: Motion, check: Comparison, sides: Sides) -> Iterator[Hypothesis]:
    """Yield a delay, a scale, a turn and an offset, each fitted to the two sides."""
    name, rows = check.signals[0], sides.wrong
    if check is TILT:  # drag looks like any of them
        return
    yield from _delays(m, check, sides)
    logged, implied = sides.logged[rows], sides.implied[rows]
    if check is SETPOINT:
        yield from _placements(m, sides)
        return
    scale = float(np.median(lengths(implied) / lengths(logged)))
    if 1e-9 < scale < 1e9 and max(scale, 1 / scale) > _LEAST_SCALE:
        if check is not FORCE:
            yield _clock(scale, f"a second on the log's clock lasts {scale:.3g} s")
        yield _of(name, "unit", f"is {1 / scale:.3g} times what it should be", lambda x: scale * x)
        if check is VELOCITY:
            yield _of("position", "unit", f"is {scale:.3g} times too large", lambda x: x / scale)
    cross = logged[:, 0] * implied[:, 1] - logged[:, 1] * implied[:, 0]
    yaw = math.atan2(cross.sum(), (logged * implied)[:, :2].sum())
    if abs(yaw) > _LEAST_TURN:
        words = f"needs a turn of {math.degrees(yaw):.0f}° about z"
        yield _of(name, "frame", words, Placement(yaw, (0.0, 0.0, 0.0)).moved)
        if check is FORCE and m.quaternion_xyzw is not None:
            yield _heading(yaw)
    extra = sides.logged - sides.implied
    if check is FORCE and m.quaternion_xyzw is not None:
        extra = rotated(inverse(m.quaternion_xyzw), extra)
    bias = np.nan_to_num(np.median(extra[rows], axis=0))
    yield _of(
        name, "offset", f"is off by a steady {_vector(bias)} {check.unit}", lambda x: x - bias
    )


def _delays(m: Motion, check: Comparison, sides: Sides) -> Iterator[Hypothesis]:
    t = m.step * np.arange(len(m.t))
    for name in check.signals:
        implied, logged, most = sides.implied, sides.logged, LONGEST_DELAY
        if getattr(m, name) is None or (check is SETPOINT and name == "position"):
            continue
        if check is SETPOINT:
            implied, logged, most = m.position, getattr(m, name), t[-1] / 2
        elif name == "specific_force" and m.quaternion_xyzw is not None:  # in its own frame
            back = inverse(m.quaternion_xyzw)
            implied, logged = rotated(back, implied), rotated(back, logged)
        elif name != check.signals[0] and (check, name) != (FORCE, "quaternion_xyzw"):
            implied, logged = logged, implied
        if not np.isfinite(implied).all(axis=1).any():
            continue
        early = time_offset(t, implied, between_rows(t, logged, math.inf), (0.0, t[-1]), most=most)
        if early is not None and abs(early) >= _LEAST_DELAY:
            words = f"is stamped {abs(early):.2f} s {'early' if early > 0 else 'late'}"
            yield _of(name, "clock", words, partial(shifted, rows=round(early / m.step)))


def _placements(m: Motion, sides: Sides) -> Iterator[Hypothesis]:
    wanted, flown = sides.logged, sides.implied
    shift = centre(wanted - flown)
    # Less could be a steady error of tracking, and so could any miss of a setpoint that stands.
    if spread(wanted) < 0.3:
        return
    if np.hypot(*shift[:2]) > 0.5 or abs(shift[2]) > 1.0:
        words = f"has another origin, and is off by a steady {_vector(shift)} m"
        yield _of("setpoint", "offset", words, lambda x: x - shift)
    if m.setpoint is not None and np.isfinite(wanted).any(axis=0).all():
        # A turn misleads the search for the lag, so others are tried too.
        lagged = [wanted, *(shifted(m.setpoint, round(x / m.step)) for x in _LAGS)]
        fits = [(fitted_placement(x, m.position), x) for x in lagged]
        placement, _ = min(fits, key=lambda fit: rms(fit[0].moved(fit[1]) - m.position))
        if abs(placement.yaw) > _LEAST_TURN:
            words = f"is in a frame that needs a turn of {math.degrees(placement.yaw):.0f}° about z"
            yield _of("setpoint", "frame", words, placement.moved)


def _vector(values: Floats) -> str:
    return f"({', '.join(f'{round(x, 2) + 0.0:g}' for x in values)})"
