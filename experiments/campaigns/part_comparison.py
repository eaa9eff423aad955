"""Users' parts beside ours: a campaign in which each flies the same queries in the same weather."""

import math
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...core import InputError
from ...core.checks import integer, show
from ...core.files.user_files import PathLike
from ..benchmarks.suites import MOST_QUERIES, read_suite, with_suite
from ..measures.audit import LIMITS
from ..runs.run import warn_of_tight_clearance
from ..settings.groups import Settings
from ..settings.mission import MissionSettings
from ..settings.model_files import USUAL
from ..settings.part_names import KINDS, OUR_NAVIGATOR
from ..settings.parts import with_parts
from .campaign import fly_sweep, worker_count
from .paired import mean_of, rate_difference, rate_of
from .rows import ARRIVED, CRASHED, ERROR, NO_PLAN, Row
from .statistics import values_of
from .sweep import Sweep, Variant, check_for_workers, check_generator, named_worlds, part_axes

FORMAT, VERSION = "stitcher-part-comparison", 1
WORLD_KINDS = ("perlin", "forest", "office", "parking")


@dataclass(frozen=True, kw_only=True)
class PartComparison:
    """Parts compared over the same simulated flights.

    Attributes:
        settings: those of our parts' flights, whose world only stands in for the `worlds`.
        flights: how many each part was given.
        scores: for our parts and then each other, as the JSON has them.
        rows: every flight, as in a campaign's table.
        folder: the campaign's, if it was kept.
        tracebacks: the file that has those of the flights that an exception ended, if any did.
    """

    settings: Settings
    worlds: tuple[str, ...]
    flights: int
    scores: tuple[dict[str, Any], ...]
    rows: tuple[Row, ...]
    folder: Path | None
    tracebacks: Path | None

    @property
    def ok(self) -> bool:
        """Whether every part flew, and no flight ended in an error. A crash is a result."""
        return all(score["crashes"]["of"] and not score["errors"] for score in self.scores)

    def to_json(self) -> dict[str, Any]:
        """Return the document that `stitcher compare --json` prints."""
        return {
            "format": FORMAT,
            "version": VERSION,
            "ok": self.ok,
            "worlds": self.worlds,
            "flights": self.flights,
            "scores": self.scores,
            "settings": self.settings.to_json(),
            "folder": self.folder and str(self.folder),
            "tracebacks": self.tracebacks and str(self.tracebacks),
        }


