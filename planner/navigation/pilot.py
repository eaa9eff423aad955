"""One cycle of navigation, in the map's frame: keep the course, and commit what is safe of it."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.kernels.vectors import vec
from ...core.vehicle import GRAVITY
from ..errors import NoPathError, place
from ..maps.local_frame import TOLERANCE
from ..maps.space import measure_room
from ..options import Options
from ..proofs.chain import Chain
from ..proofs.constraint_set import ConstraintSet
from ..proofs.rules import Rules, narrow_rotors
from ..queries.mission import read_mission
from ..queries.query import BESIDES_YAW
from ..queries.stitched_plan import Stages
from ..stitching.braking import end_states
from ..stitching.guidance import read_heuristic
from .brake import hardest, turn_rate
from .choice import Chooser
from .commitment import STRIDE, Commitment, commit, time_clear
from .course import Course, points_along
from .facing import turn_to, with_turn
from .floor_plan import CELL
from .obstacles import PLAN_SPACING, Obstacles
from .scans import Memory
from .sight import Sight
from .start_pad import StartPad
from .steps import first_safe, is_place_free, step_away, step_to_view
from .unsticking import Stalls, shunned, stand_in
from .way_costs import WayCosts

MOVING, ARRIVED, BLOCKED = "moving", "arrived", "blocked"
_LATENCY = 0.15  # s from a scan until the plan from the next one takes over, at 10 Hz
_HOVER = 0.1  # s that a commitment lasts if there is nowhere to go
_THERE, _PASSED = 1e-3, 0.05  # m within which the goal is reached, and a via point
_ROUNDING = 1e-9  # that a plan from rest may have in its first velocity, acceleration and jerk
_CREEP = 0.03  # m that are no headway
_PATIENCE = 4  # scans at rest before the vehicle is blocked
_VIEWS, _ATTEMPTS, _STALLS = (
    3,
    15,
    60,
)  # stalls at one place until it is shunned; most there; in all
# With blind sides, a brake ends so many m short of the unseen: room to tilt towards it and look.
_LEEWAY, _SLOW, _WORTH = 0.6, 1.2, 0.1  # m; m/s below which it is used; s that such a try must last


def safe_speed(rules: Rules, sight_range: float) -> float:
    """Return the speed from which a brake ends within a range, even after a cycle's delay."""
    hard = 0.97 * hardest(rules, vec(1.0, 0.0, 0.0))
    delay = _LATENCY + 0.68 * math.atan(hard / GRAVITY) / turn_rate(rules)
    return hard * (math.sqrt(delay**2 + 2 * sight_range / hard) - delay)


