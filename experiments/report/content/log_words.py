"""Logged flights in words, which the terminal and the page both show.

A log does not say whether its vehicle was real, so it is called logged.
"""

import math

import numpy as np

from ....planner.errors import place
from ...measures.ground import CLEAR
from . import words
from .log_report import LogReport, measures
from .logged import MOST_LAG, SPEED_SPAN, Tracked
from .plain_text import counted, printable
from .side_by_side import ErrorSize, compared
from .words import Said, degrees, metres

OUTCOMES = {
    "measured": Said("Measured", "good"),
    "no_reference": Said("Motion only", "warn"),
    "frames_differ": Said("Frames differ", "warn"),
    "left_plan": Said("Left the plan", "bad"),
    "unlike": Said("Far from the plan", "bad"),
}
DISAGREE = Said("Signals disagree", "bad")
_PARTS = {
    "velocity": "velocity",
    "quaternion_xyzw": "attitude",
    "body_rate": "body rates",
    "specific_force": "specific force",
    "rotor_speed": "rotor speeds",
    "command": "motor commands",
    "voltage": "voltage",
}
_NED = "If the plan is in north, east, down, give --frame ned."


def title_of(report: LogReport) -> str:
    """Name one log, or several flights by their number."""
    flights, simulated = report.flights, sum(x.run is not None for x in report.flights)
    title = f"Logged flight {flights[0].label}"
    if len(flights) > 1:
        title = counted(len(flights) - simulated, "logged flight")
        title += f" and {counted(simulated, 'simulated flight')}" * bool(simulated)
    return printable(title + (f", against the plan {report.plan_name}" if report.plan else ""))


def name_of(tracked: Tracked) -> str:
    """Label a flight among others."""
    return f"{tracked.label} ({'simulated' if tracked.run else 'logged'})"


def scores(report: LogReport) -> dict[str, list[Said]]:
    """Return the main numbers by name, with one value for each flight."""
    columns, rivals = [_scores(x) for x in report.flights], _rivals(report)
    names = dict.fromkeys(name for column in columns for name in column)
    rows = {name: [column.get(name) for column in columns] for name in names}
    return {name: compared(row, rivals) for name, row in rows.items() if any(row)}


def _rivals(report: LogReport) -> list[bool]:
    """Tell whose errors can be ranked: those in no doubt, if they cover the same axes."""
    sound = [
        x.run.metrics.ok if x.run else x.outcome == "measured" and not x.disagreements
        for x in report.flights
    ]
    axes = {x.axes for x, ok in zip(report.flights, sound, strict=True) if ok}
    return [ok and len(axes) == 1 for ok in sound]


def _scores(tracked: Tracked) -> dict[str, ErrorSize | str | None]:
    x, planned = measures(tracked), tracked.against == "plan"
    raw, shifted = x["position_error"], x["position_error_aligned"]
    tilt, offset = x["tilt_error_without_drag"], tracked.offset
    when = None if offset is None else f"{round(offset, 3) + 0.0:.3f} s"
    names = [("Position RMSE", "Position error, max"), ("RMSE, lag removed", "Max, lag removed")]
    if planned:
        names = [("RMSE, no offset", "Max, no offset"), ("RMSE, start found", "Max, start found")]
    as_is, aligned = (
        {rmse: error and ErrorSize(error["rmse"]), most: error and ErrorSize(error["max"])}
        for (rmse, most), error in zip(names, (raw, shifted), strict=True)
    )
    first, last = (aligned, as_is) if planned else (as_is, aligned)  # the one that counts leads
    aloft = x["position_error_in_flight"] if _grounded(tracked) else None
    headline, worst = first.items()
    return {
        headline[0]: headline[1],
        "RMSE in flight": aloft and ErrorSize(aloft["rmse"]),
        worst[0]: worst[1],
        "Max in flight": aloft and ErrorSize(aloft["max"]),
        "Time offset" if planned else "Lag": when,
        **last,
        "Tilt RMSE, no drag": tilt and ErrorSize(tilt["rmse"], "rad"),
        "Top speed": None if x["top_speed"] is None else f"{x['top_speed']:.2f} m/s",
        "Top tilt": None if x["top_tilt"] is None else degrees(x["top_tilt"]),
    }


def alarms(tracked: Tracked) -> list[Said]:
    """Say where a log contradicts itself, which goes above everything else."""
    return [Said(str(x), "bad") for x in tracked.disagreements]


def verdict(tracked: Tracked, report: LogReport) -> list[Said]:
    """Say what a flight was measured against, and what is in doubt."""
    if tracked.run:
        return words.verdict(tracked.run)
    lines, offset = [], tracked.offset
    if tracked.against is None:
        text = "The log has no position setpoints, so there is no tracking error."
        lines.append(Said(f"{text} Give --plan FILE, or --setpoint-topic NAME.", "warn"))
    elif report.plan is None:
        lines += _about_setpoints(tracked)
    elif offset is None:
        text = "The motion does not tell when the plan began, so it is taken to begin with the log."
        lines.append(Said(text, "warn"))
    else:
        side = "into" if offset > -0.005 else "before"
        lines.append(Said(f"The plan fits best if it began {abs(offset):.2f} s {side} the log."))
    if report.plan:
        t, duration = tracked.flight.t - tracked.start, report.plan.duration
        first, last = max(t[0], 0.0), min(t[-1], duration)
        if last - first < 0.95 * duration:
            text = (
                f"The log covers only {first:.2f} to {last:.2f} s of the plan's {duration:.2f} s."
            )
            lines.append(Said(text, "warn"))
    if _grounded(tracked):
        text = (
            f"The errors include time on the ground, {measures(tracked)['time_on_ground']:.1f} s "
            f"of the log. “In flight” leaves that out, with the nearest {CLEAR:g} m of each "
            "take-off and landing."
        )
        lines.append(Said(text))
    if tracked.placement:
        lines.append(_about_frames(tracked))
    if tracked.outcome == "left_plan":
        text = "The flight follows the plan at first and then leaves it, as after a crash or a"
        lines.append(Said(f"{text} take-over. The start is fitted to the first part.", "bad"))
    if tracked.outcome == "unlike":
        text = "The flight is far from this plan at every start, and not just turned or moved, so"
        lines.append(Said(f"{text} the errors say nothing of tracking. {_NED}", "bad"))
    if notes := "; ".join(tracked.flight.notes):
        lines.append(Said(printable(f"In reading the log: {notes}.")))
    return lines


