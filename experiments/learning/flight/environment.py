"""A Gymnasium environment in which an agent flies the simulated vehicle."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from typing import Any, TypeVar

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from ....controllers.signals import CONTROL_PERIOD
from ....core import InputError, Lidar, Limits, Vehicle
from ....core.checks import choice, integer, number, show
from ....core.files.user_files import PathLike
from ....core.limits import CLEARANCE
from ....sim import Conditions, FlightLog, Simulator
from ....sim.conditions import as_conditions
from ....worlds import World
from ..environment import Info, read_worlds
from ..problems import SPLITS
from .actions import LEVELS, Sticks, read_action
from .episodes import Choices, Episode, RouteTerms, Site, read_vehicle, shared_site
from .motion import PARTS, Motion
from .tasks import ARRIVED, FINISHED, TIMED_OUT, Reaching, Tracking, read_rays

__all__ = ["FlightEnv"]

T = TypeVar("T")
Drawn = T | str | Sequence[T | str] | Callable[[np.random.Generator], T | str]
Observation = NDArray[np.float32]

TASKS, CRASHED = ("track", "goal"), "crashed"
_LARGEST = np.float32(20.0)  # observations are of about unit size
_GOAL_DISTANCE = 10.0  # m
_DEFAULT_LIMITS = Limits()


class FlightEnv(gymnasium.Env[Observation, ArrayLike]):
    """One episode is one flight of a `Simulator`, and one step holds one command for a period.

    The observation is a vector made from the estimate, whose parts `observation_parts` names. The
    action is four numbers in [-1, 1], and zeros ask for a hover.

    Args:
        task: "track" the planner's trajectory, or reach a "goal" by range readings.
        level: of the commands: "rotors", "rates", "attitude", "acceleration" or "velocity".
        period: of a step, s; a multiple of 0.002.
        vehicle, conditions: an object or a preset's name, a list of them from which `reset` draws
            one, or a function that draws one from a NumPy generator.
        split: "train" or "test". They share no generated world, and no route in your own.
        worlds: how many generated worlds to use, or a list of your own, as `World`s or paths.
        queries: the size of each world's pool of routes, from which `reset` draws one.
        distance: the most from a start to its goal, m. By default 10 for "goal", and any to track.
        clearance, limits: of the plans. The limits also scale the actions.
        obstacles: False flies the same routes with nothing to hit.
        tolerance: the distance from the plan at which tracking has failed, m.
        timeout: for reaching a goal, s.
        rays: (n, 3) directions in the body's frame, or how many to put in a level ring, to which
            six are added that look up and down.
        reach, range_noise: of those rays, and the standard deviation of a reading; m.
        jitter_penalty: times the squared change of the action, in each step.
        failure_penalty: for a crash, straying or leaving the bounds.
        arrival_reward: for reaching the goal.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 100}  # noqa: RUF012

    def __init__(
        self,
        *,
        task: str = "track",
        level: str = "rates",
        period: float = 0.01,
        vehicle: Drawn[Vehicle] = ("default", "racer"),
        conditions: Drawn[Conditions] = ("calm", "field"),
        split: str = "train",
        worlds: int | Sequence[World | PathLike] = 6,
        queries: int = 100,
        distance: float | None = None,
        clearance: float = CLEARANCE,
        limits: Limits = _DEFAULT_LIMITS,
        obstacles: bool = True,
        tolerance: float = 2.0,
        timeout: float = 20.0,
        rays: int | ArrayLike = 16,
        reach: float = 10.0,
        range_noise: float = 0.02,
        jitter_penalty: float = 0.01,
        failure_penalty: float = 10.0,
        arrival_reward: float = 10.0,
        render_mode: str | None = None,
    ) -> None:
        self._level = choice("level", level, LEVELS)
        self._period = period = _read_period(period)
        clearance = number("clearance", clearance, least=1e-3, most=1e3)
        self._vehicles = Choices("vehicle", vehicle, partial(read_vehicle, clearance=clearance))
        self._conditions = Choices("conditions", conditions, as_conditions)
        self._queries = integer("queries", queries, least=1, most=10**9)
        if not isinstance(limits, Limits):
            raise InputError(f"limits must be a Limits, not {show(limits)}", limits)
        if not isinstance(obstacles, bool | np.bool_):
            raise InputError(f"obstacles must be True or False, not {show(obstacles)}", obstacles)
        self._obstacles = obstacles
        self._lidar = Lidar(reach=number("reach", reach, least=0.1, most=1e4))
        tracking = Tracking(period, number("tolerance", tolerance, above=0))
        reaching = Reaching(
            period,
            number("timeout", timeout, above=0, most=3000),
            read_rays(rays),
            self._lidar.reach,
            number("range_noise", range_noise, least=0, most=1),
        )
        self._task = tracking if choice("task", task, TASKS) == "track" else reaching
        farthest = math.inf if task == "track" else _GOAL_DISTANCE
        self._terms = RouteTerms(
            choice("split", split, SPLITS),
            clearance,
            limits,
            farthest if distance is None else number("distance", distance, above=1),
        )
        self._jitter_penalty = number("jitter_penalty", jitter_penalty, least=0)
        self._failure_penalty = number("failure_penalty", failure_penalty, least=0)
        self._arrival_reward = number("arrival_reward", arrival_reward, least=0)
        if render_mode is not None:
            self.render_mode = choice("render_mode", render_mode, self.metadata["render_modes"])
        self.metadata = self.metadata | {"render_fps": round(1 / period)}
        self._worlds = read_worlds(worlds)
        self._sites: dict[int, Site] = {}
        self._flight: tuple[Episode, Simulator] | None = None
        self._running = False
        size = sum((PARTS | self._task.parts).values())
        self.observation_space = spaces.Box(-_LARGEST, _LARGEST, (size,), np.float32)
        self.action_space = spaces.Box(-1.0, 1.0, (4,), np.float32)

    @property
    def observation_parts(self) -> dict[str, slice]:
        """Where each part of the observation lies, by name."""
        sizes = PARTS | self._task.parts
        ends = zip(sizes, accumulate(sizes.values()), strict=True)
        return {name: slice(end - sizes[name], end) for name, end in ends}

    @property
    def episode(self) -> Episode:
        """What the last reset drew: world, start, goal, plan, vehicle, conditions and seed."""
        return self._begun()[0]

    def log(self) -> FlightLog:
        """Return the log of this episode so far."""
        return self._begun()[1].log()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Draw an episode, and hover at its start."""
        if options:
            raise InputError(f"reset takes no options, not {show(options)}; give them to make")
        super().reset(seed=seed)
        self.close()
        episode = self._draw()
        simulator = Simulator(
            episode.world,
            episode.start,
            episode.conditions,
            episode.seed,
            vehicle=episode.vehicle,
            limits=self._terms.limits,
            lidar=self._lidar,
        )
        self._flight = episode, simulator
        self._sticks = Sticks(self._level, episode.vehicle, self._terms.limits, self._period)
        self._motion = Motion(simulator.estimate, episode.vehicle, self._period)
        self._task.begin(episode)
        self._steps = 0
        self._action = [0.0] * 4
        self._running = True
        return self._observe(simulator), {"time": 0.0}

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, Info]:
        """Fly an action's command for one period."""
        if not self._running:
            raise gymnasium.error.ResetNeeded("no flight is under way; call reset")
        simulator, sticks = self._begun()[1], read_action(action)
        if simulator.crash is None:  # the warm-up may have drifted into something
            simulator.step(self._period, self._sticks.command(sticks, self._motion.heading))
        self._motion.update(simulator.estimate)
        self._steps += 1
        info: Info = {"time": simulator.t}
        reward, outcome = self._task.judge(simulator.truth, self._steps, info)
        reward -= self._jitter_penalty * math.dist(sticks, self._action) ** 2
        self._action = sticks
        if simulator.crash is not None:
            outcome = CRASHED
        if outcome is None:
            return self._observe(simulator), reward, False, False, info
        self._running = False
        info |= {"outcome": outcome, "is_success": outcome in (FINISHED, ARRIVED)}
        # The end of a plan is only the end of the clock: the vehicle could hover on.
        truncated = outcome in (FINISHED, TIMED_OUT)
        if not truncated:
            reward += self._arrival_reward if outcome == ARRIVED else -self._failure_penalty
        return self._observe(simulator), reward, not truncated, truncated, info

    def render(self) -> Any:
        """Return a (480, 480, 3) uint8 view from above, or None without a `render_mode`."""
        if self.render_mode is None:
            return None
        episode = self.episode
        plan = episode.plan if isinstance(self._task, Tracking) else None
        return self._site.picture.draw_flight(self.log(), episode.goal, plan)

    def close(self) -> None:
        """End the flight that is under way. Its log stays."""
        self._running = False

    def _begun(self) -> tuple[Episode, Simulator]:
        if self._flight is None:
            raise gymnasium.error.ResetNeeded("there is no flight yet; call reset")
        return self._flight

    def _draw(self) -> Episode:
        # Each takes one number, so that to fix one of them leaves the others' draws alone.
        route, model, weather, seed = self.np_random.integers(2**62, size=4).tolist()
        vehicle, conditions = self._vehicles.draw(model), self._conditions.draw(weather)
        index, query = divmod(route % (len(self._worlds) * self._queries), self._queries)
        if index not in self._sites:
            self._sites[index] = shared_site(self._worlds[index], index, self._terms)
        site = self._sites[index]
        start, goal, plan = site.route(query, vehicle)
        self._site = site
        return Episode(
            world=site.world if self._obstacles else site.emptied,
            start=start.copy(),
            goal=goal.copy(),
            plan=plan,
            vehicle=vehicle,
            conditions=conditions,
            seed=seed % 2**31,
        )

    def _observe(self, simulator: Simulator) -> Observation:
        seen = self._motion.observe(self._action) + self._task.observe(self._motion, simulator)
        values = np.array(seen, np.float32)
        return np.fmax(np.fmin(values, _LARGEST, out=values), -_LARGEST, out=values)


def _read_period(value: object) -> float:
    period = number("period", value, least=CONTROL_PERIOD, most=1)
    nearest = round(period / CONTROL_PERIOD) / round(1 / CONTROL_PERIOD)
    if abs(period - nearest) > 1e-9:
        raise InputError(
            f"period must be a multiple of {CONTROL_PERIOD:g} s, not {period:g}; try {nearest:g}",
            value,
        )
    return nearest
