"""An unknown-space suite, flown on the terms on which its peer's results were recorded."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core import InputError, Lidar, Limits, StitcherWarning, Vehicle
from ...core.arrays import Floats
from ...core.checks import integer, number, show
from ...core.limits import CLEARANCE
from ...core.progress import progress
from ...planner import Navigator
from ...sim.logs.navigation_log import ARRIVED, TIMED_OUT, NavigationLog
from ...sim.parts.navigator import NavigatorLink
from ...sim.replanning.follower import Follower
from ...sim.replanning.loop import ReplanningLoop
from ...sim.sensors.scanner import ray_directions
from ...worlds import World
from ..benchmarks.suites import Suite
from ..measures.commitments import audit_commitments
from ..report.content.tables import Column, Table, percentile
from ..report.figures.descriptions import COLOURS, Chart, Series, Style
from ..settings.groups import Settings
from ..settings.planning import PlannerSettings
from .ball_world import BallWorld, is_suite_forest, suite_forest

_PROFILE, _LIDAR, _BODY = "fastest", Lidar(), Vehicle().radius
_PERIOD, _DELAY, _STEP = 0.1, 0.05, 0.002  # s
_THERE = 0.2  # m and m/s


class Outcome(NamedTuple):
    """A flight's time (s) if it arrived, least clearance (m), unsafe commitments, and any fault."""

    time: float | None
    clearance: float
    unsafe: int
    faulty: bool


class Query(NamedTuple):
    """A query, with its speed limit (m/s), its time on the known map (s) and the peer's flight."""

    map: str
    start: Floats
    goal: Floats
    speed: float
    known: float
    peer: Outcome


class PeerSuite(NamedTuple):
    """The queries, the balls' radius and the clearance (m), and the peer's name."""

    queries: Sequence[Query]
    ball: float
    clearance: float
    peer: str


def peer_suite(suite: Suite, world: str | None) -> PeerSuite | None:
    """Check a suite against the user's `world`. Return None if it is of the known-map kind."""
    if "ball_m" not in suite.header:
        if world is None:
            raise InputError("a suite's queries belong to one map; give that WORLD too")
        return None
    queries = [_query(f"the suite's queries[{n}]", x) for n, x in enumerate(suite.entries)]
    files = sorted({x.map for x in queries if not is_suite_forest(x.map)})
    if len(files) > 1:
        raise InputError(f"the suite has {len(files)} map files; make one suite for each")
    if files and world is None:
        raise InputError(f"the suite is for the map {show(files[0])}; give that WORLD too")
    if files and world and Path(files[0]).name != Path(world).name:
        message = f"the suite is for the map {show(files[0])}, not {world}"
        warnings.warn(message, StitcherWarning, stacklevel=2)
    if not isinstance(peer := suite.header.get("peer_name", "SUPER"), str):
        raise InputError(f"the suite's peer_name must be text, not {show(peer)}")
    ball = number("the suite's ball_m", suite.header["ball_m"], least=0.01, most=2)
    return PeerSuite(queries, ball, suite.clearance or CLEARANCE, peer)


def _query(name: str, entry: dict[str, Any]) -> Query:
    if not isinstance(place := entry.get("map"), str):
        raise InputError(f"{name}.map must be a file's name or forest:SEED:DENSITY", place)
    if not isinstance(peer := entry.get("peer"), dict):
        raise InputError(f"{name}.peer must be an object with the recorded flight", peer)
    time = peer.get("time_s")
    recorded = Outcome(
        None if time is None else number(f"{name}.peer.time_s", time, above=0),
        number(f"{name}.peer.clearance_m", peer.get("clearance_m")),
        integer(f"{name}.peer.unsafe_commitments", peer.get("unsafe_commitments"), least=0),
        bool(peer.get("faults")),
    )
    speed, known = (
        number(f"{name}.{key}", entry.get(key), least=1e-3, most=1e3)
        for key in ("speed", "known_s")
    )
    start, goal = (np.array(entry[key], float) for key in ("start", "goal"))
    return Query(place, start, goal, speed, known, recorded)


