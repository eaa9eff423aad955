"""Finding where a log's signals disagree, and the simplest mistake that would explain it.

Each hypothesis is undone in turn. It stands if that ends the disagreement and starts no other.
"""

from dataclasses import dataclass

import numpy as np

from .....core.arrays import Bools
from .comparisons import COMPARISONS, SETPOINT, TILT, Comparison, Sides
from .disagreement import Disagreement, cure
from .hypotheses import WORDS, Hypothesis, hypotheses
from .logged import Logged
from .motion import Motion, motion_of
from .rotors import rotor_disagreements

_LEAST_TIME, _LEAST_ROWS = 0.7, 8  # that a disagreement must last; s
_LEAST_SHARE = 0.1  # of the rows in which anything moves
_LEFT, _BETTER = 0.2, 2.5  # a cure leaves this share of the wrong rows, and fits so much better
_AS_GOOD = 1.3  # a simpler cause is preferred if its misfit is within this factor of the best
_FREE = 1.5  # the handicap of a cause with a fitted parameter
_SLOWEST = 1.5  # s between rows; a longer step is more likely in another unit
_State = dict[Comparison, Sides | None]


@dataclass(frozen=True, eq=False)
class _Trial:
    """A hypothesis that stands: the other checks that it cures too, and the misfit it leaves."""

    hypothesis: Hypothesis
    cured: frozenset[Comparison]
    misfit: float


def disagreements(flight: Logged) -> tuple[Disagreement, ...]:
    """Check a flight's signals against each other. One mistake is reported once."""
    with np.errstate(all="ignore"):  # holes are NaN, and a damaged log holds any number
        m, found = motion_of(flight), []
        state = _compared(m)
        for check in COMPARISONS:
            if (sides := state[check]) is None or not _suspect(m, sides):
                continue
            if trials := _explanations(m, check, sides, state):
                found.append(_explained(m, check, sides, trials, flight))
                m = trials[0].hypothesis.undo(m)
                state = _compared(m)
            elif _gross(m, check, sides):
                found.append(_unexplained(m, check, sides, flight))
        if not any(x.kind == "unknown" for x in found):  # or the thrust itself is in doubt
            found += rotor_disagreements(m, flight)
    return tuple(found)


def _compared(m: Motion) -> _State:
    return {check: check.sides(m) for check in COMPARISONS}


def _suspect(m: Motion, sides: Sides) -> bool:
    least = max(_LEAST_ROWS, _LEAST_TIME / m.step, _LEAST_SHARE * np.sum(sides.size > sides.floor))
    return bool(sides.wrong.sum() >= least)


def _gross(m: Motion, check: Comparison, sides: Sides) -> bool:
    """Whether the sides are so far apart, for so long, that no cause need be known."""
    if check is TILT:  # upside down, or on its side, nearly throughout
        return bool(np.sum(sides.apart > 10.0) > 0.75 * np.isfinite(sides.apart).sum())
    count = np.sum(sides.apart > 1.5 * sides.floor + 0.5 * sides.size)
    least = max(2 * _LEAST_ROWS, 2 * _LEAST_TIME / m.step, 0.2 * np.sum(sides.size > sides.floor))
    return sides.decisive and bool(count >= least)


def _cures(before: Sides, after: Sides | None) -> bool:
    """Whether the wrong rows have come to agree, and not just by shrinking or going missing."""
    if after is None:
        return False
    rows = before.wrong & np.isfinite(after.apart)
    if rows.sum() < 0.3 * before.wrong.sum() or after.wrong.sum() > _LEFT * rows.sum():
        return False
    old, new = (np.median(x.apart[rows] / x.size[rows]) for x in (before, after))
    # In a hover only gravity is left to agree on.
    hovers = after.holds_gravity and np.median(after.size[rows]) < after.floor
    return bool(new * _BETTER < min(old, 1.0) or (hovers and _far(before, rows)))


def _far(sides: Sides, rows: Bools) -> bool:
    return bool(np.median(sides.apart[rows]) > _BETTER * sides.floor)


def _misfit(sides: Sides) -> float:
    """Return the usual difference, as a share of the motion."""
    return float(np.nanmean(sides.apart) / (np.nanmean(sides.size) + sides.floor)) + 0.003


def _explanations(m: Motion, check: Comparison, sides: Sides, state: _State) -> list[_Trial]:
    """Return the hypotheses that fit about as well as the best does, the simplest first."""
    trials = []
    for hypothesis in hypotheses(m, check, sides):
        undone = hypothesis.undo(m)
        if (after := check.sides(undone)) is None or not _cures(sides, after):
            continue
        misfit, cured = _misfit(after) * (_FREE if hypothesis.fitted else 1.0), set()
        for other, before in state.items():
            if other is check or before is None or (now := other.sides(undone)) is None:
                continue
            if _suspect(m, before):
                cured |= {other} if _cures(before, now) else set()
            elif other is not SETPOINT and _suspect(undone, now):
                break
        else:
            trials.append(_Trial(hypothesis, frozenset(cured), misfit))
    if not trials:
        return []
    most = max(len(x.cured) for x in trials)
    trials = [x for x in trials if len(x.cured) == most]
    if m.step > _SLOWEST and trials[0].hypothesis.signals == ("t",):
        return trials
    best = min(x.misfit for x in trials)
    return [x for x in trials if x.misfit <= _AS_GOOD * best]


def _finding(m: Motion, check: Comparison, sides: Sides) -> str:
    first, last = m.t[sides.wrong][[0, -1]]
    size = f"{np.median(sides.apart[sides.wrong]):.3g} {check.unit}"
    return f"{check.subject} differ by about {size}, between {first:.1f} and {last:.1f} s"


def _explained(
    m: Motion, check: Comparison, sides: Sides, trials: list[_Trial], flight: Logged
) -> Disagreement:
    best = trials[0].hypothesis
    # Two signals alone cannot tell which of them is wrong.
    rivals = [x.hypothesis.cause for x in trials if x.hypothesis.signals != best.signals]
    return Disagreement(
        check=check.name,
        kind=best.kind,
        signals=best.signals,
        finding=_finding(m, check, sides),
        cause=", or else ".join([best.cause, *rivals[:1]]),
        cure=cure(flight, best.kind, best.signals, best.unit),
    )


def _unexplained(m: Motion, check: Comparison, sides: Sides, flight: Logged) -> Disagreement:
    kind, signals = "unknown", tuple(x for x in check.signals if getattr(m, x) is not None)
    cause = "no one sign, axis, unit, clock, frame or offset explains it, so there may be several"
    for name in signals:
        values = getattr(m, name)[sides.wrong]
        if np.ptp(values, axis=0).max() < 1e-9:
            kind, signals, cause = "stuck", (name,), f"{WORDS[name]} never changes in that time"
            break
    return Disagreement(
        check=check.name,
        kind=kind,
        signals=signals,
        finding=_finding(m, check, sides),
        cause=cause,
        cure=cure(flight, kind, signals),
    )
