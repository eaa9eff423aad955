"""Moves from rest for a vehicle that its exploratory trajectory cannot move."""

import math

import numpy as np

from ...core import Trajectory
from ...core.arrays import Floats
from ..proofs.chain import Chain
from .exploration.exploratory import Exploratory
from .exploration.steps import first_safe, is_place_free, step_away, step_to_view
from .exploration.switchback import blind_side
from .exploration.viewpoints import shunned
from .modes import Decision, Mode
from .options import NavigatorOptions
from .perception.known_free import STRIDE
from .safety.commitment import Commitment
from .safety.cutting import points_along
from .situation import Situation
from .stalls import CREEP, Stalls

_SETTLED = 0.2  # s of scans at rest before a view is sought, as noise may spoil one
# The direction of a nod is that to the trajectory's point this many marks on, each 0.2 m at most.
_NOD_SPACING, _NOD_MARKS = 0.2, 3
_NOD_SHOWS = (0.2, 0.35)  # m along that direction: the places that end a nod once known free


class Recovery:
    """Each method returns the decision for a move, or None if the cycle should go on without."""

    def __init__(self, stalls: Stalls, options: NavigatorOptions) -> None:
        self._stalls = stalls
        self._options = options

    def has_shown_the_route(self, now: Situation) -> bool:
        """Tell whether the places for whose sake a step is made have become known free."""
        unseen = self._stalls.unseen
        return unseen is not None and all(is_place_free(now.known, x) for x in unseen[:2])

    def escape(self, now: Situation) -> Decision:
        """Move straight away from what is within the clearance."""
        self._stalls.unseen = None
        if _can_step(now):
            speed = self._options.escape_speed
            if step := step_away(now.space, now.rules, now.known, now.position, speed):
                return _stepping(now, Mode.ESCAPE, "moving away from an obstacle", step)
            if self._stalls.idle >= self._options.patience:
                where = now.named(now.position)
                return Decision(
                    Mode.BLOCKED, f"{where} lacks the clearance, and no way out is seen"
                )
        return Decision(Mode.WAIT, "waiting for a scan that shows a way out of the clearance")

    def look_down(self, now: Situation, exploratory: Exploratory) -> Decision | None:
        """At the start, nod along the exploratory trajectory if the sensor needs that."""
        if exploratory.plan is None or not _can_step(now):
            return None
        marks = points_along(exploratory.plan, _NOD_SPACING)
        way = marks[min(len(marks) - 1, _NOD_MARKS)] - marks[0]
        nods = now.perceived.pad.nods(marks[0], way)
        if not (nod := first_safe(now.space, now.rules, now.known, nods)):
            return None
        level = way * [1, 1, 0] / (math.hypot(*way[:2]) + 1e-9)
        self._stalls.unseen = marks[0] + np.outer(_NOD_SHOWS, level)
        exploratory.advance(0.0, followed=False)
        return _stepping(
            now, Mode.LOOK_DOWN, "looking down before it leaves", _timed(now, nod, level)
        )

    def seek_view(self, now: Situation, exploratory: Exploratory, stops: Floats) -> Decision | None:
        """Where the scans show no way on, step to a better view; in the end, shun that place."""
        stalls, options, unseen = self._stalls, self._options, self._stalls.unseen
        settled = now.timing.is_slow or stalls.idle * now.timing.period > _SETTLED - 1e-3
        if unseen is None or not (settled and stalls.stuck and _can_step(now)):
            return None
        now.perceived.pad.open_up()
        here, anywhere = stalls.count(unseen[0], exploratory.length_left(now.position))
        where = now.named(unseen[0])
        if here > options.views_at_one_place or anywhere > options.views_without_gain:
            stalls.idle = options.patience
            reason = f"the sensor cannot show {where} to be free from anywhere near"
            rise = unseen[-1, 2] - now.position[2]
            blind = abs(rise) > CREEP and not now.known.sensor.spherical
            cure = f": {blind_side(now.known.sensor, rise)}" if blind else "; give another goal"
            return Decision(Mode.BLOCKED, reason + cure)
        step = step_to_view(
            now.space, now.rules, now.known, now.position, unseen, here, options.view_speed
        )
        if here >= options.views_to_detour:
            spared = np.vstack([points_along(step or now.committed.chain, STRIDE), stops])
            now.perceived.obstacles.presume(shunned(now.space, now.known, unseen, spared))
        stalls.stuck = False
        exploratory.forget()
        if step is None:
            return None
        step = _timed(now, step, unseen[-1] - now.position)
        return _stepping(now, Mode.SEEK_VIEW, f"stepping aside, to see {where}", step)


def _can_step(now: Situation) -> bool:
    """Tell whether, at rest, there has been a scan and no turn is under way."""
    return bool(now.perceived.history.latest) and not now.committed.is_turning


def _timed(now: Situation, step: Chain, towards: Floats) -> Chain:
    """Delay a step, so that a scan comes when it tilts the sensor most in some direction."""
    if not now.timing.is_slow:
        return step
    times = np.linspace(0.0, step.durations.sum(), 50)
    peak = times[(Trajectory(*step).sample(times, 2)[:, :2] @ towards[:2]).argmax()]
    wait = now.timing.until_scan(peak) - peak
    return Chain.still(now.position, wait).then(step) if wait > 1e-3 else step


def _stepping(now: Situation, mode: Mode, reason: str, step: Chain) -> Decision:
    return Decision(mode, reason, Commitment.at_yaw(step, now.rules.yaw, step=True))
