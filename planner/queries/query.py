"""One query's way through the stages."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats
from ...core.kernels.jit import working_time
from ...core.trajectory import unchecked_trajectory
from ..errors import NoTrajectoryError, StartStateError, TooCloseError, place
from ..maps.local_frame import SAME_PLACE, to_local, to_world
from ..options import Options
from ..paths.prepared_map import PreparedMap
from ..paths.waypoints import sparsify, split_long_legs
from ..proofs.chain import Chain, objective
from ..proofs.constraint_set import ConstraintSet
from ..proofs.pieces import TERMS
from ..proofs.rules import Rules, narrow_rotors
from ..refinement.heading import follow_path
from ..refinement.rounds import refine
from ..result import SearchResult, StageTimes
from ..stitching.braking import brake
from ..stitching.guidance import Guide
from ..stitching.stitcher import SPLIT, Effort, Stitcher
from .floor import Column, column_at, vertical_piece
from .mission import AT_REST, Mission, check_start_state

BRAKED, UNREFINED, YAW_HELD = "braked first", "kept the waypoints", "held the yaw"
_QUINTIC = 6
_HOVER = 0.1  # s that a plan lasts if there is nowhere to go
_LONGEST_LEG = 12.5  # m; at ρ = 1000 a primitive over more than this passes 10 m/s
_BESIDES_YAW = 0.65  # share of the rotors' range for the path, when the yaw is to follow it
_MARGIN = 0.3  # lattice steps that legs keep beyond the clearance where they can


@dataclass
class Draft:
    """A proved chain with `terms` coefficients, and waypoints at its joins from `lead` on."""

    chain: Chain
    waypoints: Floats
    recovery: tuple[str, ...]
    terms: int
    lead: int = 0


@dataclass
class Query:
    """The state of one call to `Planner.search`. Positions are in the map's local frame."""

    map: PreparedMap
    rules: Rules
    options: Options
    constraints: ConstraintSet
    guide: Guide
    mission: Mission
    effort: Effort = field(default_factory=Effort)
    columns: list[Column | None] = field(default_factory=lambda: [None, None])

    def run(self, yaw_rate: float) -> SearchResult:
        """Plan the mission."""
        if any(self.mission.floor):
            self._lift_off_floor()
        mission = self.mission
        stops, airframe = self.checked_stops(), self.rules.airframe
        if mission.turning:
            self.rules = self.rules._replace(airframe=narrow_rotors(airframe, _BESIDES_YAW))
        if len(stops) == 1:
            pieces = np.zeros((1, 3, TERMS))
            pieces[0, :, 0] = stops[0]
            draft = Draft(Chain(np.array([_HOVER]), pieces), stops[[0, 0]], (), _QUINTIC)
            self._set_yaw(draft.waypoints)
        else:
            waypoints = self.find_waypoints(stops) if mission.routed else stops
            self._set_yaw(waypoints)
            steps = self.options.refinement_steps
            draft = (self._refined if steps else self._stitched)(stops, waypoints)
        chain, yaw = draft.chain, np.empty((len(draft.chain.durations), 1))
        yaw.fill(self.rules.yaw)
        if mission.turning:
            if turned := follow_path(chain, self.rules._replace(airframe=airframe), yaw_rate):
                chain, yaw = turned
            else:
                draft.recovery += (YAW_HELD,)
        if any(self.columns):
            (chain, yaw), draft.terms = self._with_columns(chain, yaw), TERMS
        coefficients, waypoints = np.empty((len(yaw), 3, draft.terms)), draft.waypoints
        to_world(self.map.origin, chain.pieces, coefficients, waypoints)
        effort = self.effort
        seconds = (effort.path, effort.velocities, effort.primitives, effort.refinement)
        return SearchResult(
            trajectory=unchecked_trajectory(chain.durations, coefficients, yaw),
            waypoints=waypoints,
            edges=effort.edges,
            stage_ms=StageTimes(*[1e3 * value for value in seconds]),
            recovery=draft.recovery,
            options=self.options,
        )

    def _lift_off_floor(self) -> None:
        """Move a start or a goal that lies on the floor to the top of its column."""
        mission, stops = self.mission, self.mission.stops.copy()
        ends = (0, slice(mission.lap, None, mission.lap))  # each lap passes the goal
        for n, stop in enumerate((0, mission.lap)):
            foot = stops[stop] - self.map.origin
            if mission.floor[n] and (column := column_at(self.map, mission.name(stop), foot)):
                self.columns[n], stops[ends[n], 2] = column, column.top[2] + self.map.origin[2]
        self.mission = mission._replace(stops=stops)

    def _with_columns(self, chain: Chain, yaw: Floats) -> tuple[Chain, Floats]:
        """Add the take-off and the landing, during which the yaw is held."""
        (up, down), held = self.columns, np.eye(1, yaw.shape[1])
        if down:
            last = np.polyval(yaw[-1, ::-1], chain.durations[-1])
            chain = chain.then(self._column(down.top, down.foot))
            yaw = np.vstack([yaw, last * held])
        if up:
            chain, yaw = self._column(*up).then(chain), np.vstack([yaw[0, 0] * held, yaw])
        return chain, yaw

    def _column(self, start: Floats, end: Floats) -> Chain:
        piece = vertical_piece(self.rules, start, end)
        if not self.constraints.allow(piece):
            where = start + self.map.origin
            raise NoTrajectoryError(
                f"a sampled constraint forbids the take-off or landing from {place(where)}; "
                "change the constraint",
                where,
            )
        return piece

    def checked_stops(self) -> Floats:
        """Return the mission's stops without repeats, if all of them are legal."""
        mission, constraints = self.mission, self.constraints
        stops = np.empty(mission.stops.shape)
        blocked, repeats = to_local(self.map.space, self.map.origin, mission.stops, stops)
        for n in range(mission.lap + 1 if constraints.keep_outs or constraints.sampled else 0):
            if constraints.forbids(stops[n]):
                raise TooCloseError(
                    f"{mission.name(n)} {place(mission.stops[n])} is where a constraint forbids "
                    "the vehicle to be; move it or change the constraint",
                    mission.stops[n],
                )
        if blocked >= 0:
            raise self.map.explain_blocked(mission.name(blocked), stops[blocked])
        if mission.moving:
            check_start_state(self.rules, stops[0], mission.state)
        if not repeats:
            return stops
        kept = [0, *1 + np.flatnonzero(np.linalg.norm(np.diff(stops, axis=0), axis=1) > SAME_PLACE)]
        return stops[[0, 0] if mission.moving and len(kept) == 1 else kept]

    def _set_yaw(self, waypoints: Floats) -> None:
        yaw = self.mission.yaw
        if yaw is None and self.mission.turning:
            ways = np.vstack([self.mission.state[0], waypoints - waypoints[0]])
            x, y, _ = ways[np.argmax(np.hypot(ways[:, 0], ways[:, 1]) > 1e-3)]
            yaw = math.atan2(y, x)
        if yaw:
            self.rules = self.rules._replace(yaw=yaw)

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
                legs[key] = _distinct(sparsify(space, path, _MARGIN * space.fine.step).tolist())
            corners += legs[key]
        # A primitive's peak speed grows as (length⁴ ρ)^(1/6).
        scale = (self.rules.speed / 10) ** 1.5 * (1000 / options.time_weight) ** 0.25
        corners = self.constraints.mark_borders(corners)
        waypoints = split_long_legs(corners, max(_LONGEST_LEG * scale, 1.0), 64)
        self.effort.path += working_time() - began
        return waypoints

    def _stitched(
        self, stops: Floats, waypoints: Floats, *, rules: Rules | None = None, order: int = 0
    ) -> Draft:
        """Stages 2 and 3, with any recovery. Rotor limits need order 4 for the joins."""
        rules, state = rules or self.rules, self.mission.state
        order = order or (4 if rules.motors else self.options.order)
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
            began = working_time()
            braking = brake(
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
                passed, terms = np.vstack([stops[0], found[1]]), max(2 * order, _QUINTIC)
                return Draft(chain, passed, (BRAKED, *found[2]), terms, lead - 1)
        raise NoTrajectoryError(
            f"no legal trajectory leads on from {place(stuck)}, however slow; loosen the "
            "constraints there",
            stuck,
        )

    def _refined(self, stops: Floats, waypoints: Floats) -> Draft:
        """Stitch, then refine. The guess ignores the rotors, whose limits refinement takes up."""
        rules, options = self.rules, self.options
        loose = rules._replace(motors=False) if rules.motors else rules
        try:
            draft = self._stitched(stops, waypoints, rules=loose)
        except StartStateError:
            # Refinement may yet find the narrow way on, from a guess that breaks the limits.
            draft = self._stitched(stops, waypoints, rules=_agile(loose))
            if (chain := self._refine(stops, draft)) is None:
                raise
            return Draft(chain, draft.waypoints, (), _QUINTIC)
        chain = self._refine(stops, draft)
        if chain is not None and not rules.motors:
            costs = [objective(*c, 3, options.time_weight) for c in (chain, draft.chain)]
            chain = chain if costs[0] < costs[1] else draft.chain
        if chain is not None:
            draft.chain = chain
            return draft
        if rules.motors:
            draft = self._stitched(stops, waypoints)
        draft.recovery += (UNREFINED,)
        return draft

    def _refine(self, stops: Floats, draft: Draft) -> Chain | None:
        began, options = working_time(), self.options
        kept = stops[1:] if self.mission.routed else stops[-1:]
        chain = refine(
            self.map.space,
            self.rules,
            draft.chain,
            np.vstack([stops[0], self.mission.state[: 3 if self.rules.motors else 2]]),
            kept,
            _times_at(draft, kept),
            options.time_weight,
            options.refinement_steps,
            self.constraints.allow,
        )
        self.effort.refinement += working_time() - began
        return chain


def _distinct(rows: list[list[float]]) -> list[list[float]]:
    """Drop the first row, and inner ones that repeat a neighbour, as when an end lies on a hub."""
    last = rows[-1]
    inner = pairwise(rows[:-1])
    return [*(b for a, b in inner if min(math.dist(a, b), math.dist(b, last)) > 1e-6), last]


def _agile(rules: Rules) -> Rules:
    """Return the same speed limits for a vehicle that turns and brakes much harder."""
    return rules._replace(
        thrust_min=0.01,
        thrust_max=2 * rules.thrust_max,
        cos_tilt=0.0001,
        sin_tilt=1.0,
        body_rate=max(20.0, rules.body_rate),
    )


def _times_at(draft: Draft, stops: Floats) -> Floats:
    """Return when a draft passes each of `stops`, which are among its waypoints and in order."""
    times, waypoints = np.cumsum(draft.chain.durations)[draft.lead :], draft.waypoints[1:].tolist()
    index, found = -1, []
    for stop in stops[:-1].tolist():
        index = waypoints.index(stop, index + 1)
        found.append(times[index])
    return np.array([*found, times[-1]])
