"""Clearances during a take-off and a landing, in which the floor does not count."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Floats
from ...worlds import World
from ...worlds.geometry.floor import PAD, PLUMB, ROUGHNESS, points_around, vertical_times
from ..settings.groups import Settings
from .histories import History
from .regions import box_excess


class Floor:
    """The floor about the foot of a take-off or a landing, from which no clearance is `asked`."""

    def __init__(self, world: World, bounds: Floats, foot: Floats, asked: float) -> None:
        near, floor = points_around(world.points, foot, PAD + world.point_clearance(asked))
        self._others = World.from_points(near[~floor], bounds)
        self._bottomless = np.array([[*bounds[0, :2], -np.inf], bounds[1]])
        self._gap = world.gap
        self._foot = foot
        self._asked = asked

    def is_under(self, position: Floats, within: float) -> Bools:
        """Tell which (n, 3) positions are `within` that distance of the foot's upright line."""
        return np.linalg.norm(position[:, :2] - self._foot[:2], axis=1) <= within

    def in_column(self, position: Floats) -> Bools:
        """Tell which (n, 3) positions could be on a vertical stretch that ends at the foot."""
        return self.is_under(position, PLUMB) & (position[:, 2] >= self._foot[2] - ROUGHNESS)

    def clearance(self, position: Floats, clearance: Floats, rows: Bools) -> Floats:
        """Return the clearance of (n, 3) positions, with the floor left out in some `rows`."""
        rows = self._excused(clearance, rows)
        rest = self._others.distance(position[rows])
        proved = np.sqrt(np.maximum(rest**2 - self._gap**2, 0.0))  # from a mesh's samples
        clearance = clearance.copy()
        clearance[rows] = np.clip(proved, clearance[rows], self._asked)
        return clearance

    def left_out_of(self, history: History, rows: Bools) -> History:
        """Return a history in which some `rows` count neither the floor nor the bounds' bottom."""
        room = history.bounds_clearance.copy()
        low = self._excused(room, rows)
        room[low] = np.minimum(-box_excess(self._bottomless, history.position[low]), self._asked)
        clearance = self.clearance(history.position, history.clearance, rows)
        return replace(history, clearance=clearance, bounds_clearance=room)

    def _excused(self, room: Floats, rows: Bools) -> Bools:
        """Being under the floor is not excused."""
        return rows & (room >= -ROUGHNESS) & (room < self._asked)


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
    for foot, during in ends:
        floor = Floor(world, bounds, foot, settings.planner.clearance or 0.0)
        history = floor.left_out_of(history, during & floor.is_under(position, PAD))
    return history
