"""The plain samples, the hand-made rule and a model, on equal queries without refinement."""

import math
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...core import Limits
from ...core.arrays import Floats
from ...core.checks import integer
from ...core.files.user_files import PathLike
from ...core.progress import progress
from ...planner import NoTrajectoryError, Planner, PlanningError
from ...planner.stitching.proposal_model import ProposalsLike, read_proposals
from ...worlds import World
from ..benchmarks.suites import Ends
from .comparison import read_trial

FORMAT, VERSION = "stitcher-proposal-comparison", 1
_ANGLES = tuple(np.radians(np.arange(-90, 91, 10)))
_DENSE = {"speeds": 10, "azimuths": _ANGLES, "elevations": _ANGLES, "recovery": False}
_DENSE_WAYPOINTS = 12  # at most, as each takes up to 200 MB
_REPEATS = 3
_FLIGHT, _RECOVERED, _SECONDS = range(3)


@dataclass(frozen=True, kw_only=True)
class ProposalScore:
    """One source of velocities over the compared queries.

    Attributes:
        mean_time: of the flights, s.
        change: of that from the plain samples', as a share.
        over_dense: the same from the dense search's, on the queries that it connected, if any.
        recovered: queries that needed a recovery. They count in full.
        planning: the processor time of the whole queries, as a multiple of the plain samples'.
    """

    mean_time: float
    change: float
    over_dense: float | None
    recovered: int
    planning: float


@dataclass(frozen=True, kw_only=True)
class ProposalComparison:
    """The outcome of `compare_proposals`.

    Attributes:
        worlds: their names.
        clearance: m.
        compared, unusable: queries behind each score, and those left out as they have no plan.
        dense: queries that the dense search connected.
        scores: for "plain", "rule" and "learned".
    """

    worlds: tuple[str, ...]
    clearance: float
    compared: int
    unusable: int
    dense: int
    scores: dict[str, ProposalScore]

    def to_json(self) -> dict[str, Any]:
        """Return the document that `stitcher compare --json` prints."""
        return {"format": FORMAT, "version": VERSION, "ok": True, **asdict(self)}


def compare_proposals(
    worlds: int | World = 6,
    *,
    suite: PathLike | None = None,
    model: ProposalsLike = "learned",
    queries: int | None = None,
    seed: int = 0,
    clearance: float | None = None,
    dense: int = 0,
    limits: Limits | None = None,
    time_weight: float = 1000.0,
) -> ProposalComparison:
    """Plan each query under the `paper` profile with plain samples, the rule and a model.

    Args:
        worlds, suite, queries, seed, clearance: as `compare_heuristics` takes them.
        model: anything that `Planner` takes as its `proposals`.
        dense: how many of each world's first queries to search with 3,611 velocities a waypoint
            too. Each takes seconds, and one with over 12 waypoints is passed over.
        limits, time_weight: as `Planner` takes them.
    """
    trial, dense = (
        read_trial(worlds, suite, queries, seed, clearance),
        integer("dense", dense, least=0),
    )
    sources = {"plain": "plain", "rule": "rule", "learned": read_proposals(model)}
    terms: dict[str, Any] = {
        "clearance": trial.clearance,
        "limits": limits,
        "time_weight": time_weight,
    }
    names, rows, best = [], [], []
    with progress("comparing proposals", trial.total) as done:
        for world, share in trial.shares():
            planners = [Planner(world, "paper", proposals=x, **terms) for x in sources.values()]
            wide = Planner(world, "paper", **terms | _DENSE) if dense else None
            for n, ends in enumerate(trial.queries(planners[0], share)):
                with suppress(PlanningError):
                    rows.append(_measure(planners, ends))
                    best.append(
                        _dense_time(wide, planners[0], ends) if wide and n < dense else math.inf
                    )
                done(1)
            names.append(world.name)
    if not rows:
        raise NoTrajectoryError(f"none of the {trial.total:,} queries has a plan; give other ones")
    tables = np.array(rows).transpose(1, 0, 2)
    return ProposalComparison(
        worlds=tuple(names),
        clearance=trial.clearance,
        compared=len(rows),
        unusable=trial.total - len(rows),
        dense=int(np.isfinite(best).sum()),
        scores={
            name: _score(table, tables[0], np.array(best))
            for name, table in zip(sources, tables, strict=True)
        },
    )


def _measure(planners: list[Planner], ends: Ends) -> Floats:
    """Return for each planner the flight time, whether it recovered, and its quickest run."""
    results = [planner.search(*ends) for planner in planners]
    table = np.array([(x.trajectory.duration, bool(x.recovery), math.inf) for x in results])
    for _ in range(_REPEATS):
        for row, planner in zip(table, planners, strict=True):
            began = time.thread_time()
            planner.search(*ends)
            row[_SECONDS] = min(row[_SECONDS], time.thread_time() - began)
    return table


def _dense_time(wide: Planner, plain: Planner, ends: Ends) -> float:
    with suppress(PlanningError):
        if len(plain.search(*ends).waypoints) <= _DENSE_WAYPOINTS:
            return wide.plan(*ends).duration
    return math.inf


def _score(table: Floats, plain: Floats, best: Floats) -> ProposalScore:
    flights, known = table[:, _FLIGHT], np.isfinite(best)
    return ProposalScore(
        mean_time=float(flights.mean()),
        change=float(flights.sum() / plain[:, _FLIGHT].sum() - 1),
        over_dense=float(flights[known].sum() / best[known].sum() - 1) if known.any() else None,
        recovered=int(table[:, _RECOVERED].sum()),
        planning=float(table[:, _SECONDS].sum() / max(plain[:, _SECONDS].sum(), 1e-9)),
    )
