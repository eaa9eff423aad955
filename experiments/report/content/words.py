"""A run in words, which the terminal and the page both show."""

import math
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ....planner.errors import place
from ....planner.queries.query import RETURNED
from ....worlds.geometry.floor import vertical_times
from ...measures.audit import LimitAudit, Peak, against
from ...measures.measurement import Measured
from ...measures.metrics import PART_FAILED
from ...settings.groups import NO_MAP
from ...settings.mission import MissionSettings
from ...settings.part_names import OUR_ESTIMATOR, in_plain_words
from ...settings.presets import changes_from, in_words
from .navigation_words import audit_failure, navigation_facts
from .plain_text import counted, printable

Tone = Literal["", "good", "warn", "bad"]
UNENFORCED = "* Not a limit with these settings."
WINDY = "Both attitudes are for still air; wind adds its own lean."
_CAUSES = {
    "contact": "contact with an obstacle",
    "divergence": "divergence, the controller or the estimator lost the trajectory",
    PART_FAILED: "a part written in Python raised an error, or gave an answer that cannot be used",
}


class Said(NamedTuple):
    """Some text, and whether it is good or bad news."""

    text: str
    tone: Tone = ""


def facts(run: Measured, world: str, points: int) -> dict[str, str]:
    """Say what was planned and flown, under headings."""
    settings, plan, flight = run.settings, run.metrics.plan, run.metrics.flight
    extent = f"{plan.duration:.2f} s of flight over {plan.length:.1f} m"
    rows = {"World": f"{world}, {points:,} points" if settings.world != NO_MAP else world}
    if settings.trajectory is not None:
        name = Path(settings.trajectory).name
        rows["Trajectory"] = f"{name}, {extent}, {counted(plan.pieces, 'piece')}"
        rows["Route"] = " to ".join(_end(run, row) for row in (0, -1))
    elif run.metrics.navigation:
        rows["Route"] = _route(settings.mission)
        rows |= navigation_facts(settings, run.metrics.navigation)
    else:
        stages = ", ".join(
            f"{name} {ms:.{1 if ms >= 1 else 2}f}"
            for name, ms in (plan.stage_ms or {}).items()
            if ms
        )
        rows["Route"] = _route(settings.mission)
        rows["Plan"] = f"{extent}, {plan.waypoints} waypoints, {settings.planner.profile} profile"
        rows["Planning"] = f"{plan.total_ms or 0:.1f} ms" + (stages and f" ({stages})")
    if plan.recovery:
        rows["Recovery"] = "; ".join(plan.recovery)
    rows["Vehicle"] = _vehicle(run)
    if flight and (setup := run.metrics.setup):
        rows["Conditions"] = f"{setup.conditions}, seed {setup.seed}"
        rows["Controller"] = setup.controller
        if settings.estimator != OUR_ESTIMATOR:
            rows["Estimator"] = in_plain_words(settings.estimator)
        if settings.forces:
            rows["Forces"] = ", ".join(map(in_plain_words, settings.forces))
        rows["Flight"] = (
            f"{flight.duration:.2f} s simulated, motors saturated for {flight.time_saturated:.2f} s"
        )
    return {name: printable(text) for name, text in rows.items()}


def verdict(run: Measured) -> list[Said]:
    """Say how a run ended, and which limits did not hold."""
    lines, metrics, flight = [], run.metrics, run.metrics.flight
    given = run.settings.trajectory is not None
    subject = "trajectory" if given else "reference" if metrics.navigation else "plan"
    if given:
        step = f"{1e3 * metrics.plan.sample_step:.2g} ms"
        drag, motors = (
            "applied" if used else "not applied"
            for used in (run.settings.planner.drag, run.settings.planner.motor_limits)
        )
        words = f"Sampled every {step} and on both sides of each join: a dense check, not a proof."
        lines += [Said(words), Said(f"Drag was {drag}. Rotor limits were {motors}.")]
    lines += _about_solids_and_floor(run)
    if run.settings.world == NO_MAP:
        lines.append(Said("There is no map, so no obstacle or floor was checked.", "warn"))
    if flight and (crash := flight.crash):
        site, cause = place(np.array(crash.position)), _CAUSES.get(crash.cause, crash.cause)
        verb = "Stopped" if crash.cause == PART_FAILED else "Crashed"
        lines.append(Said(f"{verb} at {crash.time:.2f} s, at {site}: {cause}.", "bad"))
    elif flight and (ending := metrics.navigation) and ending.outcome != "arrived":
        words = f"{ending.outcome.capitalize()}, {flight.goal_distance:.2f} m from the goal"
        lines.append(Said(printable(f"{words}: {ending.reason}."), "bad"))
    elif flight:
        words = f"Arrived without contact, {flight.goal_distance:.3f} m from the goal."
        lines.append(Said(words, "good"))
    if metrics.navigation and metrics.navigation.commitments.failed:
        lines.append(Said(audit_failure(metrics.navigation.commitments), "bad"))
    broken = _names(limit for limit in metrics.limits if limit.broken)
    if broken and RETURNED in metrics.plan.recovery:
        words = f"From its measured start, the plan is beyond the limit on {broken}"
        lines.append(Said(f"{words} until {_last_beyond(run):.3f} s.", "bad"))
    elif broken:
        lines.append(Said(f"The {subject} breaks its limit on {broken}.", "bad"))
    if jumps := [jump.name for jump in metrics.jumps if jump.broken]:
        lines.append(Said(f"The {subject} jumps in {', '.join(jumps)}.", "bad"))
    if metrics.ok and not flight:
        words = "The trajectory is" if given else "Planned"
        lines.append(Said(f"{words} within the limits.", "good"))
    if beyond := _names(x for x in metrics.limits if x.flown and x.flown.time_beyond):
        lines.append(Said(f"The flight went beyond the limit on {beyond}.", "warn"))
    return lines


