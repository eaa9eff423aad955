"""The folder that holds one run's files."""

import itertools
import logging
import os
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...core import InputError, Trajectory, Vehicle
from ...core.demands import demands
from ...core.files.staging import staging, sweep
from ...core.files.user_files import (
    PathLike,
    atomic_files,
    check_format,
    open_input,
    read_json,
    recover,
    write_json,
    write_text,
)
from ...core.progress import progress
from ...sim import FlightLog
from ..exchange import write_tum
from ..measures import metrics
from ..measures.histories import under_way
from ..runs.file_names import (
    EXTRAS,
    FILES,
    FLIGHT,
    FLOWN_POSES,
    METRICS,
    PAGE,
    PICTURES,
    PLAN_POSES,
    RECORD,
    SETTINGS,
    TRAJECTORY,
    is_from_report,
)
from ..runs.run import Run
from ..settings.toml_file import HEADER, save_settings
from ..settings.trajectory_reading import TRAJECTORY_READING

_log = logging.getLogger("stitcher.run")


def check_writable(folder: PathLike) -> None:
    """Raise `InputError` unless `folder` is there to write in, or can be made. Leaves nothing."""
    if not os.fspath(folder):
        raise InputError("the output folder's name is empty; give a path", folder)
    target = Path(folder)
    try:
        whole = Path(os.path.realpath(target))
        nearest = next(path for path in (whole, *whole.parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise InputError(
                f"cannot write to {target}: {nearest} is not a folder; choose another path", folder
            )
        recover(nearest)
        sweep(nearest)
        with staging(nearest) as trial:
            # A name may be too long, or illegal.
            Path(trial, whole.relative_to(nearest)).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(target, error) from error


def check_folder(folder: PathLike) -> None:
    """Raise `InputError` unless a run can be saved in `folder`. Leaves nothing behind."""
    check_writable(folder)
    for path in (Path(folder, name) for name in FILES):
        if os.path.lexists(path) and (os.path.isdir(path) or not _holds_run(Path(folder))):
            raise InputError(
                f"{path} is not part of an earlier run and would be lost; "
                "move it or choose another folder",
                folder,
            )


def save_run(run: Run, folder: PathLike) -> tuple[Path, ...]:
    """Write a run's files, plots and report, and return their paths.

    An earlier run in the folder is replaced as a whole, once all the new files are ready. Files
    with other names are left alone.
    """
    from ..report.content.record import record_of, save_record
    from ..report.figures.run_figures import describe
    from ..report.pages.flight_page import flight_page
    from ..report.plots.files import save_figure

    check_folder(folder)
    target = Path(folder)
    record = replace(record_of(run), label=Path(os.path.abspath(target)).name)
    figures = describe([record])
    earlier = _holds_run(target)
    extras = [name for name in EXTRAS if earlier and is_from_report(target / name)]
    with progress("Saving the run", None), atomic_files(target, (*FILES, *extras)) as staged:
        # The folder's own copy of a given trajectory outlives the original, and is as read.
        copy = None if run.settings.trajectory is None else TRAJECTORY
        stored = replace(run.settings, trajectory=copy, **dict.fromkeys(TRAJECTORY_READING))
        save_settings(stored, staged / SETTINGS, target)
        write_json(staged / METRICS, run.metrics.to_json())
        run.trajectory.save(staged / TRAJECTORY)
        if run.log is not None:
            run.log.save(staged / FLIGHT)
            write_flown_poses(staged / FLOWN_POSES, run.log, run.trajectory)
            _write_plan_poses(staged / PLAN_POSES, run.log, run.trajectory, run.settings.vehicle)
        save_record(record, staged / RECORD, target)
        drawn = {}
        for figure in figures:
            if figure.name in PICTURES:
                save_figure(figure, png := staged / f"{figure.name}.png")
                drawn[figure.name] = png.read_bytes()
        write_text(staged / PAGE, flight_page([record], figures, drawn))
        if earlier:
            _log.info("replacing the earlier run in %s", target)
        return tuple(target / name for name in FILES if (staged / name).exists())


def save_failed_flight(log: FlightLog, folder: PathLike | None) -> Path:
    """Save the log of a flight that an exception ended under a free name, and return its path.

    It replaces nothing in `folder`. Without one, it goes into a new temporary folder.
    """
    try:
        target = Path(tempfile.mkdtemp(prefix="stitcher-") if folder is None else folder)
        os.makedirs(os.path.realpath(target), exist_ok=True)
    except OSError as error:
        raise _unwritable(Path(folder or tempfile.gettempdir()), error) from error
    paths = (target / f"failed-flight{f'-{n}' * (n > 1)}.npz" for n in itertools.count(1))
    path = next(path for path in paths if not os.path.lexists(path))
    log.save(path)
    return path


def write_flown_poses(path: PathLike, log: FlightLog, plan: Trajectory) -> None:
    """Write a flight as TUM poses, over the rows that its RMS errors cover."""
    rows = under_way(log, plan.duration)
    write_tum(path, log.t[rows], log.position[rows], log.quaternion_xyzw[rows])


def _write_plan_poses(path: Path, log: FlightLog, plan: Trajectory, vehicle: Vehicle) -> None:
    wanted = demands(plan, log.t[under_way(log, plan.duration)], vehicle, drag=True)
    write_tum(path, wanted.t, wanted.position, wanted.quaternion_xyzw)


def _holds_run(folder: Path) -> bool:
    """A settings file alone is the user's, even if it was copied from a run."""
    with suppress(InputError):
        path = folder / METRICS
        return bool(check_format(path, read_json(path), metrics.FORMAT, metrics.VERSION))
    with (
        suppress(InputError),
        open_input(folder / SETTINGS) as stream,
    ):  # as an earlier release's stop left it
        return stream.read(len(HEADER)) == HEADER.encode() and (folder / TRAJECTORY).is_file()
    return False


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"cannot write to {folder}: {error.strerror or error}; choose another folder", folder
    )
