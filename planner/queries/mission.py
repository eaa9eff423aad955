"""A query's arguments, checked."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core import InputError, Trajectory
from ...core.arrays import Floats
from ...core.checks import array, choice, integer, number, show
from ...core.flatness import thrust_chain
from ..errors import StartStateError
from ..proofs.limits import TOLERANCE
from ..proofs.rules import Rules, speed_limit_near

_MOST_STOPS = 2000
AT_REST = np.zeros((3, 3))


class Mission(NamedTuple):
    """One query.

    Attributes:
        stops: (n, 3) the start, the points to pass in order, and the goal.
        routed: whether stage 1 finds the way between the stops; if not, they are the waypoints.
        state: (3, 3) velocity, acceleration and jerk at the start.
        moving: whether any of `state` is not zero.
        yaw: the first yaw angle, if given.
        turning: whether the yaw follows the path.
        lap: stops in one lap.
        floor: whether the start, and the goal, may lie on the floor.
        previous: an earlier plan, if given.
        given: which rows of `state` were given.
        measured: whether the start may be slightly beyond a limit or within the clearance.
    """

    stops: Floats
    routed: bool
    state: Floats
    moving: bool
    yaw: float | None
    turning: bool
    lap: int
    floor: tuple[bool, bool]
    previous: Trajectory | None
    given: tuple[bool, ...]
    measured: bool

    def name(self, stop: int) -> str:
        """Name a stop for a message."""
        if stop % self.lap == 0:
            return "the goal" if stop else "the start"
        return f"{'via point' if self.routed else 'waypoint'} {stop % self.lap}"


def read_mission(
    start: ArrayLike,
    goal: ArrayLike,
    waypoints: ArrayLike | None = None,
    via: ArrayLike | None = None,
    laps: int = 1,
    velocity: ArrayLike | None = None,
    acceleration: ArrayLike | None = None,
    jerk: ArrayLike | None = None,
    yaw: float | None = None,
    heading: str = "hold",
    take_off: bool = False,
    land: bool = False,
    previous: Trajectory | None = None,
    measured: bool = False,
) -> Mission:
    """Check the arguments of `Planner.search`."""
    if waypoints is not None and via is not None:
        raise InputError("give via points or waypoints, not both: waypoints replace stage 1")
    name, between = ("via", via) if waypoints is None else ("waypoints", waypoints)
    stops = _stack(start, name, () if between is None else between, goal)
    lap = len(stops) - 1
    if integer("laps", laps, least=1) * lap > _MOST_STOPS:
        raise InputError(f"a mission may pass at most {_MOST_STOPS:,} points in all its laps", laps)
    motion, moving, state = AT_REST, False, (velocity, acceleration, jerk)
    for row, name in enumerate(("velocity", "acceleration", "jerk")):
        if state[row] is not None:
            motion = motion.copy()
            motion[row] = array(name, state[row], (3,))
            moving = bool(motion.any())
    if _switch("take_off", take_off) and moving:
        raise InputError("a take-off begins at rest; leave out the start's motion, or take_off")
    if not isinstance(previous, Trajectory | None):
        raise InputError(f"previous must be a Trajectory, not {show(previous)}", previous)
    return Mission(
        stops if laps == 1 else np.vstack([stops[0], *[stops[1:]] * laps]),
        waypoints is None,
        motion,
        moving,
        None if yaw is None else number("yaw", yaw, least=-1e6, most=1e6),
        choice("heading", heading, ("hold", "path")) == "path",
        lap,
        (bool(take_off), _switch("land", land)),
        previous,
        (velocity is not None, acceleration is not None, jerk is not None),
        _switch("measured", measured),
    )


def _switch(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {show(value)}", value)
    return bool(value)


def _stack(start: Any, name: str, between: Any, goal: Any) -> Floats:
    """Return the points as rows. Good ones take one conversion, as this time counts."""
    try:
        stops = np.array([start, *between, goal], np.float64, order="C")
        if stops.shape[1:] == (3,) and math.isfinite(sum(stops.ravel().tolist())):
            return stops
    except (TypeError, ValueError, OverflowError):
        pass
    first, last = array("start", start, (3,)), array("goal", goal, (3,))
    return np.vstack([first, array(name, between, (None, 3)), last])


def check_start_state(rules: Rules, position: Floats, state: Floats, *, measured: bool) -> None:
    """Raise `StartStateError` if a moving start breaks a limit, or is bound to at once."""
    v, a, j = np.clip(state, -1e100, 1e100)
    airframe = rules.airframe
    f, _, _ = thrust_chain(v, a, j, 0 * j, airframe.drag_linear, airframe.drag_quadratic)
    speed, thrust = math.hypot(*v), math.hypot(*f)
    top = speed_limit_near(rules, position, 0.0)
    tilt, steepest = math.atan2(math.hypot(*f[:2]), f[2]), math.acos(rules.cos_tilt)
    slack = 1 + TOLERANCE
    if speed > slack * top:
        problem = f"speed, {speed:.6g} m/s, is above the limit of {top:g} m/s"
    elif speed * slack >= top and v @ a > 1e-3 * speed:
        problem = f"speed is at the limit of {top:g} m/s and still rising"
    elif not rules.thrust_min / slack <= thrust <= slack * rules.thrust_max:
        span = f"{rules.thrust_min:.4g} to {rules.thrust_max:.4g} m/s²"
        problem = f"thrust, {thrust:.4g} m/s², is outside the planner's range of {span}"
    elif tilt > slack * steepest:
        problem = (
            f"tilt, {math.degrees(tilt):.4g}°, is above the planner's {math.degrees(steepest):.4g}°"
        )
    else:
        return
    if measured:
        raise StartStateError(
            f"the start's {problem}, and no quick way back was found; raise the limit, or start "
            "from the last plan's state"
        )
    raise StartStateError(
        f"the start's {problem}, so no plan can hold the limits; raise the limit, start from "
        "the last plan's state, or say that this one is measured"
    )