def reading_notes(run: Measured) -> list[Said]:
    """Repeat the warning about a trajectory's file, for those who see only the report."""
    notes = "; ".join(run.metrics.plan.notes)
    return [Said(printable(f"In reading the file: {notes}."), "warn")] if notes else []


def metres(value: float, beside: float = math.inf) -> str:
    """Give an error's length, in the unit of a lesser one that it stands `beside`."""
    return f"{1e3 * value:,.1f} mm" if min(value, beside) < 0.1 else f"{value:.3f} m"


def degrees(value: float) -> str:
    """Give an angle that is in radians."""
    return f"{math.degrees(value):.2f}°"


def limit_name(limit: LimitAudit) -> str:
    """Name a limit's quantity and unit, with a star if it binds nothing."""
    quantity = limit.quantity
    return f"{quantity.label} ({quantity.shown_unit}){'' if limit.enforced else ' *'}"


def limit_value(limit: LimitAudit, asked: float) -> str:
    """Give the value that a limit asks for."""
    return f"{'max' if limit.upper else 'min'} {asked * limit.quantity.shown_scale:5.4g}"


def peak_cells(limit: LimitAudit, peak: Peak) -> tuple[Said, Said]:
    """Give a peak's value, and its time beyond the limit."""
    value = peak.value * limit.quantity.shown_scale
    digits = 3 if limit.quantity.unit in ("m", "N") or 0 < limit.asked < 0.1 else 2
    text = f"{value:.{digits}f}" if abs(value) < 1e5 else f"{value:.1e}"
    text = text if math.isfinite(value) else "none"
    if not peak.time_beyond:
        return Said(text), Said("-")
    tone = "bad" if limit.enforced and peak is limit.planned else "warn"
    return Said(text, tone), Said(f"{max(peak.time_beyond, 0.001):.3f} s", tone)


def limit_notes(runs: Iterable[Measured]) -> list[str]:
    """Return the footnotes to a table of these runs' limits."""
    metrics = [run.metrics for run in runs]
    limits = [limit for each in metrics for limit in each.limits]
    drags = {"with" if each.plan.with_drag else "without" for each in metrics}
    how = f"{drags.pop()} drag" if len(drags) == 1 else "with drag where the profile counts it"
    notes = [f"Planned values are {how}."]
    if any(x.flown and x.flown.limit != x.asked for x in limits):
        notes.append("Flown motor thrust is held against the true vehicle's range.")
    return notes + [UNENFORCED] * (not all(limit.enforced for limit in limits))


def _last_beyond(run: Measured) -> float:
    """Return the time of the plan's last sample that breaks a limit."""
    excess = [
        against(getattr(run.planned, limit.quantity.name), limit.asked, upper=limit.upper)[1]
        for limit in run.metrics.limits
        if limit.broken
    ]
    return float(run.planned.t[np.max(excess, axis=0) > 0][-1])


def _about_solids_and_floor(run: Measured) -> list[Said]:
    planned, mission, lines = run.planned, run.settings.mission, []
    if mission.take_off or mission.land:
        climbed, descends = vertical_times(planned.t, planned.position)
        spans = [f"the take-off (until {climbed:.2f} s)"] * mission.take_off
        spans += [f"the landing (from {descends:.2f} s)"] * mission.land
        words = "The floor does not count against the clearance in the vertical part of"
        lines.append(Said(f"{words} {' and of '.join(spans)}."))
    if planned.clearance.min() < 0:
        site = place(planned.position[planned.clearance.argmin()])
        words = f"At {site} the path is inside a solid. If that is a room, turn its faces inwards."
        lines.append(Said(words, "bad"))
    return lines


def _vehicle(run: Measured) -> str:
    nominal = run.settings.vehicle
    words = in_words(nominal)
    if run.log and changes_from(nominal, asdict(true := run.log.vehicle)):
        words += f"; the true one differs (mass {true.mass / nominal.mass - 1:+.1%})"
    return words


def _end(run: Measured, row: int) -> str:
    speed = run.planned.speed[row]
    return place(run.planned.position[row]) + (f" at {speed:.2f} m/s" if speed >= 0.005 else "")


def _route(mission: MissionSettings) -> str:
    words = [f"{place(np.array(mission.start))} to {place(np.array(mission.goal))}"]
    if mission.via:
        words.append(counted(len(mission.via), "via point"))
    if mission.laps > 1:
        words.append(f"{mission.laps} laps")
    if any(mission.velocity):
        words.append(f"starting at {math.hypot(*mission.velocity):.3g} m/s")
    return ", ".join(words)


def _names(limits: Iterable[LimitAudit]) -> str:
    return ", ".join(dict.fromkeys(limit.quantity.label for limit in limits))
