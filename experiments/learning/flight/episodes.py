"""What is drawn at each reset: a world, a route in it, a vehicle and the conditions."""

import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np

from ....core import InputError, Limits, Trajectory, Vehicle
from ....core.arrays import Floats
from ....core.checks import show
from ....planner import Planner, PlanningError
from ....planner.inspection.stepped_search import SteppedSearch
from ....sim import Conditions
from ....worlds import World
from ..problems import SPLITS, split_world

if TYPE_CHECKING:
    from .picture import FlightPicture

T = TypeVar("T")

_ATTEMPTS = 50
_NEAREST = 1.0  # m from a start to its goal
# A function may draw a new vehicle every time, so what is kept for each must be bounded.
_MOST_PLANS, _MOST_PLANNERS = 2000, 16


@dataclass(frozen=True, eq=False, kw_only=True)
class Episode:
    """What a reset drew. `fly(world, plan, conditions, seed, vehicle=vehicle)` meets the same.

    Attributes:
        world: what the vehicle can hit.
        plan: the planner's trajectory from `start` to `goal`, for this vehicle.
        vehicle: the nominal one. The conditions and the seed decide how the true one differs.
    """

    world: World
    start: Floats
    goal: Floats
    plan: Trajectory
    vehicle: Vehicle
    conditions: Conditions
    seed: int


class Choices(Generic[T]):
    """An option that is one value, a list to draw from evenly, or a function of a generator."""

    def __init__(self, name: str, given: Any, read: Callable[[Any], T]) -> None:
        self._read = read
        self._function = given if callable(given) else None
        listed = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
        if not listed:
            raise InputError(f"the list given as {name} is empty; put one or more in it", given)
        self._values = [] if self._function else [read(each) for each in listed]

    def draw(self, seed: int) -> T:
        """Return the value that a seed stands for."""
        if self._function:
            return self._read(self._function(np.random.default_rng(seed)))
        return self._values[seed % len(self._values)]


def read_vehicle(value: object, clearance: float) -> Vehicle:
    """Return the vehicle that a preset's name stands for, or the one given, if it fits a plan."""
    vehicle = Vehicle.preset(value) if isinstance(value, str) else value
    if not isinstance(vehicle, Vehicle):
        raise InputError(f"vehicle must be a Vehicle or a preset's name, not {show(value)}", value)
    if vehicle.radius >= clearance:
        raise InputError(
            f"a vehicle of radius {vehicle.radius:g} m does not fit in a clearance of "
            f"{clearance:g} m; raise the clearance",
            vehicle,
        )
    return vehicle


class RouteTerms(NamedTuple):
    """How routes are drawn and planned. `distance` is the most from a start to its goal, m."""

    split: str
    clearance: float
    limits: Limits
    distance: float


class Route(NamedTuple):
    """A start, a goal and the plan between them."""

    start: Floats
    goal: Floats
    plan: Trajectory


class Site:
    """A world and its pool of routes. Each depends on its number and the vehicle alone."""

    def __init__(self, world: World, index: int, terms: RouteTerms) -> None:
        self.world, self._index, self._terms = world, index, terms
        self._planners: dict[Vehicle, Planner] = {}
        self._routes: dict[tuple[int, Vehicle], Route] = {}

    @cached_property
    def emptied(self) -> World:
        """The same bounds, with nothing in them."""
        return World.from_points(np.empty((0, 3)), self.world.bounds)

    @cached_property
    def picture(self) -> "FlightPicture":
        """Draws flights over this world."""
        from .picture import FlightPicture

        return FlightPicture(self.world)

    def route(self, query: int, vehicle: Vehicle) -> Route:
        """Return a route of the pool, which is planned when it is first asked for."""
        if (route := self._routes.get((query, vehicle))) is None:
            if len(self._routes) >= _MOST_PLANS:
                self._routes.clear()
            route = self._routes[query, vehicle] = self._draw(query, self._planner(vehicle))
        return route

    @cached_property
    def _places(self) -> Floats:
        places = SteppedSearch(self._planner(Vehicle()), 1).places()
        places.flags.writeable = False
        return places

    def _planner(self, vehicle: Vehicle) -> Planner:
        if (planner := self._planners.get(vehicle)) is None:
            _, clearance, limits, _ = self._terms
            planner = Planner(self.world, "flight", clearance, limits=limits, vehicle=vehicle)
            if len(self._planners) >= _MOST_PLANNERS:
                self._planners.clear()
            self._planners[vehicle] = planner
        return planner

    def _draw(self, query: int, planner: Planner) -> Route:
        split, places = SPLITS.index(self._terms.split), self._places
        rng = np.random.default_rng([split, self._index, query])
        reason = f"no two roomy places are {_NEAREST:g} to {self._terms.distance:g} m apart"
        for first in rng.integers(len(places), size=_ATTEMPTS):
            # The sum of the two places' numbers is even in one split and odd in the other.
            start, others = places[first], places[(first + split) % 2 :: 2]
            lengths = np.linalg.norm(others - start, axis=1)
            near = np.flatnonzero((lengths >= _NEAREST) & (lengths <= self._terms.distance))
            if len(near):
                goal = others[rng.choice(near)]
                try:
                    return Route(start, goal, planner.plan(start, goal))
                except PlanningError as error:
                    reason = str(error)
        raise InputError(
            f"none of {_ATTEMPTS} routes drawn in {self.world.name} could be planned ({reason}); "
            "use a roomier world, a larger distance or less clearance"
        )


_sites: "weakref.WeakValueDictionary[object, Site]" = weakref.WeakValueDictionary()


def shared_site(world: World | None, index: int, terms: RouteTerms) -> Site:
    """Return the site of a user's world, or of a generated one for None.

    The environments of one process share it, so that a vector of them prepares and plans once.
    """
    key = world, index, terms
    if (site := _sites.get(key)) is None:
        site = _sites[key] = Site(world or split_world(terms.split, index), index, terms)
    return site
