"""Study 3: the primitives that the heuristic saves over Dijkstra's algorithm."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...core import Limits
from ...core.arrays import Floats
from ...core.progress import progress
from ...core.vehicle import GRAVITY
from ...planner import Planner, SampledConstraint
from ...planner.inspection.search_trail import search_with_trail
from ..report.content.tables import Column, Table
from ..report.figures.descriptions import COLOURS, Chart, ChartFigure, Series, Style
from ..settings.groups import make_planner
from .arenas import Arena, Findings, Scope, attempt

TITLE = "Primitives saved by the heuristic"
_SIZES = (4, 6, 8)
_LIMITS = Limits()
_SIDEWAYS = _LIMITS.thrust_max * math.sin(_LIMITS.tilt)
_BOX = _SIDEWAYS, _SIDEWAYS, GRAVITY - _LIMITS.thrust_min * math.cos(_LIMITS.tilt)
_HALF = tuple(x / 2 for x in _BOX)  # for the inadmissible heuristic; the paper gives no size


class _Variant(NamedTuple):
    """`paper` holds its percentages, for 4, 6 and 8 waypoints in Perlin and in Willow Garage."""

    label: str
    options: dict[str, Any]
    paper: tuple[float, ...] = ()
    boxed: bool = False


_VARIANTS = (
    _Variant("LQMT, cone", {}, (8, 8, 7, 0, 3, 13)),
    _Variant("time, cone", {"edge_cost": "time"}, (22, 21, 15, 0.3, 13, 26)),
    _Variant(
        "time, box", {"edge_cost": "time", "heuristic_box": _BOX}, (27, 34, 28, 2, 20, 24), True
    ),
    _Variant(
        "time, inadmissible",
        {"edge_cost": "time", "heuristic_box": _HALF},
        (45, 44, 22, 9, 38, 39),
    ),
    _Variant("LQMT, inadmissible", {"heuristic_box": _HALF}),
    _Variant("LQMT, tight bound", {"heuristic": "tight"}),
)


def study(scope: Scope) -> Findings:
    """Count primitives with and without the heuristic, at 11 speeds in 3 directions."""
    rows, means = [], {}
    with progress("Counting primitives", len(_VARIANTS) * len(scope.arenas)) as advance:
        for place, variant in enumerate(_VARIANTS):
            for arena in scope.arenas:
                cells = _measure(arena, variant, arena.routes(_SIZES, 1 if scope.quick else 20))
                rows.append([variant.label, arena.name, *cells])
                means.setdefault(arena.name, {})[place] = _mean(cells[:3])
                advance(1)
            for name, part in (("paper, Perlin", slice(3)), ("paper, Willow Garage", slice(3, 6))):
                if shares := [x / 100 for x in variant.paper[part]]:
                    rows.append([variant.label, name, *shares, None, None])
                    means.setdefault(name, {})[place] = np.mean(shares)
    columns = [
        *(Column("edge cost, constraint"), Column("world")),
        *(Column(f"{size} waypoints", "z.1%") for size in _SIZES),
        *(Column("bound / cost", ".0%"), Column("extra cost", "z.1%")),
    ]
    note = (
        "Bound / cost is the heuristic at the start over the plan's cost. The box is the smallest "
        "that holds the cone, and replaces it. The inadmissible heuristic assumes half of that box."
    )
    colours = (*COLOURS[: len(scope.arenas)], "#777777", "#bbbbbb")
    series = tuple(
        Series(name, Style(colour), [*found], 100 * np.array([*found.values()]), "bars")
        for (name, found), colour in zip(means.items(), colours, strict=False)
    )
    categories = tuple(variant.label.replace(", ", ",\n") for variant in _VARIANTS)
    labels = "edge cost, constraint", "primitives saved (%)"
    chart = Chart("Mean over 4, 6 and 8 waypoints", labels, series, categories)
    return [Table(TITLE, columns, rows, note)], ChartFigure("heuristic", TITLE, (chart,))


def _planner(arena: Arena, variant: _Variant, **changes: Any) -> Planner:
    options = {"speeds": 10, "recovery": False, "heuristic": "paper"} | variant.options | changes
    settings = arena.settings(**options)
    if not variant.boxed:
        return make_planner(settings, arena.world)
    free = replace(_LIMITS, thrust_min=1e-3, thrust_max=1e3, tilt=math.pi / 2)
    box = SampledConstraint(lambda _, __, acceleration: (np.abs(acceleration) <= _BOX).all(axis=1))
    return make_planner(replace(settings, limits=free), arena.world, constraints=[box])


def _measure(arena: Arena, variant: _Variant, routes: list[Floats]) -> list[float]:
    """Return the share saved at each size, the bound's share of the cost, and the extra cost."""
    guided, blind = _planner(arena, variant), _planner(arena, variant, heuristic="none")
    edges = {size: np.zeros(2) for size in _SIZES}
    tightness, extra = [], []
    for start, *between, goal in routes:
        pair = [attempt(planner, start, goal, between) for planner in (guided, blind)]
        if not (pair[0] and pair[1]):
            continue
        edges[len(between) + 2] += pair[0].edges, pair[1].edges
        timed = guided.options.edge_cost == "time"
        rho = guided.options.time_weight
        cost, least = (rho * x.trajectory.duration if timed else x.cost for x in pair if x)
        _, trail = search_with_trail(guided, {"start": start, "goal": goal, "waypoints": between})
        tightness.append(trail.searches[0][0].to_go[0] / cost)
        extra.append(cost / least - 1)
    saved = (1 - ours / theirs if theirs else math.nan for ours, theirs in edges.values())
    return [*saved, _mean(tightness), _mean(extra)]


def _mean(values: list[float]) -> float:
    known = [x for x in values if not math.isnan(x)]
    return sum(known) / len(known) if known else math.nan
