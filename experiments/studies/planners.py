"""Study 8: planning and flight time, against other planners' results from a suite's file."""

import time
from typing import Any

import numpy as np

from ...core.progress import progress
from ...planner.options import PROFILES
from ..benchmarks.suites import Result
from ..report.content.tables import Column, Table, percentile
from ..report.figures.descriptions import COLOURS, Chart, ChartFigure, Series, Style
from ..settings.groups import make_planner
from .arenas import Arena, Findings, Scope, attempt

TITLE = "Against other planners"
# Planning time (ms) and flight time (s) on six paths: 4, 6 and 8 waypoints in each of two maps.
_PAPER = {
    "STITCHER": ((4.03, 8.30, 14.0, 6.04, 11.7, 14.3), (3.67, 5.75, 9.62, 4.53, 6.30, 7.95)),
    "FASTER": ((109, 192, 1020, 240, 5240, 10400), (3.43, 4.42, 7.62, 4.40, 8.25, 10.5)),
    "GCOPTER": ((19.0, 59.4, 116, 44.1, 59.9, 110), (3.51, 4.42, 7.34, 4.37, 5.97, None)),
    "MIGHTY": ((56.3, 54.7, 78.7, 33.8, 41.9, 103), (4.20, 5.18, 9.02, 5.97, None, None)),
}
_Results = list[Result | None]


def study(scope: Scope) -> Findings:
    """Plan the queries with each profile, and set any recorded results beside ours."""
    rows, charts = [], []
    with progress("Planning", len(scope.arenas) * len(PROFILES)) as advance:
        for arena in scope.arenas:
            count = 4 if scope.quick else len(arena.suite.queries) if arena.suite else 100
            results: dict[str, _Results] = {}
            for profile in PROFILES:
                results[f"ours, {profile}"] = _ours(arena, profile, count)
                advance(1)
            if arena.suite:
                results |= {f"recorded: {x}": y[:count] for x, y in arena.suite.results().items()}
            base = results["ours, paper"]
            rows += [[arena.name, name, *_summary(found, base)] for name, found in results.items()]
            charts += _charts(arena.name, results, base)
    published = {
        name: [
            Result(ms, seconds, False) if seconds else None for ms, seconds in zip(*x, strict=True)
        ]
        for name, x in _PAPER.items()
    }
    for name, found in published.items():
        solved, _, *times = _summary(found, published["STITCHER"])
        rows.append(["paper", name, solved, None, *times])
    columns = [
        *(Column("world"), Column("planner"), Column("solved", ".0%"), Column("faulty", ".0%")),
        *(Column("planning (ms)", ",.2f"), Column("flight (s)", ".2f")),
        *(Column("planning ratio", ",.1f"), Column("flight ratio", ".3f")),
    ]
    note = (
        "Faults and medians are of the solved queries. Ratios are to our paper profile, or in the "
        "paper's rows to its STITCHER, on the queries that both solve. Recorded planning times are "
        "as the suite gives them; if they are from another machine, their ratios are a rough guide."
    )
    return [Table(TITLE, columns, rows, note)], ChartFigure("planners", TITLE, tuple(charts))


def _ours(arena: Arena, profile: str, count: int) -> _Results:
    settings, results = arena.settings(profile), []
    planner = make_planner(settings, arena.world)
    for ends in arena.queries(count):  # any one of them may be the first to need a kernel
        attempt(planner, *ends)
    for ends in arena.queries(count):
        began = time.perf_counter()
        plan = attempt(planner, *ends)
        results.append((plan, 1e3 * (time.perf_counter() - began)))
    return [
        plan and Result(ms, plan.trajectory.duration, not arena.measured(settings, plan).metrics.ok)
        for plan, ms in results
    ]


def _ratios(found: _Results, base: _Results) -> tuple[list[float], list[float]]:
    pairs = [(a, b) for a, b in zip(found, base, strict=True) if a and b]
    return [a.ms / b.ms for a, b in pairs], [a.duration / b.duration for a, b in pairs]


def _summary(found: _Results, base: _Results) -> list[Any]:
    solved = [x for x in found if x]
    times = [x.ms for x in solved], [x.duration for x in solved], *_ratios(found, base)
    shares = len(solved) / len(found), sum(x.faulty for x in solved) / max(len(solved), 1)
    return [*shares, *(percentile(values, 50) for values in times)]


def _charts(world: str, results: dict[str, _Results], base: _Results) -> list[Chart]:
    def spread(values: list[float]) -> tuple[np.ndarray, np.ndarray]:
        return np.sort(values), 100 * np.arange(1, len(values) + 1) / len(base)

    planning, flight = [], []
    for (name, found), colour in zip(results.items(), COLOURS, strict=False):
        planning.append(Series(name, Style(colour), *spread([x.ms for x in found if x]), "steps"))
        flight.append(Series(name, Style(colour), *spread(_ratios(found, base)[1]), "steps"))
    solved = "queries solved within it (%)"
    return [
        Chart(world, ("planning time (ms)", solved), tuple(planning), log="x"),
        Chart(world, ("flight time / our paper profile's", solved), tuple(flight)),
    ]
