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

_START, _GOAL = np.array([1.0, 2.0, 1.5]), np.array([5.0, 2.0, 1.5])
_NOTHING, _LEVEL = np.empty((0, 3)), (0.0, 0.0, 0.0, 1.0)
_PERIOD = 0.1


def warm_up(
    navigator: Callable[..., Any], options: Options, *, small: bool, turns: bool, chooses: bool
) -> None:
    """Load the kernels for a kind of navigator, and none that only another kind needs.

    Args:
        navigator: its class.
        options: those that choose among kernels are followed; the rest is the rehearsal's own.
        small: whether its map is a small one.
        turns: whether it turns its sensor to the way ahead.
        chooses: whether it has a policy.
    """
    options = Options.preset("refined", greedy=options.greedy, motor_limits=options.motor_limits)
    bounds = [(0, 0, 0), (6, 4, 3) if small else (200, 200, 3)]
    lidar = Lidar(azimuth=(-2.0, 2.0)) if turns else Lidar()
    for scene in (_flight, _escape):
        scene(navigator(bounds, _START, lidar=lidar, **asdict(options)))
    _stall(navigator(bounds, _START, lidar=Lidar(elevation=(-0.1, 1.0)), **asdict(options)))
    _rare_stages(options)
    if chooses:
        _frontiers()


def _board(distance: float) -> Floats:
    """Return hits on a square of 0.6 m that stands in the way, at a distance from the start."""
    return _START + np.mgrid[distance:distance:1j, -0.3:0.3:13j, -0.3:0.3:13j].reshape(3, -1).T


def _flight(navigator: Any) -> None:
    """Set off round an obstacle, see it gone, and then see enough for a table to grow."""
    for cycle in range(3):
        navigator.observe(_board(2.0), _START, _LEVEL)
        navigator.replan(_GOAL, cycle * _PERIOD)
    navigator.withdraw()
    for _ in range(20):
        navigator.observe(_NOTHING, _START, _LEVEL)
    beyond = np.mgrid[7:9:0.125, -1:1:0.125, -2:2:0.125].reshape(3, -1).T
    navigator.observe(_START + beyond, _START, _LEVEL)


def _stall(navigator: Any) -> None:
    """Be sent straight down, where the sensor cannot see, until another view is sought."""
    for cycle in range(6):
        navigator.observe(_NOTHING, _START, _LEVEL)
        navigator.replan(_START - np.array([0, 0, 1]), float(cycle))


def _escape(navigator: Any) -> None:
    """Find an obstacle within the clearance, and move away."""
    navigator.observe(_board(0.27), _START, _LEVEL)
    navigator.replan(_GOAL, 0.0)


def _frontiers() -> None:
    """See half of a round room, whose open side offers several frontiers."""
    plan, here = FloorPlan((12.0, 12.0, 3.0)), np.array([6.0, 6.0, 1.0])
    angles = np.linspace(0.5 * np.pi, 1.5 * np.pi, 200)
    plan.add(5.0 * np.column_stack([np.cos(angles), np.sin(angles), 0.0 * angles]), here)
    route = here + np.outer(np.linspace(0.0, 5.0, 20), [1.0, 0.0, 0.0])
    find_frontiers(plan, np.vstack([here, np.zeros((3, 3))]), route)


def _rare_stages(options: Options) -> None:
    """Run the path finders behind the roadmap, the choice among routes, and stitching."""
    size, corner = np.array([6.0, 4.0, 3.0]), np.zeros(3, np.int64)
    space = build_space(_board(2.0), np.zeros(3), size, 0.3, 0.1)
    prepared = PreparedMap(space, np.array([np.zeros(3) - 0.3, size + 0.3]), 0.3)
    long_route(prepared.router, _START, _GOAL)
    free_in_page(space, narrow_lattice(space), corner)
    walk(free_nodes(space, corner, corner + 2), corner, corner + 1)
    rules = make_rules(Limits(), Vehicle(), np.empty((0, 7)), options)
    nothing, ends = ConstraintSet((), prepared.origin), np.array([_START, _GOAL])
    stages = Stages(
        prepared, rules, options, nothing, read_heuristic("tight"), read_mission(_START, _GOAL)
    )
    route = stages.find_waypoints(ends)
    look_ahead(space, _START, np.ones(3), 1.0)
    same_way(space, route, route)
    stages.stitch(ends, route)
