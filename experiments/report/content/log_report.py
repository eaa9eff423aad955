"""The report of logged flights, and its numbers as JSON and CSV."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ....core import Trajectory
from ....core.arrays import Floats
from .logged import AXES, Tracked, axis_codes, error_of
from .sheets import csv_lines, csv_text, flat

FORMAT, VERSION = "stitcher-log-report", 2


@dataclass(frozen=True, eq=False, kw_only=True)
class LogReport:
    """Logged flights, and any simulated ones beside them. `to_json` gives the numbers.

    Attributes:
        flights: in the order given.
        plan, plan_name: what all were measured against; None for the logs' own setpoints.
        files: those written, with the page first.
    """

    flights: tuple[Tracked, ...]
    plan: Trajectory | None = None
    plan_name: str | None = None
    files: tuple[Path, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """Return each flight's measures in SI units and radians, with None for what it lacks."""
        plan = self.plan and {"name": self.plan_name, "duration": self.plan.duration}
        flights = [measures(x) for x in self.flights]
        return {"format": FORMAT, "version": VERSION, "plan": plan, "flights": flights}


def measures(tracked: Tracked) -> dict[str, Any]:
    """Return one flight's entry in the JSON."""
    flight, placement = tracked.flight, tracked.placement
    sizes = {
        "position_error": tracked.distance(shifted=False),
        "position_error_in_flight": tracked.distance_in_flight,
        "position_error_aligned": tracked.distance(shifted=True),
        "tilt_error_without_drag": tracked.tilt_error,
    }
    errors = {name: error_of(values) for name, values in sizes.items()}
    frame = placement and {
        "yaw": placement.yaw,
        "shift": dict(zip("xyz", placement.shift, strict=True)),
        "applied": tracked.against == "plan",
        "other_rmse": tracked.other_rmse,
    }
    return {
        "label": tracked.label,
        "simulated": tracked.run is not None,
        "log_format": None if tracked.run else flight.format,
        "outcome": tracked.outcome,
        "disagreements": [{**asdict(x), "signals": [*x.signals]} for x in tracked.disagreements],
        "against": tracked.against,
        "axes": tracked.against and tracked.axes,
        "rows_by_axes": tracked.rows_by_axes,
        "duration": float(flight.t[-1] - flight.t[0]),
        "rows": len(flight.t),
        "time_on_ground": float(np.diff(flight.t)[tracked.on_ground[1:]].sum()),
        "extent": dict(zip("xyz", np.ptp(flight.position, axis=0).tolist(), strict=True)),
        "top_speed": _top(tracked.speed, tracked),
        "top_tilt": _top(tracked.tilt, tracked),
        "time_offset": tracked.offset,
        **{name: error and asdict(error) for name, error in errors.items()},
        "lost_to_lag": _lost_to_lag(tracked),
        "frame": frame,
        "notes": list(flight.notes),
    }


def summary_csv(report: LogReport) -> str:
    """Return one row for each flight."""
    marks = {"format": FORMAT, "version": VERSION}
    rows = ({"run": x.pop("label"), **marks, **x} for x in report.to_json()["flights"])
    said = (list(map(str, x.disagreements)) for x in report.flights)
    cells = (flat(row | {"disagreements": text}) for row, text in zip(rows, said, strict=True))
    return csv_text([*map(dict, cells)])


def series_csv(report: LogReport) -> str:
    """Return each row of each flight, in SI units and radians. What it lacks is an empty cell."""
    names = ["run", "motion", "t", "x", "y", "z", "speed", "tilt", "tilt_error_without_drag"]
    names += [f"error_{axis}{how}" for how in ("", "_aligned") for axis in "xyz"]
    parts = [csv_lines([[*names, "version", "axes", "on_ground"]])]
    for x in report.flights:
        t = x.flight.t
        columns = [t, x.flight.position, x.speed]
        columns += (np.nan * t if angle is None else angle for angle in (x.tilt, x.tilt_error))
        for errors in (x.errors(shifted=False), x.errors(shifted=True)):
            columns.append(np.full((len(t), 3), np.nan) if errors is None else errors)
        values = np.column_stack(columns)
        rows = np.where(np.isfinite(values), values, np.array(None)).tolist()
        motion = "simulated" if x.run else "logged"
        wanted = x.shifted if x.against == "plan" and x.shifted is not None else x.wanted
        codes = np.zeros(len(t), int) if wanted is None else axis_codes(wanted)
        lines = (
            (x.label, motion, *row, VERSION, AXES[code], int(standing))
            for row, code, standing in zip(rows, codes, x.on_ground, strict=True)
        )
        parts.append(csv_lines(lines))
    return "".join(parts)


def _lost_to_lag(tracked: Tracked) -> dict[str, float] | None:
    """Count the rows that removing the lag leaves out, and give their greatest error as logged."""
    lost, sizes = tracked.lost_to_lag, tracked.distance(shifted=False)
    if sizes is None or not lost.any():
        return None
    return {"rows": int(lost.sum()), "max": float(sizes[lost].max())}


def _top(values: Floats | None, tracked: Tracked) -> float | None:
    """Return the greatest value, while the plan lasts if there is one."""
    if values is not None and tracked.against == "plan" and tracked.shifted is not None:
        values = values[np.isfinite(tracked.shifted[:, 0])]
    error = error_of(values)
    return error and error.max
