"""Reports of real flights' logs, saved as files."""

import itertools
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core import InputError, Trajectory
from ...core.checks import show
from ...core.files.user_files import PathLike, recover
from ..exchange import RealFlight, read_flight
from ..report.content import log_report
from ..report.content.log_report import LogReport
from ..report.content.plain_text import printable
from ..runs.file_names import PAGE, RECORD
from ..runs.run import Run, read_plan
from .report_files import MOST_RUNS, checked_formats, labels_of, page_path, records_of, write_files

_SAME_PLAN = 1e-3  # m and s
_Source = RealFlight | Run | PathLike


def report_flight(
    flights: _Source | Sequence[_Source],
    out: PathLike | None = None,
    *,
    plan: Trajectory | PathLike | None = None,
    topic: str | None = None,
    setpoint_topic: str | None = None,
    formats: Iterable[str] = (),
    time_unit: str | None = None,
    cutoff: float | None = None,
    frame: str | None = None,
    shift: ArrayLike | None = None,
    log_frame: str | None = None,
    log_time_unit: str | None = None,
) -> LogReport:
    """Measure how a logged flight tracked its setpoints or a plan, and write the report if asked.

    Args:
        flights: a log or a `RealFlight`; or several, and simulated runs or their folders to lay
            beside them. The runs' plan is then the one that all are measured against.
        out: an .html file, or a folder for `report.html`. By default nothing is written.
        plan: a trajectory, its file or a run folder, to use in place of the logs' setpoints.
        topic, setpoint_topic: as `read_flight` takes them.
        formats: more to save beside the page, as in `save_report`.
        time_unit, cutoff, frame, shift: how to read the plan, as `read_trajectory` takes them.
            With no plan's file to read, `frame` and `time_unit` are those of the logs.
        log_frame, log_time_unit: those of the logs, with a plan or without.
    """
    from ..report.content.logged import against_plan, against_setpoints, simulated

    sources = list(flights) if isinstance(flights, list | tuple) else [flights]
    if wrong := [x for x in sources if not isinstance(x, RealFlight | Run | str | os.PathLike)]:
        raise InputError(f"a flight must be a log, a RealFlight or a run, not {show(wrong[0])}")
    logs = [isinstance(x, RealFlight) or is_log(x) for x in sources]
    if not any(logs) or len(sources) > MOST_RUNS:
        raise InputError(
            f"give a log, and at most {MOST_RUNS} flights in all; for runs, save_report"
        )
    page, kinds = None if out is None else page_path(out), checked_formats(formats)
    if page is None and kinds:
        raise InputError("other formats are saved beside the page; give out as well")
    if page and page.name == PAGE and os.path.exists(page.with_name(RECORD)):
        raise InputError(f"{page} is a run's own report; give a log's another name", page)
    labels = labels_of(sources)
    runs = {
        n: replace(records_of([x])[0], label=labels[n])  # type: ignore[list-item]
        for n, x in enumerate(sources)
        if not logs[n]
    }
    reading = {"time_unit": time_unit, "cutoff": cutoff, "frame": frame, "shift": shift}
    stated = {"frame": log_frame, "time_unit": log_time_unit}
    if not isinstance(plan, str | os.PathLike):
        for key, value in stated.items():
            if value is not None and reading[key] is not None:
                raise InputError(f"with no plan's file, {key} and log_{key} are one; give either")
            stated[key] = reading.pop(key) if value is None else value
    if any(stated.values()) and not any(map(is_log, sources)):
        raise InputError("a frame or a time unit says how to read a file; give it to read_flight")
    followed, name = _plan(plan, reading)
    for run in runs.values():
        if run.log is None:
            raise InputError(f"{run.label} holds a plan but no flight; give it with --plan")
        if followed is None:
            followed, name = run.trajectory, f"of {run.label}"
        elif not _same(followed, run.trajectory):
            raise InputError(
                f"{run.label} flew another plan than the plan {name}; fly that one with stitcher "
                "fly --trajectory FILE --out DIR"
            )
    tracked = []
    for n, (source, label) in enumerate(zip(sources, labels, strict=True)):
        if followed and n in runs:
            tracked.append(simulated(runs[n], followed))
            continue
        if not isinstance(source, RealFlight):
            source = read_flight(source, topic=topic, setpoint_topic=setpoint_topic, **stated)  # type: ignore[arg-type]
        tracked.append(
            against_plan(source, followed, label) if followed else against_setpoints(source, label)
        )
    report = LogReport(flights=tuple(tracked), plan=followed, plan_name=name)
    return report if page is None else replace(report, files=_write(report, page, kinds))


def is_log(source: object) -> bool:
    """Tell a log, which is a file or a ROS 2 bag's folder, from a run or its folder."""
    if not isinstance(source, str | os.PathLike):
        return False
    recover(source)
    if os.path.lexists(Path(source, RECORD)):
        return False
    if not os.path.isdir(source):
        return os.path.exists(source)
    return any(any(Path(source).glob(x)) for x in ("metadata.yaml", "*.db3", "*.mcap"))


def free_page(log: PathLike) -> Path:
    """Name a page in the working folder after a log, so that it and its files replace nothing."""
    stem = Path(os.path.abspath(log)).name.removesuffix(".gz")
    stem = os.fsdecode(os.fsencode(Path(stem).stem)[:150]) + "-report"
    names = (stem + f"{n}" * (n > 1) for n in itertools.count(1))
    taken = os.listdir()
    free = next(x for x in names if not any(y.startswith((f"{x}.", f"{x}-")) for y in taken))
    return Path(f"{free}.html")


def _plan(plan: object, reading: dict[str, Any]) -> tuple[Trajectory | None, str | None]:
    if isinstance(plan, str | os.PathLike):
        return read_plan(plan, **reading), printable(Path(os.path.abspath(plan)).name)
    if not isinstance(plan, Trajectory | None):
        raise InputError(f"plan must be a Trajectory, its file or a run folder, not {show(plan)}")
    if given := [name for name, value in reading.items() if value is not None]:
        raise InputError(f"{given[0]} says how to read a plan's file; give --plan or leave it out")
    return plan, plan and "given"


def _same(a: Trajectory, b: Trajectory) -> bool:
    t = np.linspace(0.0, a.duration, 500)
    apart = max(abs(a.duration - b.duration), float(np.abs(a.sample(t) - b.sample(t)).max()))
    return apart <= _SAME_PLAN


def _write(report: LogReport, page: Path, kinds: list[str]) -> tuple[Path, ...]:
    from ..report.figures.log_figures import describe_logs
    from ..report.pages.log_page import log_page

    figures = describe_logs(report)
    return write_files(
        page,
        kinds,
        figures,
        html=lambda: log_page(report, figures),
        document=report.to_json,
        summary=lambda: log_report.summary_csv(report),
        series=lambda: log_report.series_csv(report),
    )
