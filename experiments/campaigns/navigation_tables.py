"""A campaign's flights through unknown space, summed up."""

from typing import Any

from ..report.content.tables import Column, Table, percentile
from .statistics import Groups, values_of

# Heading, format, the rows' column, and its percentile.
_SPREADS = (
    ("time / known, median", ".2f", "time_over_known", 50),
    ("time / known, 95%", ".2f", "time_over_known", 95),
    ("distance / known, median", ".2f", "distance_over_known", 50),
    ("braking (s), median", ".2f", "time_braking", 50),
    ("least clearance of a commitment (m)", ".3f", "commitment_clearance", 0),
    ("cycle (ms), median", ".1f", "compute_ms_median", 50),
    ("cycle (ms), worst", ".1f", "compute_ms_worst", 100),
)


def navigation_table(groups: Groups, *, brief: bool = False) -> Table:
    """Tabulate arrival, safety and cost. If `brief`, it fits a terminal."""
    spreads = _SPREADS[:1] if brief else _SPREADS
    columns = [Column(""), Column("flights", ","), Column("arrived", ".1%")]
    columns += [Column("contacts", ","), Column("failed audits", ",")]
    columns += [Column(heading, form) for heading, form, _, _ in spreads]
    columns += [Column("late cycles", ".2%")] * (not brief)
    body = []
    for name, group in groups.items():
        if not (rows := [row for row in group if row["arrival"] is not None]):
            continue
        arrived = sum(row["arrival"] == "arrived" for row in rows)
        line: list[Any] = [name, len(rows), arrived / len(rows), sum(values_of(rows, "contact"))]
        line.append(sum(map(bool, values_of(rows, "commitments_failed"))))
        line += [percentile(values_of(rows, key), share) for _, _, key, share in spreads]
        cycles, late = (sum(values_of(rows, key)) for key in ("commitments", "late_cycles"))
        body.append(line + [late / cycles if cycles else None] * (not brief))
    note = (
        "Of the flights that began. A flight's audit fails if any commitment's does. The ratios to "
        "the known-map plan are of flights that arrived."
    )
    late = " A late cycle took longer to compute than the delay." * (not brief)
    return Table("Unknown space", columns, body, note + late)
