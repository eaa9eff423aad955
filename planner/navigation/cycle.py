"""The navigator's cycle: take in a scan, choose a mode, and commit what is safe."""

import logging
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ..maps.local_frame import TOLERANCE
from ..proofs.rules import Rules
from .cruise import Cruise
from .exploration.explorer import Explorer
from .ground import Ground
from .modes import Decision, Mode, ModeChange
from .options import NavigatorOptions
from .perception.known_free import STRIDE
from .perception.perceived import Perceived
from .perception.thinning import PLAN_SPACING
from .recovery import Recovery
from .safety.commitment import Commitment
from .safety.cutting import points_along
from .situation import Situation
from .stalls import Stalls
from .stops import Stops
from .timing import Timing

_log = logging.getLogger("stitcher.navigator")
_CHANGES_KEPT = 10_000
_CLEAR_ALL_EVERY = 5  # scans, while it is blocked; else each scan checks only a part of the map


class Parts(NamedTuple):
    """What a cycle works with."""

    perceived: Perceived
    explorer: Explorer
    cruise: Cruise
    recovery: Recovery
    ground: Ground
    stalls: Stalls
    timing: Timing


class Cycle:
    """One vehicle's navigation, in the map's frame.

    Attributes:
        rules: the limits, with the top speed that the sensor and the latency allow.
        decision: the last one, with what is left of its commitment.
        replaced: the decision that the last `replan` began with.
        changes: the latest changes of mode.
    """

    def __init__(
        self,
        parts: Parts,
        rules: Rules,
        top_speed: Callable[[float], float],
        options: NavigatorOptions,
        first: Commitment,
    ) -> None:
        """`top_speed` is a function of the latency."""
        self.parts = parts
        self.rules = rules._replace(speed=top_speed(parts.timing.latency))
        self.stops = Stops(np.empty((0, 3)), options.via_tolerance)
        self.decision = Decision(Mode.IDLE, "no goal has been given yet", first)
        self.changes: deque[ModeChange] = deque(maxlen=_CHANGES_KEPT)
        self._top_speed = top_speed
        self._options = options
        self.replaced = self.decision

    def observe(self, offsets: Floats, origin: Floats, axes: Floats) -> None:
        """Take in a scan's hits, given as offsets from the sensor."""
        perceived, explorer, _, _, ground, stalls, timing = self.parts
        if ground.blinds(origin):
            return
        committed, plan = self.committed, explorer.exploratory.plan
        on_plan = committed.follows > timing.latency
        ahead = points_along(plan if plan and on_plan else committed.chain, PLAN_SPACING)
        spared = np.vstack([points_along(committed.chain, STRIDE), self.stops.places])
        perceived.add(offsets, origin, axes, ahead, spared)
        explorer.chooser.observe(offsets, origin)
        self.count_scan()
        thorough = self.decision.mode is Mode.BLOCKED and stalls.idle % _CLEAR_ALL_EVERY == 0
        perceived.obstacles.clear(perceived.history, everywhere=thorough)
        perceived.forget_behind(self.stops.places)

    def replan(self) -> None:
        """Replace the commitment by a better one, if there is one."""
        self.replaced = self.decision
        aim = self.parts.explorer.chooser.choose()  # a user's policy may raise, so it comes first
        now = self._situation()
        self._commit(self._naming_noise(now, self._decide(now, aim)))

    def _decide(self, now: Situation, aim: Floats | None) -> Decision:
        """Return the first mode that applies."""
        _, explorer, cruise, recovery, ground, stalls, _ = self.parts
        exploratory = explorer.exploratory
        if now.committed.is_step and not recovery.has_shown_the_route(now):
            return self.decision
        if ground.is_standing(now):
            stalls.forget()
            return self._arrived(now) if self.stops.is_foot(now.position) else ground.take_off(now)
        if now.room < -TOLERANCE:
            exploratory.forget()
            if now.resting:
                return recovery.escape(now)
            return Decision(Mode.BACKUP, "a new hit is within the clearance")
        if now.resting and self.stops.is_goal(now.position):
            stalls.forget()
            return (
                self._arrived(now) if self.stops.foot is None else ground.land(now, self.stops.foot)
            )
        if reason := self._why_no_route(now):
            return self._blocked(now, reason)
        if now.resting and not now.timing.is_slow and (view := self._seek_view(now)):
            return view
        followed = exploratory.plan
        if reason := explorer.update(now, self.stops.places, aim):
            return self._blocked(now, reason)
        if now.resting and (nod := recovery.look_down(now, exploratory)):
            return nod
        if exploratory.plan and (onward := cruise.follow(now, exploratory.plan)):
            stalls.planless = 0
            return onward
        if now.resting and now.timing.is_slow and (view := self._seek_view(now)):
            return view
        return self._without_headway(now, on_plan=exploratory.plan is followed)

    def _commit(self, decision: Decision) -> None:
        """The one place where what the vehicle will fly is changed."""
        if decision.mode is not self.decision.mode:
            change = ModeChange(self.parts.timing.now or 0.0, decision.mode, decision.reason)
            self.changes.append(change)
            _log.debug("at %.2f s, %s: %s", *change)
        self.decision = decision._replace(commitment=decision.commitment or self.committed)

    @property
    def committed(self) -> Commitment:
        """What the vehicle flies from the present time on."""
        assert self.decision.commitment
        return self.decision.commitment

    def count_scan(self) -> None:
        """Count a scan, for the patience with which a vehicle at rest waits for a better one."""
        self.parts.stalls.idle += 1

    def head_for(self, stops: Floats, *, land: bool) -> None:
        """Set the via points and the goal, which is on the floor if the vehicle is to `land`."""
        foot = stops[-1] if land else None
        if foot is not None:
            stops = np.vstack([stops[:-1], self.parts.ground.above(foot)])
        self.stops = Stops(stops, self._options.via_tolerance, foot)
        self.parts.stalls.forget()
        self.parts.explorer.forget()

    def advance(self, time: float) -> None:
        """Let the vehicle fly its commitment until a time (s), which is then the present."""
        passed = self.parts.timing.advance(time)
        if passed <= 0.0:
            return
        committed = self.committed
        flown = committed.chain.until(min(passed, committed.duration))
        if len(self.stops.places) > 1 and self.stops.tick_off(flown):
            self.parts.stalls.forget()
        self.parts.explorer.switchback.tick_off(flown)
        self.parts.explorer.chooser.advance(passed)
        self.parts.explorer.exploratory.advance(passed, followed=passed <= committed.follows + 1e-9)
        self._commit(self.decision._replace(commitment=committed.after(passed)))

    def withdraw(self) -> None:
        """Go back to the commitment that the last `replan` began with."""
        mode, reason, before = self.replaced
        assert before
        if mode is Mode.IDLE:
            mode, reason = Mode.WAIT, "the first plan came too late"
        elif mode is Mode.CRUISE and before.follows <= 0.0:
            mode, reason = Mode.BACKUP, "the last plan came too late"
        self._commit(Decision(mode, reason, before._replace(follows=0.0)))
        self.parts.explorer.exploratory.advance(0.0, followed=False)

    def resume(self, decision: Decision, replaced: Decision, speed: float) -> None:
        """Go on from a saved cycle's decisions, with its top speed (m/s)."""
        self.rules = self.rules._replace(speed=min(speed, self._top_speed(0.0)))
        self.replaced = replaced
        self._commit(decision)

    def _situation(self) -> Situation:
        committed = self.committed
        state = committed.state
        speed = self._top_speed(self.parts.timing.latency)
        # No trajectory is legal from above the top speed, so a lower one waits for a slow moment.
        if speed > self.rules.speed or np.linalg.norm(state[1]) < 0.5 * speed:
            self.rules = self.rules._replace(speed=speed)
        rules = self.rules._replace(yaw=float(committed.yaw[0, 0]))
        self.parts.perceived.hold(state[0], committed.end)
        self.parts.stalls.note_pose(state[0], rules.yaw)
        return Situation(committed, state, rules, self.parts.perceived, self.parts.timing)

    def _why_no_route(self, now: Situation) -> str | None:
        """Say what is known to bar the way, before any search."""
        explorer = self.parts.explorer
        return (
            explorer.kept_out(now, self.stops.places)
            or self._stop_without_room(now)
            or explorer.sealed_off(now)
            or explorer.blind_climb(now, self.stops.places, self._options.climb_patience)
        )

    def _stop_without_room(self, now: Situation) -> str | None:
        """Say which stop lacks the clearance, unless it can be moved or the wall was presumed."""
        obstacles, before = now.perceived.obstacles, self.stops.places
        reason = self.stops.make_room(obstacles.map)
        if reason and obstacles.stop_presuming():
            reason = self.stops.make_room(obstacles.map)
        if self.stops.places is not before:
            self.parts.explorer.exploratory.forget()
        return reason

    def _seek_view(self, now: Situation) -> Decision | None:
        exploratory = self.parts.explorer.exploratory
        view = self.parts.recovery.seek_view(now, exploratory, self.stops.places)
        return self._blocked(now, view.reason) if view and view.mode is Mode.BLOCKED else view

    def _arrived(self, now: Situation) -> Decision:
        self.parts.explorer.exploratory.forget()
        reason = "at the goal" if self.stops.foot is None else "landed at the goal"
        if gap := self.stops.goal_moved_by:
            reason = f"{gap:.2f} m from the goal, which is within the clearance of a hit"
        return Decision(Mode.ARRIVED, reason, now.committed.called_off())

    def _blocked(self, now: Situation, reason: str) -> Decision:
        self.parts.explorer.exploratory.forget()
        if now.resting:
            return Decision(Mode.BLOCKED, reason, now.committed.called_off())
        kept = now.committed._replace(follows=0.0)
        return Decision(Mode.BLOCKED, reason, self.parts.cruise.avoid(now) or kept)

    def _naming_noise(self, now: Situation, decision: Decision) -> Decision:
        """Name the range noise in a new reason for being blocked, if hits can be the cause."""
        if decision.mode is not Mode.BLOCKED or decision.reason == self.decision.reason:
            return decision
        stops = self.stops.places
        outside = (stops < -TOLERANCE).any() or (stops - now.space.size > TOLERANCE).any()
        if outside or self.parts.explorer.kept_out(now, stops):
            return decision
        return decision._replace(reason=now.perceived.range_filter.blame(decision.reason))

    def _without_headway(self, now: Situation, *, on_plan: bool) -> Decision:
        """Keep the last commitment, which follows the exploratory trajectory only if `on_plan`."""
        kept = now.committed if on_plan else now.committed._replace(follows=0.0)
        if avoiding := self.parts.cruise.avoid(now):
            return Decision(Mode.BACKUP, "a new hit is in the way", avoiding)
        if kept.is_step:
            return self.decision._replace(commitment=kept)
        planless = self.parts.explorer.exploratory.plan is None
        if not now.resting and kept.follows > now.timing.period:
            return Decision(Mode.CRUISE, "on the way", kept)
        if not now.resting:
            why = "no legal trajectory was found" if planless else "no later backup is known free"
            return Decision(Mode.BACKUP, why, kept)
        self.parts.stalls.planless = self.parts.stalls.planless + 1 if planless else 0
        if self.parts.stalls.planless >= self._options.patience:
            where = now.named(now.position)
            reason = f"no legal trajectory was found from {where}; loosen the limits"
            return Decision(Mode.BLOCKED, reason, kept)
        return Decision(Mode.WAIT, "waiting for a scan that shows a way on", kept)
