"""Study 4: where the planning time goes, with and without the reuse of safe spheres."""

import numpy as np

from ...core.progress import progress
from ...planner.inspection.time_shares import time_components
from ..report.content.plain_text import counted
from ..report.content.tables import Column, Table
from ..report.figures.descriptions import COLOURS, Chart, ChartFigure, Series, Style
from .arenas import Findings, Scope

TITLE = "Planning time by component"
_CHECKS = {"no reuse": "nearest", "spheres reused": "spheres", "distance field": "field"}
_PARTS = (
    "geometric path",
    "velocity graph",
    "primitive search",
    "limit checks",
    "collision checks",
)


def study(scope: Scope) -> Findings:
    """Time the `paper` profile on routes of 4, 6 and 8 waypoints, under each collision check."""
    rows, charts, count = [], [], 0
    with progress("Timing the planner", len(scope.arenas) * len(_CHECKS)) as advance:
        for arena in scope.arenas:
            routes, means = arena.routes((4, 6, 8), 1 if scope.quick else 30), []
            count += len(routes)
            for label, collision in _CHECKS.items():
                planner = arena.planner(collision=collision)
                times = [time_components(planner, way[0], way[-1]) for way in routes]
                means.append(np.mean(times, axis=0))
                rows.append([arena.name, label, *means[-1], means[-1].sum()])
                advance(1)
            series = tuple(
                Series(part, Style(colour), range(len(_CHECKS)), times, "stacked bars")
                for part, colour, times in zip(_PARTS, COLOURS, np.transpose(means), strict=False)
            )
            charts.append(Chart(arena.name, ("collision check", "time (ms)"), series, (*_CHECKS,)))
    rows.append(["paper", "spheres reused", None, 1.8, 2.2, 0.3, None, None])
    columns = [Column("world"), Column("collision check")]
    columns += [Column(name, ".3f") for name in (*_PARTS, "total")]
    note = (
        f"Mean milliseconds over {counted(count, 'route')}, each the least of five runs. The two "
        "checks are timed by running them again on the edges that the search checked, and the "
        "search is the rest of stage 3. The paper's limit checks are samples, and ours proofs."
    )
    return [Table(TITLE, columns, rows, note)], ChartFigure("components", TITLE, tuple(charts))
