"""Seeded buildings: uneven corridors with dead ends, and suites of rooms behind rooms."""

import itertools
import random
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.checks import number
from ..geometry.solids import Solids, rectangle
from ..world import World
from .office import JAMB, WALL, Floor, Span
from .seeded import centred_box, generated_world, seeded

_BLOCK = 3.8  # rooms along the side of a block, above which a corridor divides it
_CLOSED = 0.1  # the chance that a junction which only closes a loop is walled up
_SPARE_DOORS = 0.03, 0.1  # that a room has a door that it does not need: to a room, a corridor


class _Cell(NamedTuple):
    spans: tuple[Span, Span]
    corridor: bool


def building_world(
    seed: int = 0,
    *,
    size: ArrayLike = (48.0, 40.0, 3.0),
    room_size: float = 5.0,
    corridor_width: float = 2.2,
    door_width: float = 1.1,
) -> World:
    """Generate one storey with an irregular plan, in which every place can be reached.

    Args:
        seed: any integer; each gives its own world, and always the same one.
        size: the box's sides, m. It is centred on x = y = 0, with the floor at z = 0 and no roof.
        room_size: the usual side of a room, m.
        corridor_width: the usual clear width, m; each is within 15% of it.
        door_width: the clear width, m.
    """
    rng = seeded("building", seed)
    door = number("door_width", door_width, least=0.8, most=5)
    narrowest = door + 2 * JAMB
    corridor = number("corridor_width", corridor_width, least=narrowest / 0.85, most=20)
    room = number("room_size", room_size, least=2 * narrowest, most=50)
    bounds = centred_box(size, (room, room, 1.5), (200, 200, 10))
    (x0, y0, _), (x1, y1, height) = bounds.tolist()
    floor, outline = Floor(Solids(), rng, height, door, narrowest), rectangle((x0, y0), (x1, y1))
    floor.solids.level(outline, 0.0)
    floor.solids.walls(np.roll(outline, -1, axis=0), outline, 0.0, height)
    cells = _divide(rng, ((x0, x1), (y0, y1)), room, max(0.6 * room, 2 * narrowest), corridor)

    # Kruskal's method opens borders until all is joined: corridors first, then their doors.
    borders, parts = [], list(range(len(cells)))
    for (m, first), (n, second) in itertools.combinations(enumerate(cells), 2):
        if border := _border(first, second):
            rooms = 2 - first.corridor - second.corridor
            borders.append((0.6 * rooms + rng.random() * max(rooms, 0.5), m, n, rooms, *border))
    for _, m, n, rooms, axis, span, place in sorted(borders):
        spare = (1 - _CLOSED, *_SPARE_DOORS[::-1])[rooms] > rng.random()
        opens = span[1] - span[0] >= narrowest and (parts[m] != parts[n] or spare)
        if opens:
            parts = [parts[m] if part == parts[n] else part for part in parts]
        if rooms or not opens:
            floor.wall(axis, span, place, door=opens)
    return generated_world("building", seed, floor.solids.mesh(), floor.solids.closed(), bounds)


def _divide(
    rng: random.Random, spans: tuple[Span, Span], room: float, least: float, corridor: float
) -> list[_Cell]:
    """Cut a block across its longer side: by a corridor if it is large, or else by a wall."""
    sides = [high - low for low, high in spans]
    axis = int(sides[1] * rng.uniform(0.8, 1.25) > sides[0])
    (low, high), side = spans[axis], sides[axis]
    between = corridor * rng.uniform(0.85, 1.15) + WALL
    between *= min(sides) > 0.5 * _BLOCK * room and side > max(_BLOCK * room, 2 * least + between)
    if side < 2 * least + between or (not between and side < room * rng.uniform(1.1, 1.8)):
        return [_Cell(spans, False)]
    cut = low + least + (side - 2 * least - between) * rng.uniform(0.25, 0.75)

    def part(span: Span) -> tuple[Span, Span]:
        return (spans[0], span) if axis else (span, spans[1])

    halves = (low, cut), (cut + between, high)
    cells = [cell for half in halves for cell in _divide(rng, part(half), room, least, corridor)]
    return [*cells, _Cell(part((cut, cut + between)), True)] if between else cells


def _border(first: _Cell, second: _Cell) -> tuple[int, Span, float] | None:
    """Return the axis along which two cells touch, the span, and the place on the other axis."""
    shared = [
        (max(a[0], b[0]), min(a[1], b[1])) for a, b in zip(first.spans, second.spans, strict=True)
    ]
    for axis in (0, 1):
        if shared[1 - axis][0] == shared[1 - axis][1] and shared[axis][0] < shared[axis][1]:
            return axis, shared[axis], shared[1 - axis][0]
    return None
