"""A rehearsal that loads every kernel which a navigator can need in flight.

It flies stand-ins by the navigator's public methods, and calls the layers below for what a flight
needs only now and then. A test fails if it misses a kernel that the navigator imports.
"""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from ...core import Lidar, Limits, Vehicle
from ...core.arrays import Floats
from ..maps.cells import free_nodes
from ..maps.updates import build_space
from ..options import Options
from ..paths.lattice_walk import walk
from ..paths.long_route import long_route
from ..paths.prepared_map import PreparedMap
from ..paths.regions import free_in_page, narrow_lattice
from ..paths.waypoints import look_ahead, same_way
from ..proofs.constraint_set import ConstraintSet
from ..proofs.rules import make_rules
from ..queries.mission import read_mission
from ..queries.stitched_plan import Stages
from ..stitching.guidance import read_heuristic
from .exploration.floor_plan import FloorPlan
from .exploration.frontiers import find_frontiers
from .perception.noise import HARMLESS

# The scenes' sizes, in m, matter only in that each scene reaches its kernels.
_ROOM = (6.0, 4.0, 3.0)
_FIELD = (200.0, 200.0, 3.0)  # too large to count as a small map
_START = np.array([1.0, 2.0, 1.5])
_GOAL = np.array([5.0, 2.0, 1.5])
_HALFWAY = 2.0  # from the start to the goal
_CLEARANCE = 0.3  # a navigator's default
_TOO_CLOSE = 0.9 * _CLEARANCE
_LATTICE_STEP = 0.1
_PERIOD = 0.1  # s
_SCANS_TO_CLEAR = 20  # without a hit, which are enough for the map to drop an obstacle
_STALLED_SECONDS = 6  # enough for the navigator to stop waiting and seek a view
_NO_HITS = np.empty((0, 3))
_LEVEL = (0.0, 0.0, 0.0, 1.0)  # a quaternion
_FORWARD_SENSOR = Lidar(azimuth=(-2.0, 2.0))  # must be turned to the route
_UPWARD_SENSOR = Lidar(elevation=(-0.1, 1.0))  # is blind below
_NOISY_SENSOR = Lidar(noise=2 * HARMLESS)  # has its hits averaged


def warm_up(
    navigator: Callable[..., Any], options: Options, *, small: bool, turns: bool, chooses: bool
) -> None:
    """Load the kernels for a kind of navigator, and none that only another kind needs.

    Args:
        navigator: its class.
        options: those that choose among kernels are followed; the rest is the rehearsal's own.
        small: whether its map is a small one.
        turns: whether it turns its sensor along the route.
        chooses: whether it has a policy.
    """
    options = Options.preset("refined", greedy=options.greedy, motor_limits=options.motor_limits)
    bounds = [(0, 0, 0), _ROOM if small else _FIELD]
    lidar = _FORWARD_SENSOR if turns else Lidar()
    for scene in (_flight, _escape):
        scene(navigator(bounds, _START, lidar=lidar, **asdict(options)))
    _stall(navigator(bounds, _START, lidar=_UPWARD_SENSOR, **asdict(options)))
    noisy = navigator(bounds, _START, lidar=_NOISY_SENSOR, **asdict(options))
    noisy.observe(_board(_HALFWAY), _START)
    _rare_stages(options)
    if chooses:
        _frontiers()


def _board(distance: float) -> Floats:
    """Return hits on a square of 0.6 m that stands in the way, at a distance from the start."""
    return _START + np.mgrid[distance:distance:1j, -0.3:0.3:13j, -0.3:0.3:13j].reshape(3, -1).T


def _flight(navigator: Any) -> None:
    """Set off round an obstacle, see it gone, and then see enough for a table to grow."""
    for cycle in range(3):
        navigator.observe(_board(_HALFWAY), _START, _LEVEL)
        navigator.replan(_GOAL, cycle * _PERIOD)
    navigator.withdraw()
    for _ in range(_SCANS_TO_CLEAR):
        navigator.observe(_NO_HITS, _START, _LEVEL)
    beyond = np.mgrid[7:9:0.125, -1:1:0.125, -2:2:0.125].reshape(3, -1).T
    navigator.observe(_START + beyond, _START, _LEVEL)


def _stall(navigator: Any) -> None:
    """Be sent straight down, where the sensor cannot see, until another view is sought."""
    for second in range(_STALLED_SECONDS):
        navigator.observe(_NO_HITS, _START, _LEVEL)
        navigator.replan(_START - np.array([0, 0, 1]), float(second))


def _escape(navigator: Any) -> None:
    """Find an obstacle within the clearance, and move away."""
    navigator.observe(_board(_TOO_CLOSE), _START, _LEVEL)
    navigator.replan(_GOAL, 0.0)


def _frontiers() -> None:
    """See half of a round room, whose open side offers several frontiers."""
    plan = FloorPlan((12.0, 12.0, 3.0))
    here = np.array([6.0, 6.0, 1.0])
    radius = 5.0
    angles = np.linspace(0.5 * np.pi, 1.5 * np.pi, 200)
    plan.add(radius * np.column_stack([np.cos(angles), np.sin(angles), 0.0 * angles]), here)
    route = here + np.outer(np.linspace(0.0, radius, 20), [1.0, 0.0, 0.0])
    find_frontiers(plan, np.vstack([here, np.zeros((3, 3))]), route)


def _rare_stages(options: Options) -> None:
    """Run the path finders behind the roadmap, the choice among routes, and stitching."""
    size = np.array(_ROOM)
    corner = np.zeros(3, np.int64)
    space = build_space(_board(_HALFWAY), np.zeros(3), size, _CLEARANCE, _LATTICE_STEP)
    prepared = PreparedMap(space, np.array([corner - _CLEARANCE, size + _CLEARANCE]), _CLEARANCE)
    long_route(prepared.router, _START, _GOAL)
    free_in_page(space, narrow_lattice(space), corner)
    walk(free_nodes(space, corner, corner + 2), corner, corner + 1)
    no_zones = np.empty((0, 7))  # rows of two corners and a speed
    rules = make_rules(Limits(), Vehicle(), no_zones, options)
    nothing = ConstraintSet((), prepared.origin)
    ends = np.array([_START, _GOAL])
    stages = Stages(
        prepared, rules, options, nothing, read_heuristic("tight"), read_mission(_START, _GOAL)
    )
    route = stages.find_waypoints(ends)
    look_ahead(space, _START, np.ones(3), 1.0)
    same_way(space, route, route)
    stages.stitch(ends, route)
