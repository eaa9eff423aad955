"""Learning the cost of each frontier by imitating an expert that has the whole map.

The data come in rounds. In each after the first, the last model chooses and the expert only labels,
so the model learns from the places that its own mistakes lead to (DAgger; Ross et al., 2011).
"""

import math
from collections.abc import Sequence

import numpy as np

from ...core import InputError
from ...core.arrays import Floats
from ...core.checks import integer, number
from ...core.limits import CLEARANCE
from ...planner import FRONTIER_FEATURES, FrontierModel, Frontiers
from ...planner.navigation.exploration.policies import TIME_UNIT, by_rule, paired
from ...planner.network import WIDEST
from ...worlds import World
from ..runs.pools import spread
from .adam import fit
from .expeditions import Expedition, Site, Terms, split_site
from .expert import Expert
from .trainer import own_worlds

_KINDS = ("building", "building", "office", "building", "building", "building", "office", "forest")
_ROUNDS = 3
_WORST = 12.0  # s by which a frontier counts as better or worse at most


def train_frontiers(
    worlds: int | Sequence[World] = 192,
    *,
    queries: int = 1536,
    epochs: int = 8,
    width: int = 48,
    seed: int = 0,
    clearance: float = CLEARANCE,
    workers: int | None = None,
    origin: str = "",
) -> FrontierModel:
    """Fly unknown worlds, and fit a model for `Navigator(policy=...)` to the expert's times.

    Args:
        worlds: how many generated training worlds to use, or your own.
        queries: flights, in all worlds together.
        epochs, width: passes over the data, and units in each of the two hidden layers.
        workers: processes; by default one for each core. The model does not depend on it.
        origin: stored in the model, to say how it was made.
    """
    generated = np.isscalar(worlds)
    sites = (
        range(integer("worlds", worlds, least=1, most=1000)) if generated else own_worlds(worlds)
    )
    total, epochs = (
        integer("queries", queries, least=1, most=100_000),
        integer("epochs", epochs, least=1),
    )
    width, seed = integer("width", width, least=1, most=WIDEST), integer("seed", seed)
    terms = Terms(clearance=number("clearance", clearance, least=0.21, most=1e3))
    # A batch is some flights in one world. With few worlds, each has several.
    batches = min(total, len(sites) * math.ceil(2 * _ROUNDS / len(sites)))
    flights = np.array_split(
        total * (2 * abs(seed) + (seed < 0)) + np.arange(total, dtype=object), batches
    )
    data, model = np.empty((0, 2 * len(FRONTIER_FEATURES) + 1)), None
    for turn, numbers in enumerate(np.array_split(range(batches), min(_ROUNDS, batches))):
        calls = [(sites[n % len(sites)], flights[n].tolist(), terms, model) for n in numbers]
        data = np.vstack([data, *spread(_examples, calls, workers, f"flying, round {turn + 1}")])
        if len(data):
            rng = np.random.default_rng([abs(seed), seed < 0])
            # The mean time is what counts, and a robust loss would play down the rare dead end.
            first, second, third = fit(data[:, :-1], data[:, -1], width, epochs, rng, math.inf)
            model = FrontierModel(first=first, second=second, third=third, origin=origin)
    if model is None:
        raise InputError(
            "no flight offered a choice of frontiers; use worlds with rooms, or more queries"
        )
    return model


def _examples(
    world: World | int, queries: list[int], terms: Terms, model: FrontierModel | None
) -> Floats:
    """Fly some queries. Return rows of the model's inputs, each with its target last."""
    if isinstance(world, int):
        world = split_site("train", _KINDS[world % len(_KINDS)], world)
    site = Site(world, terms.clearance, "train")
    rows: list[Floats] = [np.empty((0, 2 * len(FRONTIER_FEATURES) + 1))]
    for query in queries:
        flight = Expedition(
            site, site.query(query), terms, model or (by_rule if query % 2 else _present)
        )
        expert = Expert(flight)
        while frontiers := flight.proceed():
            if np.isfinite((times := expert.times(frontiers))[0]):
                extra = np.clip(times - times[0], -_WORST, _WORST) / TIME_UNIT
                rows.append(
                    np.column_stack([paired(frontiers.features), extra])[1:][np.isfinite(times[1:])]
                )
    return np.vstack(rows)


def _present(frontiers: Frontiers) -> Floats:
    return -frontiers.features[:, 0]
