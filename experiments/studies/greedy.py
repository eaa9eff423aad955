"""Study 2: what keeping one acceleration for each velocity costs, against keeping them all."""

from typing import Any

import numpy as np

from ...core.progress import progress
from ..report.content.tables import Column, Table
from ..report.figures.descriptions import COLOURS, Chart, ChartFigure, Series, Style
from .arenas import Findings, Scope, through

TITLE = "Greedy against exhaustive search"


def study(scope: Scope) -> Findings:
    """Search the same waypoints both ways, under the paper's heuristic."""
    sizes, each = (range(2, 7), 2) if scope.quick else (range(2, 11), 12)
    cases = [(arena, way) for arena in scope.arenas for way in arena.routes(sizes, each)]
    results, unfinished = [], 0
    with progress("Searching exhaustively", len(cases)) as advance:
        for arena, waypoints in cases:
            greedy, every = (
                through(arena.planner(heuristic="paper", recovery=False, greedy=x), waypoints)
                for x in (True, False)
            )
            if greedy and every:
                a, b = greedy.result, every.result
                ratios = a.cost / b.cost - 1, 1 - greedy.ms / every.ms
                results.append((len(waypoints), *ratios, a.edges, b.edges))
            else:
                unfinished += 1
            advance(1)
    found = np.array(results).reshape(-1, 5)
    counts = np.unique(found[:, 0])
    rows = [_row(f"{n:.0f}", found[found[:, 0] == n]) for n in counts]
    rows += [_row("all", found), ["all, paper", 50, 0.005, 0.07, 0.66, None, None]]
    rows += [_row("4 or more", found[found[:, 0] >= 4])]
    rows += [["4 or more, paper", None, None, None, 0.82, None, None]]
    columns = [
        *(Column("waypoints"), Column("queries", "d"), Column("extra cost", "z.2%")),
        *(Column("worst", "z.1%"), Column("time saved", "z.0%")),
        *(Column("greedy primitives", ",.0f"), Column("exhaustive primitives", ",.0f")),
    ]
    note = "Means, of stages 2 and 3. The exhaustive search starts from the greedy one's cost."
    if unfinished:
        note += f" Left out: {unfinished} where it ran out of its budget."
    greedy, every = Style(COLOURS[0]), Style(COLOURS[1])
    cost = (
        Series("greedy", greedy, found[:, 0], 100 * found[:, 1], "points"),
        Series("paper's worst", Style(COLOURS[10], dashed=True), [2, max(sizes)], [7, 7]),
    )
    work = (
        Series("greedy", greedy, found[:, 0], found[:, 3], "points"),
        Series("exhaustive", every, found[:, 0], found[:, 4], "points"),
    )
    charts = (
        Chart("Cost over the exhaustive search's", ("waypoints", "extra cost (%)"), cost),
        Chart("Work", ("waypoints", "primitives generated"), work, log="y"),
    )
    return [Table(TITLE, columns, rows, note)], ChartFigure("greedy", TITLE, charts)


def _row(name: str, found: np.ndarray) -> list[Any]:
    if not len(found):
        return [name, 0, *[None] * 5]
    _, extra, saved, greedy, every = found.mean(axis=0)
    return [name, len(found), extra, found[:, 1].max(), saved, greedy, every]
