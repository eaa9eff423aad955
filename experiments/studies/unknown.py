"""Study 9: flight through unknown space, against the speed limit, the sensor and the density."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...core import Limits, StitcherError
from ...core.limits import CLEARANCE
from ...core.progress import progress
from ...planner import Navigator
from ...sim.logs.navigation_log import ARRIVED
from ..benchmarks.suites import Ends
from ..measures.navigation import NavigationMetrics
from ..report.content.tables import Column, Table, percentile
from ..report.figures.descriptions import COLOURS, Chart, ChartFigure, Series, Style
from ..runs.run import navigated_run
from ..settings.generator import GeneratorSettings
from ..settings.groups import make_planner
from ..settings.mission import MissionSettings
from .arenas import Arena, Findings, Scope
from .peer_flights import beside_peer, peer_suite

TITLE = "Flight through unknown space"
_PROFILE, _CONDITIONS = "flight", "field"
_ROOM = 1.0  # m about the ends of a crossing
_QUICK_FOREST = 14.0, 10.0, 4.0


class _Case(NamedTuple):
    speed: float = 10.0
    sensor: str = "mid360"
    density: float = 0.08


class _Flight(NamedTuple):
    metrics: NavigationMetrics
    contact: bool


_BASE = _Case()
# Each field's name in words, and its values. The quick size takes the first and the base case's.
_SWEEPS: dict[str, tuple[str, tuple[Any, ...]]] = {
    "speed": ("speed limit (m/s)", (5.0, 10.0, 14.0, 18.0)),
    "sensor": ("sensor", ("sphere", "mid360", "spin32", "camera")),
    "density": ("trees a m²", (0.04, 0.08, 0.16)),
}
_COLUMNS = [
    *(Column("varied"), Column("value"), Column("flights", "d"), Column("arrived", "d")),
    *(Column("contacts", "d"), Column("unsafe commitments", "d")),
    *(Column("least clearance (m)", ".3f"), Column("flight (s)", ".2f")),
    *(Column("time / known", ".2f"), Column("braking", ".1%"), Column("top speed (m/s)", ".1f")),
]


def study(scope: Scope) -> Findings:
    """Fly the same queries in a base case, and with one thing changed at a time."""
    (arena,), tables, charts = scope.arenas, [], []
    suite = arena.suite and peer_suite(arena.suite, arena.base.world if scope.own else None)
    if suite:  # first, as a query that does not fit its map is an error
        table, chart = beside_peer(suite, arena.world, quick=scope.quick)
        tables, charts = [table], [chart]
    sweeps = {
        field: [
            _BASE._replace(**{field: value})
            for value in values
            if not scope.quick or value in (values[0], getattr(_BASE, field))
        ]
        for field, (_, values) in _SWEEPS.items()
        if field != "density" or not scope.own
    }
    cases = dict.fromkeys(case for sweep in sweeps.values() for case in sweep)
    # The spinning sensor is blind within the usual clearance, so it can keep no less.
    clearance = max(arena.base.planner.clearance or 0.0, CLEARANCE)
    base = arena.settings(_PROFILE, clearance=clearance)
    if scope.own:
        arenas = {_BASE.density: Arena(base, None if suite else arena.suite, quick=scope.quick)}
        queries = _roomy_queries(arenas[_BASE.density], 1 if scope.quick else 12, clearance)
    else:
        size, arenas = _QUICK_FOREST if scope.quick else None, {}
        for case in sweeps["density"]:
            forest = replace(base, generator=GeneratorSettings(size=size, density=case.density))
            arenas[case.density] = Arena(forest, None, quick=scope.quick)
        queries = _crossings([*arenas.values()], 1 if scope.quick else 12, base.seed)
    flights: dict[_Case, list[_Flight]] = {}
    with progress("Flying", len(cases)) as advance:
        for case in cases:
            flights[case] = _fly(arenas[case.density], case, queries)
            advance(1)
    rows = [
        [_SWEEPS[field][0], _value(x, field), *_summary(flights[x]), _top_speed(x, clearance)]
        for field, sweep in sweeps.items()
        for x in sweep
    ]
    trees = f", {_BASE.density:g} trees a m²" * (not scope.own)
    note = (
        f"Simulated, in {_CONDITIONS} conditions with the {_PROFILE} profile and {clearance:g} m "
        f"of clearance. The base case is {_BASE.speed:g} m/s, {_BASE.sensor}{trees}. The least "
        "clearance is that of whole commitments in the true world. Times are medians of the "
        "flights that arrived, and braking is a share of all the time flown. The top speed is the "
        "most that the navigator allows itself."
    )
    if not suite:
        note += " For SUPER's recorded results beside ours, give an unknown-space --suite FILE."
    radius, drawn = base.vehicle.radius, []
    for field, sweep in sweeps.items():
        drawn += _charts(field, {case: flights[case] for case in sweep}, radius)
    figure = ChartFigure("unknown", f"{TITLE}, simulated", (*drawn, *charts))
    return [Table(TITLE, _COLUMNS, rows, note), *tables], figure


def _crossings(forests: Sequence[Arena], count: int, seed: int) -> list[Ends]:
    """Draw ends at two opposite edges, clear of the trees of every forest."""
    rng, (low, high) = np.random.default_rng([abs(seed), seed < 0]), forests[0].world.bounds
    first, last = (low[0] + 2, low[1] + 2, 1.5), (low[0] + 2, high[1] - 2, 2.5)
    pairs = rng.uniform(first, last, (1000, 2, 3)).round(3)
    pairs[:, 1, 0] = high[0] - 2
    room = np.min([x.world.distance(pairs.reshape(-1, 3)) for x in forests], axis=0)
    clear = pairs[room.reshape(-1, 2).min(axis=1) > _ROOM]
    return [(tuple(start), tuple(goal)) for start, goal in clear[:count].tolist()]


def _roomy_queries(arena: Arena, count: int, clearance: float) -> Sequence[Ends]:
    """Return the arena's queries, but for those of a suite that were drawn with less clearance."""
    if arena.suite is None:
        return arena.queries(count)
    world, found = arena.world, []
    for ends in arena.suite.queries:
        faces = np.min([ends - world.bounds[0], world.bounds[1] - ends])
        if min(faces, world.distance(ends).min()) >= clearance:
            found.append(ends)
    if not found:
        raise StitcherError(f"no query's ends are {clearance:g} m clear; leave the suite out")
    return found[:count]


