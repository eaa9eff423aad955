"""A Gymnasium environment in which an agent chooses a navigator's frontiers in unknown space."""

import math
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from ...core import InputError, Lidar
from ...core.arrays import Bools, Floats, Ints
from ...core.checks import choice, integer, number, show
from ...core.files.user_files import PathLike
from ...core.limits import CLEARANCE
from ...planner import FRONTIER_FEATURES, Frontiers, Navigator
from ...planner.navigation.exploration.floor_plan import CELL, UNKNOWN, WALL
from ...planner.navigation.exploration.frontiers import MOST_FRONTIERS
from ...sim import Conditions
from ...sim.conditions import as_conditions
from ...sim.logs.navigation_log import ARRIVED, TIMED_OUT
from ...worlds import World
from .environment import Info, Observation, read_worlds
from .expeditions import KINDS, LEAN_LIDAR, PERIOD, THINNEST, Expedition, Site, Terms, split_site
from .expert import Expert
from .navigation_picture import draw_expedition
from .problems import SPLITS

__all__ = ["NavigationEnv"]

_LARGEST = 1000.0  # of a feature; most are in metres
_MAP_SIDE = 64  # cells


class NavigationEnv(gymnasium.Env[Observation, np.int64]):
    """One episode is one flight of a `Navigator`, and one step is one choice among frontiers.

    The observation holds `features` (8, len(FRONTIER_FEATURES)) of the frontiers, and a `mask` of
    the rows in use. The action is a row, and a masked one counts as row 0, which keeps the present
    route. The reward is minus the seconds flown until the next choice.

    Args:
        split: "train" or "test". They share no generated world, and draw different queries.
        worlds: how many generated worlds to use, or a list of your own, as `World`s or paths.
        kind: of the generated worlds.
        queries: how many each world has, from which `reset` draws one.
        expert: add each row's true `time_to_go` and the `expert_action` to `info`.
        local_map: also observe `map`, (64, 64) cells about the vehicle as in `Frontiers.cells`, and
            `places`, (9, 2) the frontiers' edges and then the goal, in m from the vehicle.
        flight: the conditions to fly in with PyBullet, such as "field". With None the vehicle
            follows its plan exactly.
        lidar, period, thinnest, clearance: as `navigate` and `Navigator` take them.
        failure_penalty: for a flight that ends blocked or crashed, s.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        *,
        split: str = "train",
        worlds: int | Sequence[World | PathLike] = 6,
        kind: str = "building",
        queries: int = 500,
        expert: bool = False,
        local_map: bool = False,
        flight: str | Conditions | None = None,
        lidar: Lidar | str = LEAN_LIDAR,
        period: float = PERIOD,
        thinnest: float = THINNEST,
        clearance: float = CLEARANCE,
        failure_penalty: float = 180.0,
        render_mode: str | None = None,
    ) -> None:
        self._split, self._kind = choice("split", split, SPLITS), choice("kind", kind, KINDS)
        self._queries = integer("queries", queries, least=1, most=10**9)
        for name, value in (("expert", expert), ("local_map", local_map)):
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {show(value)}", value)
        self._with_expert, self._local_map = expert, local_map
        self._expert: Expert | None = None
        # It checks the sensor and the lengths now, rather than at the first reset.
        trial = Navigator(
            _roomy(clearance), (0, 0, 0), clearance=clearance, lidar=lidar, thinnest=thinnest
        )
        period = round(500 * number("period", period, least=0.01, most=1)) / 500
        conditions = None if flight is None else as_conditions(flight)
        self._terms = Terms(trial.lidar, period, thinnest, clearance, conditions)
        self._failure_penalty = number("failure_penalty", failure_penalty, least=0)
        if render_mode is not None:
            self.render_mode = choice("render_mode", render_mode, self.metadata["render_modes"])
        self._worlds = read_worlds(worlds)
        self._sites: dict[int, Site] = {}
        self._flight: Expedition | None = None
        self._frontiers: Frontiers | None = None
        self._running, self._row, self._charged = False, 0, 0.0
        parts: dict[str, Any] = {
            "features": spaces.Box(
                -_LARGEST, _LARGEST, (MOST_FRONTIERS, len(FRONTIER_FEATURES)), np.float32
            ),
            "mask": spaces.MultiBinary(MOST_FRONTIERS),
        }
        if local_map:
            parts["map"] = spaces.Box(UNKNOWN, WALL, (_MAP_SIDE, _MAP_SIDE), np.int8)
            parts["places"] = spaces.Box(-_LARGEST, _LARGEST, (MOST_FRONTIERS + 1, 2), np.float32)
        self.observation_space = spaces.Dict(parts)
        self.action_space = spaces.Discrete(MOST_FRONTIERS)

    @property
    def world(self) -> World:
        """This episode's world."""
        return self._begun().site.world

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Draw a world and one of its queries, and fly to the first choice."""
        if options:
            raise InputError(f"reset takes no options, not {show(options)}; give them to make")
        super().reset(seed=seed)
        self.close()
        drawn = int(self.np_random.integers(len(self._worlds) * self._queries))
        index = drawn // self._queries  # no two worlds share a query's number, which gives its ends
        if index not in self._sites:
            world = self._worlds[index] or split_site(self._split, self._kind, index)
            self._sites[index] = Site(world, self._terms.clearance, self._split)
        site, seed = self._sites[index], int(self.np_random.integers(2**31))
        self._flight = Expedition(site, site.query(drawn), self._terms, self._costs, seed)
        self._expert = Expert(self._flight) if self._with_expert else None
        self._frontiers, self._running, self._charged = self._flight.proceed(), True, 0.0
        return self._observe(), self._info() | {
            "start": self._flight.path[0].copy(),
            "goal": self._flight.goal.copy(),
        }

    def step(self, action: np.int64 | int) -> tuple[Observation, float, bool, bool, Info]:
        """Take a row's frontier, and fly to the next choice or the end."""
        if not self._running:
            raise gymnasium.error.ResetNeeded("no flight is under way; call reset")
        flight, chosen = self._begun(), action[()] if isinstance(action, np.ndarray) else action
        row = integer("the action", chosen, least=0, most=MOST_FRONTIERS - 1)
        masked = not self.action_masks()[row]
        self._row = 0 if masked else row
        self._frontiers = flight.proceed()
        self._running = self._frontiers is not None
        # The first step also pays for the flight until it, so the return is minus the whole time.
        reward, self._charged = self._charged - flight.time, flight.time
        info, late = self._info() | {"masked": masked}, flight.outcome == TIMED_OUT
        if not self._running:
            info |= {"outcome": flight.outcome, "is_success": flight.outcome == ARRIVED}
            reward -= 0.0 if late or flight.outcome == ARRIVED else self._failure_penalty
        return self._observe(), reward, not (self._running or late), late, info

    def action_masks(self) -> Bools:
        """Return (8,) which rows hold a frontier. A flight without any choice has only row 0."""
        return np.arange(MOST_FRONTIERS) < (len(self._frontiers.edges) if self._frontiers else 1)

    def render(self) -> Any:
        """Return a (480, 480, 3) uint8 view from above, or None without a `render_mode`."""
        return None if self.render_mode is None else draw_expedition(self._begun(), self._frontiers)

    def close(self) -> None:
        """End the flight that is under way."""
        self._running = False

    def _begun(self) -> Expedition:
        if self._flight is None:
            raise gymnasium.error.ResetNeeded("there is no flight yet; call reset")
        return self._flight

    def _costs(self, frontiers: Frontiers) -> Floats:
        return (np.arange(len(frontiers.edges)) != self._row).astype(float)

    def _observe(self) -> Observation:
        frontiers, here = self._frontiers, self._begun().path[-1][:2]
        features = np.zeros((MOST_FRONTIERS, len(FRONTIER_FEATURES)), np.float32)
        places = np.zeros((MOST_FRONTIERS + 1, 2), np.float32)
        places[-1] = self._begun().goal[:2] - here
        if frontiers:
            features[: len(frontiers.edges)], places[: len(frontiers.edges)] = (
                frontiers.features,
                frontiers.edges - here,
            )
        seen = {
            "features": features.clip(-_LARGEST, _LARGEST),
            "mask": self.action_masks().astype(np.int8),
        }
        if self._local_map:
            seen |= {
                "map": _cells_about(frontiers, here),
                "places": places.clip(-_LARGEST, _LARGEST),
            }
        return seen

    def _info(self) -> Info:
        flight, frontiers = self._begun(), self._frontiers
        info: Info = {"time": flight.time}
        if self._expert is not None:
            times = np.full(MOST_FRONTIERS, math.inf)
            times[self.action_masks()] = self._expert.times(frontiers) if frontiers else 0.0
            info["time_to_go"], info["expert_action"] = times, int(times.argmin())
        return info


def _roomy(clearance: float) -> Floats:
    return np.outer([-2.0, 2.0], np.full(3, number("clearance", clearance, above=0, most=100)))


def _cells_about(frontiers: Frontiers | None, here: Floats) -> Ints:
    """Return the square of cells about the vehicle. Beyond the bounds all is wall."""
    if frontiers is None:
        return np.full((_MAP_SIDE, _MAP_SIDE), UNKNOWN, np.int8)
    middle, offsets = (
        np.rint((here - frontiers.corner) / CELL).astype(int),
        np.arange(_MAP_SIDE) - _MAP_SIDE // 2,
    )
    return frontiers.cells.take(middle[0] + offsets, 0, mode="clip").take(
        middle[1] + offsets, 1, mode="clip"
    )
