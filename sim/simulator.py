"""The simulator that users step."""

import math
from collections.abc import Iterable
from copy import deepcopy

import numpy as np
from numpy.typing import ArrayLike

from ..controllers.commands import Command
from ..controllers.signals import CONTROL_PERIOD, Controller, State
from ..core import InputError, Lidar, Limits, Trajectory, Vehicle
from ..core.arrays import Floats
from ..core.checks import array, check_kinds, integer, number, show
from ..core.lidar import as_lidar
from ..core.scan import Scan, rotation_matrix
from ..planner.errors import place
from ..worlds import World
from .conditions import Conditions, as_conditions
from .logs.flight_log import LONGEST_FLIGHT, Crash, FlightLog
from .logs.navigation_log import hover
from .logs.rows import state_in
from .loop.engine import Engine
from .loop.state import STEPS_PER_CONTROL, Scenario
from .loop.step import LOST_DISTANCE
from .parts.estimator import Estimator
from .parts.force import Force
from .parts.plugged import Parts
from .parts.sensor import RangeSensor, SensorLink
from .physics.bullet import TIME_STEP

DEFAULT_VEHICLE, _DEFAULT_LIMITS = Vehicle(), Limits()
_LONGEST_SETTLING = 5.0  # s
_FASTEST_ARRIVAL = 0.5  # m/s; a trajectory that ends faster has no goal to settle at
_NANOSECONDS_A_STEP = round(1e9 * TIME_STEP)


