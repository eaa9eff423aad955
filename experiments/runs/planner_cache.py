"""The last planner made for a world, kept while the settings allow."""

import pickle
import warnings
from contextlib import nullcontext

from ...planner import Planner
from ...worlds import World
from ..settings.groups import Settings, make_planner, planner_key


class PlannerCache:
    """One planner at a time, as a prepared map can be large.

    Args:
        repeat_warnings: give the warnings from making a planner at each use, not just the first.
    """

    def __init__(self, world: World, *, repeat_warnings: bool = False) -> None:
        self._world, self._repeat = world, repeat_warnings
        self._made: tuple[object, Planner, list[warnings.WarningMessage]] | None = None

    def get(self, settings: Settings, model: object = None, proposals: object = None) -> Planner:
        """Return the settings' planner, with any `model` as its heuristic, and any `proposals`."""
        key = planner_key(settings), pickle.dumps((model, proposals))
        if self._made is None or self._made[0] != key:
            self._made = None  # frees a large map before the next is made
            changes = {k: x for k, x in (("heuristic", model), ("proposals", proposals)) if x}
            with warnings.catch_warnings(record=True) if self._repeat else nullcontext() as caught:
                planner = make_planner(settings, self._world, **changes)
            self._made = key, planner, caught or []
        for warning in self._made[2]:
            warnings.warn(warning.message, stacklevel=2)
        return self._made[1]