def compare_parts(
    settings: Settings,
    parts: Mapping[str, Sequence[str]],
    *,
    worlds: Sequence[str] | None = None,
    flights: int | None = None,
    suite: PathLike | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> PartComparison:
    """Fly our parts, and then each named one in the place of ours, on equal queries and seeds.

    Args:
        settings: all else about the flights. The queries take the place of their route.
        parts: names by kind, as in {"controller": ["paper", "mine:Tracker"]}. Those under "force"
            act in every flight.
        worlds: files or generators, which share the flights. By default the settings' world.
        flights: for each part; by default 100, or all of a suite.
        suite: a file to take the queries from, instead of drawing them.
        out: a folder in which to keep the campaign, so that it can be resumed.
        workers, scheduler: as `run_campaign` takes them.
    """
    count = worker_count(workers, scheduler)
    if not isinstance(settings, Settings):
        raise InputError(f"settings must be a Settings, not {show(settings)}", settings)
    if settings.trajectory is not None:
        raise InputError("a comparison plans its own flights; leave the trajectory out")
    places = named_worlds(settings.world if worlds is None else worlds)
    check_generator(settings, places)
    if flights is not None:
        flights = integer("the number of flights", flights, least=2, most=MOST_QUERIES)
    if suite is None:
        flights = flights or 100
        queries = math.ceil(flights / len(places))
    elif len(places) > 1:
        raise InputError("a suite's queries are for one world; give it as WORLD")
    else:
        settings = with_suite(settings, stored := read_suite(suite))
        queries = stored.queries[:flights]
        if flights and flights > len(queries):
            raise InputError(f"{suite} has only {len(queries)} queries; ask for no more")
        flights = len(queries)
    mission = MissionSettings(heading=settings.mission.heading, yaw=settings.mission.yaw)
    variants = _variants(replace(settings, mission=mission), parts)
    warn_of_tight_clearance(settings)
    seeds = (settings.seed,)
    sweep = Sweep(
        worlds=places, queries=queries, seeds=seeds, variants=variants, most_routes=flights
    )
    folder = Path(tempfile.mkdtemp(prefix="stitcher-")) if out is None else out
    kept = out is not None
    try:
        result = fly_sweep(
            sweep, folder, "a comparison of parts" if kept else None, count, scheduler
        )
        kept = kept or result.tracebacks is not None
    finally:
        if not kept:
            shutil.rmtree(folder, ignore_errors=True)
    groups = [[x for x in result.rows if labels.items() <= x.items()] for labels, _ in variants]
    return PartComparison(
        settings=variants[0].settings,
        worlds=tuple(places)[:flights],
        flights=flights,
        scores=tuple(
            {"parts": labels, **score_of(rows, None if rows is groups[0] else groups[0])}
            for (labels, _), rows in zip(variants, groups, strict=True)
        ),
        rows=result.rows,
        folder=Path(folder) if kept else None,
        tracebacks=result.tracebacks,
    )


def _variants(settings: Settings, parts: Mapping[str, Sequence[str]]) -> tuple[Variant, ...]:
    """Return our parts, and then each other one alone among them."""
    part_axes(parts)  # for its checks
    ours = {kind: KINDS[kind].ours[0] for kind in parts if parts[kind] and kind != "force"}
    others = [{kind: x} for kind in ours for x in dict.fromkeys(parts[kind]) if x != ours[kind]]
    if not others:
        raise InputError(
            "there is no part to compare with ours; name one, as in --controller paper or "
            "--controller module:Thing"
        )
    if parts.get("force"):
        settings = with_parts(settings, force=parts["force"])[0]
    variants = []
    for labels in (ours | change for change in ({}, *others)):
        own = settings
        if labels.get("navigator", OUR_NAVIGATOR) != OUR_NAVIGATOR:  # the heuristic is for ours
            own = replace(own, planner=replace(own.planner, heuristic=USUAL))
        own = with_parts(own, **{kind: [name] for kind, name in labels.items()})[0]
        check_for_workers(own)
        variants.append(Variant(labels, own))
    return tuple(variants)


def score_of(rows: Sequence[Row], ours: Sequence[Row] | None) -> dict[str, Any]:
    """Sum up one part's rows, and their differences from `ours`, which are in the same order."""
    pairs = [x for x in zip(rows, ours or rows, strict=True) if all(map(_flown, x))]
    flown = [*filter(_flown, rows)]

    def rate(event: Callable[[Row], bool], among: Callable[[Row], bool]) -> dict[str, Any]:
        both = [(event(a), event(b)) for a, b in pairs if among(a) and among(b)]
        difference = rate_difference(both) if ours else None
        return rate_of([event(row) for row in flown if among(row)]) | {"difference": difference}

    def mean(column: str, among: Callable[[Row], bool]) -> dict[str, Any]:
        both = [a[column] - b[column] for a, b in pairs if among(a) and among(b)]
        found = mean_of(values_of([*filter(among, flown)], column))
        if found["interval"]:  # none of these can be negative
            found["interval"] = max(found["interval"][0], 0.0), found["interval"][1]
        return found | {"difference": mean_of(both) if ours else None}

    score = {
        "no_plan": sum(row["outcome"] == NO_PLAN for row in rows),
        "errors": sum(row["outcome"] == ERROR for row in rows),
        "crashes": rate(lambda row: row["outcome"] == CRASHED, _flown),
        "arrivals": rate(lambda row: row["outcome"] == ARRIVED, _flown),
        "position_rmse": mean("position_rmse", _whole),
        "limits": {},
    }
    for column in ("control_rmse", "estimation_rmse"):
        score[column] = mean(column, lambda row, key=column: _whole(row) and row[key] is not None)
    if "arrival" in rows[0]:
        score["flight_time"] = mean("flight_time", lambda row: row["arrival"] == "arrived")
    for name, (_, upper) in LIMITS.items():
        if peaks := values_of([*filter(_whole, flown)], f"{name}_flown"):
            beyond = rate(lambda row, key=f"{name}_flown_beyond": bool(row[key]), _whole)
            score["limits"][name] = beyond | {"worst": (max if upper else min)(peaks)}
    return score


def _flown(row: Row) -> bool:
    return row["outcome"] not in (NO_PLAN, ERROR)


def _whole(row: Row) -> bool:
    """A crash cuts a flight short, so its errors and peaks compare with no other's."""
    return row["outcome"] != CRASHED and row["position_rmse"] is not None
