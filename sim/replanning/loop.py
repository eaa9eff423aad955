"""The loop of scan and replan."""

from collections import deque
from typing import Protocol

from ...controllers.signals import CONTROL_PERIOD
from ...core import InputError, Trajectory
from ...core.scan import Scan
from ..logs.flight_log import Crash
from ..logs.navigation_log import Commitment, CycleRecord
from ..parts.navigator import NavigatorLink
from .lateness import Lateness


class Plant(Protocol):
    """What the loop flies: a `Simulator`, or a `Follower` that tracks perfectly."""

    @property
    def t(self) -> float: ...
    @property
    def crash(self) -> Crash | None: ...
    def scan(self) -> Scan: ...
    def step(self, seconds: float, command: Trajectory | None = None) -> None: ...


class ReplanningLoop:
    """Scans every `period`, and flies each of the navigator's answers from `delay` after its scan.

    Attributes:
        flown: the commitments that have taken over.
        waiting: those that have yet to.
        missed: the cycles that missed their turn, while the vehicle flew on.
    """

    def __init__(
        self,
        plant: Plant,
        navigator: NavigatorLink,
        period: float,
        delay: float,
        timeout: float,
        lateness: Lateness | None = None,
    ) -> None:
        self._lateness = lateness or Lateness()
        if self._lateness.measured and not navigator.can_withdraw:
            raise InputError(
                "a measured late plan must be taken back, and this navigator has no withdraw(); "
                "add it, or give late a share such as 0.3"
            )
        self.plant = plant
        self.navigator = navigator
        self.period = on_tick(period)
        self.delay = on_tick(delay)
        self.timeout = on_tick(timeout)
        self.flown: list[Commitment] = []
        self.waiting: deque[Commitment] = deque()
        self.missed: list[CycleRecord] = []
        self._next_scan = 0.0

    def cycle(self) -> Commitment | None:
        """Fly on, and return the next answer that is in time; or None on a crash or the timeout."""
        while self.fly_to_scan():
            if commitment := self.replan():
                return commitment
        return None

    def fly_to_scan(self) -> bool:
        """Fly until the next scan is due. Return False on a crash or the timeout."""
        self.fly_until(self._next_scan)
        return not self.plant.crash and self._next_scan < self.timeout

    def replan(self) -> Commitment | None:
        """Scan, and return the answer; or None if the cycle misses its turn."""
        navigator = self.navigator
        now = self._next_scan
        at = on_tick(now + self.delay)
        self._next_scan = on_tick(now + self.period)
        late = self._lateness.draw()
        spent = navigator.observe(self.plant.scan(), now)
        # One that cannot take an answer back would go on from a trajectory that was never flown.
        if not late or navigator.can_withdraw:
            commitment = navigator.answer(at, spent)
            spent = commitment.compute_time
            if not (late or (self._lateness.measured and spent > self.delay)):
                self.waiting.append(commitment)
                return commitment
            navigator.withdraw()
        self.missed.append(navigator.missed(at, spent))
        return None

    def fly_until(self, time: float) -> None:
        """Fly on, and let each commitment that is due by then take over at its time."""
        while self.waiting and self.waiting[0].time <= time:
            if not self._step_to(self.waiting[0].time):
                return
            if self.flown and self.flown[-1].time == self.waiting[0].time:
                self.flown.pop()  # a moving start's first one, if there is no delay
            self.flown.append(self.waiting.popleft())
            self.plant.step(0.0, self.flown[-1].trajectory)
        self._step_to(time)

    def _step_to(self, time: float) -> bool:
        """Return whether the plant got there without a crash."""
        if not self.plant.crash:
            self.plant.step(max(on_tick(time - self.plant.t), 0.0))
        return not self.plant.crash


def on_tick(time: float) -> float:
    """Round a time (s) to the controller's period, and to the float that its decimals give."""
    return round(round(time / CONTROL_PERIOD) * CONTROL_PERIOD, 9)
