"""Stages 1 to 3 of a query, with their recoveries."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats
from ...core.kernels.jit import working_time
from ..errors import NoTrajectoryError, StartStateError, place
from ..options import Options
from ..paths.prepared_map import PreparedMap
from ..paths.waypoints import sparsify, split_long_legs
from ..proofs.chain import Chain
from ..proofs.constraint_set import ConstraintSet
from ..proofs.rules import Rules
from ..refinement.guesses import rows_of
from ..stitching.braking import brake_to_rest
from ..stitching.guidance import Guide
from ..stitching.stitcher import SPLIT, Effort, Stitcher
from .mission import AT_REST, Mission

BRAKED = "braked first"
QUINTIC = 6
# A plan to be refined is made at this ρ at most. A higher one then continues from that plan.
BASE_WEIGHT = 1e3
_LONGEST_LEG = 12.5  # m; at ρ = 1000 a primitive over more than this passes 10 m/s
_MARGIN = 0.3  # lattice steps that legs keep beyond the clearance where they can


@dataclass
class Draft:
    """A proved chain with `terms` coefficients, and waypoints at its joins from `lead` on."""

    chain: Chain
    waypoints: Floats
    recovery: tuple[str, ...]
    terms: int
    lead: int = 0

    def times_at(self, via: Floats) -> Floats:
        """Return when the chain passes each of `via`, which are among its waypoints."""
        return np.cumsum(self.chain.durations)[self.lead :][rows_of(via, self.waypoints[1:])]


@dataclass
class Stages:
    """What the stages of one query share. Positions are in the map's local frame."""

    map: PreparedMap
    rules: Rules
    options: Options
    constraints: ConstraintSet
    guide: Guide
    mission: Mission
    effort: Effort = field(default_factory=Effort)

    @property
    def order(self) -> int:
        """How many derivatives, with the position, a plan is continuous in."""
        return 4 if self.rules.motors else self.options.order

    def find_waypoints(self, stops: Floats) -> Floats:
        """Stage 1, from each stop to the next."""
        began, space, options = working_time(), self.map.space, self.options
        legs: dict[tuple[float, ...], list[list[float]]] = {}  # laps repeat them
        rows = stops.tolist()
        corners = rows[:1]
        for n in range(len(rows) - 1):
            if (key := (*rows[n], *rows[n + 1])) not in legs:
                path = self.map.find_path(stops[n], stops[n + 1], options.path_finder)
                if self.effort.trail:
                    self.effort.trail.paths.append(path)
                legs[key] = _distinct(sparsify(space, path, _MARGIN * space.step).tolist())
            corners += legs[key]
        weight = min(options.time_weight, BASE_WEIGHT if options.refinement_steps else math.inf)
        # A primitive's peak speed grows as (length⁴ ρ)^(1/6).
        scale = (self.rules.speed / 10) ** 1.5 * (1000 / weight) ** 0.25
        corners = self.constraints.mark_borders(corners)
        waypoints = split_long_legs(corners, max(_LONGEST_LEG * scale, 1.0), 64)
        self.effort.path += working_time() - began
        return waypoints

    def stitch(
        self, stops: Floats, waypoints: Floats, *, rules: Rules | None = None, brake: bool = True
    ) -> Draft | None:
        """Stages 2 and 3, with any recovery. Rotor limits need order 4 for the joins.

        Without `brake`, a moving start that needs that slow recovery gives None.
        """
        rules, state = rules or self.rules, self.mission.state
        order = 4 if rules.motors else self.options.order
        allowed = self.constraints.allow if self.constraints.sampled else None
        space, options = self.map.space, self.options
        stitcher = Stitcher(self.map, rules, options, order, self.guide, allowed, self.effort)
        if found := stitcher.stitch(waypoints, state):
            return Draft(*found, 2 * order)
        stuck = waypoints[min(stitcher.reached, len(waypoints) - 1)] + self.map.origin
        if not options.recovery:
            raise NoTrajectoryError(
                f"no legal primitive leads on from the waypoint at {place(stuck)}; switch "
                "recovery on, or sample more velocities",
                stuck,
            )
        if not self.mission.routed and (
            found := stitcher.stitch(self.find_waypoints(stops), state)
        ):
            return Draft(found[0], found[1], tuple(dict.fromkeys((SPLIT, *found[2]))), 2 * order)
        if self.mission.moving:
            if not brake:
                return None
            began = working_time()
            braking = brake_to_rest(
                space, rules, np.vstack([stops[0], state]), order, self.constraints.allow
            )
            self.effort.primitives += working_time() - began
            if braking is None:
                raise StartStateError(
                    "no way was found to keep the limits and the clearance from the start's "
                    "velocity and acceleration; replan earlier, or raise the limits",
                    self.mission.stops[0],
                )
            onward = self.find_waypoints(np.vstack([braking[1], stops[1:]]))
            if found := stitcher.stitch(onward, AT_REST):
                chain, lead = braking[0].then(found[0]), len(braking[0].durations)
                passed, terms = np.vstack([stops[0], found[1]]), max(2 * order, QUINTIC)
                return Draft(chain, passed, (BRAKED, *found[2]), terms, lead - 1)
        raise NoTrajectoryError(
            f"no legal trajectory leads on from {place(stuck)}, however slow; loosen the "
            "constraints there",
            stuck,
        )


def _distinct(rows: list[list[float]]) -> list[list[float]]:
    """Drop the first row, and inner ones that repeat a neighbour, as when an end lies on a hub."""
    last = rows[-1]
    inner = pairwise(rows[:-1])
    return [*(b for a, b in inner if min(math.dist(a, b), math.dist(b, last)) > 1e-6), last]
