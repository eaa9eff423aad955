"""The names of the files in a run folder, and how to tell a report's from a user's."""

import re
from pathlib import Path

SETTINGS, TRAJECTORY, FLIGHT = "settings.toml", "trajectory.json", "flight.npz"
PLAN_POSES, FLOWN_POSES = "plan.tum", "flight.tum"
RECORD, PAGE, METRICS = "record.npz", "report.html", "metrics.json"
PICTURES = ("path", "errors", "limits")
# Every name that a run may write. The metrics mark a folder as a run's.
FILES = (
    *(SETTINGS, TRAJECTORY, FLIGHT, RECORD, PLAN_POSES, FLOWN_POSES),
    *(f"{name}.png" for name in PICTURES),
    *(PAGE, METRICS),
)
# What `stitcher report --save` may add beside the page. It goes when the run is replaced.
FIGURES, FIGURE_FORMATS = ("scene", "thrust", "cycles", *PICTURES), ("png", "pdf", "svg")
EXTRAS = (
    *("report.json", "report.csv", "report-series.csv"),
    *(f"report-{name}.{kind}" for name in FIGURES for kind in FIGURE_FORMATS),
)
# What shows a file to be a report's: it is empty, a page, JSON, one of two tables, or a figure.
_MARKS = (
    rb'\A\Z|<meta name="generator" content="stitcher">|\A{\s*"format": "stitcher-(log-)?report"'
    rb"|\Arun,(format,version|motion,t),|stitcher figure"
)


def is_from_report(path: Path) -> bool:
    """Tell whether a file is there and bears a report's mark, so that it may be replaced."""
    try:
        return path.is_file() and bool(re.search(_MARKS, path.read_bytes()))
    except OSError:
        return False
