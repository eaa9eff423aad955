"""Heuristics side by side, on equal waypoints under the paper's profile and limits."""

import math
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core import InputError, StitcherWarning
from ...core.arrays import Floats
from ...core.checks import integer, number, show
from ...core.files.user_files import PathLike
from ...core.limits import CLEARANCE
from ...core.progress import progress
from ...planner import NoTrajectoryError, Planner, PlanningError
from ...planner.stitching.guidance import HeuristicLike, is_model_file, read_heuristic
from ...planner.stitching.model import HeuristicModel
from ...worlds import World
from ..benchmarks.suites import MOST_QUERIES, Ends, draw_queries, read_suite
from .problems import split_world

FORMAT, VERSION = "stitcher-comparison", 1
# Finest near 1, where a small loss in cost is found. The first is A* itself.
WEIGHTS = tuple(n / 100 for n in (*range(100, 130), *range(130, 150, 2), *range(150, 201, 5)))
_WORLDS, _QUERIES = 6, 600
_EDGES, _COST, _MS, _RECOVERED = range(4)


@dataclass(frozen=True, kw_only=True)
class Score:
    """One heuristic over the compared queries.

    Attributes:
        primitives: the mean number generated.
        share_of_paper: their total, as a share of that under the paper's heuristic.
        mean_extra_cost, worst_extra_cost: over A*'s cost, as a share of it.
        median_ms: wall-clock time of stages 2 and 3.
        recovered: searches that needed a recovery where A* did not. They count in full.
    """

    primitives: float
    share_of_paper: float
    mean_extra_cost: float
    worst_extra_cost: float
    median_ms: float
    recovered: int


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The outcome of `compare_heuristics`.

    Attributes:
        worlds: their names.
        clearance: m.
        compared: the number of queries behind each score.
        disconnected, unusable: queries left out, because A* needs a recovery, or because they
            have no geometric path or start at their goal.
        weight: that of weighted A*.
        scores: for "none", "paper", "tight", "weighted" and "learned".
    """

    worlds: tuple[str, ...]
    clearance: float
    compared: int
    disconnected: int
    unusable: int
    weight: float
    scores: dict[str, Score]

    def to_json(self) -> dict[str, Any]:
        """Return the document that `stitcher compare --json` prints."""
        return {"format": FORMAT, "version": VERSION, "ok": True, **asdict(self)}


class Trial(NamedTuple):
    """Where to compare: in `own` world or `worlds` test worlds, on `given` or drawn queries."""

    own: World | None
    worlds: int
    total: int
    given: tuple[Ends, ...]
    seed: int
    clearance: float

    def shares(self) -> Iterator[tuple[World, int]]:
        """Yield each world, and how many of the queries it has."""
        for index in range(self.worlds):
            world = split_world("test", index) if self.own is None else self.own
            yield world, len(range(index, self.total, self.worlds))

    def queries(self, planner: Planner, share: int) -> tuple[Ends, ...]:
        """Return the starts and goals in a planner's world."""
        return self.given or draw_queries(planner, share, self.seed)


def read_trial(
    worlds: int | World,
    suite: PathLike | None,
    queries: int | None,
    seed: int,
    clearance: float | None,
) -> Trial:
    """Check the arguments that comparisons on a known map share."""
    own = worlds if isinstance(worlds, World) else None
    count = 1 if own is not None else integer("worlds", worlds, least=1, most=1000)
    total = integer("queries", _QUERIES if queries is None else queries, least=1, most=MOST_QUERIES)
    seed, given = integer("seed", seed), ()
    if suite is not None:
        if own is None or queries is not None:
            raise InputError("a suite needs its world, and brings its own queries", suite)
        given, stated = _suite_for(own, suite)
        total, clearance = len(given), stated if clearance is None else clearance
    metres = number("clearance", CLEARANCE if clearance is None else clearance)
    return Trial(own, min(count, total), total, given, seed, metres)


