"""The numbers that sum up a run, and their JSON document."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ...core import Trajectory, Vehicle
from ...core.arrays import Floats
from ...planner import SearchResult
from ...sim import FlightLog
from ..settings.mission import Point
from .audit import TOLERANCE, LimitAudit, Peak
from .histories import History, Tracking, under_way
from .joins import Jump
from .navigation import NavigationMetrics

# 2 adds the navigation, and 3 the estimation and control errors. A file has the least that fits.
FORMAT, VERSION = "stitcher-metrics", 3
PART_FAILED = "error"  # the cause of a log's crash, and the outcome, if a user's part raised


@dataclass(frozen=True)
class Error:
    """An error's size: its RMS over the plan's duration, and its maximum over the whole log."""

    rmse: float
    max: float


@dataclass(frozen=True)
class EstimationError:
    """How far the estimate was from the truth: in m, in m/s, and as one rotation in rad."""

    position: Error
    velocity: Error
    attitude: Error


@dataclass(frozen=True)
class CrashSite:
    """What ended a flight, when (s) and where (m)."""

    cause: str
    time: float
    position: Point


@dataclass(frozen=True, kw_only=True)
class PlanMetrics:
    """The plan's duration (s) and length (m), and what the search took (ms, by stage).

    Attributes:
        with_drag: whether its thrust, tilt and rates include what it takes to overcome drag.
        sample_step: the longest time between two of the audit's samples, s.
        waypoints, edges, cost, stage_ms, total_ms: None for a trajectory from a file.
        notes: what was assumed, dropped or smoothed in reading such a file.
    """

    duration: float
    length: float
    with_drag: bool
    sample_step: float
    pieces: int
    waypoints: int | None = None
    edges: int | None = None
    cost: float | None = None
    stage_ms: dict[str, float] | None = None
    total_ms: float | None = None
    recovery: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What a flight was flown with: three names, the seed, and the vehicle that it drew."""

    conditions: str
    controller: str
    vehicle: str
    seed: int
    true_vehicle: Vehicle
    rotor_strength: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class FlightMetrics:
    """How well a simulated flight followed its plan. `Tracking` defines the errors.

    Attributes:
        duration: of the log, which goes on until the vehicle settles or crashes, s.
        crash: None if it arrived.
        position_error: m.
        tilt_error_with_drag, tilt_error_without_drag: rad.
        goal_distance: at the log's end, m.
        time_saturated: for which any motor was commanded to an end of its range, s.
        control_error: from the estimated to the planned position, m.
        estimation_error: like `control_error`, None if the log has no estimate.
    """

    duration: float
    crash: CrashSite | None
    position_error: Error
    tilt_error_with_drag: Error
    tilt_error_without_drag: Error
    goal_distance: float
    time_saturated: float
    control_error: Error | None = None
    estimation_error: EstimationError | None = None


@dataclass(frozen=True, kw_only=True)
class Metrics:
    """All the numbers of a run. `flight` and `setup` are None if it was only planned.

    Only a flight through unknown space has a `navigation`. Its plan is the reference that it flew.
    """

    plan: PlanMetrics
    flight: FlightMetrics | None
    limits: tuple[LimitAudit, ...]
    jumps: tuple[Jump, ...] = ()
    setup: Setup | None = None
    navigation: NavigationMetrics | None = None

    @property
    def outcome(self) -> str:
        """`crashed`, `limit_broken` (by the plan), `arrived` or `planned`.

        In unknown space also `unsafe` (a commitment fails its audit), `blocked` or `timed_out`.
        It is `error` if a user's part failed in flight.
        """
        if self.flight and self.flight.crash:
            return PART_FAILED if self.flight.crash.cause == PART_FAILED else "crashed"
        if self.navigation and self.navigation.commitments.failed:
            return "unsafe"
        if self.navigation and self.navigation.outcome != "arrived":
            return self.navigation.outcome.replace(" ", "_")
        if any(x.broken for x in (*self.limits, *self.jumps)):
            return "limit_broken"
        return "arrived" if self.flight else "planned"

    @property
    def ok(self) -> bool:
        """Whether the run succeeded. A limit exceeded only in flight does not fail it."""
        return self.outcome in ("arrived", "planned")

    def to_json(self) -> dict[str, Any]:
        """Return the document stored as `metrics.json`."""
        flight = asdict(self.flight) if self.flight else None
        version = 2 if self.navigation else 1
        if flight and flight["estimation_error"]:
            version = VERSION
        elif flight:
            del flight["control_error"], flight["estimation_error"]
        return {
            "format": FORMAT,
            "version": version,
            "ok": self.ok,
            "outcome": self.outcome,
            "plan": asdict(self.plan),
            "setup": self.setup and asdict(self.setup),
            "flight": flight,
            **({"navigation": asdict(self.navigation)} if self.navigation else {}),
            "limits": {
                limit.name: {
                    "unit": limit.quantity.unit,
                    "kind": "max" if limit.upper else "min",
                    "asked": limit.asked,
                    "enforced": limit.enforced,
                    "planned": _peak_json(limit.planned),
                    "flown": limit.flown and _peak_json(limit.flown),
                }
                for limit in self.limits
            },
            "jumps": {
                jump.name: {key: x for key, x in asdict(jump).items() if key != "name"}
                for jump in self.jumps
            },
        }