class Simulator:
    """A quadrotor in a world, which flies when it is stepped. It starts at t = 0.

    Equal arguments and commands give an equal flight, in steps of any size. It pickles if its parts
    do. One thread at a time may use it.

    Args:
        start: a position to hover at, m; or a trajectory to follow from its first state.
        conditions: "calm" is still air, the true state and an exact model of the vehicle; "field"
            has wind, noisy sensors and a vehicle unlike its model; "onboard" has more wind, a slow,
            late and drifting pose, and a shaken IMU.
        seed: any integer. It decides all that is random in the conditions and the scans.
        yaw: of the hover, rad.
        vehicle: the model that the parts believe. `FlightLog.vehicle` is the one that flies.
        limits: within which a far `Setpoint` is approached.
        lidar: the range sensor's data sheet and mount, or a preset's name.
        controller: "indi", "paper", or your own.
        estimator: "observer", or your own.
        sensor: your own, in place of the `Scanner` of `lidar`.
        forces: on the body, which the vehicle's model lacks.
        scan_period: between the scans of an estimator that uses them, s.
    """

    def __init__(
        self,
        world: World,
        start: ArrayLike | Trajectory,
        conditions: str | Conditions = "calm",
        seed: int = 0,
        *,
        yaw: float = 0.0,
        vehicle: Vehicle = DEFAULT_VEHICLE,
        limits: Limits = _DEFAULT_LIMITS,
        lidar: Lidar | str = "mid360",
        controller: str | Controller = "indi",
        estimator: str | Estimator = "observer",
        sensor: RangeSensor | str | None = None,
        forces: Iterable[Force] = (),
        scan_period: float = 0.1,
    ) -> None:
        check_kinds((world, World), (vehicle, Vehicle), (limits, Limits))
        conditions, seed, lidar = as_conditions(conditions), integer("seed", seed), as_lidar(lidar)
        period = number("scan_period", scan_period, least=0.01, most=10)
        parts = Parts(controller, estimator, SensorLink(sensor, lidar, period), forces)
        yaw = number("yaw", yaw, least=-1e6, most=1e6)
        if isinstance(start, Trajectory):
            if yaw:
                raise InputError("a trajectory brings its own yaw; leave yaw out", yaw)
            first = flyable(start)
        else:
            first = hover(array("start", start, (3,)), yaw, CONTROL_PERIOD)

        scenario = Scenario(world, conditions, seed, vehicle, limits, lidar)
        self._engine = Engine(scenario, parts, first)
        self._following: tuple[float, Trajectory] | None = 0.0, first
        self._owed = 0  # ns that were asked for, less those that were flown
        self._lay_pads(first)
        if first is not start:
            self._engine.keep_pads(gripping=False)  # it warms up as before a take-off
            self._check_start()
        self._engine.run_to(0)
        if first is not start:  # nobody asked for this hover, so a controller may leave it
            self._engine.ports.lost_distance[0] = math.inf

    @property
    def t(self) -> float:
        """The time flown, s."""
        return self._engine.ports.time.item()

    @property
    def truth(self) -> State:
        """The vehicle's true state, as a copy."""
        return state_in(self._engine.ports.truth, self._engine.origin)

    @property
    def estimate(self) -> State:
        """The state that the controller was last told, as a copy."""
        return state_in(self._engine.ports.estimate, self._engine.origin)

    @property
    def crash(self) -> Crash | None:
        """What ended the flight; None until something does."""
        return self._engine.crash()

    def step(self, seconds: float, command: Command | Trajectory | None = None) -> None:
        """Fly for `seconds` under a command, or under the last one. A crash ends the step early.

        Physics moves in whole milliseconds, and what is left over counts towards the next step. A
        trajectory's time 0 is now, and its last position holds.

        Raises:
            InputError: for a bad argument, or after a crash. Nothing has changed then.
        """
        engine = self._engine
        if not (type(seconds) is float and 0.0 <= seconds <= LONGEST_FLIGHT):  # the quick way
            seconds = number("a step's seconds", seconds, least=0, most=LONGEST_FLIGHT)
        self._refuse_after_crash()
        if isinstance(command, Command):
            engine.obey(command)
            if self._following:
                engine.keep_pads(gripping=True)
                self._following = None
        elif isinstance(command, Trajectory):
            self._follow(command)
        elif command is not None:
            raise InputError(
                "a command must be a Setpoint, ThrustAndAttitude, ThrustAndRates, RotorThrusts or "
                f"Trajectory, not {show(command)}",
                command,
            )
        self._owed += round(1e9 * seconds)
        steps = (self._owed + _NANOSECONDS_A_STEP // 2) // _NANOSECONDS_A_STEP
        self._owed -= steps * _NANOSECONDS_A_STEP
        if steps:
            engine.run_to(engine.step + steps)

    def settle(self) -> None:
        """Fly the present trajectory out, until the vehicle has settled at its end or crashes.

        It waits 5 s at most, and not at all if the trajectory ends in motion. After a crash it
        does nothing.
        """
        if self._engine.cause:
            return
        if not self._following:
            raise InputError("only a trajectory has an end to settle at; give one to step first")
        began, trajectory = self._following
        with np.errstate(all="ignore"):
            stops = np.linalg.norm(trajectory.sample(trajectory.duration, 1)) <= _FASTEST_ARRIVAL
        time = max(self.t, began + trajectory.duration) + stops * _LONGEST_SETTLING
        # Rounded down and one added, so that rounding cannot end the log before the trajectory.
        self._engine.settle((math.floor(time / CONTROL_PERIOD + 1e-6) + 1) * STEPS_PER_CONTROL)
        self._owed = 0

    def scan(self) -> Scan:
        """Return the range sensor's last whole sweep. A sweep takes an instant, and ends now.

        If the estimator uses scans, it is the last one that the estimator got.
        """
        with self._engine.ending_on_error():
            return self._engine.scan()

    def ranges(self, directions: ArrayLike) -> Floats:
        """Return the (n,) true distances along (n, 3) unit rays of the body's frame, m.

        They are infinite where nothing lies within the reach of `lidar`.
        """
        truth, scenario = self.truth, self._engine.scenario
        rays = array("directions", directions, (None, 3))
        ways = np.einsum("nj,ij->ni", rays, rotation_matrix(truth.quaternion_xyzw))
        return scenario.world.cast(truth.position, ways, scenario.lidar.reach)

    def log(self) -> FlightLog:
        """Return the flight so far."""
        return self._engine.log()

    def copy(self) -> "Simulator":
        """Return a twin, which goes on exactly as this one would. It has copies of the parts."""
        engine = self._engine
        shared = engine.scenario, engine.scenario.world, engine.vehicle, engine.setup
        try:
            return deepcopy(self, {id(x): x for x in (*shared, *engine.blocks, self._following)})
        except TypeError as error:
            raise InputError(
                f"a part of this simulator cannot be copied ({error}); give it a __deepcopy__"
            ) from error

    __copy__ = copy

    def _follow(self, trajectory: Trajectory) -> None:
        with np.errstate(all="ignore"):
            away = math.dist(trajectory.sample(0.0), self.truth.position)
        if not away < LOST_DISTANCE:
            raise InputError(
                f"the trajectory begins {away:.3g} m from the vehicle; plan from "
                f"{place(self.estimate.position)}, or fly there by a Setpoint",
                trajectory,
            )
        self._change_to(flyable(trajectory))

    def _change_to(self, trajectory: Trajectory) -> None:
        self._engine.follow(trajectory)
        self._lay_pads(trajectory)
        self._following = self.t, trajectory

    def _lay_pads(self, trajectory: Trajectory) -> None:
        self._engine.lay_pads(trajectory)

    def _check_start(self) -> None:
        engine = self._engine
        world, centre = engine.scenario.world, engine.origin + np.array([0, 0, engine.lift()])
        if where := obstruction(world, centre, engine.vehicle.radius):
            raise InputError(
                f"the start {place(engine.origin)} is {where}; move it into open air, or onto "
                "the floor",
                engine.origin,
            )
        engine.buried = False

    def _refuse_after_crash(self) -> None:
        if self._engine.cause:
            raise InputError(
                f"the flight has ended in a crash ({self.crash}), so it cannot step; make a new "
                "Simulator, or go on from an earlier copy()"
            )


def obstruction(world: World, centre: Floats, radius: float) -> str | None:
    """Say where a vehicle is, if it cannot be there."""
    if (room := world.distance([centre])[0]) <= radius:
        return f"{room:.2g} m from an obstacle"
    return "inside a solid" if world.inside([centre])[0] else None


def flyable(trajectory: Trajectory) -> Trajectory:
    """Return a trajectory, unless it is too long to fly."""
    if (duration := trajectory.duration) > LONGEST_FLIGHT:
        raise InputError(
            f"the trajectory lasts {duration:g} s and a flight at most {LONGEST_FLIGHT:g} s; "
            "give its times in seconds, or fly it in parts",
            duration,
        )
    return trajectory
