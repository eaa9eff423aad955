"""The numbers of flights through unknown space, as rows of the page."""

from collections.abc import Sequence

from ...measures.commitments import FAULTS
from ...measures.metrics import PART_FAILED
from ..content.record import Record
from ..content.side_by_side import starred
from ..content.words import Said
from .score_tables import on_one_route

NOTE = (
    "A ratio is to the known-map plan, made with the whole world. Compute times are real, but a "
    "slow cycle misses its turn only with --late measured. The vehicle then flies on along its "
    "last commitment. The audit checks all of each commitment, flown or not, against "
    "the true world."
)


def navigation_rows(records: Sequence[Record]) -> dict[str, list[Said]]:
    """Return the numbers by name, with one value for each run."""
    columns = [_column(run) for run in records]
    names = dict.fromkeys(name for column in columns for name in column)
    rows = {name: [column.get(name, Said("")) for column in columns] for name in names}
    found = [run.metrics.navigation for run in records]
    for name, key in (("Flight time", "flight_time"), ("Distance", "distance")):
        if name in rows:
            values = [x and getattr(x, key) for x in found]
            rows[name] = starred(rows[name], values, on_one_route(records))
    return {name: cells for name, cells in rows.items() if any(cell.text for cell in cells)}


def _column(run: Record) -> dict[str, Said]:
    if (found := run.metrics.navigation) is None:
        return {}
    audit, spent, least = found.commitments, found.compute_ms, found.commitments.least_clearance

    cycles = audit.count + found.missed_cycles

    def beside(flown: str, ratio: float | None) -> Said:
        return Said(flown if ratio is None else f"{flown} ({ratio:.2f} ×)")

    def known(value: float | None, form: str) -> Said:
        return Said("no plan" if value is None else form.format(value))

    def failures(count: int) -> Said:
        return Said(f"{count:,}" if count else "", "bad")

    ending = run.ending if run.metrics.outcome == PART_FAILED else found.outcome
    return {
        "Ending": Said(ending, "good" if found.outcome == "arrived" else "bad"),
        "Flight time": beside(f"{found.flight_time:.2f} s", found.time_over_known),
        "Known-map plan's time": known(found.known_time, "{:.2f} s"),
        "Distance": beside(f"{found.distance:.1f} m", found.distance_over_known),
        "Known-map plan's distance": known(found.known_distance, "{:.1f} m"),
        "Time braking": Said(f"{found.time_braking:.2f} s"),
        "Compute time, median": Said(f"{spent.median:.1f} ms" if spent else ""),
        "Compute time, 99%": Said(f"{spent.p99:.1f} ms" if spent else ""),
        "Compute time, worst": Said(f"{spent.worst:.1f} ms" if spent else ""),
        "Cycles later than the delay": Said(
            f"{found.late_cycles:,} of {cycles:,}", "warn" if found.late_cycles else ""
        ),
        "Cycles that missed their turn": Said(
            f"{found.missed_cycles:,} of {cycles:,}" if run.settings.navigation.late else ""
        ),
        "Least true clearance of any commitment": Said(
            "" if least is None else f"{least:.3f} m", "bad" if audit.touching else ""
        ),
        "Commitments passing audit": Said(
            f"{audit.count - audit.failed:,} of {audit.count:,}", "bad" if audit.failed else "good"
        ),
        **{f"Failed by {words}": failures(getattr(audit, key)) for key, words in FAULTS.items()},
    }