def beside_peer(suite: PeerSuite, world: World, *, quick: bool) -> tuple[Table, Chart]:
    """Fly the queries, in `world` unless they name a forest, and compare."""
    queries, ours, shared = suite.queries[: 1 if quick else None], [], None
    with progress("Flying the suite", len(queries)) as advance:
        for query in queries:
            if is_suite_forest(query.map):
                balls = BallWorld(suite_forest(query.map), suite.ball)
            else:
                balls = shared = shared or BallWorld(world, suite.ball)
            ours.append(_fly(balls, query, suite.clearance))
            advance(1)
    known, theirs = [x.known for x in queries], [x.peer for x in queries]
    place = world.name if shared else "the suite's forests"
    rows, series = [], []
    planners = {f"ours, {_PROFILE}": ours, f"recorded: {suite.peer}": theirs}
    for (name, flights), colour in zip(planners.items(), COLOURS[2:], strict=False):
        times = [x.time for x in flights]
        counts = (
            *(len(flights), sum(x is not None for x in times)),
            *(sum(x.clearance < _BODY for x in flights), sum(x.unsafe for x in flights)),
            *(sum(x.faulty for x in flights), min(x.clearance for x in flights)),
        )
        ratios = (_ratio(times, x) for x in ([1.0] * len(times), known, [x.time for x in theirs]))
        rows.append([place, name, *counts, *ratios])
        series.append(Series(name, Style(colour), known, np.array(times, float), "points"))
    headings = "flights", "arrived", "contacts", "unsafe commitments", "flights beyond a limit"
    columns = [
        *(Column("world"), Column("planner"), *(Column(x, "d") for x in headings)),
        *(Column("least clearance (m)", ".3f"), Column("flight (s)", ".2f")),
        *(Column("time / known", ".2f"), Column("time / recorded", ".2f")),
    ]
    note = (
        "Simulated, with an ideal spherical sensor and perfect tracking. The "
        "clearance is that of the flown path, and the known-map times are the suite's. Times are "
        "medians of the flights that arrived, and the last ratio is of those where both did."
    )
    chart = Chart("The suite", ("time on the known map (s)", "flight time (s)"), tuple(series))
    return Table("Against a recorded planner", columns, rows, note), chart


def _ratio(times: Sequence[float | None], bases: Sequence[float | None]) -> float | None:
    return percentile([a / b for a, b in zip(times, bases, strict=True) if a and b], 50)


class _IdealSphere:
    """The suite's sensor: level, and without noise or a least range."""

    def __init__(self) -> None:
        self._scans = itertools.count()

    def scan(self, world: BallWorld, position: Floats, rotation: Floats, rng: object) -> Floats:
        ways = ray_directions(_LIDAR, next(self._scans))
        seen = (ranges := world.cast(position, ways)) < _LIDAR.reach
        return ways[seen] * ranges[seen, None]


def _fly(world: BallWorld, query: Query, clearance: float) -> Outcome:
    """Follow each commitment exactly. The clock starts when the first takes over."""
    limits, start = Limits(speed=query.speed), query.start
    navigator = Navigator(world.centres.bounds, start, _PROFILE, clearance, limits, _LIDAR)
    link = NavigatorLink(navigator, _LIDAR, query.goal, np.empty((0, 3)))
    plant = Follower(world, start, _LIDAR, sensor=_IdealSphere())
    loop = ReplanningLoop(plant, link, _PERIOD, _DELAY, 10 * query.known + 20)
    within, flown, time = np.arange(0, _PERIOD + _STEP / 2, _STEP), [], None
    while time is None and (commitment := loop.cycle()):
        path = commitment.trajectory
        flown.append(path.sample(within))
        away = np.linalg.norm([flown[-1] - query.goal, path.sample(within, 1)], axis=2)
        if (there := (away < _THERE).all(axis=0)).any():
            time = plant.t + float(within[there.argmax()])
    outcome = TIMED_OUT if time is None else ARRIVED
    log = NavigationLog(
        start=query.start,
        goal=query.goal,
        yaw=0.0,
        lidar=_LIDAR,
        period=_PERIOD,
        delay=_DELAY,
        outcome=outcome,
        reason=outcome,
        commitments=(*loop.flown, *loop.waiting),
        seen=np.empty((0, 3)),
        seen_at=np.empty(0),
    )
    # A body touches a ball where one larger by the ball's radius touches its centre.
    settings = Settings(
        world=query.map,
        planner=PlannerSettings(profile=_PROFILE, clearance=clearance),
        limits=limits,
        vehicle=replace(Vehicle(), radius=_BODY + world.radius),
    )
    audit = audit_commitments(log, world.centres, settings)
    faulty = bool(audit.beyond_limits or audit.discontinuous)
    return Outcome(time, world.clearance(np.vstack(flown)), audit.failed, faulty)
