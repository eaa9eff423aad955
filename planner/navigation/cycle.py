"""The navigator's cycle: take in a scan, choose a mode, and commit what is safe."""

import logging
from collections import deque

import numpy as np

from ...core.arrays import Floats
from ..maps.local_frame import TOLERANCE
from ..proofs.rules import Rules
from .cruise import Cruise
from .exploration.explorer import Explorer
from .modes import Decision, Mode, ModeChange
from .options import NavigatorOptions
from .perception.known_free import STRIDE
from .perception.obstacles import PLAN_SPACING
from .perception.perceived import Perceived
from .recovery import Recovery
from .safety.commitment import Commitment
from .safety.cutting import points_along
from .situation import Situation
from .stalls import Stalls
from .stops import Stops

_log = logging.getLogger("stitcher.navigator")
_CHANGES_KEPT = 10_000
_CLEAR_ALL_EVERY = 5  # scans, while it is blocked; else each scan checks only a part of the map


class Cycle:
    """One vehicle's navigation, in the map's frame.

    Attributes:
        decision: the last one, with what is left of its commitment.
        changes: the latest changes of mode.
    """

    def __init__(
        self,
        perceived: Perceived,
        explorer: Explorer,
        cruise: Cruise,
        stalls: Stalls,
        rules: Rules,
        options: NavigatorOptions,
        first: Commitment,
    ) -> None:
        self.perceived = perceived
        self.explorer = explorer
        self.rules = rules
        self.stops = Stops(np.empty((0, 3)), options.via_tolerance)
        self.decision = Decision(Mode.IDLE, "no goal has been given yet", first)
        self.changes: deque[ModeChange] = deque(maxlen=_CHANGES_KEPT)
        self._cruise = cruise
        self._stalls = stalls
        self._recovery = Recovery(stalls, options)
        self._options = options
        self._replaced = self.decision
        self._time: float | None = None

    def observe(self, offsets: Floats, origin: Floats, axes: Floats) -> None:
        """Take in a scan's hits, given as offsets from the sensor."""
        committed, plan = self.committed, self.explorer.exploratory.plan
        on_plan = plan is not None and committed.follows > self._options.latency
        ahead = points_along(plan if plan and on_plan else committed.chain, PLAN_SPACING)
        spared = np.vstack([points_along(committed.chain, STRIDE), self.stops.places])
        self.perceived.add(offsets, origin, axes, ahead, spared)
        self.explorer.chooser.observe(offsets, origin)
        self.count_scan()
        thorough = self.decision.mode is Mode.BLOCKED and self._stalls.idle % _CLEAR_ALL_EVERY == 0
        self.perceived.obstacles.clear(self.perceived.history, everywhere=thorough)

    def replan(self) -> None:
        """Replace the commitment by a better one, if there is one."""
        self._replaced = self.decision
        aim = self.explorer.chooser.choose()  # a user's policy may raise, so it comes first
        self._commit(self._decide(self._situation(), aim))

    def _decide(self, now: Situation, aim: Floats | None) -> Decision:
        """Return the first mode that applies."""
        explorer, recovery = self.explorer, self._recovery
        exploratory = explorer.exploratory
        if now.committed.is_step and not recovery.has_shown_the_route(now):
            return self.decision
        if now.room < -TOLERANCE:
            exploratory.forget()
            if now.resting:
                return recovery.escape(now)
            return Decision(Mode.BACKUP, "a new hit is within the clearance")
        if now.resting and self.stops.is_goal(now.position):
            return self._arrived(now)
        if reason := self._stop_without_room(now) or explorer.sealed_off(now):
            return self._blocked(now, reason)
        if now.resting and (step := recovery.seek_view(now, exploratory, self.stops.places)):
            return self._blocked(now, step.reason) if step.mode is Mode.BLOCKED else step
        followed = exploratory.plan
        if reason := explorer.update(now, self.stops.places, aim):
            return self._blocked(now, reason)
        if now.resting and (nod := recovery.look_down(now, exploratory)):
            return nod
        if exploratory.plan and (onward := self._cruise.follow(now, exploratory.plan)):
            self._stalls.planless = 0
            return onward
        return self._without_headway(now, on_plan=exploratory.plan is followed)

    def _commit(self, decision: Decision) -> None:
        """The one place where what the vehicle will fly is changed."""
        if decision.mode is not self.decision.mode:
            self.changes.append(ModeChange(self._time or 0.0, decision.mode, decision.reason))
            _log.debug("%s at %s s: %s", decision.mode, self._time, decision.reason)
        self.decision = decision._replace(commitment=decision.commitment or self.committed)

    @property
    def committed(self) -> Commitment:
        """What the vehicle flies from the present time on."""
        assert self.decision.commitment
        return self.decision.commitment

    def count_scan(self) -> None:
        """Count a scan, for the patience with which a vehicle at rest waits for a better one."""
        self._stalls.idle += 1

    def head_for(self, stops: Floats) -> None:
        """Set the via points and the goal."""
        self.stops = Stops(stops, self._options.via_tolerance)
        self._stalls.forget()
        self.explorer.forget()

    def advance(self, time: float) -> None:
        """Let the vehicle fly its commitment until a time (s), which is then the present."""
        passed = 0.0 if self._time is None else time - self._time
        self._time = time
        if passed <= 0.0:
            return
        committed = self.committed
        if len(self.stops.places) > 1:
            flown = committed.chain.until(min(passed, committed.duration))
            if self.stops.tick_off(flown):
                self._stalls.forget()
        self.explorer.chooser.advance(passed)
        self.explorer.exploratory.advance(passed, followed=passed <= committed.follows + 1e-9)
        self._commit(self.decision._replace(commitment=committed.after(passed)))

    def withdraw(self) -> None:
        """Go back to the commitment that the last `replan` began with."""
        mode, reason, before = self._replaced
        assert before
        if mode is Mode.CRUISE:
            mode, reason = Mode.BACKUP, "the last plan came too late"
        self._commit(Decision(mode, reason, before._replace(follows=0.0)))
        self.explorer.exploratory.advance(0.0, followed=False)

    def _situation(self) -> Situation:
        committed = self.committed
        state = committed.state
        rules = self.rules._replace(yaw=float(committed.yaw[0, 0]))
        self.perceived.hold(state[0], committed.end)
        self._stalls.note_pose(state[0], rules.yaw)
        return Situation(committed, state, rules, self.perceived)

    def _stop_without_room(self, now: Situation) -> str | None:
        """Say which stop lacks the clearance, unless it can be moved or the wall was presumed."""
        obstacles, before = now.perceived.obstacles, self.stops.places
        reason = self.stops.make_room(obstacles.map)
        if reason and obstacles.stop_presuming():
            reason = self.stops.make_room(obstacles.map)
        if self.stops.places is not before:
            self.explorer.exploratory.forget()
        return reason

    def _arrived(self, now: Situation) -> Decision:
        self.explorer.exploratory.forget()
        reason = "at the goal"
        if gap := self.stops.goal_moved_by:
            reason = f"{gap:.2f} m from the goal, which is within the clearance of a hit"
        return Decision(Mode.ARRIVED, reason, now.committed.called_off())

    def _blocked(self, now: Situation, reason: str) -> Decision:
        self.explorer.exploratory.forget()
        if now.resting:
            return Decision(Mode.BLOCKED, reason, now.committed.called_off())
        kept = now.committed._replace(follows=0.0)
        return Decision(Mode.BLOCKED, reason, self._cruise.avoid(now) or kept)

    def _without_headway(self, now: Situation, *, on_plan: bool) -> Decision:
        """Keep the last commitment, which follows the exploratory trajectory only if `on_plan`."""
        kept = now.committed if on_plan else now.committed._replace(follows=0.0)
        if avoiding := self._cruise.avoid(now):
            return Decision(Mode.BACKUP, "a new hit is in the way", avoiding)
        if kept.is_step:
            return self.decision._replace(commitment=kept)
        planless = self.explorer.exploratory.plan is None
        if not now.resting:
            why = "no legal trajectory was found" if planless else "no later backup is known free"
            return Decision(Mode.BACKUP, why, kept)
        self._stalls.planless = self._stalls.planless + 1 if planless else 0
        if self._stalls.planless >= self._options.patience:
            where = now.named(now.position)
            reason = f"no legal trajectory was found from {where}; loosen the limits"
            return Decision(Mode.BLOCKED, reason, kept)
        return Decision(Mode.WAIT, "waiting for a scan that shows a way on", kept)
