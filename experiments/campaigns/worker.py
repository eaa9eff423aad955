"""What a worker does: fly a task, and keep its world for the next."""

import functools
import threading
import traceback
import warnings
from dataclasses import replace
from importlib.metadata import version

from ...core import StitcherError, StitcherWarning
from ...planner import PlanningError
from ...worlds import World
from ..benchmarks.suites import Ends, draw_queries, plain_planner
from ..runs.opened_world import open_world
from ..runs.planner_cache import PlannerCache
from ..runs.run import fly_plan, navigated_run, planned_run, with_route
from ..settings.groups import Settings
from ..settings.part_loading import failed_part, failure_in_words, source_digest
from .jobs import Site, Task
from .rows import ERROR, NO_PLAN, TRACEBACK, Row, failed_row, flown_row

# A process holds one world, and flies one task at a time: more threads would gain nothing.
_lock = threading.Lock()
_held: dict[Site, "_Ground"] = {}
# A module is imported once, whatever becomes of its file.
_first_digest = functools.cache(source_digest)


def release() -> str:
    """Return the installed version."""
    return version("stitcher-testbed")


def missing_part(sources: dict[tuple[str, str], str]) -> str | None:
    """Say why this worker cannot fly the user's parts that have these digests, if it cannot."""
    for (kind, name), digest in sources.items():
        try:
            if _first_digest(kind, name) != digest:
                return f"has other code for the {kind} {name}; update it there, and restart it"
        except StitcherError as error:
            return f"lacks a part: {str(error).rpartition('; ')[0]}; install it there too"
    return None


def fly_task(task: Task, world: World | None) -> Row | None:
    """Return a task's row, or None if it needs a file's `world` and that has not been sent."""
    with _lock, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StitcherWarning)
        if world is None and task.site.content and task.site not in _held:
            return None
        row = _fly(task, world)
    said = dict.fromkeys(str(x.message) for x in caught if x.category is StitcherWarning)
    return row | {"warnings": "; ".join(said)}


def _fly(task: Task, world: World | None) -> Row:
    settings = task.settings
    try:
        if task.site not in _held:
            _held.clear()
            # A copy has none of the original's caches, and its arrays are read-only again.
            _held[task.site] = _Ground(replace(world or open_world(task.site.settings)))
        ground = _held[task.site]
        if task.draw is not None:
            start, goal = ground.query(task)
            settings = replace(settings, mission=replace(settings.mission, start=start, goal=goal))
        model = None if settings.unknown else task.model
        planner = ground.planners.get(task.settings, model, task.proposals)
        settings = with_route(settings, planner)
        if settings.unknown:
            return flown_row(navigated_run(settings, planner, model=task.model))
        return flown_row(fly_plan(planned_run(settings, planner, to_fly=True)))
    except (Exception, SystemExit) as error:  # one flight's fault must not cost the campaign
        return _failure(settings, error)


def _failure(settings: Settings, error: BaseException) -> Row:
    if kind := failed_part(error):
        cause = f"the {kind} raised {failure_in_words(error)}"
    elif isinstance(error, PlanningError):
        return failed_row(settings, NO_PLAN, f"{type(error).__name__}: {error}")
    elif isinstance(error, StitcherError):
        return failed_row(settings, ERROR, str(error))
    else:
        cause = f"{type(error).__name__}: {error}"
    told = "".join(traceback.format_exception(error))
    return failed_row(settings, ERROR, cause) | {TRACEBACK: told}


class _Ground:
    """A world, with what its flights have in common."""

    def __init__(self, world: World) -> None:
        # Every row gets the planner's warnings, whichever worker flies it.
        self.planners = PlannerCache(world, repeat_warnings=True)
        self._drawn = functools.cache(functools.partial(_draw, world))

    def query(self, task: Task) -> Ends:
        assert task.draw
        query, queries, seed, space = task.draw
        if isinstance(drawn := self._drawn(space, queries, seed), str):
            raise StitcherError(drawn)
        return drawn[query]


def _draw(world: World, space: Settings, count: int, seed: int) -> tuple[Ends, ...] | str:
    """Return the queries, or why there are none: a cache would not keep an exception."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return draw_queries(plain_planner(space, world), count, seed)
    except StitcherError as error:
        clearance = space.planner.clearance
        return f"no query can be drawn at the sweep's largest clearance, {clearance:g} m: {error}"