def method(report: LogReport) -> str:
    """Say how to read the numbers."""
    if report.plan:
        return (
            "“Start found” delays the plan by the time offset that fits best, which also hides any "
            "lag. “No offset” takes the plan to begin with the flight's first row. Errors and top "
            "values cover the plan's duration. Tilt error is the angle to the plan's attitude "
            "without drag."
        )
    if any(x.against for x in report.flights):
        lag = " “Lag removed” delays the setpoints by the one time that fits best."
        found = any(x.offset is not None for x in report.flights)
        return (
            "The error is flown minus setpoint, along the axes that each row controls."
            + lag * found
        )
    return ""


def facts(tracked: Tracked) -> dict[str, str]:
    """Say what a log holds and lacks, or how a run was simulated."""
    if run := tracked.run:
        return words.facts(run, run.scene.name, run.scene.points)
    flight, x = tracked.flight, measures(tracked)
    held = {word: getattr(flight, name) is not None for name, word in _PARTS.items()}
    held = {"position": True, "setpoints": bool(np.isfinite(flight.setpoint).any()), **held}
    rows = {
        "Log": f"{tracked.label}, {flight.format}, {x['duration']:.2f} s in {x['rows']:,} rows",
        "Extent": " × ".join(f"{side:.2f}" for side in x["extent"].values()) + " m",
        "Holds": ", ".join(word for word, there in held.items() if there),
        "Lacks": ", ".join(word for word, there in held.items() if not there),
        "Speed": f"from positions {SPEED_SPAN:g} s apart" * (flight.velocity is None),
    }
    return {name: printable(text) for name, text in rows.items() if text}


def _grounded(tracked: Tracked) -> bool:
    """Whether the leading error counts any row on the ground."""
    sizes = tracked.distance(shifted=tracked.against == "plan" and tracked.shifted is not None)
    return sizes is not None and bool(np.isfinite(sizes[tracked.on_ground]).any())


def _about_setpoints(tracked: Tracked) -> list[Said]:
    counts, total = tracked.rows_by_axes, len(tracked.flight.t)
    share = sum(counts.values()) / total
    rows = "every row" if share == 1 else f"{min(share, 0.999):.1%} of the rows"
    lines = [Said(f"Against the log's own setpoints, which cover {rows}.")]
    if len(counts) > 1:
        parts = (f"{_axes(axes)} in {n:,}" for axes, n in counts.items())
        text = f"Each row counts with the axes that were controlled in it: {'; '.join(parts)}"
        lines.append(Said(f"{text} of the {total:,} rows.", "warn"))
    elif tracked.axes != "xyz":
        text = f"They hold only {' and '.join(tracked.axes)}, so the errors leave out the rest."
        lines.append(Said(text, "warn"))
    if (lag := tracked.offset) is None:
        text = f"No lag within {MOST_LAG:g} s fits clearly better than another, so none is given."
        return [*lines, Said(text)]
    side = "trails" if lag > -5e-4 else "is ahead of"
    return [*lines, Said(f"The vehicle {side} them by {abs(lag):.3f} s."), *_about_lost(tracked)]


def _axes(axes: str) -> str:
    return {1: f"{axes} alone", 2: " and ".join(axes), 3: "x, y and z"}[len(axes)]


def _about_lost(tracked: Tracked) -> list[Said]:
    """Say which rows have no delayed setpoint if they could raise the maximum."""
    x = measures(tracked)
    lost, kept = x["lost_to_lag"], x["position_error_aligned"]
    if not lost or (kept and lost["max"] <= kept["max"]):
        return []
    text = f"“Lag removed” lacks a delayed setpoint in {counted(lost['rows'], 'row')}"
    others = np.asarray(tracked.distance(shifted=False))[~tracked.lost_to_lag]
    if lost["max"] > 1.01 * np.nanmax(others, initial=0.0):
        return [Said(f"{text}, among them the worst, which is {metres(lost['max'])} off.", "warn")]
    return [Said(f"{text}, up to {metres(lost['max'])} off as logged.")]


def _about_frames(tracked: Tracked) -> Said:
    assert tracked.placement and tracked.other_rmse is not None
    yaw, shift = math.degrees(tracked.placement.yaw), place(np.array(tracked.placement.shift))
    move = f"turned by {round(yaw, 1) + 0.0:g}° about z and then moved by {shift}"
    if tracked.against == "plan":
        text = (
            "The plan seems to be in another frame than the log: as they stand, the RMSE is "
            f"{metres(tracked.other_rmse)}. So the flight is shown and measured {move}. That fit "
            "hides any steady error, and on a circle it cannot tell a turn from a later start. "
            f"For true figures, give the plan in the log's frame. {_NED}"
        )
    else:
        text = (
            f"The setpoints seem to be in another frame than the positions: with those {move}, "
            f"the RMSE would be {metres(tracked.other_rmse)}. The errors here are as logged. Check "
            "--topic and --setpoint-topic."
        )
    return Said(text, "warn")
