"""The numbers of a report, as JSON and CSV."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...measures.histories import History
from ...settings.command_line import command_for
from .record import Record
from .sheets import csv_lines, csv_text, flat

FORMAT, VERSION = "stitcher-report", 1
_MOTORS = tuple(f"motor_{n}" for n in range(1, 5))
_PLAIN = ("speed", "thrust", "tilt", "body_rate", "yaw_rate", "clearance", "bounds_clearance")
_ERRORS = (
    *("error_x", "error_y", "error_z"),
    *("tilt_error_with_drag", "tilt_error_without_drag", "yaw_error"),
)


def report_json(records: Sequence[Record]) -> dict[str, Any]:
    """Return each run's label, command, metrics and settings."""
    runs = [
        {
            "label": run.label,
            "command": command_for(run.settings, flown=run.log is not None),
            "metrics": run.metrics.to_json(),
            "settings": run.settings.to_json(),
        }
        for run in records
    ]
    return {"format": FORMAT, "version": VERSION, "runs": runs}


def summary_csv(records: Sequence[Record]) -> str:
    """Return one row for each run, with a column for each value of its metrics."""
    rows = (
        {"run": run["label"], **run["metrics"], "format": FORMAT, "version": VERSION}
        | {"command": run["command"]}
        for run in report_json(records)["runs"]
    )
    return csv_text([dict(flat(row)) for row in rows])


def series_csv(records: Sequence[Record]) -> str:
    """Return one row for each sample of each plan and flight, in SI units and radians."""
    names = ("run", "motion", "t", "x", "y", "z", *_PLAIN, *_MOTORS, *_ERRORS, "version")
    parts = [csv_lines([names])]
    for run in records:
        blank = [None] * len(_ERRORS)
        rows = _columns(run.planned).tolist()
        parts.append(csv_lines((run.label, "planned", *row, *blank, VERSION) for row in rows))
        if run.flown and (x := run.tracking):
            errors = x.position, x.tilt_with_drag, x.tilt_without_drag, x.yaw
            rows = np.column_stack([_columns(run.flown), *errors]).tolist()
            parts.append(csv_lines((run.label, "flown", *row, VERSION) for row in rows))
    return "".join(parts)


def _columns(history: History) -> np.ndarray:
    plain = (getattr(history, name) for name in _PLAIN)
    return np.column_stack([history.t, history.position, *plain, history.motor_thrust])
