"""How long whole missions, climbs and flights with rare scans take in unknown space.

    python -m stitcher.experiments.benchmarks.missions [WORD...]

Each is one closed-loop flight of `navigate` in `calm`, and all times are simulated. Words choose
the missions whose names hold one of them. A flight lasts until its last commitment ends.
"""

import sys
from typing import NamedTuple

import numpy as np
import trimesh
from numpy.typing import ArrayLike

from ...planner import Planner
from ...sim import MissionOptions, navigate
from ...worlds import World


class Case(NamedTuple):
    """A mission, and how it is flown. With `ground`, it begins and ends on the floor."""

    world: World
    start: ArrayLike
    goal: ArrayLike
    lidar: str = "mid360"
    period: float = 0.1
    late: float = 0.0
    ground: bool = False


def on_a_floor(boxes: list[ArrayLike], bounds: ArrayLike) -> World:
    """Return a world of boxes, each given by two corners, on a floor at z = 0."""
    floor = [(-30, -30, -1), (30, 30, 0)]
    meshes = [trimesh.creation.box(bounds=box) for box in (floor, *boxes)]
    vertices = np.vstack([mesh.vertices for mesh in meshes])
    faces = np.vstack([mesh.faces + k * len(mesh.vertices) for k, mesh in enumerate(meshes)])
    return World.from_mesh(vertices, faces, bounds=bounds)


def shaft(width: float, top: float) -> World:
    """Return a square shaft about the z axis, with walls of 0.3 m."""
    a, b = width / 2, width / 2 + 0.3
    walls = [(-b, -b, -a, b), (a, -b, b, b), (-a, -b, a, -a), (-a, a, a, b)]
    boxes: list[ArrayLike] = [[(x0, y0, 0), (x1, y1, top)] for x0, y0, x1, y1 in walls]
    return on_a_floor(boxes, [(-3, -3, 0), (3, 3, top)])


def cases() -> dict[str, Case]:
    """Return the missions by name."""
    hall = on_a_floor([], [(-20, -20, 0), (20, 20, 14)])
    wall = on_a_floor([[(10, -4, 0), (10.3, 4, 4)]], [(-3, -10, 0), (24, 10, 4)])
    round_wall = Case(wall, (0, 0, 1.5), (20, 0, 1.5))
    found = {
        "wall": round_wall,
        "wall, from floor to floor": Case(wall, (0, 0, 0), (20, 0, 0), ground=True),
        "wall, 30% late": round_wall._replace(late=0.3),
        "wall, a scan in 1 s": round_wall._replace(period=1.0),
        "wall, a scan in 2 s": round_wall._replace(period=2.0),
    }
    climbs = {
        "1 m up": (hall, 2, 3),
        "9 m up": (hall, 2, 11),
        "1 m down": (hall, 7, 6),
        "5 m down": (hall, 7, 2),
        "2 m shaft, 10 m up": (shaft(2.0, 12), 1, 11),
        "2 m shaft, 10 m down": (shaft(2.0, 12), 11, 1),
        "1.6 m shaft, 7 m up": (shaft(1.6, 9), 1, 8),
        "1.6 m shaft, 7 m down": (shaft(1.6, 9), 8, 1),
    }
    for lidar in ("mid360", "camera"):
        for name, (world, first, last) in climbs.items():
            found[f"{lidar}, {name}"] = Case(world, (0, 0, first), (0, 0, last), lidar)
    return found


def flown(case: Case) -> tuple[str, float, float]:
    """Return how a mission ends, when (s), and how long the plan with the map known lasts (s)."""
    world, start, goal, lidar, period, late, ground = case
    mission = MissionOptions(take_off=ground, land=ground)
    log = navigate(world, start, goal, lidar, period=period, late=late, mission=mission)
    assert log.navigation
    known = Planner(world).plan(start, goal, take_off=ground, land=ground)
    return log.navigation.outcome, log.navigation.reference.duration, known.duration


if __name__ == "__main__":
    for name, case in cases().items():
        if not sys.argv[1:] or any(word in name for word in sys.argv[1:]):
            status, time, known = flown(case)
            print(f"{name:32} {status:8} {time:5.1f} s, {time / known:4.1f} times {known:.1f} s")
