"""Planning time over many queries."""

import time
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ...core import InputError
from ...core.checks import integer
from ...core.files.user_files import PathLike
from ...planner import Planner, PlanningError
from ...planner.result import StageTimes
from ..runs.opened_world import open_world
from ..settings.groups import Settings, make_planner
from ..settings.mission import MissionSettings, Point
from ..settings.planning import filled_in
from .suites import MOST_QUERIES, Ends, draw_queries, plain_planner, read_suite, with_suite

FORMAT, VERSION = "stitcher-benchmark", 1
_QUERIES = 100


@dataclass(frozen=True)
class Spread:
    """The median, 95th percentile and worst of some times, ms."""

    median: float
    p95: float
    worst: float


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One timed query.

    Attributes:
        start, goal: m.
        call_ms: wall-clock time of the whole call.
        stage_ms, duration: time by stage, and the plan's flight time (s); None if unsolved.
        recovery: as in `SearchResult`.
        error: why it is unsolved, if it is.
    """

    start: Point
    goal: Point
    call_ms: float
    stage_ms: dict[str, float] | None = None
    duration: float | None = None
    recovery: tuple[str, ...] = ()
    error: str | None = None


@dataclass(frozen=True, kw_only=True)
class Benchmark:
    """Timed queries in one world.

    Attributes:
        settings: with the profile's choices filled in.
        suite: the file that the queries came from; None if they were drawn from the seed.
        points: the number of the world's points.
        prepare_ms: time to make the planner from the loaded world.
        trials: one for each query.
    """

    settings: Settings
    suite: str | None
    points: int
    prepare_ms: float
    trials: tuple[Trial, ...]

    @property
    def unsolved(self) -> int:
        """The number of queries without a plan."""
        return sum(trial.error is not None for trial in self.trials)

    @property
    def recovered(self) -> int:
        """The number of plans that took a recovery."""
        return sum(bool(trial.recovery) for trial in self.trials)

    @property
    def times_ms(self) -> dict[str, Spread]:
        """Times of the solved queries, by stage and for the whole `call`. Empty without any."""
        rows = [[*t.stage_ms.values(), t.call_ms] for t in self.trials if t.stage_ms]
        if not rows:
            return {}
        columns = np.percentile(rows, [50, 95, 100], axis=0).T.tolist()
        names = (*StageTimes._fields, "call")
        return {name: Spread(*column) for name, column in zip(names, columns, strict=True)}

    def to_json(self) -> dict[str, Any]:
        """Return the document that `stitcher bench --json` prints."""
        return {
            "format": FORMAT,
            "version": VERSION,
            "ok": not self.unsolved,
            "unsolved": self.unsolved,
            "recovered": self.recovered,
            "times_ms": {name: asdict(spread) for name, spread in self.times_ms.items()},
            **asdict(self),
            "settings": self.settings.to_json(),
        }


def benchmark(
    settings: Settings, *, queries: int | None = None, suite: PathLike | None = None
) -> Benchmark:
    """Time the planner on a `suite` file, or on `queries` (100) drawn from the settings' seed.

    Everything is done twice and timed the second time, so no kernel is compiled or loaded then.
    """
    if settings.unknown:
        raise InputError("a benchmark times plans on a known map; turn unknown off")
    if settings.mission != MissionSettings() or settings.trajectory is not None:
        raise InputError("a benchmark brings its own queries; leave the mission or trajectory out")
    if suite is not None and queries is not None:
        raise InputError("give a suite or a number of random queries, not both", queries)
    count = integer("queries", _QUERIES if queries is None else queries, least=1, most=MOST_QUERIES)
    ends: tuple[Ends, ...] = ()
    if suite is not None:
        stored = read_suite(suite)
        settings, ends = with_suite(settings, stored), stored.queries
    world = open_world(settings)
    ends = ends or draw_queries(plain_planner(settings, world), count, settings.seed)

    make_planner(settings, world)
    world = replace(world)  # a world remembers its preparation, and a copy does not
    began = time.perf_counter()
    planner = make_planner(settings, world)
    prepare_ms = 1e3 * (time.perf_counter() - began)
    for start, goal in ends:  # any one of them may be the first to need a kernel
        _trial(planner, start, goal)
    return Benchmark(
        settings=replace(settings, planner=filled_in(settings.planner)),
        suite=None if suite is None else str(suite),
        points=len(world.points),
        prepare_ms=prepare_ms,
        trials=tuple(_trial(planner, start, goal) for start, goal in ends),
    )


def _trial(planner: Planner, start: Point, goal: Point) -> Trial:
    began = time.perf_counter()
    try:
        result = planner.search(start, goal)
    except PlanningError as error:
        result = error
    call_ms = 1e3 * (time.perf_counter() - began)
    if isinstance(result, PlanningError):
        return Trial(start=start, goal=goal, call_ms=call_ms, error=str(result))
    return Trial(
        start=start,
        goal=goal,
        call_ms=call_ms,
        stage_ms=result.stage_ms._asdict(),
        duration=result.trajectory.duration,
        recovery=result.recovery,
    )
