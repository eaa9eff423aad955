"""The folder that holds one run's files."""

import logging
import os
import tempfile
from contextlib import suppress
from pathlib import Path

from ..core import InputError
from ..core.files import PathLike, check_format, read_json, write_json
from . import settings
from .runs import Run

SETTINGS, METRICS = "settings.json", "metrics.json"
TRAJECTORY, FLIGHT = "trajectory.json", "flight.npz"
# Every name that a run may write, in the order of writing. The settings mark the folder as a
# run's, and the metrics mark the run as complete.
FILES = (SETTINGS, TRAJECTORY, FLIGHT, "path.png", "errors.png", "limits.png", METRICS)

_log = logging.getLogger("stitcher.run")


def check_folder(folder: PathLike) -> None:
    """Raise `InputError` unless a run can be saved in `folder`. Leaves nothing behind."""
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
        with tempfile.TemporaryDirectory(prefix=".stitcher-", dir=nearest) as trial:
            # A name may be too long, or illegal.
            Path(trial, whole.relative_to(nearest)).mkdir(parents=True, exist_ok=True)
        for path in (target / name for name in FILES):
            if os.path.lexists(path) and (path.is_dir() or not _holds_run(target)):
                raise InputError(
                    f"{path} is not part of an earlier run and would be lost; "
                    "move it or choose another folder",
                    folder,
                )
    except OSError as error:
        raise _unwritable(target, error) from error


def save_run(run: Run, folder: PathLike) -> tuple[Path, ...]:
    """Write a run's files and plots, and return their paths.

    An earlier run in the folder is replaced as a whole, once all the new files are ready. Files
    with other names are left alone.
    """
    from .figures import describe  # these two need SciPy and Matplotlib
    from .plots import save_figure

    check_folder(folder)
    target, figures = Path(folder), describe(run)
    try:
        os.makedirs(os.path.realpath(target), exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".stitcher-", dir=target) as name:
            staged = Path(name)
            write_json(staged / SETTINGS, run.settings.to_json())
            write_json(staged / METRICS, run.metrics.to_json())
            run.result.trajectory.save(staged / TRAJECTORY)
            if run.log is not None:
                run.log.save(staged / FLIGHT)
            for figure in figures:
                save_figure(figure, staged / f"{figure.name}.png")
            if _holds_run(target):
                _log.info("replacing the earlier run in %s", target)
            return _move_in(staged, target)
    except OSError as error:
        raise _unwritable(target, error) from error


def _move_in(staged: Path, target: Path) -> tuple[Path, ...]:
    """Remove the old files before placing a new one, so that no stop midway can mix two runs."""
    names = sorted((path.name for path in staged.iterdir()), key=FILES.index)
    for name in reversed(FILES):
        (target / name).unlink(missing_ok=True)
    return tuple((staged / name).replace(target / name) for name in names)


def _holds_run(folder: Path) -> bool:
    path = folder / SETTINGS
    with suppress(InputError):
        return bool(check_format(path, read_json(path), settings.FORMAT, settings.VERSION))
    return False


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"cannot write to {folder}: {error.strerror or error}; choose another folder", folder
    )
