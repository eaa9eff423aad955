"""Commits as much of a trajectory as is safe, with the sensor turned along it."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.vehicle import Airframe
from ..proofs.chain import Chain
from .modes import Decision, Mode
from .options import NavigatorOptions
from .perception.known_free import STRIDE
from .safety.commitment import Commitment
from .safety.cutting import Cut, cut_safely, points_along, time_clear
from .safety.heading import turn_to, with_turn
from .situation import Situation
from .stalls import CREEP, Stalls

# Below this speed (m/s), the look distance is given up if it allows less than this of flight (s).
_SLOW, _WORTHWHILE = 1.2, 0.1
_AIMED = 0.15  # rad within which a sensor at rest counts as turned along the route
_INSTANT = 1e-3  # s of a hover, to which a turn is added
_ON_THE_WAY, _WAITING = "on the way", "waiting for a scan that shows a way on"


class Cruise:
    """With a `yaw_rate` (rad/s) above zero it turns the sensor, with all of the `rotors`."""

    def __init__(
        self, stalls: Stalls, options: NavigatorOptions, yaw_rate: float, rotors: Airframe
    ) -> None:
        self._stalls = stalls
        self._options = options
        self._yaw_rate = yaw_rate
        self._rotors = rotors

    def follow(self, now: Situation, plan: Chain) -> Decision | None:
        """Commit the exploratory trajectory up to the last time from which a backup is safe."""
        cut, unseen = self._cut_leaving_room_to_look(now, plan)
        gain = self._note_headway(plan, cut, unseen)
        if unseen is not None and now.resting and gain < CREEP / 3:
            return self._turned(now, _stay(now), plan) if self._yaw_rate else None
        stalled = (
            unseen is not None and gain < CREEP and self._stalls.idle >= self._options.patience
        )
        # Ever smaller advances would keep it from the rest at which another view is sought.
        if cut is None or (stalled and not now.resting):
            return None
        return self._turned(now, cut, plan)

    def avoid(self, now: Situation) -> Commitment | None:
        """If a new hit lies within the commitment's clearance, return one that stops before it."""
        chain = now.committed.chain
        if now.resting or (clear := time_clear(now.space, chain, 0.0)) == math.inf:
            return None
        cut, unseen = cut_safely(now.space, now.rules, now.known, chain, clear, 0.0)
        self._note_headway(chain, cut, unseen)
        decision = cut and self._turned(now, cut._replace(follows=0.0), chain)
        return decision and decision.commitment

    def _cut_leaving_room_to_look(
        self, now: Situation, plan: Chain
    ) -> tuple[Cut | None, Floats | None]:
        room = 0.0 if now.known.sensor.spherical else self._options.look_distance
        cut, unseen = cut_safely(now.space, now.rules, now.known, plan, math.inf, room)
        if room and now.speed < _SLOW and unseen is not None and not _is_worthwhile(now, cut):
            cut, unseen = cut_safely(now.space, now.rules, now.known, plan, math.inf, 0.0)
            return cut if _is_worthwhile(now, cut) else None, unseen
        return cut, unseen

    def _note_headway(self, plan: Chain, cut: Cut | None, unseen: Floats | None) -> float:
        """Return how far a cut moves the vehicle, m, and note where the plan is not known free."""
        gain = 0.0 if cut is None else np.ptp(points_along(cut.chain, STRIDE), axis=0).max()
        self._stalls.note_unseen(plan, unseen, stuck=gain < CREEP)
        return gain

    def _turned(self, now: Situation, cut: Cut, plan: Chain) -> Decision | None:
        """Give a cut the yaw that points the sensor along the plan, a little way ahead."""
        if not self._yaw_rate:
            commitment = Commitment.at_yaw(cut.chain, now.rules.yaw, cut.follows)
            return Decision(Mode.CRUISE, _ON_THE_WAY, commitment)
        turn = turn_to(plan, now.rules.yaw)
        if now.resting and abs(turn) > 0.5 * now.known.sensor.azimuth[1]:
            cut = _stay(now)  # look before going
        stays = not cut.chain.pieces[:, :, 1:].any()
        if stays and abs(turn) < _AIMED:  # nothing new to do, so the last turn comes to its end
            return Decision(Mode.WAIT, _WAITING, now.committed._replace(follows=0.0, is_step=False))
        rules = now.rules._replace(airframe=self._rotors)
        rate = float(now.committed.yaw[0, 1])
        if not (turned := with_turn(cut.chain, rules, turn, rate, self._yaw_rate)):
            return None
        commitment = Commitment(*turned, cut.follows)
        if stays:
            return Decision(Mode.TURN, "turning the sensor along the route", commitment)
        return Decision(Mode.CRUISE, _ON_THE_WAY, commitment)


def _is_worthwhile(now: Situation, cut: Cut | None) -> bool:
    """A short hop ends where the sensor is blind, and with rare scans it costs a whole cycle."""
    return cut is not None and cut.follows >= max(_WORTHWHILE, 0.5 * now.timing.period)


def _stay(now: Situation) -> Cut:
    return Cut(Chain.still(now.position, _INSTANT), 0.0)
