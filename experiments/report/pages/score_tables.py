"""The main numbers of runs and the sources of their errors, as rows of the page."""

from collections.abc import Sequence

from ...measures.metrics import Error
from ..content import words
from ..content.error_sources import source_errors
from ..content.record import Record
from ..content.side_by_side import error_texts, starred
from ..content.words import Said

Rows = dict[str, list[Said]]


def score_rows(records: Sequence[Record]) -> Rows:
    """Return the main numbers by name, with one value for each run."""
    flights = [run.metrics.flight for run in records]
    rows: Rows = {}
    for name, unit, errors in (
        ("Position", "m", [x and x.position_error for x in flights]),
        ("Tilt", "rad", [x and x.tilt_error_with_drag for x in flights]),
    ):
        rows[f"{name} RMSE"], rows[f"{name} error, max"] = _errors(records, errors, unit)
    rivals = on_one_route(records)
    # A flight's clearance is no rival to that of a plan that was not flown.
    alike = [ok and bool(x) == any(flights) for ok, x in zip(rivals, flights, strict=True)]
    cells, clearances = zip(*map(_clearance, records), strict=True)
    rows["Least clearance"] = starred(cells, clearances, alike, highest=True)
    times = [None if run.metrics.navigation else run.metrics.plan.duration for run in records]
    cells = [Said("" if time is None else f"{time:.2f} s") for time in times]
    rows["Planned flight time"] = starred(cells, times, rivals)
    # No star, as one reading of a clock differs between equal runs.
    spent = [run.metrics.plan.total_ms for run in records]
    rows["Planning time"] = [Said(f"{ms:.1f} ms" if ms else "") for ms in spent]
    return {name: cells for name, cells in rows.items() if any(cell.text for cell in cells)}


def source_rows(records: Sequence[Record]) -> Rows:
    """Return the parts of the error by name, with an RMSE and a maximum for each run."""
    found = [source_errors(run.metrics.flight) for run in records]
    rows: Rows = {}
    for name, unit in dict.fromkeys(key for each in found for key in each):
        rmse, most = _errors(records, [each.get((name, unit)) for each in found], unit)
        rows[name] = [cell for pair in zip(rmse, most, strict=True) for cell in pair]
    return rows


def on_one_route(records: Sequence[Record]) -> list[bool]:
    """Tell which runs' times and clearances can be ranked: the good ones, if their task is one."""
    tasks = [_task(run) for run in records if run.metrics.ok]
    return [run.metrics.ok and all(task == tasks[0] for task in tasks) for run in records]


def _task(run: Record) -> tuple[object, ...]:
    mission = run.settings.mission
    ends = mission.start, mission.goal
    if run.settings.trajectory is not None:
        ends = tuple(map(tuple, run.planned.position[[0, -1]].round(2)))
    return run.scene.name, run.scene.points, ends, mission.via, mission.laps


def _errors(
    records: Sequence[Record], errors: Sequence[Error | None], unit: str
) -> tuple[list[Said], list[Said]]:
    """Return each run's RMSE, and each one's maximum, all in one unit."""
    values = [x and x.rmse for x in errors] + [x and x.max for x in errors]
    cells, count = [*map(Said, error_texts(values, unit))], len(records)
    rivals = [run.metrics.ok for run in records]  # a crash cuts the errors short
    return (
        starred(cells[:count], values[:count], rivals),
        starred(cells[count:], values[count:], rivals),
    )


def _clearance(run: Record) -> tuple[Said, float | None]:
    limit = next(limit for limit in run.metrics.limits if limit.name == "clearance")
    peak = limit.flown or limit.planned
    text, tone = words.peak_cells(limit, peak)[0]
    if not run.scene.points:
        return Said("no obstacles", tone), None
    return Said(f"{text} m", tone), peak.value
