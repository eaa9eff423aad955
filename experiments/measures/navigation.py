"""The numbers that sum up a flight through unknown space."""

from dataclasses import asdict, dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from ...core.checks import integer, number
from ...sim import FlightLog
from ...sim.logs.navigation_log import ARRIVED
from .commitments import CommitmentAudit
from .histories import History

_STILL = 1e-3  # m/s


class KnownPlan(NamedTuple):
    """The duration (s) and length (m) of the plan that the whole map gives."""

    time: float
    distance: float


@dataclass(frozen=True)
class ComputeTime:
    """The real time that a cycle took, ms."""

    median: float
    p99: float
    worst: float


@dataclass(frozen=True, kw_only=True)
class NavigationMetrics:
    """How a flight through unknown space went. Only `compute_ms` and `late_cycles` can differ
    between repeats, unless lateness is measured.

    Attributes:
        outcome, reason: "arrived", "blocked", "timed out" or "crashed", and that in words.
        flight_time: until the reference comes to rest at the goal, or else until the log ends, s.
        distance: flown in that time, m.
        known_time, known_distance: of the known-map plan; None if there is none.
        time_over_known, distance_over_known: the ratios; None unless it also arrived.
        compute_ms: of the cycles, in time or not; None without any.
        late_cycles: those whose compute time was longer than the delay.
        missed_cycles: those that missed their turn, so that the last commitment was flown on.
        time_braking: for which a commitment was flown after it had left its plan, s.
    """

    outcome: str
    reason: str
    flight_time: float
    distance: float
    known_time: float | None
    known_distance: float | None
    time_over_known: float | None
    distance_over_known: float | None
    compute_ms: ComputeTime | None
    late_cycles: int
    missed_cycles: int = 0
    time_braking: float
    commitments: CommitmentAudit


def navigation_metrics(
    log: FlightLog, planned: History, audit: CommitmentAudit, known: KnownPlan | None
) -> NavigationMetrics:
    """Sum up a log that has a navigation. `planned` is the history of its reference."""
    navigation, commitments = log.navigation, log.commitments
    assert navigation
    end = time = float(log.t[-1])
    if arrived := navigation.outcome == ARRIVED:
        time = float(planned.t[planned.speed > _STILL].max(initial=0.0))
    distance = float(np.linalg.norm(np.diff(log.position[log.t <= time], axis=0), axis=1).sum())
    spent = np.array([each.compute_time for each in navigation.cycles])
    shares = (1e3 * np.percentile(spent, [50, 99, 100])).tolist() if len(spent) else None
    untils = [*(each.time for each in commitments[1:]), end]
    braking = (
        max(min(until - each.time, each.trajectory.duration) - each.brakes_at, 0.0)
        for each, until in zip(commitments, untils, strict=False)
    )
    compared = known if arrived and known and min(known) > 0 else None
    return NavigationMetrics(
        outcome=navigation.outcome,
        reason=navigation.reason,
        flight_time=time,
        distance=distance,
        known_time=known and known.time,
        known_distance=known and known.distance,
        time_over_known=compared and time / compared.time,
        distance_over_known=compared and distance / compared.distance,
        compute_ms=ComputeTime(*shares) if shares else None,
        late_cycles=int((spent > navigation.delay).sum()),
        missed_cycles=len(navigation.missed),
        time_braking=float(sum(braking)),
        commitments=audit,
    )


def stored_findings(metrics: NavigationMetrics) -> dict[str, Any]:
    """Return, as JSON, the part of the metrics that it takes the world to measure."""
    known = None if metrics.known_time is None else [metrics.known_time, metrics.known_distance]
    return {"commitments": asdict(metrics.commitments), "known": known}


def restored_findings(stored: dict[str, Any]) -> tuple[CommitmentAudit, KnownPlan | None]:
    """Check what `stored_findings` gave."""
    values: dict[str, Any] = {}
    for field in fields(CommitmentAudit):
        name, value = field.name, stored["commitments"][field.name]
        if field.type is int:
            values[name] = integer(name, value, least=0)
        else:
            values[name] = None if value is None else number(name, value, least=0)
    known = stored["known"] and KnownPlan(*(number("known", x, least=0) for x in stored["known"]))
    return CommitmentAudit(**values), known or None
