"""A campaign's rows summed up: failure rates, spreads and limit adherence."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from ...worlds.loading import GENERATORS
from ..measures.audit import LIMITS
from ..report.content.error_sources import SPLIT
from ..report.content.tables import Column, Table, interval, percentile
from .rows import ARRIVED, CRASHED, ENDS, ERROR, NO_PLAN, Row

Groups = dict[str, Sequence[Row]]
FAILURES: dict[str, Callable[[Row], bool]] = {
    "no plan": lambda row: row["outcome"] == NO_PLAN,
    "plan breaks a limit": lambda row: row["plan_legal"] is False,
    "crash": lambda row: row["outcome"] == CRASHED,
    "error": lambda row: row["outcome"] == ERROR,
    "any failure": lambda row: row["outcome"] != ARRIVED,
}
_IN_UNKNOWN_SPACE: dict[str, Callable[[Row], bool]] = {
    "blocked": lambda row: row["arrival"] == "blocked",
    "timed out": lambda row: row["arrival"] == "timed out",
    "failed audit": lambda row: bool(row["commitments_failed"]),
}
_OF_PLANS = ("no plan", "plan breaks a limit")
_DECIDE_A_PLAN = {
    *("world", "query", "scale", "up", "height", "terrain", "generator", *ENDS),
    *("mission", "planner", "limits", "vehicle", "keep_outs", "speed_zones"),
}
_SHARES = {"median": 50, "95%": 95, "worst": 100}
_MOST_GROUPS = 24
# Heading, format, the rows' column, and its scale.
_SOURCES = (
    ("true (mm)", ",.1f", "position_rmse", 1e3),
    ("control (mm)", ",.1f", "control_rmse", 1e3),
    ("estimation (mm)", ",.1f", "estimation_rmse", 1e3),
    ("of velocity (mm/s)", ",.1f", "estimation_velocity_rmse", 1e3),
    ("of attitude (°)", ".2f", "estimation_attitude_rmse", math.degrees(1)),
)


def values_of(rows: Sequence[Row], column: str) -> list[float]:
    """Return the values that a column has."""
    return [row[column] for row in rows if row[column] is not None]


def navigated(rows: Sequence[Row]) -> bool:
    """Tell whether the rows are of a campaign with flights through unknown space."""
    return "arrival" in rows[0]


def by_world(rows: Sequence[Row]) -> Groups:
    """Group the rows by their file, or their kind of generated world."""

    def name(row: Row) -> str:
        kind, colon, _ = row["world"].partition(":")
        return kind if colon and kind.lower() in GENERATORS else row["world"]

    return _grouped(rows, name)


def by_settings(rows: Sequence[Row], keys: Sequence[str]) -> Groups:
    """Group the rows by the combination of some swept settings."""
    return _grouped(rows, lambda row: ", ".join(f"{key} = {row[key]}" for key in keys))


def groups_of(rows: Sequence[Row], swept: Sequence[str]) -> Groups:
    """Return all rows, then those of each world, each swept value and, if few, each combination."""
    ways = [by_world(rows), *(by_settings(rows, [key]) for key in swept)]
    if len(combinations := by_settings(rows, swept)) <= _MOST_GROUPS:
        ways.append(combinations)
    return {"all flights": rows} | {k: x for way in ways if len(way) > 1 for k, x in way.items()}


def rates(rows: Sequence[Row]) -> dict[str, dict[str, Any]]:
    """Return each kind of failure's count, its share of the rows, and that share's interval."""
    # A plan that is flown in several winds, or by several controllers, is still one trial.
    keys = [key for key in rows[0] if key.partition(".")[0] in _DECIDE_A_PLAN]
    if navigated(rows):  # there, the sensor and the weather shape the plan
        keys.append("id")
    plans = {tuple(row[key] for key in keys): row for row in rows}.values()
    found = {}
    for name, failed in ((_IN_UNKNOWN_SPACE if navigated(rows) else {}) | FAILURES).items():
        count, trials = sum(map(failed, rows)), plans if name in _OF_PLANS else rows
        bounds = interval(sum(map(failed, trials)), len(trials))
        found[name] = {"count": count, "rate": count / len(rows), "interval": bounds}
    return found


def failure_table(groups: Groups, kinds: Sequence[str] = tuple(FAILURES)) -> Table:
    """Tabulate the rates of some kinds of failure."""

    def cell(count: int, rate: float, interval: tuple[float, float]) -> str:
        share, low, high = (f"{100 * x:.{2 if x < 0.01 and x else 1}f}" for x in (rate, *interval))
        return f"{count:,} = {share}% ({low}–{high})"

    body = []
    for name, rows in groups.items():
        found = rates(rows)
        body.append([name, len(rows), *(cell(**found[kind]) for kind in kinds)])
    columns = [Column(""), Column("flights", ","), *(Column(kind, "s") for kind in kinds)]
    note = (
        "Each cell has the count, the rate, and its exact 95% confidence interval. That takes each "
        "flight as an independent trial, or each distinct plan where planning fails."
    )
    return Table("Failures", columns, body, note)


def spread_table(groups: Groups, words: Sequence[str] = tuple(_SHARES)) -> Table:
    """Tabulate the planning time and the position RMSE, at the percentiles that `words` name."""
    columns, every = [Column("")], [row for rows in groups.values() for row in rows]
    body: list[list[Any]] = [[name] for name in groups]
    for key, label, scale in (
        ("planning_ms", "planning (ms)", 1),
        ("position_rmse", "RMSE (mm)", 1e3),
    ):
        if key == "planning_ms" and navigated(every) and not values_of(every, key):
            continue  # all was planned in flight
        columns += [Column(f"{label}, {word}", ",.1f") for word in words]
        for line, rows in zip(body, groups.values(), strict=True):
            values = [scale * x for x in values_of(rows, key)]
            line += [percentile(values, _SHARES[word]) for word in words]
    columns.append(Column("flight time (s), median", ".2f"))
    for line, rows in zip(body, groups.values(), strict=True):
        line.append(percentile(values_of(rows, "duration"), 50))
    note = "A crashed flight counts with its RMSE up to the crash."
    return Table("Planning, tracking and flight time", columns, body, note)


def source_table(groups: Groups) -> Table:
    """Tabulate control and estimation error. It has no rows if every flight saw its true state."""
    body, estimated = [], False
    for name, rows in groups.items():
        if split := [row for row in rows if row["estimation_rmse"] is not None]:
            medians = (percentile([k * x[key] for x in split], 50) for _, _, key, k in _SOURCES)
            body.append([name, len(split), *medians])
            estimated |= any(x[key] for x in split for _, _, key, _ in _SOURCES[2:])
    columns = [Column(""), Column("flights", ","), *(Column(*x[:2]) for x in _SOURCES)]
    note = f"Median RMSE of the flights that logged their estimate. {SPLIT}"
    return Table("Where the error comes from", columns, body if estimated else [], note)


def limit_table(rows: Sequence[Row]) -> Table:
    """Tabulate how often each limit was passed, and its worst planned and flown value."""
    body = []
    for name, (quantity, upper) in LIMITS.items():
        if not (flown := [row for row in rows if row[f"{name}_flown"] is not None]):
            continue
        held = [row for row in flown if row[f"{name}_asked"] is not None]
        line: list[Any] = [f"{quantity.label}, {'max' if upper else 'min'} ({quantity.shown_unit})"]
        for motion, among in (("planned", held), ("flown", flown)):
            line.append(sum(row[f"{name}_{motion}_beyond"] > 0 for row in among) if among else None)
            line += _worst(among, name, motion)
        body.append([*line, max(values_of(flown, f"{name}_flown_beyond"))])
    columns = [
        *(Column("limit"), Column("plans beyond", ","), Column("worst plan", ".3f")),
        *(
            Column("plan's limit", ".4g"),
            Column("flights beyond", ","),
            Column("worst flight", ".3f"),
        ),
        *(Column("its limit", ".4g"), Column("longest beyond (s)", ".3f")),
    ]
    note = (
        "The worst is the nearest to its own limit, or the furthest past it. A limit passed only "
        "in flight is no failure. Flown motor thrust is held against the true vehicle's range."
    )
    return Table("Limits", columns, body, note)


def _worst(rows: Sequence[Row], name: str, motion: str) -> list[float | None]:
    (quantity, upper), peak, asked = LIMITS[name], f"{name}_{motion}", f"{name}_asked"
    if not rows:
        return [None, None]
    row = (max if upper else min)(rows, key=lambda row: row[peak] - (row[asked] or 0.0))
    return [row[key] and quantity.shown_scale * row[key] for key in (peak, asked)]


def _grouped(rows: Sequence[Row], name: Callable[[Row], str]) -> Groups:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(name(row), []).append(row)
    return dict(groups)
