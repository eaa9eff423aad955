"""The navigator: from scans to trajectories."""

from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any, Protocol

import numpy as np

from ...controllers.setup import Setup
from ...core import InputError, Lidar, Trajectory
from ...core.arrays import Floats
from ...core.checks import show
from ...core.kernels.jit import working_time
from ...core.scan import Scan
from ...planner import Navigator
from ...worlds import World
from ..logs.flight_log import LONGEST_FLIGHT
from ..logs.navigation_log import ARRIVED, BLOCKED, Commitment, CycleRecord
from .calls import begin, call, refuse_class, takes

_PLAN_POINTS = 40


class NavigatorProtocol(Protocol):
    """What `navigate` needs of a navigator. `planner.Navigator` is one.

    Its `status`, `reason`, `mode`, `exploratory`, `backup_at` and `world()` are read if it has
    them, and `withdraw()` takes back an answer that came too late. Like every part, it may have a
    method `begin_flight(setup)`, which gets the flight's `Setup`.
    """

    def observe(self, points: Floats, position: Floats, /) -> None:
        """Take one scan's (n, 3) hits and the sensor's position, in the world's frame.

        If it takes `quaternion_xyzw`, it gets the attitude of a sensor that has blind sides, and
        if it takes `time`, that of the scan.
        """
        ...

    def replan(self, goal: Floats, /, at: float) -> Trajectory:
        """Return what to fly from the time `at` (s).

        It must take `via` if there are via points, and `land` if the goal is on the floor.
        """
        ...


class NavigatorLink:
    """Asks a navigator the way to `goal` through (n, 3) `via` points, and checks its answers.

    Attributes:
        points: the hits of the last scan, as the navigator got them.
    """

    def __init__(
        self, navigator: Any, lidar: Lidar, goal: Floats, via: Floats, *, land: bool = False
    ) -> None:
        refuse_class("navigator", navigator)
        if not all(callable(getattr(navigator, name, None)) for name in ("observe", "replan")):
            raise InputError(
                f"navigator must be an object with observe and replan, not {show(navigator)}",
                navigator,
            )
        self.lidar = lidar
        self.goal = goal
        self.via = via
        self.points = np.empty((0, 3))
        self._navigator = navigator
        observe = navigator.observe
        self._timed = takes(observe, 2, "time") or takes(observe, 2, "quaternion_xyzw", "time")
        plain = takes(observe, 2, *["time"] * self._timed)
        turned = takes(observe, 2, *["time"] * self._timed, "quaternion_xyzw")
        if not (plain or turned):
            raise InputError(
                "a navigator's observe must take (points, position), and may take quaternion_xyzw "
                "and time",
                navigator,
            )
        self._turned = turned and not (plain and lidar.spherical)
        self._passes = bool(len(via)) or not takes(navigator.replan, 1, "at")
        if self._passes and not takes(navigator.replan, 1, "at", "via"):
            raise InputError(
                "a navigator's replan must take (goal, at), and via if there are via points; "
                "at and via are given by name",
                navigator,
            )
        self._lands = land
        if land and not takes(navigator.replan, 1, "at", *["via"] * self._passes, "land"):
            raise InputError(
                "to land, a navigator's replan must take land by name; add it, or end in a hover",
                navigator,
            )

    @property
    def can_withdraw(self) -> bool:
        """Whether the navigator can take back an answer."""
        return takes(getattr(self._navigator, "withdraw", None), 0)

    @property
    def status(self) -> str | None:
        """The navigator's status, if it has one in the words of a `Navigator`."""
        status = getattr(self._navigator, "status", None)
        return (
            status if isinstance(status, str) and status in ("moving", ARRIVED, BLOCKED) else None
        )

    @property
    def reason(self) -> str:
        """Why the navigator is blocked, in one line."""
        return self._told("reason") or "the navigator is blocked"

    def begin(self, setup: Setup) -> None:
        """Tell the navigator of its flight."""
        begin("navigator", self._navigator, setup)

    def observe(self, scan: Scan, time: float) -> float:
        """Hand over a scan taken at a `time`, and return the real time that this took, s."""
        self.points = scan.registered()
        named: dict[str, Any] = {"time": time} if self._timed else {}
        if self._turned:
            named["quaternion_xyzw"] = scan.quaternion_xyzw.copy()
        observe = self._method("observe")
        points = self.points if type(self._navigator) is Navigator else self.points.copy()
        began = working_time()
        observe(points, scan.position.copy(), **named)
        return working_time() - began

    def answer(self, at: float, spent: float = 0.0) -> Commitment:
        """Return what is committed from the time `at` on, in a cycle that has `spent` seconds."""
        named: dict[str, Any] = {"via": self.via.copy()} if self._passes else {}
        if self._lands:
            named["land"] = True
        replan = self._method("replan")
        began = working_time()
        trajectory = replan(self.goal.copy(), at=at, **named)
        spent += working_time() - began
        if not isinstance(trajectory, Trajectory):
            raise InputError(
                f"replan must return a Trajectory, but for {at:g} s it returned {show(trajectory)}",
                trajectory,
            )
        if trajectory.duration > LONGEST_FLIGHT:
            raise InputError(
                f"replan returned {trajectory.duration:g} s of flight, and the most is "
                f"{LONGEST_FLIGHT:g} s; give its times in seconds",
                trajectory,
            )
        backup_at = self._attribute("brakes_at", "backup_at")
        told = isinstance(backup_at, Real) and 0 <= float(backup_at) < trajectory.duration
        return Commitment(
            time=at,
            trajectory=trajectory,
            brakes_at=float(backup_at) if told else trajectory.duration,
            plan=self._plan(),
            compute_time=spent,
            mode=self._told("mode"),
            reason=self._told("reason"),
        )

    def withdraw(self) -> None:
        """Take back the last answer."""
        self._method("withdraw")()

    def missed(self, at: float, spent: float) -> CycleRecord:
        """Return the record of a cycle that has just missed its turn."""
        return CycleRecord(at, spent, self._told("mode"), self._told("reason"))

    def mapped(self) -> Floats:
        """Return the (n, 3) points of the navigator's map, if it tells it."""
        tells = takes(getattr(self._navigator, "world", None), 0)
        world = self._method("world")() if tells else None
        return world.points if isinstance(world, World) else np.empty((0, 3))

    def _attribute(self, alias: str, name: str) -> Any:
        """Return what the navigator has under a released alias, or else under the name."""
        found = getattr(self._navigator, alias, None)
        return getattr(self._navigator, name, None) if found is None or callable(found) else found

    def _told(self, name: str) -> str:
        """Return an attribute of the navigator as one line, which is empty if it has none."""
        value = getattr(self._navigator, name, None)
        return "" if value is None else " ".join(str(value).split())

    def _method(self, name: str) -> Callable[..., Any]:
        """Return a method of the navigator. Only a user's is blamed for what it raises."""
        method = getattr(self._navigator, name)
        return method if type(self._navigator) is Navigator else partial(call, "navigator", method)

    def _plan(self) -> Floats:
        """Return points along the exploratory trajectory, if the navigator tells it."""
        if not isinstance(plan := self._attribute("plan", "exploratory"), Trajectory):
            return np.empty((0, 3))
        with np.errstate(all="ignore"):
            points = plan.sample(np.linspace(0.0, plan.duration, _PLAN_POINTS))
        return points[np.isfinite(points).all(axis=1)]
