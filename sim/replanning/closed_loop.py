"""The loop of scan and replan over the simulator: how such a flight ends, and its log."""

import math
from dataclasses import replace

import numpy as np

from ...core import Trajectory
from ..logs.flight_log import FlightLog
from ..logs.navigation_log import (
    ARRIVED,
    BLOCKED,
    CRASHED,
    TIMED_OUT,
    Commitment,
    CycleRecord,
    NavigationLog,
)
from ..logs.sightings import Sightings
from ..parts.calls import keep_log
from ..physics.bullet import TIME_STEP
from .airborne import Airborne
from .loop import ReplanningLoop, on_tick

_THERE, _AT_REST = 0.05, 0.05  # m and m/s, of a reference that rests at the goal
_BESIDE = 0.25  # m, if the navigator says that it has arrived: noisy hits can crowd a goal
_NEAR = 0.5  # m within which the true vehicle is at the goal or a via point
_PATIENCE = 3.0  # s for which a navigator may stay blocked, as a later scan can clear its way


class ClosedLoop:
    """Runs a loop over an `Airborne` simulator until it arrives, is blocked, or is over.

    Attributes:
        outcome: as in `NavigationLog`, once no more is planned.
    """

    def __init__(self, loop: ReplanningLoop, start: Trajectory) -> None:
        assert isinstance(loop.plant, Airborne)
        self.outcome: str | None = None
        self._reason = ""
        self._loop = loop
        self._simulator = loop.plant
        self._start = start
        self._seen = Sightings(start.sample(0.0))
        self._closing: CycleRecord | None = None
        self._mapped = np.empty((0, 3))
        self._blocked_since = math.inf

    def run(self) -> FlightLog:
        """Fly to the end. What is raised on the way keeps the log so far."""
        try:
            self._simulator.introduce(self._loop.navigator)
            while self.cycle():
                pass
            if self._loop.waiting:
                self._loop.fly_until(self._loop.waiting[-1].time)
            self._simulator.settle()
            self._mapped = self._loop.navigator.mapped()
        except BaseException as error:
            self._simulator.abandon()
            keep_log(error, self.log())
            raise
        return self.log()

    def cycle(self) -> bool:
        """Fly to the next scan and replan. Return whether there is more to plan."""
        loop = self._loop
        if loop.fly_to_scan():
            answer = loop.replan()
            now = on_tick(self._simulator.t)
            self._seen.add(loop.navigator.points, now)
            if answer:
                self._judge(answer, now)
        elif crash := self._simulator.crash:
            self.outcome, self._reason = CRASHED, str(crash)
        else:
            self.outcome = TIMED_OUT
            self._reason = f"the goal was not reached within {loop.timeout:g} s"
            if missed := len(loop.missed):
                cycles = missed + len(loop.flown) + len(loop.waiting)
                self._reason += f", in which {missed:,} of {cycles:,} cycles missed their turn"
        return not self.outcome

    def log(self) -> FlightLog:
        """Return the log of a flight that has ended."""
        log, loop = self._simulator.log(), self._loop
        ending = (CRASHED, str(log.crash)) if log.crash else (self.outcome, self._reason)
        assert ending[0]
        seen, seen_at = self._seen.thinned()
        navigation = NavigationLog(
            start=self._start.sample(0.0),
            goal=loop.navigator.goal,
            yaw=float(self._start.sample_yaw(0.0)),
            lidar=loop.navigator.lidar,
            period=loop.period,
            delay=loop.delay,
            outcome=ending[0],
            reason=ending[1],
            commitments=tuple(loop.flown),
            seen=seen,
            seen_at=seen_at,
            missed=tuple(loop.missed),
            closing=self._closing,
            mapped=self._mapped,
        )
        return replace(log, navigation=navigation)

    def _judge(self, answer: Commitment, now: float) -> None:
        """Drop an answer that leaves nothing to fly, and end the flight if it is over."""
        loop, navigator = self._loop, self._loop.navigator
        with np.errstate(all="ignore"):
            resting = np.linalg.norm(answer.trajectory.sample(0.0, 1)) < _AT_REST
            done = resting and self._stays_at_goal(answer)
        blocked = navigator.status == BLOCKED
        self._blocked_since = min(self._blocked_since, now) if blocked else math.inf
        if done:
            loop.waiting.pop()
            if math.dist(self._simulator.truth.position, navigator.goal) < _NEAR:
                self.outcome, self._reason = ARRIVED, "at the goal"
        elif resting and now - self._blocked_since > _PATIENCE - TIME_STEP:
            loop.waiting.pop()
            self.outcome, self._reason = BLOCKED, navigator.reason
        if self.outcome and answer.mode:
            self._closing = answer.record

    def _stays_at_goal(self, answer: Commitment) -> bool:
        """Tell whether an answer stays at the goal, as the commitment before it would."""
        loop = self._loop
        if (status := loop.navigator.status) not in (None, ARRIVED):
            return False
        began, last = 0.0, self._start
        if earlier := [*loop.flown[-1:], *loop.waiting][:-1]:
            began, last = earlier[-1].time, earlier[-1].trajectory
        near = _BESIDE if status == ARRIVED else _THERE
        for path, first in ((answer.trajectory, 0.0), (last, answer.time - began)):
            rest = path.sample(np.linspace(first, max(first, path.duration), 50))
            if not np.linalg.norm(rest - loop.navigator.goal, axis=1).max() < near:
                return False
        return status == ARRIVED or self._passed_via_points()

    def _passed_via_points(self) -> bool:
        """Tell whether the vehicle did, in their order: a round trip starts at its goal too."""
        if not len(via := self._loop.navigator.via):
            return True
        flown = self._simulator.log().position
        for point in via:
            if not (near := np.linalg.norm(flown - point, axis=1) < _NEAR).any():
                return False
            flown = flown[near.argmax() :]
        return True