class Pilot:
    """The state of one vehicle's navigation.

    Attributes:
        commitment: what the vehicle flies from the present time on.
        yaw: its (pieces, 3) coefficients.
        stops: the via points not yet passed, and the goal; or the places that stand for them.
    """

    def __init__(
        self,
        obstacles: Obstacles,
        memory: Memory,
        sight: Sight,
        pad: StartPad,
        rules: Rules,
        options: Options,
        start: Floats,
        yaw_rate: float,
        costs: WayCosts | None,
    ) -> None:
        """Hover at `start`. With a `yaw_rate` above zero, the sensor is turned to the way ahead."""
        self.obstacles, self.memory, self._sight, self._pad = obstacles, memory, sight, pad
        self._rotors, self._yaw_rate = rules.airframe, yaw_rate
        self.rules = (
            rules._replace(airframe=narrow_rotors(rules.airframe, BESIDES_YAW))
            if yaw_rate
            else rules
        )
        self._options, self.course = options, Course(rules.speed, sight.eye)
        self.chooser = Chooser(obstacles.map, costs)
        self._aim: Floats | None = None  # on a way that was chosen in this cycle
        self.status, self.reason = MOVING, "no goal has been given yet"
        self.stops = self._asked = np.empty((0, 3))
        self._hover(start, rules.yaw)
        self._replaced = self.commitment, self.yaw
        # The clearings until then, the reason, and from where the search began.
        self._sealed: tuple[int, str, Floats] | None = None
        self._stalls, self.stepping = Stalls(start, rules.yaw), False
        self._failures = 0  # cycles in a row at rest in which no legal plan was found

    def observe(self, offsets: Floats, origin: Floats, axes: Floats) -> None:
        """Take in a scan's hits, given as offsets from the sensor."""
        self.memory.add(offsets, origin, axes)
        self._pad.note_scan(origin, axes)
        (committed, follows), plan = self.commitment, self.course.plan
        ahead = points_along(plan if plan and follows > _LATENCY else committed, PLAN_SPACING)
        self.chooser.observe(offsets, origin)
        self._sight = self._sight._replace(scans=self.memory.scans, witnesses=self.memory.witnesses)
        spared = np.vstack([points_along(committed, STRIDE), self.stops])
        self.obstacles.add(offsets + origin, ahead, self._sight, spared)
        self.wait()
        self.obstacles.clear(
            self.memory, everywhere=self.status == BLOCKED and self._stalls.idle % 5 == 0
        )

    def wait(self) -> None:
        """Count a scan, for the patience with which a vehicle at rest waits for a better one."""
        self._stalls.idle += 1

    def head_for(self, stops: Floats) -> None:
        """Set the via points and the goal."""
        self.stops, self._asked, self._sealed, self._failures = stops.copy(), stops, None, 0
        self._stalls.forget()
        self.course.forget()
        self.chooser.ways = None

    def advance(self, time: float) -> None:
        """Let the vehicle fly its commitment for some time."""
        if time <= 0.0:
            return
        chain, follows = self.commitment
        total = float(chain.durations.sum())
        if len(self.stops) > 1:
            self._tick_off(points_along(chain.until(min(time, total)), 0.4 * _PASSED))
        self.chooser.advance(time)
        self.course.advance(time, time <= follows + 1e-9)
        if time < total - 1e-6:
            rest = chain.after(time)
            self.yaw = self.yaw[len(chain.durations) - len(rest.durations) :].copy()
            t = chain.durations[-len(rest.durations)] - rest.durations[0]
            angle, rate, half = self.yaw[0]
            self.yaw[0] = angle + t * (rate + t * half), rate + 2 * t * half, half
            self.commitment = Commitment(rest, follows - time)
        else:
            last = float(chain.durations[-1])
            self._hover(
                end_states(chain.pieces[-1], last)[0], float(np.polyval(self.yaw[-1, ::-1], last))
            )

    def withdraw(self) -> None:
        """Go back to the commitment that the last `replan` began with."""
        before, self.yaw = self._replaced
        self.commitment, self.stepping = before._replace(follows=0.0), False
        self.course.advance(0.0, followed=False)

    def replan(self) -> None:
        """Replace the commitment by a better one, if there is one, and set the status."""
        self._replaced, chain = (self.commitment, self.yaw), self.commitment.chain
        self._aim = self.chooser.choose()  # which may raise, and `withdraw` must still be right
        state = np.ascontiguousarray((chain.pieces[0, :, :4] * [1, 1, 2, 6]).T)
        resting, space = bool(np.abs(state[1:]).max() < _ROUNDING), self.obstacles.map.space
        state[1:] *= not resting
        self.rules = self.rules._replace(yaw=float(self.yaw[0, 0]))
        held = np.array([state[0], end_states(chain.pieces[-1], chain.durations[-1])[0]])
        self._sight = self._sight._replace(held=held)
        self.status, self.reason, followed = MOVING, "on the way", self.course.plan
        self._stalls.note_pose(state[0], self.rules.yaw, _CREEP)
        self.stepping = self.stepping and not (resting and not chain.pieces[0, :, 1:].any())
        if self.stepping and not self._has_seen_the_way():
            self.reason = "stepping aside"
            return None
        if measure_room(space, state[:1].copy(), np.empty(1)) < -TOLERANCE:
            self.course.forget()
            return self._escape(state[0]) if resting else None
        if resting and len(self.stops) == 1 and math.dist(state[0], self.stops[0]) < _THERE:
            self.status, self.reason = ARRIVED, "at the goal"
            if gap := math.dist(self.stops[0], self._asked[-1]):
                self.reason = f"{gap:.2f} m from the goal, which is within the clearance of a hit"
            self._stay()
        elif reason := self._keep_course(state, resting):
            self.status, self.reason = BLOCKED, reason
            self.course.forget()
            if resting:
                self._stay()
        elif resting and self.course.plan is not None and self._nod(self.course.plan):
            return None
        elif self.course.plan is not None and self._commit(self.course.plan, state, resting):
            self._failures = 0
            return None
        elif resting and not self.stepping:
            self._failures = self._failures + 1 if self.course.plan is None else 0
            if self._failures >= _PATIENCE:
                where = place(state[0] + self.obstacles.map.origin)
                self.status = BLOCKED
                self.reason = f"no legal trajectory was found from {where}; loosen the limits"
        if self.course.plan is not followed:
            self.commitment = self.commitment._replace(follows=0.0)
        if not resting and time_clear(space, self.commitment.chain, 0.0) < math.inf:
            self._commit(self.commitment.chain, state, resting, until_clear=True)
        return None

    def _hover(self, position: Floats, yaw: float) -> None:
        self.commitment = Commitment(Chain.still(position, _HOVER), 0.0)
        self.yaw = np.array([[yaw, 0.0, 0.0]])

    def _stay(self) -> None:
        """At rest, call off a departure that is committed for this very moment. A turn goes on."""
        chain = self.commitment.chain
        self.commitment = Commitment(Chain.still(chain.pieces[0, :, 0], *chain.durations), 0.0)
        self.course.forget()

    def _tick_off(self, flown: Floats) -> None:
        while len(self.stops) > 1:
            near = np.linalg.norm(flown - self.stops[0], axis=1) < _PASSED
            if not near.any():
                return
            flown, self.stops = flown[near.argmax() :], self.stops[1:]
            self._stalls.forget()

    def _keep_course(self, state: Floats, resting: bool) -> str | None:
        """Bring the course up to date, or say why there is none."""
        prepared = self.obstacles.map
        if reason := self._clear_stops():
            return self._keep_course(state, resting) if self.obstacles.stop_presuming() else reason
        if self._sealed and self._sealed[0] == self.obstacles.cleared:
            # Its last commitment may have taken the vehicle to the other side of the seal.
            if not resting or math.dist(state[0], self._sealed[2]) < _THERE:
                return self._sealed[1]
            self._sealed = None
        if resting and (reason := self._seek_view(state[0])):
            return reason
        if self.stepping and resting:
            return None
        mission = read_mission(state[0], self.stops[-1])._replace(
            state=np.array(state[1:]), moving=not resting
        )
        nothing = ConstraintSet((), prepared.origin)
        stages = Stages(
            prepared, self.rules, self._options, nothing, read_heuristic("tight"), mission
        )
        course, chooser, direct = self.course, self.chooser, len(self.stops) == 1
        if (
            direct
            and self._aim is not None
            and course.steer(stages, state, self.stops[0], self._aim)
        ):
            return None
        searches = course.searches
        try:
            course.update(stages, state, self.stops)
        except NoPathError as error:
            if self.obstacles.stop_presuming():
                return self._keep_course(state, resting)
            self._sealed = self.obstacles.cleared, str(error), state[0]
            return str(error)
        if course.searches != searches:
            chooser.hurry()  # not in this cycle, which has had its share of work
        elif direct and course.plan is not None and chooser.is_due():
            chooser.look(state, course.route(CELL))
        return None

    def _clear_stops(self) -> str | None:
        """Move each stop that lacks the clearance by a little, or say which one lacks much."""
        prepared, room = self.obstacles.map, np.empty(len(self.stops))
        measure_room(prepared.space, self.stops, room)
        for n in np.flatnonzero(room < -TOLERANCE) - len(room):
            if (near := stand_in(prepared.space, self._asked[n])) is None:
                name = "the goal" if n == -1 else "a via point"
                return str(prepared.explain_blocked(name, self._asked[n]))
            self.stops[n] = near
            self.course.forget()
        return None

    def _nod(self, plan: Chain) -> bool:
        """At the start, commit a look down along a plan if the sensor needs one."""
        space, marks = self.obstacles.map.space, points_along(plan, 0.2)
        way = marks[min(len(marks) - 1, 3)] - marks[0]
        nods = self._pad.nods(marks[0], way) if self._can_step else []
        if not self._step(first_safe(space, self.rules, self._sight, nods)):
            return False
        way = way * [1, 1, 0] / (math.hypot(*way[:2]) + 1e-9)
        self._stalls.unseen = marks[0] + np.outer([0.2, 0.35], way)
        self.reason = "looking down before it leaves"
        self.course.advance(0.0, followed=False)
        return True

    def _has_seen_the_way(self) -> bool:
        """Tell whether a step has shown the place for whose sake it is made."""
        unseen = self._stalls.unseen
        return unseen is not None and all(is_place_free(self._sight, x) for x in unseen[:2])

    def _seek_view(self, here: Floats) -> str | None:
        """At rest where the scans show no way on: step to a better view, or shun that way."""
        space, stalls, unseen = self.obstacles.map.space, self._stalls, self._stalls.unseen
        if stalls.idle < 2 or unseen is None or not (stalls.stuck and self._can_step):
            return None
        self._pad.open_up()
        there, anywhere = stalls.count(unseen[0], self.course.length_left(here))
        if there > _ATTEMPTS or anywhere > _STALLS:
            stalls.idle, where = _PATIENCE, place(unseen[0] + self.obstacles.map.origin)
            return (
                f"the sensor cannot show {where} to be free from anywhere near; give another goal"
            )
        self._step(step_to_view(space, self.rules, self._sight, here, unseen, there))
        if there >= _VIEWS:
            spared = np.vstack([points_along(self.commitment.chain, STRIDE), self.stops])
            self.obstacles.presume(shunned(space, self._sight, unseen, spared))
        stalls.stuck = False
        self.course.forget()
        return None

    def _commit(
        self, plan: Chain, state: Floats, resting: bool, *, until_clear: bool = False
    ) -> bool:
        """Commit as much of a plan as is safe. At rest with none, turn to look along it."""
        space, sight, stalls = self.obstacles.map.space, self._sight, self._stalls
        clear = time_clear(space, plan, 0.0) if until_clear else math.inf
        leeway = 0.0 if sight.eye.spherical or until_clear else _LEEWAY
        found, unseen = commit(space, self.rules, sight, plan, clear, leeway)
        if (
            leeway
            and math.hypot(*state[1]) < _SLOW
            and (not found or found.follows < _WORTH)
            and unseen is not None
        ):
            found, unseen = commit(space, self.rules, sight, plan, clear, 0.0)
            found = found if found and found.follows >= _WORTH else None
        gain = 0.0 if found is None else np.ptp(points_along(found.chain, STRIDE), axis=0).max()
        stalls.note_unseen(plan, unseen, stuck=gain < _CREEP)
        if unseen is not None and gain < _CREEP and stalls.idle >= _PATIENCE:
            # Ever smaller advances would keep it from the rest at which another view is sought.
            found = found if resting or until_clear else None
        if resting and gain < _CREEP / 3 and unseen is not None:
            self.reason = "waiting for a scan that shows a way on"
            found = Commitment(Chain.still(state[0], 1e-3), 0.0) if self._yaw_rate else None
        if found is None:
            return False
        if until_clear:
            found = found._replace(follows=0.0)
        self.stepping = False
        if self._yaw_rate:
            return self._adopt_turning(found, plan, resting)
        self.commitment = found
        self.yaw = np.tile([self.rules.yaw, 0.0, 0.0], (len(found.chain.durations), 1))
        return True

    def _adopt_turning(self, found: Commitment, plan: Chain, resting: bool) -> bool:
        """Commit a chain with a yaw that faces the plan a little way ahead."""
        turn = turn_to(plan, self.rules.yaw)
        if resting and abs(turn) > 0.5 * self._sight.eye.azimuth[1]:
            found = Commitment(Chain.still(plan.pieces[0, :, 0], 1e-3), 0.0)  # look before going
        if abs(turn) < 0.15 and not found.chain.pieces[:, :, 1:].any():
            self.commitment = self.commitment._replace(follows=0.0)
            return True  # nothing new to do, so the last turn comes to its end
        whole, rate = self.rules._replace(airframe=self._rotors), float(self.yaw[0, 1])
        if turned := with_turn(found.chain, whole, turn, rate, self._yaw_rate):
            self.commitment, self.yaw = Commitment(turned[0], found.follows), turned[1]
        return bool(turned)

    def _escape(self, here: Floats) -> None:
        """Move straight away from what is within the clearance."""
        space, self._stalls.unseen = self.obstacles.map.space, None
        if self._can_step and self._step(step_away(space, self.rules, self._sight, here)):
            self.reason = "moving away from an obstacle"
        elif self._can_step and self._stalls.idle >= _PATIENCE:
            where = place(here + self.obstacles.map.origin)
            self.status = BLOCKED
            self.reason = f"{where} lacks the clearance, and no way out is seen"

    @property
    def _can_step(self) -> bool:
        """Whether, at rest, there has been a scan and no turn is under way."""
        return bool(self.memory.latest) and not self.yaw[:, 1:].any()

    def _step(self, move: Chain | None) -> bool:
        """From rest, commit a move if there is one."""
        if move is not None:
            self.commitment = Commitment(move, 0.0)
            self.yaw = np.tile([self.rules.yaw, 0.0, 0.0], (len(move.durations), 1))
        self.stepping = move is not None
        return self.stepping
