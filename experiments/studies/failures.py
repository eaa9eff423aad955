"""Study 6: how often there is no plan or a faulty one, with samples and with proofs."""

from typing import Any

import numpy as np

from ...core.progress import progress
from ..report.content.tables import Column, Table, interval
from ..report.figures.descriptions import COLOURS, Chart, ChartFigure, Series, Style
from ..runs.run import Run
from ..settings.groups import make_planner
from .arenas import Findings, Scope, attempt

TITLE = "Failure rates"
_KINDS = ("no path", "broken limit", "collision")
_BARE = {"recovery": False}
_VARIANTS: dict[str, dict[str, Any]] = {
    "all sampled": _BARE | {"sample_interval": 0.1, "collision": "samples"},
    "limits sampled": _BARE | {"sample_interval": 0.1, "collision": "spheres"},
    "proved": _BARE,
    "proved, recovery": {},
    "flight profile": {"profile": "flight"},
}
# Percentages of 50 queries, in Perlin and in Willow Garage.
_PAPER = {
    "STITCHER": ((0, 0, 0), (2, 0, 0)),
    "FASTER": ((6, 2, 6), (14, 6, 2)),
    "GCOPTER": ((0, 4, 6), (0, 0, 20)),
    "MIGHTY": ((2, 0, 26), (2, 0, 26)),
}


def study(scope: Scope) -> Findings:
    """Plan each query under each way of checking, and audit the plans every millisecond."""
    count, rows, charts = 4 if scope.quick else 500, [], []
    total = len(_VARIANTS) * sum(len(arena.queries(count)) for arena in scope.arenas)
    with progress("Planning and auditing", total) as advance:
        for arena in scope.arenas:
            queries, rates = arena.queries(count), []
            for label, options in _VARIANTS.items():
                settings, faults = arena.settings(**options), []
                planner = make_planner(settings, arena.world)
                for ends in queries:
                    plan = attempt(planner, *ends)
                    faults.append(_faults(arena.measured(settings, plan)) if plan else (1, 0, 0))
                    advance(1)
                rates.append((np.array(faults) > 0).mean(axis=0))
                low, high = interval(int(np.any(faults, axis=1).sum()), len(queries))
                _, excess, depth = np.max(faults, axis=0)
                worst = f"{100 * low:.1f}–{high:.1%}", excess or None, 1e3 * depth or None
                rows.append([arena.name, label, len(queries), *rates[-1], *worst])
            charts.append(_chart(arena.name, np.array(rates)))
    for n, world in enumerate(("paper, Perlin", "paper, Willow Garage")):
        rows += [[world, x, 50, *np.array(y[n]) / 100, *[None] * 3] for x, y in _PAPER.items()]
    columns = [
        *(Column("world"), Column("planner"), Column("queries", "d")),
        *(Column(kind, ".1%") for kind in _KINDS),
        *(Column("any, 95% interval", "s"), Column("worst excess", ".1%")),
        Column("deepest (mm)", ".1f"),
    ]
    note = (
        'Samples are 0.1 s apart, and "limits sampled" is the paper\'s method. Only the last two '
        "recover from a disconnected graph. A collision is any loss of the clearance from an "
        "obstacle or the bounds."
    )
    return [Table(TITLE, columns, rows, note)], ChartFigure("failures", TITLE, tuple(charts))


def _faults(run: Run) -> tuple[float, float, float]:
    """Return no path's 0, the largest excess as a share of its limit, and the clearance lost."""
    excess = depth = 0.0
    for limit in (limit for limit in run.metrics.limits if limit.broken):
        miss = abs(limit.planned.value - limit.asked)
        if limit.name.endswith("clearance"):
            depth = max(depth, miss)
        else:
            excess = max(excess, miss / limit.asked)
    return 0.0, excess, depth


def _chart(world: str, rates: np.ndarray) -> Chart:
    series = tuple(
        Series(kind, Style(colour), range(len(rates)), 100 * shares, "bars")
        for kind, colour, shares in zip(_KINDS, COLOURS, rates.T, strict=False)
    )
    labels = tuple(label.replace(" ", "\n") for label in _VARIANTS)
    return Chart(world, ("", "queries (%)"), series, labels)
