"""Routes to learn proposals on, under drawn limits, and searches of them with given proposals."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...core import Limits, Vehicle
from ...core.arrays import Floats, Ints
from ...planner import Options, Planner, PlanningError
from ...planner.proofs.rules import make_rules
from ...planner.queries.mission import AT_REST, read_mission
from ...planner.stitching.cost_to_go import TIGHT
from ...planner.stitching.edge_checks import Problem, Tactics, spheres_for
from ...planner.stitching.graph import Graph, new_graph
from ...planner.stitching.primitives import family
from ...planner.stitching.proposal_model import rows_of
from ...planner.stitching.proposals import place_proposals
from ...planner.stitching.search import advance
from ...worlds import World

_USUAL = 0.5  # share of the lessons under the default limits and time weight
_LEGS = 7  # at most; in a longer route it is hard to tell which waypoint did well
_VEHICLES = ("default", "paper", "crazyflie")


class Lesson(NamedTuple):
    """A search from rest to rest, and the network's input for each interior waypoint."""

    problem: Problem
    waypoints: Floats
    rows: Floats
    planner: Planner  # keeps the memory of the problem's map


class Searcher:
    """Searches lessons without recovery, in graphs that it keeps. For one thread."""

    def __init__(self) -> None:
        self._graphs: dict[tuple[int, ...], Graph] = {}

    def cost(self, lesson: Lesson, proposals: Floats) -> float:
        """Return the cost of the best plan through the proposals, infinite if there is none."""
        problem, waypoints = lesson.problem, lesson.waypoints
        if (graph := self._graphs.get(proposals.shape)) is None:
            samples = np.zeros((proposals.shape[1] // 3 + 1, 3))
            graph = self._graphs[proposals.shape] = new_graph(len(waypoints), samples)
        place_proposals(graph, problem, waypoints, AT_REST, TIGHT, proposals)
        self._last, self._goal = graph, advance(graph, problem, 0, False)
        return graph.so_far[self._goal] if self._goal >= 0 else math.inf

    @property
    def edges(self) -> int:
        """The primitives that the last search generated."""
        return self._last.tally[0]

    def picks(self) -> Ints:
        """Return the proposal that the last plan takes at each waypoint; -1 is rest."""
        graph, node = self._last, self._goal
        nodes = [node := graph.parent[node] for _ in graph.waypoints[2:]]
        return np.array(nodes[::-1]) % len(graph.samples) - 1


def draw_lessons(
    world: World, clearance: float, count: int, rng: np.random.Generator
) -> list[Lesson]:
    """Return up to `count` lessons between places in a world."""
    planner, lessons = Planner(world, "paper", clearance), []
    places = planner._roomy_places(0.1) + planner._map.origin
    for problem, options in islice(_problems(planner, rng), 2 * count):
        ends = places[rng.integers(len(places), size=2)] + rng.normal(0, 0.5 * clearance, (2, 3))
        query = planner._query(read_mission(*ends))
        query.rules, query.options = problem.rules, options
        with suppress(PlanningError):
            waypoints = query.find_waypoints(query.checked_stops())
            first = rng.integers(max(len(waypoints) - _LEGS, 1))
            if len(waypoints := waypoints[first : first + _LEGS + 1].copy()) > 2:
                lessons.append(Lesson(problem, waypoints, rows_of(problem, waypoints), planner))
        if len(lessons) == count:
            break
    return lessons


def _problems(planner: Planner, rng: np.random.Generator) -> Iterator[tuple[Problem, Options]]:
    """Yield drawn terms in a planner's map for ever, each eight times."""
    while True:
        limits, vehicle, options = _draw_terms(rng)
        rules = make_rules(limits, vehicle, np.empty((0, 7)), options)
        kind, spheres = family(3, options.time_weight), spheres_for(options, 0)
        yield from [(Problem(planner._map.space, rules, kind, Tactics(), spheres), options)] * 8


def _draw_terms(rng: np.random.Generator) -> tuple[Limits, Vehicle, Options]:
    def between(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    if rng.random() < _USUAL:
        return Limits(), Vehicle(), Options()
    limits = Limits(
        speed=between(3, 18),
        thrust_min=rng.uniform(0.5, 4),
        thrust_max=between(15, 35),
        tilt=math.radians(rng.uniform(40, 80)),
        body_rate=between(4, 12),
    )
    options = Options(time_weight=between(100, 3000), drag=bool(rng.random() < 0.4))
    return limits, Vehicle.preset(str(rng.choice(_VEHICLES))), options
