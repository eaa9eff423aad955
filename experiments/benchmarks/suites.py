"""The queries of a benchmark: read from a file, or drawn at random."""

import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core import InputError, StitcherWarning
from ...core.checks import integer, number, show
from ...core.files.user_files import PathLike, read_json
from ...planner import NoPathError, NoTrajectoryError, Planner, PlanningError
from ...planner.planner import plainly_joined
from ...worlds import World
from ..settings.groups import Settings, make_planner
from ..settings.mission import Point
from ..settings.planning import PlannerSettings

VERSION = 1
MOST_QUERIES = 100_000
_DRAWS = 200  # for each point wanted, before the free space counts as too scarce

Ends = tuple[Point, Point]


class Result(NamedTuple):
    """A planner's time (ms) and flight time (s) on one query, and whether it broke a limit."""

    ms: float
    duration: float
    faulty: bool


@dataclass(frozen=True, kw_only=True)
class Suite:
    """Pairs of a start and a goal, with the map's file name and the clearance (m) if stated.

    Attributes:
        entries: each query's whole JSON object.
        header: the document's other keys.
    """

    queries: tuple[Ends, ...]
    map: str | None
    clearance: float | None
    entries: tuple[dict[str, Any], ...]
    header: dict[str, Any] = field(default_factory=dict)

    def results(self) -> dict[str, list[Result | None]]:
        """Return other planners' results by name: the keys that hold an object with a time."""
        names = dict.fromkeys(
            name
            for entry in self.entries
            for name, value in entry.items()
            if isinstance(value, dict) and value.keys() & {"total_ms", "duration_s"}
        )
        return {
            name: [_result(f"queries[{n}].{name}", x.get(name)) for n, x in enumerate(self.entries)]
            for name in names
        }


def read_suite(path: PathLike) -> Suite:
    """Read a JSON suite. Keys that it does not know are ignored."""
    document = read_json(path)
    try:
        return suite_in(document)
    except InputError as error:
        raise InputError(f"{path}: {error}", path) from error


def suite_in(document: Any) -> Suite:
    """Check a parsed suite."""
    queries = document.get("queries") if isinstance(document, dict) else None
    if not isinstance(queries, list) or not 1 <= len(queries) <= MOST_QUERIES:
        raise InputError(
            f"a suite needs a list of 1 to {MOST_QUERIES:,} queries, as in "
            '{"queries": [{"start": [0, 0, 1], "goal": [5, 0, 1]}]}'
        )
    integer("the suite's version", document.get("version", 1), least=1, most=VERSION)
    name, clearance = document.get("map"), document.get("clearance_m")
    if name is not None and not isinstance(name, str):
        raise InputError(f"map must be a file's name, not {show(name)}")
    return Suite(
        queries=tuple(
            (_point(query, n, "start"), _point(query, n, "goal")) for n, query in enumerate(queries)
        ),
        map=name,
        entries=tuple(queries),
        header={key: x for key, x in document.items() if key != "queries"},
        clearance=None if clearance is None else number("clearance_m", clearance, above=0),
    )


def with_suite(settings: Settings, suite: Suite) -> Settings:
    """Return settings with the suite's clearance if they give none, and warn of another map."""
    if suite.map is not None and Path(suite.map).name != Path(settings.world).name:
        message = f"the suite is for the map {show(suite.map)}, not {settings.world}"
        warnings.warn(message, StitcherWarning, stacklevel=3)
    if settings.planner.clearance is not None:
        return settings
    return replace(settings, planner=replace(settings.planner, clearance=suite.clearance))


def _result(name: str, entry: Any) -> Result | None:
    if entry is None:
        return None
    if not isinstance(entry, dict):
        raise InputError(f"the suite's {name} must be an object, or null if unsolved", entry)
    ms, duration = (
        number(f"the suite's {name}.{key}", entry.get(key), above=0)
        for key in ("total_ms", "duration_s")
    )
    return Result(ms, duration, bool(entry.get("faults")))


def _point(query: Any, index: int, key: str) -> Point:
    name = f"queries[{index}].{key}"
    if not isinstance(query, dict) or key not in query:
        raise InputError(f"{name} is missing; give each query a start and a goal")
    if not isinstance(value := query[key], list) or len(value) != 3:
        raise InputError(f"{name} must be a list of 3 numbers, not {show(value)}")
    x, y, z = (number(f"{name}[{axis}]", value[axis]) for axis in range(3))
    return x, y, z


def free_space(asked: PlannerSettings) -> PlannerSettings:
    """Keep only what shapes the free space."""
    return PlannerSettings(
        clearance=asked.clearance, bounds=asked.bounds, resolution=asked.resolution
    )


def plain_planner(settings: Settings, world: World) -> Planner:
    """Return a planner of the free space alone, so that options under test get equal queries."""
    plain = replace(free_space(settings.planner), profile="paper")
    return make_planner(
        Settings(world=settings.world, planner=plain, keep_outs=settings.keep_outs), world
    )


def draw_queries(planner: Planner, count: int, seed: int) -> tuple[Ends, ...]:
    """Draw starts and goals evenly over the largest connected part of the free space.

    A point is kept if a geometric path leads to it, whether or not a trajectory is found.
    """
    rng = np.random.default_rng([abs(seed), seed < 0])
    anchor, clearance = planner.pick_route()[0], planner.clearance
    low, high = planner.bounds[0] + clearance, planner.bounds[1] - clearance
    points: list[Point] = []
    sealed: list[Point] = []
    for drawn in range(1, 2 * count * _DRAWS + 1):
        x, y, z = np.clip(np.round(low + rng.random(3) * (high - low), 3), low, high).tolist()
        if _connected(planner, anchor, (x, y, z), sealed):
            points.append((x, y, z))
        if len(points) == 2 * count:
            return tuple(zip(points[::2], points[1::2], strict=True))
        if drawn >= _DRAWS * (len(points) + 10):
            break
    raise NoPathError(
        "too little of the bounds is free and connected to draw queries in; narrow the bounds "
        "to the free space, or give a suite"
    )


def _connected(planner: Planner, start: Any, goal: Point, sealed: list[Point]) -> bool:
    """To find a point sealed off is slow, so one of each room is kept, to stand for the rest."""
    if any(plainly_joined(planner, point, goal) for point in sealed):
        return False
    try:
        planner.search(start, goal)
    except NoPathError:
        sealed.append(goal)
        return False
    except PlanningError as error:
        return isinstance(error, NoTrajectoryError)
    return True
