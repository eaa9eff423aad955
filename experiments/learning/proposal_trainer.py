"""Learning which velocities to propose, first from a denser search and then from trials.

In the first passes a search of many velocities round the model's is the teacher, and the proposal
behind each one that it picks moves towards it. Such picks lie on the very edge of the limits, so
that half of their imitations are illegal. The later passes therefore search with jittered
proposals alone, and move them towards the trials that connect and cost least.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...core import InputError
from ...core.arrays import Floats
from ...core.checks import integer, number
from ...core.limits import CLEARANCE
from ...core.progress import progress
from ...planner import ProposalModel
from ...planner.network import WIDEST, forward
from ...planner.stitching.proposals import OUTPUTS, PROPOSALS
from ...planner.stitching.surroundings import LEGS
from ...worlds import World, building_world, forest_world
from .adam import Adam, backward
from .problems import first_seed, split_world
from .proposal_lessons import Lesson, Searcher, draw_lessons
from .trainer import own_worlds

_UNITS = np.tile((0.25, 0.2, 0.07), PROPOSALS)  # of a proposal's three numbers, as outputs
_CLEARANCES = (1.0, 1.4, 0.8, 1.2, 1.5)  # factors that make generated worlds tighter and looser
_BATCH = 32  # lessons
_TAUGHT = 0.1  # share of the steps that imitate
_COPIES = 4  # of each proposal in the teacher's search
_TRIALS = 8
_JITTER = (0.5, 0.2)  # in the first trials and in the last
_CUT_OFF = 0.25  # what a disconnected graph counts as, in the logarithm of the cost
_EFFORT = 0.002  # the same for one more node expanded at each waypoint
_SLACK = 0.02  # by which the model is trusted beyond its lessons' limits


def train_proposals(
    worlds: int | Sequence[World] = 24,
    *,
    queries: int = 18_000,
    epochs: int = 6,
    width: int = 64,
    seed: int = 0,
    clearance: float = CLEARANCE,
    origin: str = "",
) -> ProposalModel:
    """Search routes under many limits, and fit a model for `Planner(proposals=...)`.

    Args:
        worlds: how many generated training worlds to use, or your own.
        queries: routes, in all worlds together.
        epochs, width: passes over the routes, and units in each of the two hidden layers.
        clearance: m. Generated worlds take 0.8 to 1.5 times this.
        origin: stored in the model, to say how it was made.
    """
    sites = (
        range(integer("worlds", worlds, least=1, most=1000))
        if np.isscalar(worlds)
        else own_worlds(worlds)
    )
    total = integer("queries", queries, least=1, most=1_000_000)
    epochs, width = (
        integer("epochs", epochs, least=1),
        integer("width", width, least=1, most=WIDEST),
    )
    seed, metres = integer("seed", seed), number("clearance", clearance, least=1e-3, most=1e3)
    rng, lessons = np.random.default_rng([abs(seed), seed < 0]), []
    with progress("finding routes", len(sites := sites[:total])) as done:
        for n, site in enumerate(sites):
            world = _training_world(site) if isinstance(site, int) else site
            gap = metres * (_CLEARANCES[n % len(_CLEARANCES)] if isinstance(site, int) else 1)
            lessons += draw_lessons(world, gap, len(range(n, total, len(sites))), rng)
            done(1)
    if not lessons:
        raise InputError("no route passes a waypoint; use a larger map with obstacles")
    return _fit(lessons, epochs, width, rng, origin)


def _training_world(index: int) -> World:
    """Return a generated world. Most are tight, as that is where the samples do worst."""
    seed = first_seed("train") + index
    if index % 4 == 1:
        return building_world(seed, room_size=4.0, corridor_width=1.8)
    if index % 4 == 3:
        return forest_world(seed, size=(40, 40, 3), density=0.2)
    return split_world("train", index // 2)


def _fit(
    lessons: list[Lesson], epochs: int, width: int, rng: np.random.Generator, origin: str
) -> ProposalModel:
    x, batches = np.vstack([x.rows for x in lessons]), math.ceil(len(lessons) / _BATCH)
    steps, searcher = epochs * batches, Searcher()
    adam = Adam(x, width, OUTPUTS, steps, rng)
    adam.layers[-1] *= 0.05
    ladder = np.zeros((PROPOSALS, 3))
    ladder[:, 0] = np.log(np.linspace(0.95, 0.15, PROPOSALS))
    ladder[:, 1] = 0.15 * (np.arange(1, PROPOSALS + 1) % 3 - 1)
    adam.layers[-1][-1] = ladder.ravel() / _UNITS
    order = (np.array_split(rng.permutation(len(lessons)), batches) for _ in range(epochs))
    with progress("fitting the model", steps) as done:
        for step, numbers in enumerate(batch for epoch in order for batch in epoch):
            batch = [lessons[n] for n in numbers]
            values = forward(adam.layers, adam.scaled(np.vstack([x.rows for x in batch])))
            outputs = np.split(values[-1], np.cumsum([len(x.rows) for x in batch[:-1]], dtype=int))
            jitter = float(np.interp(step / steps, (_TAUGHT, 1), _JITTER))
            slopes = [
                _taught(searcher, lesson, y, rng)
                if step < _TAUGHT * steps
                else _tried(searcher, lesson, y, jitter, rng)
                for lesson, y in zip(batch, outputs, strict=True)
            ]
            adam.step(backward(adam.layers, values, np.vstack(slopes, dtype=np.float32) / _BATCH))
            done(1)
    first, second, third = adam.result()
    trained = x[:, :LEGS].min(axis=0) - _SLACK, x[:, :LEGS].max(axis=0) + _SLACK
    return ProposalModel(
        first=first,
        second=second,
        third=third * _UNITS,
        trained=tuple(map(tuple, trained)),
        origin=origin,
    )


def _taught(searcher: Searcher, lesson: Lesson, y: Floats, rng: np.random.Generator) -> Floats:
    """Return the slope of the squared distance to the picks of a search round the outputs `y`."""
    moves, slope = rng.standard_normal((len(y), _COPIES, OUTPUTS)), np.zeros((len(y), PROPOSALS, 3))
    if searcher.cost(lesson, ((y[:, None] + moves) * _UNITS).reshape(len(y), -1)) < math.inf:
        picks = searcher.picks()
        at = np.flatnonzero(picks >= 0)
        slope[at, picks[at] % PROPOSALS] = -moves.reshape(len(y), -1, 3)[at, picks[at]]
    return slope.reshape(y.shape) + _too_fast(y)


def _tried(
    searcher: Searcher, lesson: Lesson, y: Floats, jitter: float, rng: np.random.Generator
) -> Floats:
    """Estimate the slope of a lesson's score by the outputs `y`, from pairs of opposite trials."""
    moves = rng.standard_normal((_TRIALS // 2, *y.shape))
    moves = np.concatenate([moves, -moves])
    scores, used = np.full(_TRIALS, math.inf), np.zeros((len(y), PROPOSALS + 1), bool)
    layers = np.arange(len(y))
    for n, proposals in enumerate((y + jitter * moves) * _UNITS):
        if (cost := searcher.cost(lesson, proposals)) < math.inf:
            scores[n] = math.log(cost) + _EFFORT * searcher.edges / (PROPOSALS * len(y))
            used[layers, searcher.picks()] = True
    if not used.any():
        return _too_fast(y)
    scores = np.minimum(scores - scores.min(), _CUT_OFF)
    scores = (scores - scores.mean()) / (scores.std() + 0.06)
    # Proposals that no trial used would add nothing but noise.
    slope = (scores @ moves.reshape(_TRIALS, -1)).reshape(y.shape) * used[:, :-1].repeat(3, axis=1)
    return slope / _TRIALS**0.5 + _too_fast(y)


def _too_fast(y: Floats) -> Floats:
    """Return a slope that brings speeds back to the limit, beyond which trials are all alike."""
    return 0.1 * np.maximum(y, 0) * (np.arange(OUTPUTS) % 3 == 0)
