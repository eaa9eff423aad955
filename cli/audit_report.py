"""Limits and jumps as tables."""

import math
from collections.abc import Sequence

from rich.table import Table
from rich.text import Text

from ..experiments.audit import LimitAudit, Peak
from ..experiments.joins import Jump
from ..experiments.metrics import Metrics
from .tables import numbers

_UNENFORCED = "* Not a limit with these settings."


def limit_table(metrics: Metrics) -> Table:
    """Set each limit beside its planned and flown peak."""
    flown = ("flown", "beyond") if metrics.flight else ()
    table = numbers("Limit", "asked", "planned", "beyond", *flown)
    for limit in metrics.limits:
        cells = _peak(limit, limit.planned)
        if limit.flown:
            cells += _peak(limit, limit.flown)
        table.add_row(*_heading(limit, limit.asked), *cells)
    notes = [f"Planned values are {'with' if metrics.plan.with_drag else 'without'} drag."]
    if any(x.flown and x.flown.limit != x.asked for x in metrics.limits):
        notes.append("Flown motor thrust is held against the true vehicle's range.")
    if not all(limit.enforced for limit in metrics.limits):
        notes.append(_UNENFORCED)
    table.caption = "\n".join(notes)
    return table


def peak_table(metrics: Metrics, *, flown: bool) -> Table:
    """Give each peak of the trajectory, or of its flight, with its time and place."""
    title = "Limit, as flown" if flown else "Limit"
    table = numbers(title, "asked", "peak", "at (s)", "where (m)", "beyond")
    for limit in metrics.limits:
        peak = limit.flown if flown and limit.flown else limit.planned
        value, beyond = _peak(limit, peak)
        site = _site(peak.time, peak.position) if math.isfinite(peak.value) else ("-", "-")
        table.add_row(*_heading(limit, peak.limit), value, *site, beyond)
    if not all(limit.enforced for limit in metrics.limits):
        table.caption = _UNENFORCED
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
        table.caption = _UNENFORCED
    return table


def _heading(limit: LimitAudit, asked: float) -> tuple[str, str]:
    quantity = limit.quantity
    return (
        f"{quantity.label} ({quantity.shown_unit}){'' if limit.enforced else ' *'}",
        f"{'max' if limit.upper else 'min'} {asked * quantity.shown_scale:5.4g}",
    )


def _peak(limit: LimitAudit, peak: Peak) -> list[Text]:
    value = peak.value * limit.quantity.shown_scale
    digits = 3 if limit.quantity.unit in ("m", "N") or 0 < limit.asked < 0.1 else 2
    text = f"{value:.{digits}f}" if abs(value) < 1e5 else f"{value:.1e}"
    text = text if math.isfinite(value) else "none"
    if not peak.time_beyond:
        return [Text(text), Text("-")]
    style = "red" if limit.enforced and peak is limit.planned else "yellow"
    return [Text(text, style), Text(f"{max(peak.time_beyond, 0.001):.3f} s", style)]


def _site(time: float, position: Sequence[float] | None) -> tuple[str, str]:
    return f"{time:.2f}", " ".join(f"{x:z.2f}" for x in position or ())
