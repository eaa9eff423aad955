"""Builds a cycle and its parts from a navigator's checked arguments."""

from typing import NamedTuple

import numpy as np

from ...core import InputError, Lidar, Limits, Vehicle
from ...core.arrays import Floats
from ...worlds import World
from ..constraints import Constraint
from ..errors import StartStateError, TooCloseError, place
from ..options import Options
from ..paths.prepared_map import PreparedMap, lattice_step, prepare_points
from ..proofs.constraint_set import ConstraintSet
from ..proofs.rules import Rules, make_rules, narrow_rotors
from ..queries.mission import check_start_state
from ..queries.query import BESIDES_YAW
from ..stitching.braking import brake_to_rest
from .cruise import Cruise
from .cycle import Cycle, Parts
from .exploration.exploratory import Exploratory
from .exploration.explorer import Explorer
from .exploration.policies import Policy
from .ground import Ground
from .options import NavigatorOptions
from .perception.known_free import STRIDE, sensor_model
from .perception.obstacles import Obstacles
from .perception.perceived import Perceived, ball_radius
from .recovery import Recovery
from .safety.backup import safe_speed
from .safety.commitment import Commitment
from .stalls import Stalls
from .timing import Timing

_SURE_BALLS = 3  # radii of the vehicle's ball that the sure range must span, for a step beyond it


class Arguments(NamedTuple):
    """What a `Navigator` was given, in the user's coordinates.

    Attributes:
        state: (4, 3) the position, velocity, acceleration and jerk at the start.
        planning: the planner's options.
    """

    bounds: Floats
    state: Floats
    yaw: float
    take_off: bool
    clearance: float
    thinnest: float
    limits: Limits
    lidar: Lidar
    vehicle: Vehicle
    known: World | None
    constraints: tuple[Constraint, ...]
    policy: Policy | None
    planning: Options
    options: NavigatorOptions


def assemble(given: Arguments) -> Cycle:
    """Return the cycle of a vehicle at its start."""
    lidar, options, clearance = given.lidar, given.options, given.clearance
    sensor = sensor_model(lidar, given.thinnest)
    radius = ball_radius(given.vehicle.radius, clearance)
    if sensor.sure < _SURE_BALLS * radius or lidar.least_range > clearance:
        raise InputError(
            f"this sensor is sure of {given.thinnest:g} m obstacles only from "
            f"{lidar.least_range:g} to {sensor.sure:.2g} m; it needs more rays, a larger thinnest, "
            "or a least range within the clearance"
        )
    constraints = ConstraintSet(given.constraints, given.bounds[0] + clearance)
    prepared, fixed = _first_map(given, constraints)
    state = given.state.copy()
    state[0] -= prepared.origin

    whole = make_rules(given.limits, given.vehicle, constraints.zones, given.planning)
    yaw_rate = given.limits.yaw_rate * (not lidar.all_round or lidar.pitch != 0)
    rotors = narrow_rotors(whole.airframe, BESIDES_YAW) if yaw_rate else whole.airframe
    rules = whole._replace(airframe=rotors, yaw=given.yaw)
    first = _first_commitment(prepared, rules, state)

    def top_speed(latency: float) -> float:
        return min(whole.speed, safe_speed(whole, sensor.sure - radius - STRIDE, latency))

    ground = Ground(given.vehicle.radius, clearance, prepared.space.size[2], options)
    ground.foot = state[0] if given.take_off else None
    in_air = ground.above(state[0]) if given.take_off else first.end
    obstacles = Obstacles(prepared, sensor, options.clearing_scans, fixed)
    stalls, timing = Stalls(state[0], given.yaw), Timing(options)
    exploratory = Exploratory(top_speed(timing.latency), sensor, options)
    parts = Parts(
        perceived=Perceived(obstacles, lidar, sensor, in_air, radius, options.memory_range),
        explorer=Explorer(exploratory, prepared, given.planning, constraints, given.policy),
        cruise=Cruise(stalls, options, yaw_rate, whole.airframe),
        recovery=Recovery(stalls, options),
        ground=ground,
        stalls=stalls,
        timing=timing,
    )
    return Cycle(parts, rules, top_speed, options, first)


def _first_map(given: Arguments, constraints: ConstraintSet) -> tuple[PreparedMap, Floats]:
    """Return the map of what is known, and its points that stand for keep-outs."""
    start, clearance, known = given.state[0], given.clearance, given.known
    if constraints.sampled:
        raise InputError("a navigator proves its constraints; give KeepOut and SpeedZone only")
    if any(keep_out.contains(start) for keep_out in constraints.keep_outs):
        raise TooCloseError(f"the start {place(start)} is in a keep-out; move one of them", start)
    surfaces = [keep_out.surface(given.bounds, clearance) for keep_out in constraints.keep_outs]
    fixed = np.vstack([np.empty((0, 3)), *surfaces])
    points = np.vstack([known.points, fixed]) if known else fixed
    kept = known.point_clearance(clearance) if known else clearance
    step = lattice_step(given.planning, clearance)
    prepared = prepare_points(points, kept, given.bounds, clearance, step)
    return prepared, fixed - prepared.origin


def _first_commitment(prepared: PreparedMap, rules: Rules, state: Floats) -> Commitment:
    """Return a hover, or the way to rest from a moving start."""
    if not state[1:].any():
        return Commitment.hover(state[0], rules.yaw)
    check_start_state(rules, state[0], state[1:], measured=False)
    stop = brake_to_rest(prepared.space, rules, state, 4, lambda _: True)
    if stop is None:
        raise StartStateError(
            "no way was found to stop from the start's motion within the limits and the bounds; "
            "start more slowly, or with more room",
            state[0] + prepared.origin,
        )
    return Commitment.at_yaw(stop[0], rules.yaw)
