"""Limits and jumps as tables."""

import math
from collections.abc import Sequence

from rich.table import Table
from rich.text import Text

from ...experiments.measures.joins import Jump
from ...experiments.measures.measurement import Measured
from ...experiments.measures.metrics import Metrics
from ...experiments.report.content.words import (
    UNENFORCED,
    limit_name,
    limit_notes,
    limit_value,
    peak_cells,
)
from .tables import numbers, styled


def limit_table(run: Measured) -> Table:
    """Set each limit beside its planned and flown peak."""
    flown = ("flown", "beyond") if run.flown else ()
    table = numbers("Limit", "asked", "planned", "beyond", *flown)
    for limit in run.metrics.limits:
        peaks = filter(None, (limit.planned, limit.flown))
        cells = (styled(cell) for peak in peaks for cell in peak_cells(limit, peak))
        table.add_row(limit_name(limit), limit_value(limit, limit.asked), *cells)
    table.caption = "\n".join(limit_notes([run]))
    return table


def peak_table(metrics: Metrics, *, flown: bool) -> Table:
    """Give each peak of the trajectory, or of its flight, with its time and place."""
    title = "Limit, as flown" if flown else "Limit"
    table = numbers(title, "asked", "peak", "at (s)", "where (m)", "beyond")
    for limit in metrics.limits:
        peak = limit.flown if flown and limit.flown else limit.planned
        value, beyond = map(styled, peak_cells(limit, peak))
        site = _site(peak.time, peak.position) if math.isfinite(peak.value) else ("-", "-")
        table.add_row(limit_name(limit), limit_value(limit, peak.limit), value, *site, beyond)
    if not all(limit.enforced for limit in metrics.limits):
        table.caption = UNENFORCED
    return table


def jump_table(jumps: Sequence[Jump]) -> Table:
    """Give the largest jump in each quantity, and how many joins jump by too much."""
    table = numbers("Jump at a join", "allowed", "largest", "at (s)", "where (m)", "joins")
    for jump in jumps:
        style = ("red" if jump.enforced else "yellow") if jump.joins_beyond else ""
        table.add_row(
            f"{jump.name} ({jump.unit}){'' if jump.enforced else ' *'}",
            f"{jump.allowed:g}",
            Text(f"{jump.size:.3f}", style),
            *(_site(jump.time, jump.position) if jump.size >= 5e-4 else ("-", "-")),
            Text(f"{jump.joins_beyond or '-'}", style),
        )
    if not all(jump.enforced for jump in jumps):
        table.caption = UNENFORCED
    return table


def _site(time: float, position: Sequence[float] | None) -> tuple[str, str]:
    return f"{time:.2f}", " ".join(f"{x:z.2f}" for x in position or ())
