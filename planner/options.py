"""The planner's options, and the profiles that preset them."""

import math
from dataclasses import dataclass, replace

from ..core import InputError
from ..core.checks import choice
from ..core.declared import check_declared, documented, setting


@documented
@dataclass(frozen=True, kw_only=True)
class Options:
    """Everything that a profile sets. Change one with `Options.preset(profile, name=value)`."""

    time_weight: float = setting(
        1000.0,
        "",
        "the price of a second in units of effort; refinement counts up to a million",
        least=1e-3,
        most=1e9,
        flag="--time-weight",
        placeholder="RHO",
    )
    order: int = setting(
        3,
        "",
        "the derivative that primitives minimise: 2 acceleration, 3 jerk or 4 snap",
        least=2,
        most=4,
        flag="--order",
    )
    speeds: int = setting(
        4,
        "",
        "speeds sampled at a waypoint besides rest, evenly up to the limit",
        least=1,
        most=1000,
    )
    azimuths: tuple[float, ...] = setting(
        (-math.pi / 18, 0.0, math.pi / 18),
        "rad",
        "sampled directions from the bisector, within the plane of the turn; positive inwards",
        least=-math.pi,
        most=math.pi,
    )
    elevations: tuple[float, ...] = setting(
        (0.0,),
        "rad",
        "sampled directions out of the plane of the turn",
        least=-math.pi,
        most=math.pi,
    )
    resolution: float | None = setting(
        None,
        "m",
        "the lattice's step",
        least=1e-3,
        most=1e3,
        unset="0.1, or a tenth of a larger clearance",
        flag="--resolution",
    )
    path_finder: str = setting(
        "roadmap",
        "",
        "what finds the path: our roadmap, or the paper's jps",
        choices=("roadmap", "jps"),
        flag="--path-finder",
        placeholder="NAME",
    )
    collision: str = setting(
        "field",
        "",
        "how collisions are checked; spheres is the paper's, nearest is that without reuse, and "
        "samples proves nothing",
        choices=("field", "spheres", "nearest", "samples"),
    )
    sample_interval: float | None = setting(
        None,
        "s",
        "check primitives' limits this far apart",
        least=1e-4,
        most=1e3,
        unset="they are proved",
    )
    edge_cost: str = setting(
        "lqmt", "", "time and effort (lqmt), or time alone", choices=("lqmt", "time")
    )
    greedy: bool = setting(
        True, "", "keep one acceleration for each velocity at a waypoint, rather than search all"
    )
    heuristic_box: tuple[float, float, float] | None = setting(
        None,
        "m/s²",
        "the acceleration along x, y and z that stage 2 assumes; with less than is legal, its "
        "bound is not admissible",
        least=1e-3,
        unset="the largest that is legal",
    )
    heuristic_weight: float = setting(
        1.0, "", "multiplies stage 2's bound; above 1 this is weighted A*", least=1, most=1e3
    )
    heuristic_clamp: float = setting(
        2.0,
        "",
        "a model's or function's estimate counts as at most this times the bound",
        least=1,
        most=1e3,
    )
    recovery: bool = setting(
        True,
        "",
        "stretch time, add waypoints, stop or brake when the graph disconnects; the published "
        "method fails instead",
        flag="--recovery/--no-recovery",
    )
    refinement_steps: int = setting(
        0,
        "",
        "the budget of steps that set one guess's waypoints free; 0 keeps them",
        least=0,
        most=10**6,
    )
    drag: bool = setting(
        False, "", "apply the limits to the thrust needed against drag", flag="--drag/--no-drag"
    )
    motor_limits: bool = setting(
        False, "", "hold each rotor's thrust range", flag="--motor-limits/--no-motor-limits"
    )
    reserve: float = setting(
        0.0,
        "share",
        "of the way from hover to the thrust, tilt and body-rate limits that is left to the "
        "controller",
        least=0,
        most=0.9,
    )
    motor_reserve: float = setting(
        0.0,
        "share",
        "of the way from hover to the rotors' limits that is left for a heavier or weaker vehicle",
        least=0,
        most=0.9,
    )
    speed_reserve: float = setting(
        0.0,
        "m/s",
        "below the speed limits that is left to the controller; at most a tenth of them",
        least=0,
        most=1e3,
    )

    def __post_init__(self) -> None:
        check_declared(self)
        for name in ("azimuths", "elevations"):
            if not getattr(self, name):
                raise InputError(
                    f"{name} must be one or more angles from -π to π, in radians", keys=(name,)
                )
        if self.collision == "samples" and self.sample_interval is None:
            raise InputError(
                'collision "samples" needs a sample_interval, such as 0.1 s', keys=("collision",)
            )
        if self.heuristic_weight > 1 and not self.greedy:
            raise InputError(
                "a weighted bound would cut an exhaustive search short; use one of them",
                keys=("heuristic_weight", "greedy"),
            )
        if self.refinement_steps and self.order != 3:
            raise InputError(
                f"refinement minimises jerk, so it needs order 3, not {self.order}; use the paper "
                "profile for other orders",
                self.order,
                keys=("order", "refinement_steps"),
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
