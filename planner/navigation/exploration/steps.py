"""Short moves from rest to rest that need no plan, and are proved like any commitment."""

import math

import numpy as np

from ....core.arrays import Floats
from ...maps.space import Space, measure_room
from ...paths.waypoints import sight_lines
from ...proofs.chain import Chain
from ...proofs.rules import Rules
from ...queries.floor import slowed_to_limits, straight_piece
from ..perception.known_free import KnownFree, new_memo
from ..safety.cutting import is_all_known_free, time_clear
from .room import escapes
from .viewpoints import viewpoints

_PLACES = 120  # viewpoints that are tried
_LESSER_BALL = 0.7  # of the distance to the nearest hit, which an escape's ball may shrink to
_SLOWER = 1.05  # the factor by which a move is slowed, again and again, until it holds the limits


def is_place_free(known: KnownFree, place: Floats) -> bool:
    """Tell whether the vehicle's ball about a place is known free."""
    return is_all_known_free(known, Chain.still(place, 1.0))


def step_to_view(
    space: Space,
    rules: Rules,
    known: KnownFree,
    here: Floats,
    unseen: Floats,
    attempt: int,
    speed: float,
) -> Chain | None:
    """Return the safe straight step that would show most of the `unseen` way."""
    places = viewpoints(space, known, here, rules.yaw, unseen, attempt)[:_PLACES]
    return _first_free(rules, known, here, places, speed)


def step_away(
    space: Space, rules: Rules, known: KnownFree, here: Floats, speed: float
) -> Chain | None:
    """Return a straight step away from what is within the clearance."""
    places = escapes(space, here)
    places = places[sight_lines(space, np.tile(here, (len(places), 1)), places, -space.clearance)]
    # Failing all else, the body need only be known as free as it is already.
    free = space.clearance + measure_room(space, here[None].copy(), np.empty(1))
    lesser = known._replace(
        radius=max(min(known.radius, _LESSER_BALL * free), 1e-3),
        held=known.held[:0],
        memo=new_memo(),
    )
    return _first_free(rules, known, here, places, speed) or _first_free(
        rules, lesser, here, places, speed
    )


def first_safe(space: Space, rules: Rules, known: KnownFree, moves: list[Chain]) -> Chain | None:
    """Return the first of some moves that is clear and known free, as quick as the limits allow."""
    for move in moves:
        if time_clear(space, move, 0.0) == math.inf and is_all_known_free(known, move):
            return slowed_to_limits(rules, move, _SLOWER)
    return None


def _first_free(
    rules: Rules, known: KnownFree, here: Floats, places: Floats, speed: float
) -> Chain | None:
    pieces = (straight_piece(rules, here, x, speed) for x in places if is_place_free(known, x))
    return next((piece for piece in pieces if is_all_known_free(known, piece)), None)
