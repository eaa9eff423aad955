"""Calling a navigator, which may be a user's."""

import inspect
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from ...core import InputError, Lidar, Trajectory
from ...core.arrays import Floats
from ...core.checks import show
from ...core.kernels.jit import working_time
from ..flight import LONGEST_FLIGHT
from ..logs.navigation_log import ARRIVED, BLOCKED, Commitment

_PLAN_POINTS = 40


class Consultant:
    """Asks a navigator the way to `goal` through (n, 3) `via` points, and checks its answers."""

    def __init__(self, navigator: Any, lidar: Lidar, goal: Floats, via: Floats) -> None:
        if isinstance(navigator, type):
            raise InputError(
                f"navigator is the class {navigator.__name__}; give an instance of it", navigator
            )
        if not all(callable(getattr(navigator, name, None)) for name in ("observe", "replan")):
            raise InputError(
                f"navigator must be an object with observe and replan, not {show(navigator)}",
                navigator,
            )
        self._navigator, self._goal, self._via = navigator, goal, via
        plain = _takes(navigator.observe, 2)
        turned = _takes(navigator.observe, 2, "quaternion_xyzw")
        if not (plain or turned):
            raise InputError(
                "a navigator's observe must take (points, position), and may take quaternion_xyzw",
                navigator,
            )
        self._turned = turned and not (plain and lidar.spherical)
        self._passes = bool(len(via)) or not _takes(navigator.replan, 1, "at")
        if self._passes and not _takes(navigator.replan, 1, "at", "via"):
            raise InputError(
                "a navigator's replan must take (goal, at), and via if there are via points; "
                "at and via are given by name",
                navigator,
            )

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
        reason = getattr(self._navigator, "reason", None) or "the navigator is blocked"
        return " ".join(str(reason).split())

    def ask(self, points: Floats, position: Floats, quaternion: Floats, at: float) -> Commitment:
        """Hand over a scan, and return what the navigator commits from the time `at` on."""
        facing = {"quaternion_xyzw": quaternion} if self._turned else {}
        passing = {"via": self._via.copy()} if self._passes else {}
        began = working_time()
        self._navigator.observe(points, position, **facing)
        trajectory = self._navigator.replan(self._goal.copy(), at=at, **passing)
        spent = working_time() - began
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
        brakes_at = getattr(self._navigator, "brakes_at", None)
        told = isinstance(brakes_at, Real) and 0 <= float(brakes_at) < trajectory.duration
        return Commitment(
            time=at,
            trajectory=trajectory,
            brakes_at=float(brakes_at) if told else trajectory.duration,  # type: ignore
            plan=self._plan(),
            compute_time=spent,
        )

    def _plan(self) -> Floats:
        """Return points along the hopeful plan, if the navigator tells it."""
        if not isinstance(plan := getattr(self._navigator, "plan", None), Trajectory):
            return np.empty((0, 3))
        with np.errstate(all="ignore"):
            points = plan.sample(np.linspace(0.0, plan.duration, _PLAN_POINTS))
        return points[np.isfinite(points).all(axis=1)]


def _takes(method: Callable[..., Any], count: int, *names: str) -> bool:
    """Tell whether a method can be called with `count` arguments and those of `names`."""
    try:
        inspect.signature(method).bind(*[None] * count, **dict.fromkeys(names))
    except ValueError:  # compiled callables may have no signature
        pass
    except TypeError:
        return False
    return True
