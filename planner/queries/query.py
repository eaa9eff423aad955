"""One query's way through the stages."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from ...core.arrays import Floats
from ...core.trajectory import unchecked_trajectory
from ...core.vehicle import Airframe
from ..errors import (
    NoTrajectoryError,
    OutOfBoundsError,
    PlanningError,
    StartStateError,
    TooCloseError,
    place,
)
from ..maps.local_frame import SAME_PLACE, to_local, to_world
from ..paths.polylines import leg_lengths
from ..proofs.chain import LEGAL, Chain, is_better, judge
from ..proofs.pieces import TERMS
from ..proofs.rules import Rules, narrow_rotors
from ..refinement.guesses import Guess
from ..refinement.heading import follow_path
from ..result import SearchResult, StageTimes
from .earlier_plan import SAME, as_chain, as_guess, nearest_time, strays
from .floor import Column, column_at, straight_piece
from .mission import check_start_state
from .refined_plan import improved, refined_plan
from .return_piece import return_pieces
from .stitched_plan import QUINTIC, Draft, Stages

YAW_HELD, RETURNED = "held the yaw", "returned within the limits"
_RETURNS = 6  # ways back within the limits from which a plan is tried
_SOUND = 0.95  # share of its time that a good earlier plan keeps when refined again
_HOVER = 0.1  # s that a plan lasts if there is nowhere to go
BESIDES_YAW = 0.65  # share of the rotors' range for the path, when the yaw is to follow it


@dataclass
class Query(Stages):
    """The state of one call to `Planner.search`. Positions are in the map's local frame."""

    columns: list[Column | None] = field(default_factory=lambda: [None, None])
    first_yaw_rate: float = 0.0  # rad/s, of an earlier plan that the start lies on
    rotors: Airframe = field(init=False)  # with the share that is kept for the yaw

    def run(self, yaw_rate: float, no_speed_reserve: Rules) -> SearchResult:
        """Plan the mission. A start that needs the reserve on speed may use it."""
        start = self.mission.stops[0]
        if any(self.mission.floor):
            self._lift_off_floor()
        mission, self.rotors = self.mission, self.rules.airframe
        if mission.turning:
            self.rules = self.rules._replace(airframe=narrow_rotors(self.rotors, BESIDES_YAW))
        try:
            draft = self._draft()
        except (StartStateError, TooCloseError, OutOfBoundsError) as error:
            draft = self._from_hard_start(error, no_speed_reserve)
        chain, yaw = draft.chain, np.empty((len(draft.chain.durations), 1))
        yaw.fill(self.rules.yaw)
        if mission.turning:
            whole = self.rules._replace(airframe=self.rotors)
            if turned := follow_path(chain, whole, yaw_rate, self.first_yaw_rate):
                chain, yaw = turned
            else:
                draft.recovery += (YAW_HELD,)
        if any(self.columns):
            (chain, yaw), draft.terms = self._with_columns(chain, yaw), TERMS
        coefficients, waypoints = np.empty((len(yaw), 3, draft.terms)), draft.waypoints
        to_world(self.map.origin, chain.pieces, coefficients, waypoints)
        if math.dist(coefficients[0, :, 0], start) < 1e-9:  # undo the local frame's rounding
            coefficients[0, :, 0] = start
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

    def _draft(self) -> Draft:
        rest = self._rest_of_previous()
        stops, refines = self.checked_stops(), self.options.refinement_steps > 0
        if len(stops) == 1:
            self._set_yaw(stops)
            return Draft(Chain.still(stops[0], _HOVER), stops[[0, 0]], (), QUINTIC)
        earlier, legal = None, None
        if rest is not None and self.mission.routed:
            earlier, complete = as_guess(rest, stops, self.mission.state, self.order)
            if complete:
                self._set_yaw(np.vstack([rest.pieces[:, :, 0], stops[-1]]))
                # It was made at another yaw, so it may need some of the rotors' share for turning.
                whole = self.rules._replace(airframe=self.rotors)
                if judge(self.map.space, whole, rest) == LEGAL and self.constraints.allow(rest):
                    legal = rest
        if earlier and legal and refines:
            return self._carried_on(stops, earlier)
        waypoints = self.find_waypoints(stops) if self.mission.routed else stops
        if legal is None:
            self._set_yaw(waypoints)
        if refines:
            return refined_plan(self, stops, waypoints, earlier)
        draft = self.stitch(stops, waypoints, brake=legal is None)
        if legal and not (
            draft and is_better(draft.chain, legal, self.order, self.options.time_weight)
        ):
            return _kept(legal, stops)
        assert draft is not None
        return draft

    def _carried_on(self, stops: Floats, legal: Guess) -> Draft:
        """Refine a legal earlier plan. One that crawls or strays was made for something else."""
        chain = improved(self, stops, legal)
        crawled = chain.durations.sum() < _SOUND * legal.chain.durations.sum()
        if crawled or strays(chain, stops):
            with suppress(PlanningError):
                waypoints = self.find_waypoints(stops)
                if crawled or strays(chain, waypoints):
                    fresh = refined_plan(self, stops, waypoints, None)
                    if is_better(fresh.chain, chain, self.options.order, self.options.time_weight):
                        return fresh
        return _kept(chain, stops)

    def _rest_of_previous(self) -> Chain | None:
        """Return the earlier plan from its nearest state, which fills in a start that is on it."""
        mission = self.mission
        if mission.previous is None:
            return None
        chain, start = (
            as_chain(mission.previous, self.map.origin),
            mission.stops[0] - self.map.origin,
        )
        known = np.array([True, *mission.given])
        time, state = nearest_time(chain, np.vstack([start, mission.state]), known)
        if math.dist(state[0], start) <= SAME and not mission.floor[0]:
            motion = np.where(
                known[1:, None], mission.state, state[1:] * (np.abs(state[1:]) > 1e-9)
            )
            yaw, self.first_yaw_rate = (float(mission.previous.sample_yaw(time, n)) for n in (0, 1))
            self.mission = mission._replace(
                state=motion,
                moving=bool(motion.any()),
                yaw=yaw if mission.yaw is None else mission.yaw,
            )
        return chain.after(time) if time < chain.durations.sum() - 1e-6 else None

    def _from_hard_start(self, error: PlanningError, no_speed_reserve: Rules) -> Draft:
        """Plan from a start that the usual course refused with `error`, if that is allowed."""
        mission, rules = self.mission, self.rules
        state = np.vstack([mission.stops[0] - self.map.origin, mission.state])
        pieces = return_pieces(self.map.space, rules, state) if mission.measured else ()
        for piece, end in islice(pieces, _RETURNS):
            stops = np.vstack([end[0] + self.map.origin, mission.stops[1:]])
            self.mission = mission._replace(
                stops=stops, state=np.ascontiguousarray(end[1:]), moving=True, given=(True,) * 3
            )
            with suppress(StartStateError):
                if self.constraints.allow(piece):
                    draft = self._draft()
                    waypoints, notes = (
                        np.vstack([state[0], draft.waypoints]),
                        (RETURNED, *draft.recovery),
                    )
                    return Draft(
                        piece.then(draft.chain), waypoints, notes, max(draft.terms, QUINTIC)
                    )
        if isinstance(error, StartStateError) and self.options.speed_reserve:
            self.mission = mission
            self.rules = rules._replace(speed=no_speed_reserve.speed, zones=no_speed_reserve.zones)
            return self._draft()
        raise error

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
        piece = straight_piece(self.rules, start, end)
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
            check_start_state(self.rules, stops[0], mission.state, measured=mission.measured)
        if not repeats:
            return stops
        kept = [0, *1 + np.flatnonzero(leg_lengths(stops) > SAME_PLACE)]
        return stops[[0, 0] if mission.moving and len(kept) == 1 else kept]

    def _set_yaw(self, waypoints: Floats) -> None:
        yaw = self.mission.yaw
        if yaw is None and self.mission.turning:
            ways = np.vstack([self.mission.state[0], waypoints - waypoints[0]])
            x, y, _ = ways[np.argmax(np.hypot(ways[:, 0], ways[:, 1]) > 1e-3)]
            yaw = math.atan2(y, x)
        if yaw:
            self.rules = self.rules._replace(yaw=yaw)


def _kept(chain: Chain, stops: Floats) -> Draft:
    """Return a draft that was not stitched afresh, and so has no waypoints but its stops."""
    return Draft(chain, stops, (), TERMS if chain.pieces[:, :, QUINTIC:].any() else QUINTIC)
