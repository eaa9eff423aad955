"""The numbers of a report, as JSON and CSV."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...measures.histories import History, Tracking
from ...settings.command_line import command_for
from .record import Record
from .sheets import csv_lines, csv_text, flat

FORMAT, VERSION = "stitcher-report", 2  # only if a run has estimation and control errors
_MOTORS = tuple(f"motor_{n}" for n in range(1, 5))
_PLAIN = ("speed", "thrust", "tilt", "body_rate", "yaw_rate", "clearance", "bounds_clearance")
_ERRORS = (
    *("error_x", "error_y", "error_z"),
    *("tilt_error_with_drag", "tilt_error_without_drag", "yaw_error"),
)
_SOURCES = tuple(
    f"{name}_{axis}"
    for name in (
        "control_error",
        "estimation_error",
        "velocity_estimation_error",
        "attitude_estimation_error",
    )
    for axis in "xyz"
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
    return {"format": FORMAT, "version": _version(records), "runs": runs}


def summary_csv(records: Sequence[Record]) -> str:
    """Return one row for each run, with a column for each value of its metrics."""
    rows = (
        {"run": run["label"], **run["metrics"], "format": FORMAT, "version": _version(records)}
        | {"command": run["command"]}
        for run in report_json(records)["runs"]
    )
    return csv_text([dict(flat(row)) for row in rows])


def series_csv(records: Sequence[Record]) -> str:
    """Return one row for each sample of each plan and flight, in SI units and radians."""
    version = _version(records)
    names = ("t", "x", "y", "z", *_PLAIN, *_MOTORS, *_ERRORS, *(_SOURCES if version > 1 else ()))
    parts = [csv_lines([("run", "motion", *names, "version")])]
    for run in records:
        motions = {"planned": _columns(run.planned)}
        if run.flown and run.tracking:
            motions["flown"] = np.column_stack([_columns(run.flown), *_errors(run.tracking)])
        for motion, values in motions.items():
            blank = [None] * (len(names) - values.shape[1])
            rows = ((run.label, motion, *row, *blank, version) for row in values.tolist())
            parts.append(csv_lines(rows))
    return "".join(parts)


def _version(records: Sequence[Record]) -> int:
    return VERSION if any(run.tracking and run.tracking.estimation for run in records) else 1


def _errors(errors: Tracking) -> list[np.ndarray]:
    """Return the columns of `_ERRORS`, and those of `_SOURCES` if the log has an estimate."""
    columns = [errors.position, errors.tilt_with_drag, errors.tilt_without_drag, errors.yaw]
    if split := errors.estimation:
        columns += [split.control, split.position, split.velocity, split.attitude]
    return columns


def _columns(history: History) -> np.ndarray:
    plain = (getattr(history, name) for name in _PLAIN)
    return np.column_stack([history.t, history.position, *plain, history.motor_thrust])
