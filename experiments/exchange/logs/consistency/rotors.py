"""The rotors against the thrust that the motion shows. Their constant is unknown."""

from collections.abc import Iterator

import numpy as np

from .....core.arrays import Bools, Floats
from .....core.vehicle import GRAVITY
from .comparisons import FORCE_WIDTH, SLOW, needed_force
from .disagreement import Disagreement, cure
from .logged import Logged
from .motion import LONGEST_DELAY, Motion, shifted

_WORDS = {"rotor_speed": "rotor speeds", "command": "motor commands"}
_MOVING, _LEAST_TIME = 0.5, 2.0  # m/s and s: so much motion was flown
_SLOWEST, _FASTEST = 100.0, 4500.0  # rad/s in a hover, from rotors of a metre to those of 3 cm
_VARIED = 0.03  # of the thrust, by which it must vary to be compared
_ALIKE, _UNLIKE = 0.9, 0.75  # correlations


def rotor_disagreements(m: Motion, flight: Logged) -> Iterator[Disagreement]:
    """Yield what is amiss with the rotor speeds, and with the commands."""
    if m.step > SLOW:
        return
    lift = np.linalg.norm(needed_force(m), axis=1)
    speed = np.linalg.norm(m.smooth(m.slope(m.position), FORCE_WIDTH), axis=1)
    moving = speed > _MOVING + 3 * m.noise(m.position, FORCE_WIDTH, 1)
    for name in _WORDS:
        if (rotors := getattr(m, name)) is None:
            continue
        rotors = np.abs(rotors)  # some logs sign them by their spin
        flying = moving & (lift > 0.3 * GRAVITY) & np.isfinite(rotors).all(axis=1)
        if flying.sum() * m.step >= _LEAST_TIME and (fault := _fault(m, name, lift, flying)):
            kind, finding, cause, unit = fault
            yield Disagreement(
                check="rotors",
                kind=kind,
                signals=(name,),
                finding=f"The {_WORDS[name]} {finding}",
                cause=cause,
                cure=cure(flight, kind, (name,), unit),
            )


def _fault(m: Motion, name: str, lift: Floats, flying: Bools) -> tuple[str, str, str, str] | None:
    """Return the kind, the finding, the cause and the true unit of the first fault."""
    rotors = np.abs(getattr(m, name))
    dead = np.percentile(rotors[flying], 90, axis=0) == 0
    if dead.all() or (dead.any() and len(dead) == 4):  # with more, some may be spare outputs
        finding = f"read zero for {dead.sum()} of {len(dead)} rotors while the vehicle moves"
        return "stuck", finding, "they were not logged, or the vehicle was carried", ""
    rotors = rotors[:, ~dead]
    flying = flying & (rotors.mean(axis=1) > 0.3 * np.percentile(rotors[flying].mean(axis=1), 95))
    if flying.sum() * m.step < _LEAST_TIME:
        return None
    if name == "rotor_speed":
        hover = np.median(rotors[flying].mean(axis=1) * np.sqrt(GRAVITY / lift[flying]))
        finding = f"would hold a hover at {hover:,.0f} rad/s"
        if hover > _FASTEST:
            return "unit", finding, "they are in rpm, or count the motors' poles", "rpm"
        if hover < _SLOWEST:
            return "unit", finding, "they are in turns a second, or were converted twice", ""
    if np.std(lift[flying]) < _VARIED * np.mean(lift[flying]) + m.noise(m.position, FORCE_WIDTH, 2):
        return None
    level = m.smooth(np.square(rotors).mean(axis=1), FORCE_WIDTH)
    lift = np.where(flying, lift, np.nan)
    if not (found := _correlation(level, lift)) < _UNLIKE:
        return None
    finding = f"do not follow the thrust that the motion shows (correlation {found:.2f})"
    if found < -_ALIKE:
        return "sign", finding, "they fall as the thrust rises, so their range is reversed", ""
    reach = min(round(LONGEST_DELAY / m.step), len(level) // 3)
    tried = sorted(range(-reach, reach + 1, 1 + reach // 200), key=abs)
    fits = np.nan_to_num([_correlation(shifted(level, rows), lift) for rows in tried])
    if fits.max() > _ALIKE and 1 - found > 4 * (1 - fits.max()):
        early = tried[int(np.argmax(fits > fits.max() - 0.002))] * m.step
        when = f"{abs(early):.1f} s {'early' if early > 0 else 'late'}"
        return "clock", finding, f"they are stamped {when}", ""
    return None  # a knock, a payload or a fast descent also parts the thrust from the rotors


def _correlation(a: Floats, b: Floats) -> float:
    """Return that of the rows that both have; NaN unless those are half of `b`'s."""
    known = np.isfinite(a + b)
    if known.sum() < max(10, np.isfinite(b).sum() / 2):
        return np.nan
    a, b = a[known] - a[known].mean(), b[known] - b[known].mean()
    return float(a @ b / np.sqrt((a @ a) * (b @ b)))
