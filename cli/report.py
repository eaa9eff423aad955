"""A run as tables."""

import math
from pathlib import Path

import numpy as np
from rich.table import Table
from rich.text import Text

from ..experiments import MissionSettings, Run
from ..experiments.audit import LimitAudit, Peak
from ..experiments.metrics import FlightMetrics, Metrics
from ..experiments.text import printable
from ..planner.errors import place
from .tables import facts, numbers, render
from .terminal import DONE, FAILED, Reply


def report(run: Run, files: tuple[Path, ...]) -> Reply:
    """Describe a run and the files saved from it."""
    metrics = run.metrics
    tracking = [_tracking(metrics.flight)] if metrics.flight else []
    lines = _verdict(metrics)
    if files:
        names = ", ".join(file.name for file in files)
        lines.append(Text(f"Saved in {printable(files[0].parent)}: {names}"))
    document = metrics.to_json()
    document.update(settings=run.settings.to_json(), files=[str(file) for file in files])
    text = render([_overview(run), *tracking, _limits(metrics)], lines)
    return Reply(DONE if metrics.ok else FAILED, document, text)


def _overview(run: Run) -> Table:
    settings, plan, flight = run.settings, run.metrics.plan, run.metrics.flight
    stages = ", ".join(
        f"{name} {ms:.{1 if ms >= 1 else 2}f}" for name, ms in plan.stage_ms.items() if ms
    )
    table = facts()
    table.add_row("World", f"{printable(run.world.name)}, {len(run.world.points):,} points")
    table.add_row("Route", _route(settings.mission))
    table.add_row(
        "Plan",
        f"{plan.duration:.2f} s of flight over {plan.length:.1f} m, "
        f"{plan.waypoints} waypoints, {settings.planner.profile} profile",
    )
    table.add_row("Planning", f"{plan.total_ms:.1f} ms" + (stages and f" ({stages})"))
    if plan.recovery:
        table.add_row("Recovery", "; ".join(plan.recovery))
    if flight:
        table.add_row(
            "Flight",
            f"{flight.duration:.2f} s simulated in {settings.conditions} conditions, "
            f"motors saturated for {flight.time_saturated:.2f} s",
        )
    return table


def _route(mission: MissionSettings) -> str:
    words = [f"{place(np.array(mission.start))} to {place(np.array(mission.goal))}"]
    if mission.via:
        words.append(f"{len(mission.via)} via point{'s' * (len(mission.via) > 1)}")
    if mission.laps > 1:
        words.append(f"{mission.laps} laps")
    if any(mission.velocity):
        words.append(f"starting at {math.hypot(*mission.velocity):.3g} m/s")
    return ", ".join(words)


def _tracking(flight: FlightMetrics) -> Table:
    table = numbers("Tracking error", "RMSE", "max")
    position = flight.position_error
    table.add_row("position (m)", f"{position.rmse:.3f}", f"{position.max:.3f}")
    for words, tilt in (
        ("with", flight.tilt_error_with_drag),
        ("without", flight.tilt_error_without_drag),
    ):
        table.add_row(
            f"tilt from the plan's attitude {words} drag (°)",
            *(f"{math.degrees(angle):.2f}" for angle in (tilt.rmse, tilt.max)),
        )
    return table


def _limits(metrics: Metrics) -> Table:
    flown = ("flown", "beyond") if metrics.flight else ()
    table = numbers("Limit", "asked", "planned", "beyond", *flown)
    for limit in metrics.limits:
        quantity = limit.quantity
        cells = _peak(limit, limit.planned, "red" if limit.enforced else "yellow")
        if limit.flown:
            cells += _peak(limit, limit.flown, "yellow")
        table.add_row(
            f"{quantity.label} ({quantity.shown_unit}){'' if limit.enforced else ' *'}",
            f"{'max' if limit.upper else 'min'} {limit.asked * quantity.shown_scale:5.6g}",
            *cells,
        )
    table.caption = f"Planned values are {'with' if metrics.plan.with_drag else 'without'} drag."
    if not all(limit.enforced for limit in metrics.limits):
        table.caption += "\n* Not a limit in this profile."
    return table


def _peak(limit: LimitAudit, peak: Peak, warning: str) -> list[Text]:
    value = peak.value * limit.quantity.shown_scale
    digits = 3 if limit.quantity.unit == "m" or 0 < limit.asked < 0.1 else 2
    text = f"{value:.{digits}f}" if math.isfinite(value) else "none"
    if not peak.time_beyond:
        return [Text(text), Text("-")]
    return [Text(text, warning), Text(f"{max(peak.time_beyond, 0.001):.3f} s", warning)]


def _verdict(metrics: Metrics) -> list[Text]:
    lines, flight = [], metrics.flight
    if flight and flight.crash:
        crash, site = flight.crash, place(np.array(flight.crash.position))
        words = f"Crashed at {crash.time:.2f} s, at {site}: {crash.cause}."
        lines.append(Text(words, "bold red"))
    elif flight:
        words = f"Arrived without contact, {flight.goal_distance:.3f} m from the goal."
        lines.append(Text(words, "bold green"))
    if broken := [limit for limit in metrics.limits if limit.broken]:
        lines.append(Text(f"The plan breaks its limit on {_names(broken)}.", "bold red"))
    elif not flight:
        lines.append(Text("Planned within the limits.", "bold green"))
    if beyond := [limit for limit in metrics.limits if limit.flown and limit.flown.time_beyond]:
        lines.append(Text(f"The flight went beyond the limit on {_names(beyond)}.", "yellow"))
    return lines


def _names(limits: list[LimitAudit]) -> str:
    return ", ".join(dict.fromkeys(limit.quantity.label for limit in limits))
