"""A Gymnasium environment in which an agent orders the planner's stage-3 search."""

import math
import os
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium import spaces

from ...core import InputError, Trajectory
from ...core.arrays import Bools, Floats
from ...core.checks import choice, integer, number, show
from ...core.files.user_files import PathLike
from ...core.limits import CLEARANCE
from ...planner import Planner
from ...planner.inspection.stepped_search import SteppedSearch
from ...planner.stitching.features import FEATURES
from ...sim import Conditions, fly
from ...sim.conditions import as_conditions
from ...worlds import World, load_world
from ..measures.histories import tracking
from .problems import SPLITS, Problem, draw_problem, split_world

if TYPE_CHECKING:
    from .search_picture import SearchPicture

__all__ = ["SearchHeuristicEnv"]

Observation = dict[str, Any]
Info = dict[str, Any]

_LARGEST = np.float32(100.0)  # features are of about unit size
_TIE = 1e-9  # relative


class _Site:
    """A prepared world and its pool of problems. Each depends on its own number alone."""

    def __init__(self, world: World, clearance: float, rows: int, key: tuple[int, int]) -> None:
        self.planner = Planner(world, "paper", clearance)
        self.search = SteppedSearch(self.planner, rows)
        self._places, self._key = self.search.places(), key
        self._problems: dict[int, Problem] = {}

    def problem(self, index: int) -> Problem:
        if index not in self._problems:
            rng = np.random.default_rng([*self._key, index])
            self._problems[index] = draw_problem(self.search, self._places, rng)
        return self._problems[index]

    @cached_property
    def picture(self) -> "SearchPicture":
        from .search_picture import SearchPicture

        return SearchPicture(self.planner.world)


