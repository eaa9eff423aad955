"""The navigator that users hold."""

from collections.abc import Iterable
from typing import NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError, Lidar, Limits, Trajectory, Vehicle
from ..core.arrays import Floats
from ..core.checks import array, box, number, show
from ..core.files.user_files import PathLike
from ..core.limits import CLEARANCE
from ..core.trajectory import unchecked_trajectory
from ..worlds import World
from .constraints import KeepOut, SpeedZone
from .errors import OutOfBoundsError, place
from .navigation.assembly import Arguments, assemble
from .navigation.exploration.frontiers import Frontiers
from .navigation.exploration.policies import PolicyLike, read_policy
from .navigation.modes import Mode, ModeChange
from .navigation.options import NavigatorOptions
from .navigation.perception.readings import read_scan
from .navigation.saving import SavedNavigator, save
from .options import Options
from .proofs.chain import Chain
from .queries.mission import read_mission

_REPEATS = 4  # of a scan that count as a new one: a sensor without noise, at rest, gives no other
_LEAST_MARGIN = 0.02  # m by which the clearance must exceed the vehicle's radius


class Navigator:
    """Flies a vehicle through space that it sees only by its own scans. For one thread.

    Every commitment ends at rest, holds the limits by proof, keeps the clearance from what has been
    seen, and stays where the vehicle's body is in known free space. Obstacles must stand still.

    Args:
        bounds: (2, 3) low and high corner of the box to fly in.
        start: where the vehicle is at the time of the first `replan`, m.
        profile: "flight", "refined", "fastest" or "fastest-flight"; a preset of `Options`.
        clearance: what the vehicle's centre keeps from hits and from the faces of `bounds`, m.
        limits: by default the paper's.
        lidar: the sensor or a preset's name; by default an ideal sphere.
        vehicle: gives the body's radius, and the drag and the rotors for profiles that use them.
        thinnest: the guarantee holds for obstacles that are this thick, m, and twice as long.
        known: obstacles that are known at the start. They never make space count as free.
        yaw: at the start, rad.
        policy: chooses among frontiers in buildings: "plain" keeps to the shortest route as
            if unseen space were free; or "rule", "learned", a model's file, or a function from
            `Frontiers` to a cost for each.
        heuristic: an alias of `policy`.
        constraints: keep-outs and speed zones, which are proved like the limits.
        take_off: whether the start is on the floor, under a column that is free.
        velocity, acceleration: at the start. The way to a stop from there is taken as free.
        options: the navigator's own tuning, and the timing of its cycle.
        **changes: fields of `Options` that override the profile's.
    """

    def __init__(
        self,
        bounds: ArrayLike,
        start: ArrayLike,
        profile: str = "flight",
        clearance: float = CLEARANCE,
        limits: Limits | None = None,
        lidar: Lidar | str = "sphere",
        *,
        vehicle: Vehicle | None = None,
        thinnest: float = 0.2,
        known: World | None = None,
        yaw: float = 0.0,
        policy: PolicyLike = "plain",
        heuristic: PolicyLike = "plain",
        constraints: Iterable[KeepOut | SpeedZone] = (),
        take_off: bool = False,
        velocity: ArrayLike | None = None,
        acceleration: ArrayLike | None = None,
        options: NavigatorOptions | None = None,
        **changes: object,
    ) -> None:
        limits, vehicle = limits or Limits(), vehicle or Vehicle()
        options = options or NavigatorOptions()
        lidar = Lidar.preset(lidar) if isinstance(lidar, str) else lidar
        for name, value, kind in (
            ("limits", limits, Limits),
            ("lidar", lidar, Lidar),
            ("vehicle", vehicle, Vehicle),
            ("options", options, NavigatorOptions),
            ("known", known, World | None),
        ):
            if not isinstance(value, kind):
                raise InputError(
                    f"{name} must be a {getattr(kind, '__name__', 'World')}, not {show(value)}",
                    value,
                )
        chosen, corners = Options.preset(profile, **changes), box("bounds", bounds)
        if not chosen.refinement_steps or chosen.sample_interval or chosen.path_finder == "jps":
            raise InputError(
                "a navigator refines and proves its plans on the roadmap; use a profile such "
                'as "flight", without jps or a sample_interval'
            )
        clearance = number("clearance", clearance, least=vehicle.radius + _LEAST_MARGIN, most=1e3)
        start, yaw = array("start", start, (3,)), number("yaw", yaw, least=-1e6, most=1e6)
        if (start < corners[0]).any() or (start > corners[1]).any():
            raise OutOfBoundsError(
                f"the start {place(start)} is outside the bounds; move it or widen them", start
            )
        motion = read_mission(
            start, start, velocity=velocity, acceleration=acceleration, take_off=take_off
        )
        self._given = Arguments(
            bounds=corners,
            state=np.vstack([start, motion.state]),
            yaw=yaw,
            take_off=motion.floor[0],
            clearance=clearance,
            thinnest=number("thinnest", thinnest, least=1e-3, most=1e3),
            limits=limits,
            lidar=lidar,
            vehicle=vehicle,
            known=known,
            constraints=tuple(constraints) if isinstance(constraints, Iterable) else (constraints,),
            policy=read_policy(policy, heuristic),
            planning=chosen,
            options=options,
        )
        self._cycle = assemble(self._given)
        self._origin = self._cycle.parts.perceived.obstacles.map.origin
        self._mission = np.empty((0, 3))
        self._lands = False
        self._repeats = 0
        self._last_scan: tuple[Floats, ...] | None = None

    def __reduce_ex__(self, protocol: object) -> NoReturn:
        raise TypeError(
            "a Navigator cannot be copied or pickled; use its save() and Navigator.load()"
        )

    @property
    def status(self) -> str:
        """One of "moving", "arrived" or "blocked", as of the last `replan`."""
        return self.mode.status

    @property
    def reason(self) -> str:
        """The status in words; if blocked, the cause."""
        return self._cycle.decision.reason

    @property
    def mode(self) -> Mode:
        """What the last commitment is for."""
        return self._cycle.decision.mode

    @property
    def mode_changes(self) -> tuple[ModeChange, ...]:
        """The latest 10,000 changes of mode, each with its `time`, `mode` and `reason`."""
        return tuple(self._cycle.changes)

    @property
    def lidar(self) -> Lidar:
        """The sensor whose scans it expects."""
        return self._given.lidar

    @property
    def speed(self) -> float:
        """The top speed, m/s: the limit, or less if the sure range and the latency need that."""
        return self._cycle.rules.speed

    @property
    def exploratory(self) -> Trajectory | None:
        """The exploratory trajectory behind the last commitment, on its clock; not safe to fly."""
        plan = self._cycle.parts.explorer.exploratory.plan
        return None if plan is None else self._placed(plan, np.zeros((len(plan.durations), 1)))

    @property
    def backup_at(self) -> float:
        """When the last commitment's backup trajectory begins, in its own s; else its duration."""
        return self._cycle.committed.backup_at

    @property
    def frontiers(self) -> Frontiers | None:
        """The choice that the next `replan` puts to the policy, if there is one."""
        return self._cycle.parts.explorer.chooser.frontiers

    # Released aliases.
    plan = exploratory
    brakes_at = backup_at
    ways = frontiers

    def world(self) -> World:
        """Return the obstacles seen and not forgotten, and those known at the start, as a cloud."""
        obstacles = self._cycle.parts.perceived.obstacles
        return World.from_points(obstacles.points + self._origin, obstacles.map.bounds)

    def save(self, path: PathLike) -> None:
        """Write all that `load` needs to fly on to an .npz file, atomically.

        A policy that is a function cannot be stored; give it to `load` again.
        """
        save(path, self._given, self._cycle, self._mission, self._lands)

    @classmethod
    def load(cls, path: PathLike, *, policy: PolicyLike | None = None) -> Self:
        """Read a file that `save` wrote. The next `replan` continues the saved commitment.

        Args:
            path: the file. Nothing in it is unpickled.
            policy: replaces the saved one; needed if that was a function.
        """
        saved = SavedNavigator(path)
        with saved.blamed():
            stored = saved.policy()
        if policy is None and stored is None:
            raise InputError(
                f"{path} was saved with a policy that is a function, which no file holds; give "
                'it to load again as policy, or give "plain"',
                path,
            )
        chosen = read_policy(stored if policy is None else policy)
        with saved.blamed():
            navigator = cls(**saved.arguments(), policy=chosen or "plain")
            navigator._mission, navigator._lands = saved.restore(navigator._cycle)
        return navigator

    def warm_up(self) -> None:
        """Compile or load now all that a flight can need, so that no later call stalls for it.

        It changes nothing in the navigator. Call it before take-off.
        """
        from .navigation.warm_up import warm_up

        given, small = self._given, self._cycle.parts.perceived.obstacles.map.small
        turns, chooses = not given.lidar.all_round, given.policy is not None
        warm_up(Navigator, given.planning, small=small, turns=turns, chooses=chooses)

    def observe(
        self,
        points: ArrayLike,
        position: ArrayLike,
        quaternion_xyzw: ArrayLike | None = None,
        *,
        time: float | None = None,
    ) -> None:
        """Take in one scan. A direction in the field of view with no hit is free up to the reach.

        Args:
            points: (n, 3) its hits in the world's frame. Rows with NaN are rays without a hit.
            position: of the sensor when it scanned.
            quaternion_xyzw: from the sensor's frame to the world's; needed unless it is a sphere.
            time: of the scan, on the clock of `replan`, from which the true delay follows; s.
        """
        self._cycle.parts.timing.note_scan(None if time is None else number("time", time))
        if scan := read_scan(
            self.lidar, self._given.vehicle.radius, points, position, quaternion_xyzw
        ):
            offsets, origin, axes = scan
            same = self._last_scan and all(map(np.array_equal, self._last_scan, scan))
            self._repeats = (self._repeats + 1) % _REPEATS if same and len(offsets) else 0
            if self._repeats:
                self._cycle.count_scan()
            else:
                self._cycle.observe(offsets, origin - self._origin, axes)
            self._last_scan = offsets, origin.copy(), axes

    def replan(
        self, goal: ArrayLike, at: float, *, via: ArrayLike = (), land: bool = False
    ) -> Trajectory:
        """Return what is committed from the time `at` on, which is the trajectory's own time 0.

        It continues the last commitment and ends at rest. If there is no better one, it is the
        rest of that, or a hover.

        Args:
            goal: a position, which may change from call to call.
            at: s, on any clock that never goes back.
            via: (n, 3) points to pass first. Give the same ones each time; those passed are known.
            land: whether the goal is on the floor, under a column that is free.
        """
        stops = np.vstack([array("via", via, (None, 3)), array("goal", goal, (3,))]) - self._origin
        if not isinstance(land, bool | np.bool_):
            raise InputError(f"land must be true or false, not {show(land)}", land)
        at, cycle = number("at", at), self._cycle
        if (last := cycle.parts.timing.now) is not None and at < last:
            raise InputError(
                f"at is {at:g} s, before the {last:g} s of the last call; time must not go back", at
            )
        cycle.advance(at)
        self._head_for(stops, bool(land))
        cycle.replan()
        return self._placed(cycle.committed.chain, cycle.committed.yaw)

    def _head_for(self, stops: Floats, land: bool) -> None:
        """Tell the cycle of a mission that differs from the last by more than jitter."""
        same = np.zeros(len(stops), bool)
        if len(stops) == len(self._mission):
            moved = np.linalg.norm(stops - self._mission, axis=1)
            same = moved <= self._given.options.goal_tolerance
            if same.all() and land == self._lands:
                return
        same_via = len(stops) == len(self._mission) and same[:-1].all()
        left = stops[-len(self._cycle.stops.places) :] if same_via else stops
        self._cycle.head_for(left.copy(), land=land)
        self._mission = stops
        self._lands = land

    def _placed(self, chain: Chain, yaw: Floats) -> Trajectory:
        coefficients = chain.pieces.copy()
        coefficients[:, :, 0] += self._origin
        return unchecked_trajectory(chain.durations.copy(), coefficients, yaw.copy())

    def withdraw(self) -> None:
        """Take back the last `replan`, whose trajectory came too late to be flown.

        The next one then continues the trajectory before it, which the vehicle is still flying.
        """
        self._cycle.withdraw()
