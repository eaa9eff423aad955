"""Learning a heuristic from the true cost-to-go of the nodes that A* meets."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...core import InputError
from ...core.arrays import Floats
from ...core.checks import integer, number, show
from ...core.limits import CLEARANCE
from ...core.progress import progress
from ...planner import HeuristicModel, Planner
from ...planner.inspection.stepped_search import SteppedSearch
from ...planner.network import WIDEST
from ...planner.stitching.features import COST_UNIT, FEATURES
from ...worlds import World
from .adam import fit
from .problems import Problem, draw_problem, split_world

_ROWS = 256  # more than are ever open
_BOUND = FEATURES.index("bound")
_WORST_REGRET = 1.2  # ρ seconds above the best plan; a dead end counts as this
_HELD_BACK = 0.15  # share of the queries that only set the inflation


def train(
    worlds: int | Sequence[World] = 24,
    *,
    queries: int = 12_000,
    epochs: int = 40,
    width: int = 64,
    extra_cost: float = 0.005,
    seed: int = 0,
    clearance: float = CLEARANCE,
    origin: str = "",
) -> HeuristicModel:
    """Collect expert data under the paper's limits, and fit a model to it.

    Args:
        worlds: how many generated training worlds to use, or your own.
        queries: in all worlds together.
        epochs, width: passes over the data, and units in each of the two hidden layers.
        extra_cost: the mean share of cost that the model may add, on queries held back.
        origin: stored in the model, to say how it was made.
    """
    count = integer("worlds", worlds, least=1, most=1000) if np.isscalar(worlds) else 0
    own = [] if count else own_worlds(worlds)
    each = math.ceil(integer("queries", queries, least=1, most=200_000) / (count or len(own)))
    epochs, width = (
        integer("epochs", epochs, least=1),
        integer("width", width, least=1, most=WIDEST),
    )
    extra_cost = number("extra_cost", extra_cost, least=0, most=1)
    rng = np.random.default_rng([abs(integer("seed", seed)), seed < 0])
    rows, held = [], []
    with progress("collecting searches", each * (count or len(own))) as done:
        for index in range(count or len(own)):
            world = split_world("train", index) if count else own[index]
            planner = Planner(world, "paper", clearance)
            search = SteppedSearch(planner, _ROWS)
            places, examples = search.places(), []
            for _ in range(each):
                examples += _examples(search, draw_problem(search, places, rng), planner)
                done(1)
            rows.append(np.array(examples, np.float32))
            spare = range(math.ceil(_HELD_BACK * each))
            held.append((world, [draw_problem(search, places, rng) for _ in spare]))
    data = np.vstack(rows)
    first, second, third = fit(data[:, :-1], data[:, -1], width, epochs, rng)
    model = HeuristicModel(first=first, second=second, third=third, origin=origin)

    def loss(inflation: float) -> float:
        trial, ratios = replace(model, inflation=inflation), []
        for world, problems in held:
            planner = Planner(world, "paper", clearance, heuristic=trial)
            for waypoints, best in problems:
                ratios.append(
                    planner.search(waypoints[0], waypoints[-1], waypoints[1:-1]).cost / best
                )
        return float(np.mean(ratios)) - 1

    return replace(model, inflation=largest_within(loss, extra_cost, 0.7, 1.5, "tuning the model"))


def largest_within(
    loss: Callable[[float], float], most: float, low: float, high: float, title: str
) -> float:
    """Bisect for the largest value from `low` to `high` whose rising `loss` is at most `most`."""
    with progress(title, 9) as done:
        for _ in range(9):
            middle = (low + high) / 2
            low, high = (middle, high) if loss(middle) <= most else (low, middle)
            done(1)
    return low


def own_worlds(worlds: object) -> list[World]:
    if isinstance(worlds, Sequence) and worlds and all(isinstance(w, World) for w in worlds):
        return list(worlds)
    raise InputError(f"worlds must be a count or a list of World, not {show(worlds)}", worlds)


def _examples(search: SteppedSearch, problem: Problem, planner: Planner) -> Iterator[Floats]:
    """Yield the features of each state that A* opens, with its cost-to-go above the bound last."""
    weight, seen = planner.options.time_weight, set()
    search.begin(problem.waypoints)
    while not search.is_goal(0):
        for row in range(search.count):
            if not search.is_goal(row) and (state := search.node(row)) not in seen:
                seen.add(state)
                worst = problem.best + _WORST_REGRET * weight - search.cost_so_far(row)
                bound = COST_UNIT * float(search.features[row, _BOUND])
                truth = search.cost_to_go(row)
                label = min(truth, max(worst, weight * (bound + _WORST_REGRET))) / weight - bound
                yield np.append(search.features[row], label)
        search.expand(0)
