"""The loop of scan and replan."""

from collections import deque
from typing import Protocol

from ...controllers.signals import CONTROL_PERIOD
from ...core import Trajectory
from ...core.scan import Scan
from ..logs.flight_log import Crash
from ..logs.navigation_log import Commitment
from ..parts.navigator import NavigatorLink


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
    """

    def __init__(
        self, plant: Plant, navigator: NavigatorLink, period: float, delay: float, timeout: float
    ) -> None:
        self.plant = plant
        self.navigator = navigator
        self.period = on_tick(period)
        self.delay = on_tick(delay)
        self.timeout = on_tick(timeout)
        self.flown: list[Commitment] = []
        self.waiting: deque[Commitment] = deque()
        self._next_scan = 0.0

    def cycle(self) -> Commitment | None:
        """Fly to the next scan, and return the answer to it; or None on a crash or the timeout."""
        now = self._next_scan
        self.fly_until(now)
        if self.plant.crash or now >= self.timeout:
            return None
        scan = self.plant.scan()
        commitment = self.navigator.replan(scan, at=on_tick(now + self.delay))
        self.waiting.append(commitment)
        self._next_scan = on_tick(now + self.period)
        return commitment

    def fly_until(self, time: float) -> None:
        """Fly on, and let each commitment that is due by then take over at its time."""
        while self.waiting and self.waiting[0].time <= time:
            if not self._step_to(self.waiting[0].time):
                return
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