def plan_metrics(trajectory: Trajectory, planned: History, *, drag: bool) -> PlanMetrics:
    """Sum up a trajectory."""
    return PlanMetrics(
        duration=trajectory.duration,
        length=float(np.linalg.norm(np.diff(planned.position, axis=0), axis=1).sum()),
        with_drag=drag,
        sample_step=float(np.diff(planned.t).max()),
        pieces=len(trajectory.durations),
    )


def with_search(metrics: Metrics, result: SearchResult) -> Metrics:
    """Add the search that made the plan."""
    plan = replace(
        metrics.plan,
        waypoints=len(result.waypoints),
        edges=int(result.edges),
        cost=float(result.cost),
        stage_ms=result.stage_ms._asdict(),
        total_ms=float(sum(result.stage_ms)),
        recovery=tuple(result.recovery),
    )
    return replace(metrics, plan=plan)


def with_notes(metrics: Metrics, notes: Iterable[str]) -> Metrics:
    """Add the notes from reading the trajectory's file."""
    return replace(metrics, plan=replace(metrics.plan, notes=tuple(map(str, notes))))


def flight_metrics(
    log: FlightLog, errors: Tracking, planned: History, vehicle: Vehicle
) -> FlightMetrics:
    """Sum up a flight. The RMS leaves out the hover after the plan's end, which would dilute it."""
    rows = under_way(log, planned.t[-1])

    def summary(error: Floats) -> Error:
        return Error(math.sqrt(np.mean(error[rows] ** 2)), float(error.max()))

    def of_vectors(error: Floats) -> Error:
        return summary(np.linalg.norm(error, axis=1))

    split = errors.estimation
    goal = log.navigation.goal if log.navigation else planned.position[-1]
    command, crash = log.motor_command[:-1], log.crash
    room = np.minimum(command - vehicle.motor_min, vehicle.motor_max - command).min(axis=1)
    return FlightMetrics(
        duration=float(log.t[-1]),
        crash=crash
        and CrashSite(crash.cause, float(crash.time), tuple(np.array(crash.position).tolist())),
        position_error=of_vectors(errors.position),
        tilt_error_with_drag=summary(errors.tilt_with_drag),
        tilt_error_without_drag=summary(errors.tilt_without_drag),
        goal_distance=math.dist(log.position[-1], goal),
        time_saturated=float(np.diff(log.t)[room <= TOLERANCE].sum()),
        control_error=split and of_vectors(split.control),
        estimation_error=split
        and EstimationError(*map(of_vectors, (split.position, split.velocity, split.attitude))),
    )


def _peak_json(peak: Peak) -> dict[str, Any]:
    # JSON has no infinity, which is the clearance in an empty world.
    value = peak.value if math.isfinite(peak.value) else None
    return {"peak": value, **{key: x for key, x in asdict(peak).items() if key != "value"}}
