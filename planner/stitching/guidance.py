"""Stage 3 under an estimate that may be wrong: a model's, or a user's function's.

A node gets its estimate once its edge is proved. The estimate is clamped between the admissible
bound and a multiple of it, and it only orders the search: every edge is still proved.
"""

import math
import os
from collections.abc import Callable, Collection
from typing import NamedTuple, TypeAlias

import numpy as np

from ...core import InputError
from ...core.arrays import Floats
from ...core.checks import choice, show
from ...core.files.user_files import PathLike
from ...core.kernels.jit import hot_kernel, inline, inner
from ...core.kernels.vectors import scratch
from ..network import WIDEST
from .cost_to_go import NONE, PAPER, TIGHT
from .edge_checks import Problem
from .features import FEATURES, describe
from .graph import PROVED, SCORED, Graph
from .model import HeuristicModel, shipped_model
from .search import search_on

_BOUNDS = {"tight": TIGHT, "paper": PAPER, "none": NONE}
HEURISTICS = (*_BOUNDS, "learned")
_INPUTS = len(FEATURES)


class SearchNode(NamedTuple):
    """What a heuristic function is told of a node. It returns the estimated cost to the goal.

    Attributes:
        position, velocity, acceleration: (3,) the node's state.
        waypoints: (n, 3) those still ahead, ending with the goal.
        cost_so_far: from the start.
        bound: the `tight` heuristic, which never exceeds the true cost to the goal.
        features: the node as the Gymnasium environment and learned models see it.
    """

    position: Floats
    velocity: Floats
    acceleration: Floats
    waypoints: Floats
    cost_so_far: float
    bound: float
    features: Floats


HeuristicLike: TypeAlias = PathLike | HeuristicModel | Callable[[SearchNode], float]


class Network(NamedTuple):
    """A `HeuristicModel` as kernels take it."""

    first: Floats
    second: Floats
    third: Floats
    inflation: float


class Guide(NamedTuple):
    """Which bound stage 2 computes, and at most one estimate on top of it.

    Given a search's waypoints and start, `propose` returns velocities to try before the plain
    samples, as `place_proposals` takes them, or None.
    """

    bound: int
    network: Network | None = None
    function: Callable[[SearchNode], float] | None = None
    propose: Callable[[Problem, Floats, Floats], Floats | None] | None = None


def read_heuristic(heuristic: HeuristicLike) -> Guide:
    """Interpret the planner's `heuristic` argument."""
    if callable(heuristic):
        return Guide(TIGHT, function=heuristic)
    if isinstance(heuristic, str) and heuristic in _BOUNDS:
        return Guide(_BOUNDS[heuristic])
    if isinstance(heuristic, HeuristicModel):
        model = heuristic
    elif is_model_file(heuristic):
        model = HeuristicModel.load(heuristic)
    else:
        check_name(heuristic)
        model = shipped_model()
    return Guide(TIGHT, Network(model.first, model.second, model.third, model.inflation))


def check_name(heuristic: object) -> None:
    """Raise `InputError` unless a heuristic is a known name or a path."""
    if not is_model_file(heuristic):
        choice("heuristic", heuristic, (*HEURISTICS, "a model's .npz file"))


def is_model_file(heuristic: object, names: Collection[str] = HEURISTICS) -> bool:
    """Tell whether a heuristic is given as a path, and not as a name or a misspelt one."""
    if isinstance(heuristic, str):
        named = heuristic in names
        return not named and (not heuristic.isidentifier() or os.path.isfile(heuristic))
    return isinstance(heuristic, os.PathLike)


@inline
def set_estimate(graph: Graph, node: int, estimate: float, most: float) -> None:
    """Key a node by `estimate`, clamped to 1 to `most` times its bound. NaN gives the bound."""
    bound = graph.to_go[node]
    clamped = min(estimate, most * bound) if estimate > bound else bound
    graph.priority[node], graph.status[node] = graph.so_far[node] + clamped, SCORED


def ask(
    function: Callable[[SearchNode], float], graph: Graph, node: int, x: Floats, origin: Floats
) -> float:
    """Return a user's estimate for a node with the features `x`."""
    ahead = graph.waypoints[node // len(graph.samples) :] + origin
    state = graph.velocity[node].copy(), graph.acceleration[node].copy()
    costs = float(graph.so_far[node]), float(graph.to_go[node])
    answer = function(SearchNode(ahead[0], *state, ahead[1:], *costs, x))
    try:
        return np.asarray(answer).astype(float, casting="same_kind").item()
    except (TypeError, ValueError):
        raise InputError(
            f"a heuristic must return one number, not {show(answer)}", answer
        ) from None


@hot_kernel
def features_of(graph: Graph, problem: Problem, node: int, x: Floats) -> None:
    """`describe`, for Python."""
    describe(graph, problem, node, x)


@inner
def _layer(weights: Floats, inputs: Floats, outputs: Floats, least: float) -> None:
    count, units = len(weights) - 1, weights.shape[1]
    for n in range(units):
        outputs[n] = weights[count, n]
    for m in range(count):
        if inputs[m] != 0.0:
            for n in range(units):
                outputs[n] += inputs[m] * weights[m, n]
    for n in range(units):
        outputs[n] = max(outputs[n], least)


@inline
def evaluate(first: Floats, second: Floats, third: Floats, x: Floats, y: Floats) -> None:
    """Fill `y` with the output of a network's three layers."""
    hidden, deeper = scratch(WIDEST), scratch(WIDEST)
    _layer(first, x, hidden, 0.0)
    _layer(second, hidden, deeper, 0.0)
    _layer(third, deeper, y, -math.inf)


@inline
def estimate(network: Network, x: Floats, bound: float, time_weight: float) -> float:
    """Return a model's estimate of the cost to the goal."""
    y = scratch(1)
    evaluate(network.first, network.second, network.third, x, y)
    return network.inflation * (bound + time_weight * y[0])


@hot_kernel
def guided_search(graph: Graph, problem: Problem, network: Network, most: float) -> int:
    """Search a whole graph under a model. Return the goal node, or -1 if it was not reached."""
    goal, x, node = (len(graph.waypoints) - 1) * len(graph.samples), scratch(_INPUTS), 0
    rho = problem.kind.time_weight
    while True:
        node = search_on(graph, problem, node, True)
        if node < 0 or node == goal:
            return node
        if graph.status[node] == PROVED:
            describe(graph, problem, node, x)
            set_estimate(graph, node, estimate(network, x, graph.to_go[node], rho), most)
            node = -1
