"""The page that sums up a campaign."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..report.content.plain_text import counted, printable
from ..report.content.thinning import even_rows
from ..report.figures.descriptions import COLOURS, Chart, ChartFigure, Series, Style
from ..report.pages.templates import data_url, render
from ..report.plots.files import picture
from . import statistics
from .navigation_tables import arrival_table, cost_table
from .rows import ARRIVED, Row
from .statistics import Groups

_MOST_FAILURES, _MOST_WORST = 30, 5
_SPREADS = (
    ("planning_ms", "Planning time", "ms", 1.0),
    ("duration", "Flight time", "s", 1.0),
    ("position_rmse", "Position RMSE", "mm", 1e3),
    ("position_max", "Largest position error", "mm", 1e3),
    ("tilt_rmse", "Tilt RMSE", "°", 180 / np.pi),
    ("clearance_flown", "Least clearance in flight", "m", 1.0),
    ("time_over_known", "Flight time over the known-map plan's", "ratio", 1.0),
    ("commitment_clearance", "Least clearance of a commitment", "m", 1.0),
    ("compute_ms_p99", "Compute time of a cycle, 99%", "ms", 1.0),
)


def summary_page(name: str, rows: Sequence[Row], swept: Sequence[str]) -> str:
    """Return the HTML that sums up the rows of the campaign `name`."""
    groups = statistics.groups_of(rows, swept)
    failed = [row for row in rows if row["outcome"] != ARRIVED]
    arrived = [row for row in rows if row["outcome"] == ARRIVED]
    near = [row for row in arrived if row["clearance_flown"] is not None]
    worst = {
        "Failed": _of_each_kind(failed),
        "Largest position RMSE": sorted(arrived, key=lambda x: -x["position_rmse"])[:_MOST_WORST],
        "Least clearance": sorted(near, key=lambda x: x["clearance_flown"])[:_MOST_WORST],
    }
    if slow := [row for row in arrived if row.get("time_over_known") is not None]:
        slow.sort(key=lambda row: -row["time_over_known"])
        worst["Slowest beside the known-map plan"] = slow[:_MOST_WORST]
    return render(
        "campaign.html",
        title=printable(f"{counted(len(rows), 'simulated flight')} of {name}"),
        failed=len(failed),
        total=len(rows),
        failures=statistics.failure_table(groups),
        navigation=[table for table in (arrival_table(groups), cost_table(groups)) if table.rows],
        spreads=statistics.spread_table(groups),
        sources=statistics.source_table(groups),
        limits=statistics.limit_table(rows),
        figures=[data_url(picture(x, "png"), "image/png") for x in _figures(rows, swept)],
        worst={key: [_entry(row, swept) for row in some] for key, some in worst.items() if some},
        unlisted=len(failed) - len(worst["Failed"]),
    )


def _of_each_kind(failed: Sequence[Row]) -> list[Row]:
    """Take failures of each outcome in turn, so that a common one hides no rare one."""
    kinds = [
        [x for x in failed if x["outcome"] == kind] for kind in {x["outcome"]: 0 for x in failed}
    ]
    turns = itertools.chain.from_iterable(itertools.zip_longest(*kinds))
    return sorted([*filter(None, turns)][:_MOST_FAILURES], key=lambda row: row["outcome"])


def _entry(row: Row, swept: Sequence[str]) -> dict[str, Any]:
    place = ", ".join(f"{key} {row[key]}" for key in ("query", "seed", *swept))
    facts = [row["cause"]] * bool(row["cause"])
    if row["position_rmse"] is not None:
        facts.append(f"Position RMSE {1e3 * row['position_rmse']:.1f} mm.")
    if row["clearance_flown"] is not None:
        facts.append(f"Least clearance {row['clearance_flown']:.3f} m.")
    if row.get("time_over_known") is not None:
        facts.append(f"{row['time_over_known']:.2f} times the known-map plan's time.")
    return {
        "name": printable(f"Flight {row['flight']}: {row['world']}, {place}."),
        "facts": printable(" ".join(facts)),
        "command": row["command"] and f"{row['command']} --out runs/flight-{row['flight']}",
    }


def _figures(rows: Sequence[Row], swept: Sequence[str]) -> list[ChartFigure]:
    ways = {
        "By world": statistics.by_world(rows),
        "By settings": statistics.by_settings(rows, swept),
    }
    if len(ways["By settings"]) > len(COLOURS):
        ways |= {f"By {key}": statistics.by_settings(rows, [key]) for key in swept}
    ways = {title: groups for title, groups in ways.items() if 1 < len(groups) <= len(COLOURS)}
    spreads = [x for x in _SPREADS if any(row.get(x[0]) is not None for row in rows)]
    return [
        ChartFigure("spreads", title, tuple(_spread(groups, *what) for what in spreads))
        for title, groups in (ways or {"All flights": {"all flights": rows}}).items()
        if spreads
    ]


def _spread(groups: Groups, column: str, title: str, unit: str, scale: float) -> Chart:
    series = []
    for (name, rows), colour in zip(groups.items(), COLOURS, strict=False):
        if len(values := scale * np.sort(statistics.values_of(rows, column))):
            kept = even_rows(len(values))
            x, y = values[[0, *kept]], 100 * np.append(0, kept + 1) / len(values)
            label = printable(name if len(name) <= 110 else f"…{name[-109:]}")
            series.append(Series(label, Style(colour), x, y, "steps"))
    return Chart(
        title,
        (f"{title[0].lower()}{title[1:]} ({unit})", "flights at or below (%)"),
        tuple(series),
        log="x",
    )
