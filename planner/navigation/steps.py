"""Short moves from rest to rest that need no plan, and are proved like any commitment."""

import math

import numpy as np

from ...core.arrays import Floats
from ..maps.space import Space, measure_room
from ..paths.waypoints import sight_lines
from ..proofs.chain import Chain
from ..proofs.rules import Rules
from ..queries.floor import slowed_to_limits, straight_piece
from .commitment import is_all_shown_free, time_clear
from .sight import Sight, new_memo
from .unsticking import viewpoints, ways_out

_LOOK_SPEED, _ESCAPE_SPEED = 2.5, 0.4  # m/s at most
_PLACES = 120  # viewpoints that are tried


def is_place_free(sight: Sight, place: Floats) -> bool:
    """Tell whether the vehicle's ball about a place is shown free."""
    return is_all_shown_free(sight, Chain.still(place, 1.0))


def step_to_view(
    space: Space, rules: Rules, sight: Sight, here: Floats, unseen: Floats, attempt: int
) -> Chain | None:
    """Return the safe straight step that would show most of the `unseen` way."""
    places = viewpoints(space, sight, here, rules.yaw, unseen, attempt)[:_PLACES]
    return _first_free(rules, sight, here, places, _LOOK_SPEED)


def step_away(space: Space, rules: Rules, sight: Sight, here: Floats) -> Chain | None:
    """Return a straight step away from what is within the clearance."""
    places = ways_out(space, here)
    places = places[sight_lines(space, np.tile(here, (len(places), 1)), places, -space.clearance)]
    # Failing all else, the body need only be shown as free as it is already.
    free = space.clearance + measure_room(space, here[None].copy(), np.empty(1))
    lesser = sight._replace(
        radius=max(min(sight.radius, 0.7 * free), 1e-3), held=sight.held[:0], memo=new_memo()
    )
    return _first_free(rules, sight, here, places, _ESCAPE_SPEED) or _first_free(
        rules, lesser, here, places, _ESCAPE_SPEED
    )


def first_safe(space: Space, rules: Rules, sight: Sight, moves: list[Chain]) -> Chain | None:
    """Return the first of some moves that is clear and shown free, as quick as the limits allow."""
    for move in moves:
        if time_clear(space, move, 0.0) == math.inf and is_all_shown_free(sight, move):
            return slowed_to_limits(rules, move, 1.05)
    return None


def _first_free(
    rules: Rules, sight: Sight, here: Floats, places: Floats, speed: float
) -> Chain | None:
    pieces = (straight_piece(rules, here, x, speed) for x in places if is_place_free(sight, x))
    return next((piece for piece in pieces if is_all_shown_free(sight, piece)), None)