class SearchHeuristicEnv(gymnasium.Env[Observation, np.int64]):
    """One episode is one search under the `paper` profile, and one step expands one open node.

    The observation holds `features` (rows, len(FEATURES)) of the best open nodes in order of cost
    so far plus bound, and a `mask` of the rows in use. The action is a row, and a masked one counts
    as row 0. Choosing the goal ends the episode, as does running out of open nodes.

    Args:
        split: "train" or "test". They share no generated world, and draw different queries.
        worlds: how many generated worlds to use, or a list of your own, as `World`s or paths.
        queries: the size of each world's pool of queries, from which `reset` draws one.
        rows: how many open nodes the agent sees.
        clearance: from obstacles, m.
        expert: add each row's true `cost_to_go` and the `expert_action` to `info`.
        flight: the conditions to fly each finished plan in, such as "calm". None does not fly.
        primitive_penalty: for each primitive generated.
        cost_penalty: times (cost / A*'s cost - 1), at the end.
        failure_penalty: for a dead end or a crash.
        tracking_penalty: for each metre of the flight's RMS position error.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        *,
        split: str = "train",
        worlds: int | Sequence[World | PathLike] = 6,
        queries: int = 500,
        rows: int = 16,
        clearance: float = CLEARANCE,
        expert: bool = False,
        flight: str | Conditions | None = None,
        primitive_penalty: float = 0.01,
        cost_penalty: float = 100.0,
        failure_penalty: float = 50.0,
        tracking_penalty: float = 20.0,
        render_mode: str | None = None,
    ) -> None:
        self._split = choice("split", split, SPLITS)
        self._queries = integer("queries", queries, least=1, most=10**9)
        self._rows = rows = integer("rows", rows, least=1, most=4096)
        self._clearance = number("clearance", clearance, least=1e-3, most=1e3)
        if not isinstance(expert, bool | np.bool_):
            raise InputError(f"expert must be True or False, not {show(expert)}", expert)
        self._expert = expert
        self._conditions = None if flight is None else as_conditions(flight)
        self._primitive_penalty = number("primitive_penalty", primitive_penalty, least=0)
        self._cost_penalty = number("cost_penalty", cost_penalty, least=0)
        self._failure_penalty = number("failure_penalty", failure_penalty, least=0)
        self._tracking_penalty = number("tracking_penalty", tracking_penalty, least=0)
        if render_mode is not None:
            self.render_mode = choice("render_mode", render_mode, self.metadata["render_modes"])
        self._worlds = read_worlds(worlds)
        self._sites: dict[int, _Site] = {}
        self._running = False
        self._trajectory: Trajectory | None = None
        features = spaces.Box(-_LARGEST, _LARGEST, (rows, len(FEATURES)), np.float32)
        self.observation_space = spaces.Dict(features=features, mask=spaces.MultiBinary(rows))
        self.action_space = spaces.Discrete(rows)

    @property
    def world(self) -> World:
        """This episode's world."""
        return self._site.planner.world

    @property
    def waypoints(self) -> Floats:
        """This episode's (n, 3) waypoints, from the start to the goal."""
        return self._problem.waypoints.copy()

    @property
    def trajectory(self) -> Trajectory | None:
        """This episode's proved plan, or None until the goal is chosen."""
        if self._trajectory is None and self._goal_row is not None:
            self._trajectory = self._site.search.trajectory(self._goal_row)
        return self._trajectory

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Draw a world and one of its queries, and expand the start."""
        if options:
            raise InputError(f"reset takes no options, not {show(options)}; give them to make")
        super().reset(seed=seed)
        self._running = False
        drawn = int(self.np_random.integers(len(self._worlds) * self._queries))
        index, query = divmod(drawn, self._queries)
        self._flight_seed = int(self.np_random.integers(2**31))
        if index not in self._sites:
            world = self._worlds[index] or split_world(self._split, index)
            key = SPLITS.index(self._split), index
            self._sites[index] = _Site(world, self._clearance, self._rows, key)
        self._site = site = self._sites[index]
        self._problem = site.problem(query)
        site.search.begin(self._problem.waypoints)
        self._truths: dict[tuple[int, int], float] = {}
        self._goal_row: int | None = None
        self._running, self._charged, self._trajectory = True, 0, None
        return self._observe(), self._info()

    def step(self, action: np.int64 | int) -> tuple[Observation, float, bool, bool, Info]:
        """Expand a row's node, or finish if it is the goal."""
        if not self._running:
            raise gymnasium.error.ResetNeeded("no search is under way; call reset")
        search = self._site.search
        chosen = action[()] if isinstance(action, np.ndarray) else action
        row = integer("the action", chosen, least=0, most=self._rows - 1)
        masked = row >= search.count
        row = 0 if masked else row
        if search.is_goal(row):
            self._goal_row = row
        else:
            search.expand(row)
        self._running = self._goal_row is None and search.count > 0
        info = self._info()
        info["masked"] = masked
        # The first step also pays for the start's primitives, so the return counts them all.
        reward = self._primitive_penalty * (self._charged - info["primitives"])
        self._charged = info["primitives"]
        if not self._running:
            reward -= self._final_penalty(info)
        return self._observe(), reward, not self._running, False, info

    def action_masks(self) -> Bools:
        """Return (rows,) which rows hold a node."""
        return np.arange(self._rows) < (self._site.search.count if self._sites else 0)

    def render(self) -> Any:
        """Return a (480, 480, 3) uint8 view from above, or None without a `render_mode`."""
        if self.render_mode is None:
            return None
        if not self._sites:
            raise gymnasium.error.ResetNeeded("there is no search to draw; call reset")
        search = self._site.search
        rows = range(search.count) if self._goal_row is None else [self._goal_row]
        return self._site.picture.draw(self.waypoints, [search.trajectory(row) for row in rows])

    def _observe(self) -> Observation:
        search = self._site.search
        features = np.minimum(search.features, _LARGEST)
        mask = np.zeros(self._rows, np.int8)
        mask[: search.count] = 1
        return {"features": np.maximum(features, -_LARGEST, out=features), "mask": mask}

    def _info(self) -> Info:
        search = self._site.search
        info: Info = {"primitives": search.edges, "best_cost": self._problem.best}
        if self._expert:
            to_go, total = np.full(self._rows, math.inf), np.full(self._rows, math.inf)
            for row in range(search.count):
                if (state := search.node(row)) not in self._truths:
                    self._truths[state] = search.cost_to_go(row)
                to_go[row] = self._truths[state]
                total[row] = search.cost_so_far(row) + to_go[row]
            # Of the rows on a cheapest plan, the one nearest the goal.
            cheapest = np.where(total <= total.min() * (1 + _TIE), to_go, math.inf)
            info["cost_to_go"], info["expert_action"] = to_go, int(cheapest.argmin())
        return info

    def _final_penalty(self, info: Info) -> float:
        """Return the penalty at the end of an episode, and put what it rests on in `info`."""
        info["is_success"] = self._goal_row is not None
        if self._goal_row is None:
            info["cost"] = math.inf
            return self._failure_penalty
        info["cost"] = self._site.search.cost_so_far(self._goal_row)
        penalty = self._cost_penalty * (info["cost"] / self._problem.best - 1)
        if self._conditions is not None and (plan := self.trajectory) is not None:
            log = fly(self.world, plan, self._conditions, self._flight_seed)
            errors = tracking(log, plan, self._site.planner.vehicle).position[
                log.t <= plan.duration
            ]
            info["tracking_error"] = math.sqrt((errors**2).sum(axis=1).mean())
            info["crashed"] = bool(log.crashed)
            penalty += self._tracking_penalty * info["tracking_error"]
            penalty += self._failure_penalty * info["crashed"]
        return penalty


def read_worlds(worlds: object) -> list[World | None]:
    """Return the user's worlds, with None for each one that is generated when first drawn."""
    if isinstance(worlds, World | str | os.PathLike):
        worlds = [worlds]
    if isinstance(worlds, int | np.integer):
        return [None] * integer("worlds", worlds, least=1, most=1000)
    if isinstance(worlds, Sequence) and worlds:
        return [world if isinstance(world, World) else load_world(world) for world in worlds]
    raise InputError(
        f"worlds must be a count, or a list of World objects or paths, not {show(worlds)}", worlds
    )
