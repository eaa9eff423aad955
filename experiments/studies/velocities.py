"""Study 1: which directions a dense search picks, and what few speeds cost against it."""

import math
from collections import Counter

import numpy as np

from ...core import StitcherError
from ...core.arrays import Floats
from ...core.progress import progress
from ...planner import SearchResult
from ...planner.stitching.graph import frame_at
from ..report.content.plain_text import counted
from ..report.content.tables import Column, Table
from ..report.figures.descriptions import COLOURS, INK, Chart, ChartFigure, Series, Style
from .arenas import Findings, Scope, Timed, through

TITLE = "Velocity directions and speeds"
_SPEEDS = (2, 4, 5, 10)  # besides rest
# The paper's shares by angle; its zenith of 90° is an elevation of 0.
_PAPER = {
    "azimuth": {-50: 0.04, -20: 0.04, -10: 0.17, 0: 0.42, 10: 0.29, 20: 0.04},
    "elevation": {-10: 0.08, 0: 0.79, 10: 0.13},
}
_PAPER_SPEEDS = {5: ("at most 8%", "10,000"), 11: ("nearly 0", "1,000")}
_BINS = {"≤ −30°": -30, "−20°": -20, "−10°": -10, "0°": 0, "10°": 10, "20°": 20, "≥ 30°": 30}


def study(scope: Scope) -> Findings:
    """Search 10 speeds in 19 × 19 directions, and then few speeds in the usual three."""
    angles = tuple(np.radians(np.arange(-90, 91, 30 if scope.quick else 10)))
    cases = [(x, way) for x in scope.arenas for way in x.routes((4, 6, 8), 1 if scope.quick else 4)]
    dense: list[Timed] = []
    sparse: dict[int, list[Timed | None]] = {speeds: [] for speeds in _SPEEDS}
    with progress("Searching densely", len(cases)) as advance:
        for arena, waypoints in cases:
            wide = arena.planner(speeds=10, azimuths=angles, elevations=angles, recovery=False)
            few = {speeds: arena.planner(speeds=speeds, recovery=False) for speeds in _SPEEDS}
            through(few[4], waypoints)  # loads the kernels
            if best := through(wide, waypoints):
                dense.append(best)
                for speeds, planner in few.items():
                    sparse[speeds].append(through(planner, waypoints))
            advance(1)
    if not dense:
        raise StitcherError("the dense search connects none of the graphs; try another seed")
    shares = _shares([x.result for x in dense])
    width = 10 * len(angles) ** 2 + 1
    tables = _direction_table(shares, len(dense)), _speed_table(dense, sparse, width)
    charts = [_direction_chart(name, shares[name]) for name in _PAPER]
    charts += [_excess_chart(tables[1]), _profile_chart(dense, sparse)]
    return tables, ChartFigure("velocities", TITLE, tuple(charts))


def _binned(counts: dict[int, float]) -> list[float]:
    total = sum(counts.values()) or 1
    return [
        sum(n for angle, n in counts.items() if np.clip(angle, -30, 30) == middle) / total
        for middle in _BINS.values()
    ]


def _shares(results: list[SearchResult]) -> dict[str, list[float]]:
    counts: dict[str, Counter[int]] = {name: Counter() for name in _PAPER}
    for result in results:
        for layer, velocity in enumerate(result.trajectory.coefficients[1:, :, 1], 1):
            ahead, inward, normal = np.array(frame_at(result.waypoints, layer)) @ velocity
            if (flat := math.hypot(ahead, inward)) + abs(normal) > 1e-6:
                angles = math.atan2(inward, ahead), math.atan2(normal, flat)
                for found, angle in zip(counts.values(), angles, strict=True):
                    found[10 * round(math.degrees(angle) / 10)] += 1
    return {name: _binned(dict(found)) for name, found in counts.items()}


def _direction_table(shares: dict[str, list[float]], searches: int) -> Table:
    rows = []
    for name, ours in shares.items():
        rows += [[name, "ours", *ours], [name, "paper", *_binned(_PAPER[name])]]
    columns = [Column("angle"), Column("source"), *(Column(name, ".0%") for name in _BINS)]
    note = (
        f"Shares of the waypoints on {counted(searches, 'path')} (paper: 6). Angles are from the "
        "bisector; the azimuth is positive into the turn, and the elevation is out of its plane."
    )
    return Table("Directions that the dense search picks", columns, rows, note)


def _speed_table(dense: list[Timed], sparse: dict[int, list[Timed | None]], width: int) -> Table:
    rows = []
    for speeds, found in sparse.items():
        pairs = [(x, best) for x, best in zip(found, dense, strict=True) if x]
        ratios = np.array([_against(*pair) for pair in pairs] or [[np.nan] * 3])
        time, cost, speed_up = ratios.T
        measured = time.mean(), time.max(), cost.mean(), np.median(speed_up)
        rows.append(
            [speeds + 1, len(pairs), *measured, *_PAPER_SPEEDS.get(speeds + 1, (None,) * 2)]
        )
    columns = [
        *(Column("speeds", "d"), Column("solved", "d"), Column("extra flight time", "z.1%")),
        *(Column("worst", "z.1%"), Column("extra cost", "z.1%"), Column("speed-up", ",.0f")),
        *(Column("paper: extra time", "s"), Column("paper: speed-up", "s")),
    ]
    note = (
        f"Against {width:,} velocities a waypoint, whose search takes a median "
        f"{np.median([x.ms for x in dense]) / 1e3:.2g} s. Speeds count rest. Extras are means, and "
        "the speed-up is the median for stages 2 and 3."
    )
    return Table("Few speeds in three directions", columns, rows, note)


def _against(few: Timed, dense: Timed) -> tuple[float, float, float]:
    a, b = few.result, dense.result
    return a.trajectory.duration / b.trajectory.duration - 1, a.cost / b.cost - 1, dense.ms / few.ms


def _direction_chart(name: str, ours: list[float]) -> Chart:
    series = (
        Series(label, Style(colour), range(len(_BINS)), 100 * np.array(shares), "bars")
        for label, colour, shares in (
            ("ours", COLOURS[0], ours),
            ("paper", COLOURS[10], _binned(_PAPER[name])),
        )
    )
    return Chart(f"{name.capitalize()}s picked", (name, "waypoints (%)"), (*series,), (*_BINS,))


def _excess_chart(table: Table) -> Chart:
    speeds, _, mean, worst = np.array([row[:4] for row in table.rows], float).T
    series = (
        Series("mean", Style(COLOURS[0]), speeds, 100 * mean, "dotted line"),
        Series("worst", Style(COLOURS[0], dashed=True), speeds, 100 * worst, "dotted line"),
    )
    return Chart("Against the dense search", ("speeds sampled", "extra flight time (%)"), series)


def _profile_chart(dense: list[Timed], sparse: dict[int, list[Timed | None]]) -> Chart:
    def speed(timed: Timed) -> tuple[Floats, Floats]:
        t = np.linspace(0.0, timed.result.trajectory.duration, 300)
        return t, np.linalg.norm(timed.result.trajectory.sample(t, 1), axis=1)

    longest = max(range(len(dense)), key=lambda n: dense[n].result.trajectory.duration)
    series = [Series("dense", INK, *speed(dense[longest]))]
    for speeds, colour in ((4, COLOURS[1]), (10, COLOURS[2])):
        if found := sparse[speeds][longest]:
            series.append(Series(f"{speeds + 1} speeds", Style(colour), *speed(found)))
    return Chart("The longest flight", ("time (s)", "speed (m/s)"), tuple(series))
