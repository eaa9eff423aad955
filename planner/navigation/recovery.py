"""Moves from rest for a vehicle that its exploratory trajectory cannot move."""

import math

import numpy as np

from ...core.arrays import Floats
from ..proofs.chain import Chain
from .exploration.exploratory import Exploratory
from .exploration.steps import first_safe, is_place_free, step_away, step_to_view
from .exploration.viewpoints import shunned
from .modes import Decision, Mode
from .options import NavigatorOptions
from .perception.known_free import STRIDE
from .safety.commitment import Commitment
from .safety.cutting import points_along
from .situation import Situation
from .stalls import Stalls

_SETTLED_SCANS = 2  # at rest before a view is sought: the first may have been taken on the way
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
        return _stepping(now, Mode.LOOK_DOWN, "looking down before it leaves", nod)

    def seek_view(self, now: Situation, exploratory: Exploratory, stops: Floats) -> Decision | None:
        """Where the scans show no way on, step to a better view; in the end, shun that place."""
        stalls, options, unseen = self._stalls, self._options, self._stalls.unseen
        if stalls.idle < _SETTLED_SCANS or unseen is None or not (stalls.stuck and _can_step(now)):
            return None
        now.perceived.pad.open_up()
        here, anywhere = stalls.count(unseen[0], exploratory.length_left(now.position))
        where = now.named(unseen[0])
        if here > options.views_at_one_place or anywhere > options.views_without_gain:
            stalls.idle = options.patience
            reason = f"the sensor cannot show {where} to be free from anywhere near"
            return Decision(Mode.BLOCKED, f"{reason}; give another goal")
        step = step_to_view(
            now.space, now.rules, now.known, now.position, unseen, here, options.view_speed
        )
        if here >= options.views_to_detour:
            spared = np.vstack([points_along(step or now.committed.chain, STRIDE), stops])
            now.perceived.obstacles.presume(shunned(now.space, now.known, unseen, spared))
        stalls.stuck = False
        exploratory.forget()
        return step and _stepping(now, Mode.SEEK_VIEW, f"stepping aside, to see {where}", step)


def _can_step(now: Situation) -> bool:
    """Tell whether, at rest, there has been a scan and no turn is under way."""
    return bool(now.perceived.history.latest) and not now.committed.is_turning


def _stepping(now: Situation, mode: Mode, reason: str, step: Chain) -> Decision:
    return Decision(mode, reason, Commitment.at_yaw(step, now.rules.yaw, step=True))