def compare_heuristics(
    worlds: int | World = _WORLDS,
    *,
    suite: PathLike | None = None,
    model: HeuristicLike = "learned",
    queries: int | None = None,
    seed: int = 0,
    clearance: float | None = None,
) -> Comparison:
    """Compare a model with Dijkstra, both admissible heuristics and weighted A*.

    Weighted A* takes the weight with the fewest primitives among those that add no more to the
    mean cost than the model does. It is tuned on these very queries, which favours it.

    Args:
        worlds: how many generated test worlds to use, or your own world.
        suite: a file of queries in your world.
        model: anything that `Planner` takes as its `heuristic`.
        queries: without a suite, how many to draw from `seed` in all worlds together (600).
        clearance: m. By default the suite's, or else the planner's.
    """
    trial = read_trial(worlds, suite, queries, seed, clearance)
    total, metres = trial.total, trial.clearance
    if isinstance(model, str | Path) and is_model_file(model):
        model = HeuristicModel.load(model)
    read_heuristic(model)  # fails now, not after the work
    variants = [("none", 1.0), ("paper", 1.0), (model, 1.0), *(("tight", w) for w in WEIGHTS)]
    names, tables, left_out = [], [], Counter[str]()
    with progress("comparing heuristics", total * len(variants)) as done:
        for world, share in trial.shares():
            plain = Planner(world, "paper", metres, recovery=False)
            routes = _routes(plain, trial.queries(plain, share), left_out)
            rows = []
            for heuristic, weight in variants:
                planner = Planner(
                    world, "paper", metres, heuristic=heuristic, heuristic_weight=weight
                )
                _measure(planner, routes[:3])  # warm-up
                rows.append(_measure(planner, routes))
                done(share)
            names.append(world.name)
            tables.append(np.array(rows))
    none, paper, learned, *weighted = np.concatenate(tables, axis=1)
    if not len(paper):
        raise NoTrajectoryError(
            f"none of the {total:,} queries can be compared: {left_out['disconnected']:,} need a "
            f"recovery and {left_out['unusable']:,} have no path; give more or other queries"
        )
    scan = [_score(table, weighted[0], paper) for table in weighted]
    ours = _score(learned, weighted[0], paper)
    chosen = best_within(scan, ours.mean_extra_cost)
    return Comparison(
        worlds=tuple(names),
        clearance=metres,
        compared=len(paper),
        disconnected=left_out["disconnected"],
        unusable=left_out["unusable"],
        weight=WEIGHTS[chosen],
        scores={
            "none": _score(none, weighted[0], paper),
            "paper": _score(paper, weighted[0], paper),
            "tight": scan[0],
            "weighted": scan[chosen],
            "learned": ours,
        },
    )


def best_within(scan: Sequence[Score], extra_cost: float) -> int:
    """Return the index of the fewest primitives within a mean extra cost; 0 if none is within."""
    return int(
        np.argmin([s.primitives if s.mean_extra_cost <= extra_cost else math.inf for s in scan])
    )


def _suite_for(world: World, path: PathLike) -> tuple[tuple[Ends, ...], float | None]:
    suite = read_suite(path)
    if suite.map is not None and Path(world.name).name not in (
        Path(suite.map).name,
        Path(suite.map).stem,
    ):
        message = f"the suite is for the map {show(suite.map)}, not {world.name}"
        warnings.warn(message, StitcherWarning, stacklevel=3)
    return suite.queries, suite.clearance


def _routes(plain: Planner, ends: Sequence[Ends], left_out: Counter[str]) -> list[Floats]:
    """Return the (n, 3) waypoints of the queries that A* solves without recovery."""
    routes = []
    for start, goal in ends:
        try:
            result = plain.search(start, goal)
        except PlanningError as error:
            left_out["disconnected" if isinstance(error, NoTrajectoryError) else "unusable"] += 1
            continue
        if result.edges and start != goal:
            routes.append(result.waypoints)
        else:
            left_out["unusable"] += 1
    return routes


def _measure(planner: Planner, routes: Sequence[Floats]) -> Floats:
    """Return (routes, 4): primitives, cost, ms in stages 2 and 3, and whether it recovered."""
    table = np.empty((len(routes), 4))
    for row, route in zip(table, routes, strict=True):
        result = planner.search(route[0], route[-1], route[1:-1])
        ms = result.stage_ms.velocities + result.stage_ms.primitives
        row[:] = result.edges, result.cost, ms, bool(result.recovery)
    return table


def _score(table: Floats, a_star: Floats, paper: Floats) -> Score:
    extra = table[:, _COST] / a_star[:, _COST] - 1
    return Score(
        primitives=float(table[:, _EDGES].mean()),
        share_of_paper=float(table[:, _EDGES].sum() / paper[:, _EDGES].sum()),
        mean_extra_cost=float(extra.mean()),
        worst_extra_cost=float(extra.max()),
        median_ms=float(np.median(table[:, _MS])),
        recovered=int(table[:, _RECOVERED].sum()),
    )
