"""Clearances during a take-off and a landing, in which the floor does not count."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...worlds import World
from ...worlds.geometry.floor import PAD, ROUGHNESS, points_around, vertical_times
from ..settings.groups import Settings
from .histories import History
from .regions import box_excess


def without_floor(
    history: History, planned: History, world: World, bounds: Floats, settings: Settings
) -> History:
    """Return a plan's or its flight's history, with the floor left out where the settings say."""
    mission, t, position = settings.mission, history.t, history.position
    if not (mission.take_off or mission.land):
        return history
    climbed, descends = vertical_times(planned.t, planned.position)
    ends = [(planned.position[0], t <= climbed)] * mission.take_off
    ends += [(planned.position[-1], t >= descends)] * mission.land
    asked = settings.planner.clearance or 0.0
    clearance, room = history.clearance.copy(), history.bounds_clearance.copy()
    bottomless = np.array([[*bounds[0, :2], -np.inf], bounds[1]])
    for foot, during in ends:
        during = during & (np.linalg.norm(position[:, :2] - foot[:2], axis=1) <= PAD)
        # Being under the floor is not excused.
        rows = during & (room >= -ROUGHNESS) & (room < asked)
        room[rows] = np.minimum(-box_excess(bottomless, position[rows]), asked)
        rows = during & (clearance >= -ROUGHNESS) & (clearance < asked)
        near, floor = points_around(world.points, foot, PAD + world.point_clearance(asked))
        rest = World.from_points(near[~floor], bounds).distance(position[rows])
        proved = np.sqrt(np.maximum(rest**2 - world.gap**2, 0.0))  # from a mesh's samples
        clearance[rows] = np.clip(proved, clearance[rows], asked)
    return replace(history, clearance=clearance, bounds_clearance=room)
