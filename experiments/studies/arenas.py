"""What every study is given: worlds with queries, and how large to make it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from ...core import StitcherError
from ...core.arrays import Floats
from ...planner import Planner, PlanningError, SearchResult
from ...worlds import World
from ..benchmarks.suites import Ends, Suite, draw_queries, plain_planner
from ..report.content.plain_text import printable
from ..report.content.tables import Table
from ..report.figures.descriptions import ChartFigure
from ..runs.opened_world import open_world
from ..runs.run import Run, audited
from ..settings.groups import Settings, make_planner
from ..settings.mission import MissionSettings

Findings = tuple[Sequence[Table], ChartFigure]
_LONG_SEARCH = 200_000  # primitives


class Arena:
    """One world. Its `base` settings say only how to read it, its bounds and the clearance."""

    def __init__(self, base: Settings, suite: Suite | None, *, quick: bool) -> None:
        self.base, self.suite, self._pool = base, suite, 60 if quick else 1500
        self._queries: Sequence[Ends] = suite.queries if suite else ()

    @cached_property
    def world(self) -> World:
        """The obstacles."""
        return open_world(self.base)

    @property
    def name(self) -> str:
        """The world's name, as one line of text."""
        return printable(self.world.name)

    def settings(self, profile: str = "paper", **options: Any) -> Settings:
        """Return the settings of a profile with some options changed."""
        return replace(self.base, planner=replace(self.base.planner, profile=profile, **options))

    def planner(self, profile: str = "paper", **options: Any) -> Planner:
        """Return the planner of those settings."""
        return make_planner(self.settings(profile, **options), self.world)

    def queries(self, count: int) -> Sequence[Ends]:
        """Return `count` starts and goals: the suite's first, or drawn over the free space."""
        if self.suite is None and len(self._queries) < count:  # more begin with the same ones
            planner = plain_planner(self.base, self.world)
            self._queries = draw_queries(planner, count, self.base.seed)
        return self._queries[:count]

    def routes(self, sizes: Collection[int], each: int) -> list[Floats]:
        """Return the waypoints of up to `each` queries for each number of them in `sizes`.

        Only graphs that the paper's method connects are taken, so that no recovery blurs a count.
        """
        found = [x for size in sizes for x in [x for x in self._routes if len(x) == size][:each]]
        if not found:
            raise StitcherError(
                f"no query in {self.name} gives a connected graph of {min(sizes)} to {max(sizes)} "
                "waypoints; use a larger map with obstacles"
            )
        return found

    def measured(self, settings: Settings, result: SearchResult) -> Run:
        """Audit a plan that was made with `settings`."""
        start, goal = result.waypoints[[0, -1]]
        mission = MissionSettings(start=start, goal=goal)
        return audited(replace(settings, mission=mission), self.world, result)

    @cached_property
    def _routes(self) -> list[Floats]:
        planner = self.planner(recovery=False)
        queries = self.suite.queries if self.suite else self.queries(self._pool)
        return [x.waypoints for ends in queries if (x := attempt(planner, *ends)) and x.edges]


class Scope(NamedTuple):
    """A study's worlds, whether to keep it small, and whether the world is the user's own."""

    arenas: Sequence[Arena]
    quick: bool
    own: bool = False


@dataclass(frozen=True)
class Timed:
    """A search, and the least of several times of its stages 2 and 3, ms."""

    result: SearchResult
    ms: float


def attempt(planner: Planner, *arguments: Any) -> SearchResult | None:
    """Return `planner.search(*arguments)`, or None if there is no plan."""
    try:
        return planner.search(*arguments)
    except PlanningError:
        return None


def through(planner: Planner, waypoints: Floats) -> Timed | None:
    """Search through given waypoints. A short search is repeated, as its first time is cold."""
    times: list[float] = []
    while True:
        if not (result := attempt(planner, waypoints[0], waypoints[-1], waypoints[1:-1])):
            return None
        times.append(sum(result.stage_ms))
        if len(times) == 3 or result.edges > _LONG_SEARCH:
            return Timed(result, min(times))