def _fly(arena: Arena, case: _Case, queries: Sequence[Ends]) -> list[_Flight]:
    known = replace(arena.base, limits=Limits(speed=case.speed), conditions=_CONDITIONS)
    planner, flights = make_planner(known, arena.world), []
    for n, (start, goal) in enumerate(queries):
        mission, seed = MissionSettings(start=start, goal=goal), known.seed + n
        settings = replace(known, unknown=True, lidar=case.sensor, mission=mission, seed=seed)
        metrics = navigated_run(settings, planner).metrics
        assert metrics.navigation and metrics.flight
        crash = metrics.flight.crash
        flights.append(_Flight(metrics.navigation, bool(crash and crash.cause == "contact")))
    return flights


def _top_speed(case: _Case, clearance: float) -> float:
    bounds, limits = 4 * clearance * np.array([[-1] * 3, [1] * 3]), Limits(speed=case.speed)
    return Navigator(bounds, (0, 0, 0), _PROFILE, clearance, limits, case.sensor).speed


def _summary(flights: Sequence[_Flight]) -> list[Any]:
    every = [x.metrics for x in flights]
    arrived, flown = [x for x in every if x.outcome == ARRIVED], sum(x.flight_time for x in every)
    clearances = [x.commitments.least_clearance for x in every]
    return [
        *(len(every), len(arrived), sum(x.contact for x in flights)),
        sum(x.commitments.failed for x in every),
        min((x for x in clearances if x is not None), default=None),
        percentile([x.flight_time for x in arrived], 50),
        percentile([x.time_over_known for x in arrived if x.time_over_known], 50),
        sum(x.time_braking for x in every) / flown if flown else None,
    ]


def _value(case: _Case, field: str) -> str:
    return value if isinstance(value := getattr(case, field), str) else f"{value:g}"


def _charts(field: str, cases: dict[_Case, list[_Flight]], radius: float) -> list[Chart]:
    """Return the median times of the flights that arrived, and each flight's least clearance."""
    groups = [[x.metrics for x in flights] for flights in cases.values()]
    arrived = [[x for x in group if x.outcome == ARRIVED] for group in groups]
    known = [percentile([x.known_time for x in g if x.known_time], 50) for g in arrived]
    flown = [percentile([x.flight_time for x in g], 50) for g in arrived]
    bars = tuple(
        Series(label, Style(colour), range(len(cases)), np.array(times, float), "bars")
        for label, colour, times in (
            ("known-map plan", COLOURS[1], known),
            ("unknown space", COLOURS[0], flown),
        )
    )
    places = [n for n, group in enumerate(groups) for _ in group]
    least = np.array([x.commitments.least_clearance for group in groups for x in group], float)
    points = (Series("one flight", Style(COLOURS[0]), places, least, "points"),)
    axis, names = _SWEEPS[field][0], tuple(_value(case, field) for case in cases)
    safety = "Commitments, and the body's radius"
    return [
        Chart("Flights that arrived", (axis, "median time (s)"), bars, names),
        Chart(safety, (axis, "least clearance (m)"), points, names, levels=(radius,)),
    ]
