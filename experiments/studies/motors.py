"""Study 5: plans with and without each rotor's limits, for the paper's heavy-turning vehicle."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...core import StitcherError, Vehicle
from ...core.progress import progress
from ..report.content.tables import Column, Table, percentile
from ..report.figures.descriptions import COLOURS, Chart, ChartFigure, Series, Style
from ..report.figures.run_figures import ROTORS
from ..runs.run import Run, fly_plan
from ..settings.groups import make_planner
from .arenas import Findings, Scope, attempt

TITLE = "Per-motor limits on and off"
_VEHICLE = Vehicle.preset("paper")
_SNAP_RHO = 10_000.0  # snap is larger than jerk; about here, order 4 with limits is quickest
_VARIANTS: dict[str, dict[str, Any]] = {
    "off": {},
    "off, order 4": {"order": 4, "time_weight": _SNAP_RHO},
    "on": {"motor_limits": True, "time_weight": _SNAP_RHO},
    "on, flight profile": {"profile": "flight"},
}


def study(scope: Scope) -> Findings:
    """Plan each query four ways, and fly each plan in calm air."""
    count, rows, examples = 2 if scope.quick else 40, [], {}
    with progress("Planning and flying", len(scope.arenas) * len(_VARIANTS)) as advance:
        for arena in scope.arenas:
            for label, options in _VARIANTS.items():
                settings = replace(arena.settings(**options), vehicle=_VEHICLE)
                planner = make_planner(settings, arena.world)
                plans = filter(None, (attempt(planner, *ends) for ends in arena.queries(count)))
                runs = [fly_plan(arena.measured(settings, plan)) for plan in plans]
                if not runs:
                    raise StitcherError(f"no query in {arena.name} can be planned; check the suite")
                rows.append([arena.name, label, *_summary(runs)])
                if "order" not in options:
                    examples[label] = runs[0]
                advance(1)
    rows.append(["paper", "off", 1, None, "below 0", None, 1, None, None, None])
    rows.append(["paper", "on", 1, None, "≥ 0.16", "≤ 3.75", 0, None, None, None])
    columns = [
        *(Column("world"), Column("motor limits"), Column("plans", "d")),
        *(Column("flight time (s)", ".2f"), Column("least thrust (N)", ".2f")),
        *(Column("most thrust (N)", ".2f"), Column("plans beyond", "d"), Column("crashes", "d")),
        *(Column("RMSE (mm)", ".1f"), Column("time saturated", ".0%")),
    ]
    note = (
        "Thrusts are the extremes of any planned rotor, whose range is 0.16 to 3.75 N. Flight time "
        "and RMSE are medians. Flights are simulated, in calm air; the paper flew neither plan. "
        "Limits on imply order 4, except in the flight profile; order 4 has ρ = 10,000."
    )
    charts = [_thrusts(label, run) for label, run in examples.items()] + [_errors(examples)]
    title = f"{TITLE}: one query in {scope.arenas[-1].name}"
    return [Table(TITLE, columns, rows, note)], ChartFigure("motors", title, tuple(charts))


def _summary(runs: list[Run]) -> list[Any]:
    flights = [run.metrics.flight for run in runs if run.metrics.flight]
    motors = [[x for x in run.metrics.limits if x.name.startswith("motor")] for run in runs]
    return [
        len(runs),
        percentile([run.trajectory.duration for run in runs], 50),
        min(run.planned.motor_thrust.min() for run in runs),
        max(run.planned.motor_thrust.max() for run in runs),
        sum(any(limit.planned.time_beyond > 0 for limit in pair) for pair in motors),
        sum(flight.crash is not None for flight in flights),
        percentile([1e3 * flight.position_error.rmse for flight in flights], 50),
        sum(flight.time_saturated for flight in flights) / sum(x.duration for x in flights),
    ]


def _thrusts(label: str, run: Run) -> Chart:
    series = tuple(
        Series(rotor, Style(colour, 0.8), run.planned.t, thrust)
        for rotor, colour, thrust in zip(ROTORS, COLOURS, run.planned.motor_thrust.T, strict=False)
    )
    levels = _VEHICLE.motor_min, _VEHICLE.motor_max
    return Chart(f"Limits {label}", ("time (s)", "planned motor thrust (N)"), series, levels=levels)


def _errors(examples: dict[str, Run]) -> Chart:
    series = []
    for (label, run), colour in zip(examples.items(), COLOURS[6:], strict=False):
        assert run.tracking and run.log
        distance = np.linalg.norm(run.tracking.position, axis=1)
        name = f"limits {label}" + " (crashes)" * run.log.crashed
        series.append(Series(name, Style(colour), run.tracking.t, distance))
    return Chart("The same plans, flown", ("time (s)", "position error (m)"), tuple(series))
