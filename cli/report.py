"""A run as tables."""

import math
from dataclasses import asdict
from pathlib import Path

import numpy as np
from rich.table import Table
from rich.text import Text

from ..experiments import MissionSettings, Run
from ..experiments.audit import LimitAudit
from ..experiments.metrics import FlightMetrics
from ..experiments.presets import changes_from, in_words
from ..experiments.text import printable
from ..planner.errors import place
from .audit_report import jump_table, limit_table, peak_table
from .tables import facts, numbers, render
from .terminal import DONE, FAILED, Reply

_CAUSES = {
    "contact": "contact with an obstacle",
    "divergence": "divergence, the controller lost the trajectory",
}


def report(run: Run, files: tuple[Path, ...]) -> Reply:
    """Describe a run and the files saved from it."""
    metrics, given = run.metrics, run.result is None
    tables = [_overview(run)]
    if metrics.flight:
        tables.append(_tracking(metrics.flight, windy=bool(run.log and run.log.wind.any())))
    tables.append(peak_table(metrics, flown=False) if given else limit_table(metrics))
    if metrics.jumps and (given or any(jump.broken for jump in metrics.jumps)):
        tables.append(jump_table(metrics.jumps))
    if given and metrics.flight:
        tables.append(peak_table(metrics, flown=True))
    lines = _verdict(run)
    if files:
        names = ", ".join(file.name for file in files)
        lines.append(Text(f"Saved in {printable(files[0].parent)}: {names}"))
    document = metrics.to_json()
    document.update(settings=run.settings.to_json(), files=[str(file) for file in files])
    return Reply(DONE if metrics.ok else FAILED, document, render(tables, lines))


def _overview(run: Run) -> Table:
    settings, plan, flight = run.settings, run.metrics.plan, run.metrics.flight
    extent = f"{plan.duration:.2f} s of flight over {plan.length:.1f} m"
    table = facts()
    table.add_row("World", f"{printable(run.world.name)}, {len(run.world.points):,} points")
    if settings.trajectory is not None:
        pieces = f"{plan.pieces:,} piece{'s' * (plan.pieces > 1)}"
        name = printable(Path(settings.trajectory).name)
        table.add_row("Trajectory", f"{name}, {extent}, {pieces}")
        table.add_row("Route", " to ".join(_end(run, row) for row in (0, -1)))
    else:
        stages = ", ".join(
            f"{name} {ms:.{1 if ms >= 1 else 2}f}"
            for name, ms in (plan.stage_ms or {}).items()
            if ms
        )
        table.add_row("Route", _route(settings.mission))
        table.add_row(
            "Plan", f"{extent}, {plan.waypoints} waypoints, {settings.planner.profile} profile"
        )
        table.add_row("Planning", f"{plan.total_ms:.1f} ms" + (stages and f" ({stages})"))
    if plan.recovery:
        table.add_row("Recovery", "; ".join(plan.recovery))
    table.add_row("Vehicle", _vehicle(run))
    if flight and (setup := run.metrics.setup):
        table.add_row("Conditions", f"{setup.conditions}, seed {setup.seed}")
        table.add_row("Controller", printable(setup.controller))
        table.add_row(
            "Flight",
            f"{flight.duration:.2f} s simulated, "
            f"motors saturated for {flight.time_saturated:.2f} s",
        )
    return table


def _vehicle(run: Run) -> str:
    nominal = run.settings.vehicle
    words = in_words(nominal)
    if run.log and changes_from(nominal, asdict(true := run.log.vehicle)):
        words += f"; the true one differs (mass {true.mass / nominal.mass - 1:+.1%})"
    return words


def _end(run: Run, row: int) -> str:
    speed = run.planned.speed[row]
    return place(run.planned.position[row]) + (f" at {speed:.2f} m/s" if speed >= 0.005 else "")


def _route(mission: MissionSettings) -> str:
    words = [f"{place(np.array(mission.start))} to {place(np.array(mission.goal))}"]
    if mission.via:
        words.append(f"{len(mission.via)} via point{'s' * (len(mission.via) > 1)}")
    if mission.laps > 1:
        words.append(f"{mission.laps} laps")
    if any(mission.velocity):
        words.append(f"starting at {math.hypot(*mission.velocity):.3g} m/s")
    return ", ".join(words)


def _tracking(flight: FlightMetrics, *, windy: bool) -> Table:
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
    if windy:
        table.caption = "Both attitudes are for still air; wind adds its own lean."
    return table


def _verdict(run: Run) -> list[Text]:
    lines, metrics, flight = [], run.metrics, run.metrics.flight
    subject = "plan" if run.result else "trajectory"
    if not run.result:
        lines.append(
            Text(
                f"Sampled every {1e3 * metrics.plan.sample_step:.2g} ms and on both sides of each "
                "join: a dense check, not a proof."
            )
        )
        drag, motors = (
            "applied" if used else "not applied"
            for used in (run.settings.planner.drag, run.settings.planner.motor_limits)
        )
        lines.append(Text(f"Drag was {drag}. Rotor limits were {motors}."))
    if flight and flight.crash:
        crash, site = flight.crash, place(np.array(flight.crash.position))
        words = (
            f"Crashed at {crash.time:.2f} s, at {site}: {_CAUSES.get(crash.cause, crash.cause)}."
        )
        lines.append(Text(words, "bold red"))
    elif flight:
        words = f"Arrived without contact, {flight.goal_distance:.3f} m from the goal."
        lines.append(Text(words, "bold green"))
    if broken := [limit for limit in metrics.limits if limit.broken]:
        lines.append(Text(f"The {subject} breaks its limit on {_names(broken)}.", "bold red"))
    if jumps := [jump.name for jump in metrics.jumps if jump.broken]:
        lines.append(Text(f"The {subject} jumps in {', '.join(jumps)}.", "bold red"))
    if metrics.ok and not flight:
        words = "Planned" if run.result else "The trajectory is"
        lines.append(Text(f"{words} within the limits.", "bold green"))
    if beyond := [limit for limit in metrics.limits if limit.flown and limit.flown.time_beyond]:
        lines.append(Text(f"The flight went beyond the limit on {_names(beyond)}.", "yellow"))
    return lines


def _names(limits: list[LimitAudit]) -> str:
    return ", ".join(dict.fromkeys(limit.quantity.label for limit in limits))
