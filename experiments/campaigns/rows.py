"""One flight's result, as a row of the campaign's table. Units are SI, and angles radians."""

import math
from dataclasses import asdict
from typing import Any

from ..measures.audit import LIMITS
from ..report.content.words import verdict
from ..runs.run import Run
from ..settings.groups import Settings

Row = dict[str, Any]

ARRIVED, CRASHED, NO_PLAN, ERROR = "arrived", "crashed", "no_plan", "error"
TRACEBACK = "traceback"  # in a result, and no column of the table
ENDS = tuple(f"{end}_{axis}" for end in ("start", "goal") for axis in "xyz")
_SOURCES = "control", "estimation", "estimation_velocity", "estimation_attitude"
COLUMNS = (
    *("outcome", "cause", "position_rmse", "position_max", "tilt_rmse", "tilt_max"),
    *(f"{name}_{size}" for name in _SOURCES for size in ("rmse", "max")),
    *("planning_ms", "duration", "length", "waypoints", "edges", "recovery"),
    *("goal_distance", "time_saturated", "plan_legal", "flight_seed", *ENDS),
    *(
        f"{name}_{part}"
        for name in LIMITS
        for part in ("asked", "planned", "flown", "planned_beyond", "flown_beyond")
    ),
    *("warnings", "command", "release"),
)
# Only the table of a campaign with flights through unknown space has these.
_AS_MEASURED = (
    *("flight_time", "distance", "known_time", "known_distance"),
    *("time_over_known", "distance_over_known", "time_braking", "late_cycles"),
    "missed_cycles",
)
NAVIGATION_COLUMNS = (
    *("arrival", "contact", *_AS_MEASURED),
    *("compute_ms_median", "compute_ms_p99", "compute_ms_worst"),
    *("commitments", "commitments_failed", "commitment_clearance"),
)


def failed_row(settings: Settings, outcome: str, cause: str) -> Row:
    """Return the row of a flight that never took off."""
    return {"outcome": outcome, "cause": cause, **_route(settings)}


def flown_row(run: Run) -> Row:
    """Return the row of a flight that took off."""
    metrics, plan, flight = run.metrics, run.metrics.plan, run.metrics.flight
    assert flight
    row = {
        "outcome": metrics.outcome,
        "cause": " ".join(text for text, tone in verdict(run) if tone == "bad"),
        "position_rmse": flight.position_error.rmse,
        "position_max": flight.position_error.max,
        "tilt_rmse": flight.tilt_error_with_drag.rmse,
        "tilt_max": flight.tilt_error_with_drag.max,
        "planning_ms": plan.total_ms,
        "duration": plan.duration,
        "length": plan.length,
        "waypoints": plan.waypoints,
        "edges": plan.edges,
        "recovery": "; ".join(plan.recovery),
        "goal_distance": flight.goal_distance,
        "time_saturated": flight.time_saturated,
        "plan_legal": not any(x.broken for x in (*metrics.limits, *metrics.jumps)),
        **_route(run.settings),
    }
    if flight.control_error and (found := flight.estimation_error):
        errors = flight.control_error, found.position, found.velocity, found.attitude
        for name, error in zip(_SOURCES, errors, strict=True):
            row |= {f"{name}_rmse": error.rmse, f"{name}_max": error.max}
    if navigation := metrics.navigation:
        audit, spent = navigation.commitments, navigation.compute_ms
        row |= {
            "arrival": navigation.outcome,
            "contact": bool(flight.crash and flight.crash.cause == "contact"),
            **{name: getattr(navigation, name) for name in _AS_MEASURED},
            **{f"compute_ms_{name}": ms for name, ms in (asdict(spent) if spent else {}).items()},
            "commitments": audit.count,
            "commitments_failed": audit.failed,
            "commitment_clearance": audit.least_clearance,
        }
    for limit in metrics.limits:
        row[f"{limit.name}_asked"] = limit.asked if limit.enforced else None
        for name, peak in (("planned", limit.planned), ("flown", limit.flown)):
            assert peak
            row[f"{limit.name}_{name}"] = peak.value
            row[f"{limit.name}_{name}_beyond"] = peak.time_beyond
    return {key: x for key, x in row.items() if not isinstance(x, float) or math.isfinite(x)}


def _route(settings: Settings) -> Row:
    ends = (*(settings.mission.start or ()), *(settings.mission.goal or ()))
    return {"flight_seed": settings.seed, **dict(zip(ENDS, ends, strict=False))}
