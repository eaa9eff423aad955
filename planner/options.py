"""The planner's options, and the profiles that preset them."""

import math
from dataclasses import dataclass, replace

from ..core import InputError
from ..core.checks import array, choice, integer, number, show, store


@dataclass(frozen=True, kw_only=True)
class Options:
    """Everything that a profile sets. Change one with `Options.preset(profile, name=value)`.

    Attributes:
        time_weight: ρ, the price of a second in units of effort. Refinement counts up to 10⁶.
        order: the derivative that primitives minimise: 2 acceleration, 3 jerk, 4 snap.
        speeds: speeds sampled at a waypoint besides rest, evenly up to the limit.
        azimuths, elevations: sampled directions, rad from the bisector; within the plane of the
            turn (positive inwards) and out of it.
        resolution: the lattice's step, m. By default 0.1, or a tenth of a larger clearance.
        path_finder: "roadmap", or the paper's "jps".
        collision: "field", the paper's "spheres", "nearest" for spheres without reuse, or
            "samples", which proves nothing.
        sample_interval: check primitives' limits this far apart, s, instead of proving them.
        edge_cost: "lqmt" for time and effort, or "time" alone.
        greedy: keep one acceleration for each velocity at a waypoint; if not, search them all.
        heuristic_box: the acceleration along x, y and z that stage 2 assumes, m/s². By default the
            largest that is legal; with less, its bound is not admissible.
        heuristic_weight: multiplies stage 2's bound; above 1 this is weighted A*.
        heuristic_clamp: a model's or function's estimate counts as at most this times the bound.
        recovery: stretch time, add waypoints, stop or brake when the graph disconnects.
        refinement_steps: the budget of steps that set one guess's waypoints free; 0 keeps them.
        drag: apply the limits to the thrust needed against the vehicle's drag.
        motor_limits: hold each rotor's thrust range.
        reserve: share of the way from hover to the thrust, tilt and body-rate limits that is left
            to the controller.
        motor_reserve: the same for the rotors' range, which a heavier or weaker vehicle uses up.
        speed_reserve: m/s below the speed limits that is left to the controller; at most a tenth.
    """

    time_weight: float = 1000.0
    order: int = 3
    speeds: int = 4
    azimuths: tuple[float, ...] = (-math.pi / 18, 0.0, math.pi / 18)
    elevations: tuple[float, ...] = (0.0,)
    resolution: float | None = None
    path_finder: str = "roadmap"
    collision: str = "field"
    sample_interval: float | None = None
    edge_cost: str = "lqmt"
    greedy: bool = True
    heuristic_box: tuple[float, float, float] | None = None
    heuristic_weight: float = 1.0
    heuristic_clamp: float = 2.0
    recovery: bool = True
    refinement_steps: int = 0
    drag: bool = False
    motor_limits: bool = False
    reserve: float = 0.0
    motor_reserve: float = 0.0
    speed_reserve: float = 0.0

    def __post_init__(self) -> None:
        store(
            self,
            time_weight=number("time_weight", self.time_weight, least=1e-3, most=1e9),
            order=integer("order", self.order, least=2, most=4),
            speeds=integer("speeds", self.speeds, least=1, most=1000),
            refinement_steps=integer(
                "refinement_steps", self.refinement_steps, least=0, most=10**6
            ),
            reserve=number("reserve", self.reserve, least=0, most=0.9),
            motor_reserve=number("motor_reserve", self.motor_reserve, least=0, most=0.9),
            speed_reserve=number("speed_reserve", self.speed_reserve, least=0, most=1e3),
        )
        for name in ("heuristic_weight", "heuristic_clamp"):
            store(self, **{name: number(name, getattr(self, name), least=1, most=1e3)})
        for name in ("azimuths", "elevations"):
            angles = array(name, getattr(self, name), (None,))
            if not len(angles) or abs(angles).max() > math.pi:
                raise InputError(
                    f"{name} must be one or more angles from -π to π, in radians", angles
                )
            store(self, **{name: tuple(angles.tolist())})
        if self.resolution is not None:
            store(self, resolution=number("resolution", self.resolution, least=1e-3, most=1e3))
        choice("path_finder", self.path_finder, ("roadmap", "jps"))
        choice("collision", self.collision, ("field", "spheres", "nearest", "samples"))
        choice("edge_cost", self.edge_cost, ("lqmt", "time"))
        if (interval := self.sample_interval) is not None:
            store(self, sample_interval=number("sample_interval", interval, least=1e-4, most=1e3))
        elif self.collision == "samples":
            raise InputError('collision "samples" needs a sample_interval, such as 0.1 s')
        if self.heuristic_box is not None:
            sides = array("heuristic_box", self.heuristic_box, (3,))
            store(self, heuristic_box=tuple(number("heuristic_box", x, least=1e-3) for x in sides))
        for name in ("greedy", "recovery", "drag", "motor_limits"):
            if not isinstance(value := getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, not {show(value)}", value)
        if self.heuristic_weight > 1 and not self.greedy:
            raise InputError(
                "a weighted bound would cut an exhaustive search short; use one of them"
            )
        if self.refinement_steps and self.order != 3:
            raise InputError(
                f"refinement minimises jerk, so it needs order 3, not {self.order}; use the paper "
                "profile for other orders",
                self.order,
            )

    @staticmethod
    def preset(profile: str, **changes: object) -> "Options":
        """Return a profile's options, with `changes` applied."""
        for name in changes:
            choice("planner option", name, Options.__dataclass_fields__)
        return replace(PROFILES[choice("profile", profile, PROFILES)], **changes)


TOP_WEIGHT = 1e6  # beyond it the effort no longer changes a refined plan

_REFINED = Options(refinement_steps=120)
_FLIGHT = replace(
    _REFINED, drag=True, motor_limits=True, reserve=0.1, motor_reserve=0.35, speed_reserve=0.07
)
PROFILES = {
    "paper": Options(),
    "refined": _REFINED,
    "fastest": replace(_REFINED, time_weight=TOP_WEIGHT),
    "flight": _FLIGHT,
    "fastest-flight": replace(_FLIGHT, time_weight=TOP_WEIGHT),
}
