"""Seeded offices: rows of rooms along corridors, with doors."""

import itertools
import random
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...core.checks import number
from ..geometry.solids import Solids, rectangle
from ..world import World
from .seeded import centred_box, generated_world, seeded

WALL = 0.12  # m thick
_DOOR_HEIGHT = 2.1  # m
JAMB = 0.2  # m from a door to the middle of the next wall, at least
_ROOMS_IN_A_BLOCK = 3  # about, between two cross corridors
_INNER_DOORS = 0.3  # the chance that two neighbouring rooms have a door between them

Span = tuple[float, float]


def office_world(
    seed: int = 0,
    *,
    size: ArrayLike = (40.0, 30.0, 3.0),
    room_size: float = 5.0,
    corridor_width: float = 2.0,
    door_width: float = 1.1,
) -> World:
    """Generate one storey of an office, in which every room has a door to a corridor.

    Args:
        seed: any integer; each gives its own world, and always the same one.
        size: the box's sides, m. It is centred on x = y = 0, with the floor at z = 0 and no roof.
        room_size: the usual side of a room, m.
        corridor_width, door_width: the clear widths, m.
    """
    rng = seeded("office", seed)
    door = number("door_width", door_width, least=0.8, most=5)
    corridor = number("corridor_width", corridor_width, least=1, most=20) + WALL
    narrowest = door + 2 * JAMB
    room = number("room_size", room_size, least=max(2, narrowest), most=50)
    shortest = 2 * narrowest + corridor
    bounds = centred_box(size, (shortest, shortest, 1.5), (200, 200, 10))
    (x0, y0, _), (x1, y1, height) = bounds.tolist()
    plan = Floor(Solids(), rng, height, door, narrowest)

    outline = rectangle((x0, y0), (x1, y1))
    plan.solids.level(outline, 0.0)
    plan.solids.walls(np.roll(outline, -1, axis=0), outline, 0.0, height)
    # Corridors along x have a row of rooms on either side; corridors along y join them all.
    bays = max(int((y1 - y0) / (1.6 * room + corridor)), 1)
    bays = min(bays, int((y1 - y0) / shortest + 1e-9)) or 1
    crossings = round((x1 - x0) / (_ROOMS_IN_A_BLOCK * room + corridor)) - 1
    blocks = plan.divide((x0, x1), max(crossings, 1) + 1, corridor)
    depths = np.linspace(y0, y1, bays + 1).tolist()
    for low, high in itertools.pairwise(depths):
        south, north = plan.divide((low, high), 2, corridor)
        for left, right in blocks:
            count = max(min(round((right - left) / room), int((right - left) / narrowest)), 1)
            for row, front in ((south, south[1]), (north, north[0])):
                rooms = plan.divide((left, right), count, 0.0)
                for span in rooms:
                    plan.wall(0, span, front, door=True)
                for _, x in rooms[:-1]:
                    plan.wall(1, row, x, door=rng.random() < _INNER_DOORS)
                for x in (left, right):
                    if x0 < x < x1:
                        plan.wall(1, row, x, door=False)
            if high < y1:
                plan.wall(0, (left, right), high, door=False)
    return generated_world("office", seed, plan.solids.mesh(), plan.solids.closed(), bounds)


@dataclass(frozen=True)
class Floor:
    """The walls of one storey, as they are added."""

    solids: Solids
    rng: random.Random
    height: float
    door_width: float
    narrowest: float

    def divide(self, span: Span, count: int, between: float) -> list[Span]:
        """Cut a span into `count` uneven parts, each wide enough for a door, `between` apart."""
        spare = span[1] - span[0] - count * self.narrowest - (count - 1) * between
        weights = [self.rng.uniform(0.6, 1.4) for _ in range(count)]
        parts, start = [], span[0]
        for weight in weights:
            parts.append((start, start + self.narrowest + spare * weight / sum(weights)))
            start = parts[-1][1] + between
        return [*parts[:-1], (parts[-1][0], span[1])]

    def wall(self, axis: int, span: Span, place: float, *, door: bool) -> None:
        """Add a wall that runs along `axis` over `span`, at `place` on the other level axis."""
        pieces = [(*span, 0.0)]
        if door:
            first = self.rng.uniform(span[0] + JAMB, span[1] - JAMB - self.door_width)
            last = first + self.door_width
            pieces = [(span[0], first, 0.0), (last, span[1], 0.0), (first, last, _DOOR_HEIGHT)]
        order = [axis, 1 - axis, 2]
        for start, end, bottom in pieces:
            if bottom < self.height:
                low = np.array([start, place - WALL / 2, bottom])
                high = np.array([end, place + WALL / 2, self.height])
                self.solids.box(low[order], high[order])
