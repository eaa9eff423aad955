"""Search problems to learn from and to test on. The two sets of worlds share no seed."""

import math
from typing import NamedTuple

import numpy as np

from ...core import InputError
from ...core.arrays import Floats
from ...core.checks import choice, integer
from ...planner.inspection.stepped_search import SteppedSearch
from ...worlds import World, forest_world, office_world, parking_world, perlin_world

SPLITS = ("train", "test")
_WORLDS = 1_000_000  # in each split
_KINDS = (perlin_world, office_world, forest_world, perlin_world, office_world, parking_world)
_ATTEMPTS = 200


class Problem(NamedTuple):
    """One stage-3 search: its (n, 3) waypoints, and the cost of A*'s plan through them."""

    waypoints: Floats
    best: float


def first_seed(split: str) -> int:
    """Return the seed of a split's first generated world."""
    return _WORLDS * SPLITS.index(choice("split", split, SPLITS))


def split_world(split: str, index: int) -> World:
    """Return a split's world number `index`. Its seed is that for "train", plus 10⁶ for "test"."""
    first = first_seed(split)
    index = integer("a world's number", index, least=0, most=_WORLDS - 1)
    return _KINDS[index % len(_KINDS)](first + index)


def draw_problem(search: SteppedSearch, places: Floats, rng: np.random.Generator) -> Problem:
    """Draw two of `search.places()` whose graph is connected and offers a choice."""
    for _ in range(_ATTEMPTS):
        start, goal = places[rng.integers(len(places), size=2)]
        waypoints = search.waypoints(start, goal)
        if len(waypoints) > 2 and (best := search.best(waypoints)[0]) < math.inf:
            return Problem(waypoints, best)
    raise InputError(
        f"none of {_ATTEMPTS} queries in this world gave a search that reaches its goal through "
        "a waypoint; use a larger map with obstacles, or limits nearer the defaults"
    )
