"""A run as tables."""

import math
from pathlib import Path

from rich.table import Table
from rich.text import Text

from ...experiments import Run
from ...experiments.measures.metrics import FlightMetrics
from ...experiments.report.content import words
from ...experiments.report.content.error_sources import SPLIT, is_estimated, source_errors
from ...experiments.report.content.plain_text import printable
from ...experiments.runs.file_names import PAGE
from .audit_report import jump_table, limit_table, peak_table
from .tables import facts, numbers, render, styled
from .terminal import DONE, FAILED, Reply


def report(run: Run, files: tuple[Path, ...]) -> Reply:
    """Describe a run and the files saved from it."""
    metrics, given = run.metrics, run.settings.trajectory is not None
    tables = [facts()]
    for row in words.facts(run, run.world.name, len(run.world.points)).items():
        tables[0].add_row(*row)
    if metrics.flight:
        tables.append(_tracking(metrics.flight, windy=bool(run.log and run.log.wind.any())))
    if is_estimated(metrics.flight):
        tables.append(_sources(metrics.flight))
    tables.append(peak_table(metrics, flown=False) if given else limit_table(run))
    if metrics.jumps and (given or any(jump.broken for jump in metrics.jumps)):
        tables.append(jump_table(metrics.jumps))
    if given and metrics.flight:
        tables.append(peak_table(metrics, flown=True))
    lines = [styled(line, "bold") for line in words.verdict(run)]
    if files:
        names = ", ".join(file.name for file in files)
        lines.append(Text(f"Saved in {printable(files[0].parent)}: {names}"))
        lines.append(Text(f"Report: {printable(files[0].with_name(PAGE).absolute())}"))
    document = metrics.to_json()
    document.update(settings=run.settings.to_json(), files=[str(file) for file in files])
    return Reply(DONE if metrics.ok else FAILED, document, render(tables, lines))


def _tracking(flight: FlightMetrics, *, windy: bool) -> Table:
    table = numbers("Tracking error", "RMSE", "max")
    position = flight.position_error
    table.add_row("position (m)", f"{position.rmse:.4f}", f"{position.max:.4f}")
    for word, tilt in (
        ("with", flight.tilt_error_with_drag),
        ("without", flight.tilt_error_without_drag),
    ):
        table.add_row(
            f"tilt from the plan's attitude {word} drag (°)",
            *(f"{math.degrees(angle):.2f}" for angle in (tilt.rmse, tilt.max)),
        )
    if windy:
        table.caption = words.WINDY
    return table


def _sources(flight: FlightMetrics | None) -> Table:
    table = numbers("Where the error comes from", "RMSE", "max")
    for (name, unit), error in source_errors(flight).items():
        sizes = error.rmse, error.max
        if unit == "rad":
            table.add_row(f"{name} (°)", *(f"{math.degrees(size):.2f}" for size in sizes))
        else:
            table.add_row(f"{name} ({unit})", *(f"{size:.4f}" for size in sizes))
    table.caption = SPLIT
    return table
