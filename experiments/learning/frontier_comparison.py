"""The plain navigator, the hand-made rule and a model, on equal flights through unknown space."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...core import InputError
from ...core.checks import choice, integer, number
from ...core.limits import CLEARANCE
from ...planner import FrontierModel
from ...planner.navigation.exploration.policies import PolicyLike, read_policy
from ...sim.logs.navigation_log import ARRIVED
from ...worlds import World
from ..runs.pools import spread
from .expeditions import KINDS, Expedition, Site, Terms, split_site

FORMAT, VERSION = "stitcher-way-comparison", 1
_BATCH = 8  # flights in one world


@dataclass(frozen=True, kw_only=True)
class FrontierScore:
    """One policy over the flights.

    Attributes:
        arrived: how many did.
        mean_time: s, over the queries on which every policy arrived.
        change: of that from the plain navigator's, as a share.
        interval: its 95% confidence interval, paired by query.
    """

    arrived: int
    mean_time: float
    change: float
    interval: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class FrontierComparison:
    """The outcome of `compare_frontiers`.

    Attributes:
        known_time: the mean time of the `flight` profile's plans with the whole map, s.
        scores: for "plain", "rule" and "learned".
    """

    worlds: str
    queries: int
    known_time: float
    scores: dict[str, FrontierScore]

    def to_json(self) -> dict[str, Any]:
        """Return the document that `stitcher compare --json` prints."""
        return {"format": FORMAT, "version": VERSION, "ok": True, **asdict(self)}


def compare_frontiers(
    worlds: str | World = "building",
    *,
    model: PolicyLike = "learned",
    queries: int = 200,
    seed: int = 0,
    clearance: float = CLEARANCE,
    workers: int | None = None,
) -> FrontierComparison:
    """Fly each query under each policy, with the vehicle following its plan exactly.

    Args:
        worlds: a kind of generated test world, with a new one for each eight queries; or your own.
        model: anything that `Navigator` takes as its `policy`. Your function runs in this
            process alone.
        seed: decides the queries.
        workers: processes; by default one for each core.
    """
    own = isinstance(worlds, World)
    name = worlds.name if own else f"generated, of the kind {choice('worlds', worlds, KINDS)}"
    total, seed = integer("queries", queries, least=2, most=100_000), integer("seed", seed)
    terms = Terms(clearance=number("clearance", clearance, least=0.21, most=1e3))
    policies = {"plain": "plain", "rule": "rule", "learned": read_policy(model) or "plain"}
    if callable(model) and not isinstance(model, FrontierModel):
        workers = 1  # another process could not import it
    first = total * (2 * abs(seed) + (seed < 0))
    calls = [
        (worlds, n // _BATCH, range(first + n, first + min(n + _BATCH, total)), terms, policies)
        for n in range(0, total, _BATCH)
    ]
    times = np.vstack(spread(_fly, calls, workers, "flying"))
    if len(whole := times[np.isfinite(times).all(axis=1)]) < 2:
        raise InputError("too few flights arrived to compare; use another world or clearance")
    scores = {
        label: _score(whole[:, n], whole[:, 1], int(np.isfinite(times[:, n]).sum()))
        for n, label in enumerate(policies, 1)
    }
    return FrontierComparison(
        worlds=name, queries=total, known_time=float(whole[:, 0].mean()), scores=scores
    )


def _fly(
    worlds: str | World, index: int, queries: range, terms: Terms, policies: dict[str, Any]
) -> list[list[float]]:
    """Return for each query the known map's time, then each policy's; infinity if it failed."""
    world = worlds if isinstance(worlds, World) else split_site("test", worlds, index)
    site, rows = Site(world, terms.clearance, "test"), []
    for ends in map(site.query, queries):
        rows.append([site.time_between(*ends)])
        for policy in policies.values():
            time = (flight := Expedition(site, ends, terms, policy)).finish()
            rows[-1].append(time if flight.outcome == ARRIVED else math.inf)
    return rows


def _score(times: Any, plain: Any, arrived: int) -> FrontierScore:
    change, interval = paired_change(times, plain)
    return FrontierScore(
        arrived=arrived, mean_time=float(times.mean()), change=change, interval=interval
    )


def paired_change(values: Any, base: Any) -> tuple[float, tuple[float, float]]:
    """Return the share by which one mean exceeds another, and its 95% interval, by Student's t."""
    from scipy.stats import t

    ratio, count = float(values.mean() / base.mean()), len(base)
    error = np.std(values - ratio * base, ddof=1) / math.sqrt(count) / base.mean()
    half = float(t.ppf(0.975, count - 1) * error)
    return ratio - 1, (ratio - 1 - half, ratio - 1 + half)
