"""A campaign's flights through unknown space, summed up."""

from ..report.content.tables import Column, Table, percentile
from .statistics import Groups, values_of

# Heading, format, the rows' column, and its percentile.
_COSTS = (
    ("time / known, 95%", ".2f", "time_over_known", 95),
    ("distance / known", ".2f", "distance_over_known", 50),
    ("braking (s)", ".2f", "time_braking", 50),
    ("clearance (m), least", ".3f", "commitment_clearance", 0),
    ("cycle (ms)", ".1f", "compute_ms_median", 50),
    ("cycle (ms), worst", ".1f", "compute_ms_worst", 100),
)


def arrival_table(groups: Groups) -> Table:
    """Tabulate how the flights ended, and how long they took."""
    counts = ("blocked", "timed out", "contacts", "failed audits")
    columns = [Column(""), Column("flights", ","), Column("arrived", ".1%")]
    columns += [*(Column(heading, ",") for heading in counts), Column("time / known", ".2f")]
    body = []
    for name, rows in _begun(groups).items():
        ends = [row["arrival"] for row in rows]
        arrived, *stopped = map(ends.count, ("arrived", "blocked", "timed out"))
        faults = (sum(map(bool, values_of(rows, key))) for key in ("contact", "commitments_failed"))
        ratio = percentile(values_of(rows, "time_over_known"), 50)
        body.append([name, len(rows), arrived / len(rows), *stopped, *faults, ratio])
    note = (
        "Of the flights that began. A flight's audit fails if any commitment's does. The time over "
        "the known-map plan's is the median of the flights that arrived."
    )
    return Table("Unknown space", columns, body, note)


def cost_table(groups: Groups) -> Table:
    """Tabulate detours, braking, the commitments' clearance and compute time."""
    columns = [Column(""), *(Column(heading, form) for heading, form, _, _ in _COSTS)]
    body = []
    for name, rows in _begun(groups).items():
        spreads = (percentile(values_of(rows, key), share) for _, _, key, share in _COSTS)
        keys = "commitments", "late_cycles", "missed_cycles"
        made, late, missed = (sum(values_of(rows, key)) for key in keys)
        cycles = made + missed
        body.append([name, *spreads, *(n / cycles if cycles else None for n in (late, missed))])
    note = (
        "Medians over the flights, unless the heading says otherwise. The clearance is that of "
        "whole commitments. A late cycle took longer to compute than the delay, and a missed one "
        "lost its turn."
    )
    columns += [Column("late cycles", ".2%"), Column("missed", ".2%")]
    return Table("The cost of not knowing", columns, body, note)


def _begun(groups: Groups) -> Groups:
    begun = {name: [row for row in rows if row.get("arrival")] for name, rows in groups.items()}
    return {name: rows for name, rows in begun.items() if rows}
