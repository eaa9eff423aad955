"""The planner that users hold."""

import copy
import warnings
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError, Limits, StitcherWarning, Trajectory, Vehicle
from ..core.arrays import Bools, Floats
from ..core.checks import array, box, integer, number, show
from ..core.limits import CLEARANCE
from ..worlds import World
from ..worlds.edits import SAME_POINT, Edited
from ..worlds.geometry.ground import likely_ground
from .constraints import Constraint
from .errors import TooCloseError
from .maps.local_frame import to_local
from .maps.sparsity import warn_if_sparse
from .navigation.exploration.policies import FrontierModel
from .options import Options
from .paths.prepared_map import check_size, lattice_step, prepare, prepare_points
from .proofs.constraint_set import ConstraintSet
from .proofs.rules import make_rules
from .queries.mission import Mission, read_mission
from .queries.query import Query
from .queries.solids import nearest_free, refuse_buried, refuse_underground
from .queries.too_close import remeasured
from .result import SearchResult
from .stitching.guidance import HeuristicLike, read_heuristic
from .stitching.model import HeuristicModel
from .stitching.proposal_model import ProposalsLike, proposer, read_proposals

UNPROVED = "sample_interval gives up the guarantees"


class Planner:
    """Plans proved trajectories in one world. Any number of threads may share one planner.

    It is pickled as its arguments, and prepares its map again when it is loaded.

    Args:
        world: the obstacles.
        profile: "paper", "refined", "fastest", "flight" or "fastest-flight"; a preset of `Options`.
        clearance: distance that the vehicle's centre keeps from obstacles and from the faces of
            `bounds`, m.
        bounds: (2, 3) low and high corner of the box to fly in. By default the world's.
        limits: by default the paper's.
        vehicle: gives the drag and the rotors' range, for profiles that use them.
        heuristic: "tight", "paper" or "none", which all lead to the same plan. To trade cost for
            fewer primitives: "learned", a `HeuristicModel` or its file, or a function of a
            `SearchNode`.
        proposals: the velocities that are tried first at each waypoint: "plain" for the samples
            alone, "rule", "learned", or a `ProposalModel` or its file.
        constraints: `KeepOut`, `SpeedZone` and `SampledConstraint` objects.
        **options: fields of `Options` that override the profile's.
    """

    def __init__(
        self,
        world: World,
        profile: str = "flight",
        clearance: float = CLEARANCE,
        bounds: ArrayLike | None = None,
        limits: Limits | None = None,
        *,
        vehicle: Vehicle | None = None,
        heuristic: HeuristicLike = "tight",
        constraints: Iterable[Constraint] = (),
        proposals: ProposalsLike = "plain",
        **options: object,
    ) -> None:
        limits, vehicle = (
            Limits() if limits is None else limits,
            Vehicle() if vehicle is None else vehicle,
        )
        for name, value, kind in (
            ("world", world, World),
            ("limits", limits, Limits),
            ("vehicle", vehicle, Vehicle),
        ):
            if not isinstance(value, kind):
                raise InputError(f"{name} must be a {kind.__name__}, not {show(value)}", value)
        self._world, self._profile = Edited(world), profile
        self._limits, self._vehicle = limits, vehicle
        self._options = chosen = Options.preset(profile, **options)
        if isinstance(heuristic, FrontierModel):  # which would pass for a function
            raise InputError("a FrontierModel is for a Navigator; give a Planner a HeuristicModel")
        proposals = read_proposals(proposals)
        self._guide = read_heuristic(heuristic)._replace(propose=proposer(proposals))
        clearance = number("clearance", clearance, least=1e-3, most=1e3)
        corners = world.bounds if bounds is None else box("bounds", bounds)
        corners.flags.writeable = False
        step = lattice_step(chosen, clearance)
        check_size(corners, clearance, step)
        constraints = tuple(constraints) if isinstance(constraints, Iterable) else (constraints,)
        self._constraints = extra = ConstraintSet(constraints, corners[0] + clearance)
        if not chosen.greedy and extra.sampled:
            raise InputError("only the greedy search takes sampled constraints; switch greedy on")
        self._rules = make_rules(limits, vehicle, extra.zones, chosen)
        self._no_speed_reserve = make_rules(
            limits, vehicle, extra.zones, replace(chosen, speed_reserve=0)
        )
        added = [c.surface(corners, clearance) for c in (*extra.keep_outs, *extra.sampled)]
        seal = world.ground and world.ground.seal(corners, clearance)
        self._unsealed = world.ground if seal is None else None
        self._has_solids = world.interior is not None
        self._roomy: dict[float, Floats] = {}
        if seal is not None and len(seal):
            added.append(seal)
        if added:
            points = np.vstack([world.points, *added])
            self._map = prepare_points(
                points, world.point_clearance(clearance), corners, clearance, step
            )
        else:
            self._map = prepare(world, corners, clearance, step)
        if world.mesh is None:
            warn_if_sparse(self._map.space, world.points, self._map.origin)
        if chosen.sample_interval is not None:
            warnings.warn(
                f"{UNPROVED}: a plan may break a limit or the clearance between samples "
                f"{chosen.sample_interval:g} s apart; leave it out to have plans proved",
                StitcherWarning,
                stacklevel=2,
            )
        if network := self._guide.network:  # a model's file may be gone when a copy is made
            heuristic = HeuristicModel(**network._asdict())
        self._arguments: dict[str, Any] = {
            "profile": profile,
            "clearance": clearance,
            "bounds": corners,
            "limits": limits,
            "vehicle": vehicle,
            "heuristic": heuristic,
            "proposals": proposals,
            "constraints": constraints,
            **asdict(chosen),
        }

    def __getstate__(self) -> dict[str, Any]:
        return {"world": self.world, **self._arguments}

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        with warnings.catch_warnings(action="ignore", category=StitcherWarning):  # given before
            Planner.__init__(self, **arguments)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Planner":
        clone = object.__new__(type(self))
        if self._guide.function or self._constraints.sampled:  # users' objects may have a state
            clone.__setstate__(copy.deepcopy(self.__getstate__(), memo))
        else:  # the rest never changes
            vars(clone).update(vars(self))
        return clone

    @property
    def world(self) -> World:
        """The world that the planner was made for, with any updates."""
        return self._world.world

    @property
    def profile(self) -> str:
        """The profile's name."""
        return self._profile

    @property
    def options(self) -> Options:
        """The profile's options, with the overrides applied."""
        return self._options

    @property
    def clearance(self) -> float:
        """The distance kept from obstacles and from the faces of the bounds, m."""
        return self._map.clearance

    @property
    def bounds(self) -> Floats:
        """The (2, 3) corners of the box to fly in."""
        return self._map.bounds

    @property
    def limits(self) -> Limits:
        """The limits that every plan holds."""
        return self._limits

    @property
    def vehicle(self) -> Vehicle:
        """The vehicle that plans are made for."""
        return self._vehicle

    def plan(
        self,
        start: ArrayLike,
        goal: ArrayLike,
        *,
        via: ArrayLike | None = None,
        laps: int = 1,
        velocity: ArrayLike | None = None,
        acceleration: ArrayLike | None = None,
        jerk: ArrayLike | None = None,
        yaw: float | None = None,
        heading: str = "hold",
        take_off: bool = False,
        land: bool = False,
        previous: Trajectory | None = None,
        measured: bool = False,
    ) -> Trajectory:
        """Return a trajectory from `start` to rest at `goal`, or raise a `PlanningError`.

        Args:
            start, goal: positions, m. For a closed loop, make them equal and give `via`.
            via: (n, 3) points to fly through, in order.
            laps: how often to fly the via points and the goal, stopping only at the very end.
            velocity, acceleration, jerk: the state at the start; rest by default. Jerk is matched
                only where plans are continuous in it: at order 4, or with `motor_limits`.
            yaw: the yaw at the start, rad. By default that of `previous` if the start lies on it,
                or else 0, or along the path if `heading` says so.
            heading: "hold" keeps the yaw, and "path" turns it towards the direction of travel.
            take_off, land: let the start, or the goal, lack the clearance from what lies below it.
                The plan then begins by rising straight up, or ends by sinking straight down.
            previous: an earlier plan to start from. If the start lies on it, what is left out of
                the state is taken from it, and the new plan is no worse than its rest, if legal.
            measured: accept a start that is slightly beyond a limit or within the clearance. The
                plan's first piece then returns within them.
        """
        ends = (velocity, acceleration, jerk, yaw, heading, take_off, land, previous, measured)
        return self._run(read_mission(start, goal, None, via, laps, *ends)).trajectory

    def search(
        self,
        start: ArrayLike,
        goal: ArrayLike,
        waypoints: ArrayLike | None = None,
        *,
        via: ArrayLike | None = None,
        laps: int = 1,
        velocity: ArrayLike | None = None,
        acceleration: ArrayLike | None = None,
        jerk: ArrayLike | None = None,
        yaw: float | None = None,
        heading: str = "hold",
        take_off: bool = False,
        land: bool = False,
        previous: Trajectory | None = None,
        measured: bool = False,
    ) -> SearchResult:
        """As `plan`, with an account of the search. Interior `waypoints` (n, 3) skip stage 1."""
        ends = (velocity, acceleration, jerk, yaw, heading, take_off, land, previous, measured)
        return self._run(read_mission(start, goal, waypoints, via, laps, *ends))

    def updated(self, added: ArrayLike = (), removed: ArrayLike = ()) -> "Planner":
        """Return a planner for this world with other obstacles. This one stays as it is.

        The cost follows the change, and the plans equal those of a planner made afresh.

        Args:
            added: (n, 3) new obstacle points.
            removed: (m, 3) points to take away first, each within a micrometre of its place.
        """
        added, removed = array("added", added, (None, 3)), array("removed", removed, (None, 3))
        base, origin = self._world.base, self._map.origin
        if base.mesh and len(removed) and base.distance(removed).min() <= 2 * SAME_POINT:
            raise InputError(
                "a point to remove lies on the world's mesh, whose triangles stay; remove only "
                "points that were added, or load the world as a cloud",
                removed,
            )
        other = object.__new__(type(self))
        vars(other).update(vars(self), _world=self._world.then(added, removed), _roomy={})
        other._map = self._map.updated(added - origin, removed - origin)
        return other

    def pick_route(self, seed: int = 0) -> tuple[Floats, Floats]:
        """Return a start and a goal that are far apart and connected, drawn from `seed`."""
        start, goal = self._map.pick_route(integer("seed", seed), self._roomy_places(0.9))
        # Millimetres print exactly; the points have room for the rounding unless the map is tight.
        rounded = np.round(np.array([start, goal]) + self._map.origin, 3)
        if to_local(self._map.space, self._map.origin, rounded, np.empty((2, 3)))[0] < 0:
            return rounded[0], rounded[1]
        return start + self._map.origin, goal + self._map.origin

    def _roomy_places(self, share: float) -> Floats:
        """Return the map's roomy places outside all solids, and above what looks like a terrain."""
        world = self._world.base

        def is_open(places: Floats) -> Bools:
            free = ~world.interior.holds(places) if world.interior else np.ones(len(places), bool)
            bottom = self.bounds[0, 2]
            if not world.ground and (ground := likely_ground(world.points, world.mesh, bottom)):
                above = free & ~ground.covers(places)
                return above if above.any() else free
            return free

        if share not in self._roomy:
            self._roomy[share] = self._map.roomy_places(share, is_open)
        return self._roomy[share]

    def _query(self, mission: Mission) -> Query:
        return Query(self._map, self._rules, self._options, self._constraints, self._guide, mission)

    def _run(self, mission: Mission, query: Query | None = None) -> SearchResult:
        if self._has_solids:
            refuse_buried(mission, self._world.base, self._map, self._constraints)
        try:
            query = query or self._query(mission)
            result = query.run(self._limits.yaw_rate, self._no_speed_reserve)
        except TooCloseError as error:
            space = self.world, self.bounds, self.clearance, self._constraints
            raise remeasured(error, mission, *space) from None
        if self._unsealed:
            refuse_underground(result.trajectory, self._unsealed, self._limits.speed)
        return result


def free_point_near(planner: Planner, point: ArrayLike) -> Floats | None:
    """Return the point if a plan may pass it, or else the nearest that is found."""
    place = array("point", point, (3,))
    return nearest_free(place, planner._world.base, planner._map, planner._constraints)


def plainly_joined(planner: Planner, a: ArrayLike, b: ArrayLike) -> bool:
    """Tell whether a small map's own lattice joins two points. It spares the search for narrows."""
    prepared, ends = planner._map, np.empty((2, 3))
    if (
        not prepared.small
        or to_local(prepared.space, prepared.origin, np.array([a, b]), ends)[0] >= 0
    ):
        return False
    return prepared.wide_route(ends[0], ends[1]) is not None
