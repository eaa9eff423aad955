"""Reports of fresh or stored runs, saved as files."""

import functools
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...core import InputError
from ...core.checks import choice, show
from ...core.files.user_files import PathLike, atomic_files, write_json, write_text
from ...core.progress import progress
from ..report.content.plain_text import printable
from ..runs.file_names import FIGURE_FORMATS, PAGE, RECORD, is_from_report
from ..runs.run import Run

if TYPE_CHECKING:
    from ..report.content.record import Record
    from ..report.figures.descriptions import Figure

MOST_RUNS = 12  # one for each colour that readers can tell apart


def save_report(
    runs: Sequence[Run | PathLike], out: PathLike, *, formats: Iterable[str] = ()
) -> tuple[Path, ...]:
    """Write the report of one run, or of several side by side, and return the files' paths.

    Args:
        runs: runs, or folders that `save_run` wrote. Those need their world no longer.
        out: an .html file, or a folder for `report.html`.
        formats: more to save beside the page and named after it: "png", "pdf" or "svg" for the
            figures, and "json" or "csv" for the numbers.
    """
    page, kinds = page_path(out), checked_formats(formats)
    return write_report(records_of(runs), page, kinds)


def checked_formats(formats: Iterable[str]) -> list[str]:
    """Return the formats to save, each once."""
    given = [formats] if isinstance(formats, str) else formats
    return [*dict.fromkeys(choice("format", x, (*FIGURE_FORMATS, "json", "csv")) for x in given)]


def page_path(out: PathLike) -> Path:
    """Return the page's path, unless it is someone else's file."""
    page = Path(out)
    if not os.fspath(out) or page.suffix[1:].lower() in (*FIGURE_FORMATS, "json", "csv"):
        raise InputError(
            f"a report goes to an .html file or a folder, not {show(os.fspath(out))}; for other "
            "formats add --save pdf,csv",
            out,
        )
    if page.suffix.lower() not in (".html", ".htm") or os.path.isdir(page):
        page /= PAGE
    _check_replaceable(page)
    return page


def records_of(runs: Sequence[Run | PathLike]) -> list["Record"]:
    """Read the runs, and label each with its folder's name or its number."""
    from ..report.content.record import load_record, record_of

    runs = [runs] if isinstance(runs, Run | str | os.PathLike) else list(runs)
    if not 1 <= len(runs) <= MOST_RUNS:
        raise InputError(
            f"a report holds 1 to {MOST_RUNS} runs, not {len(runs)}; for more, run a campaign"
        )
    if wrong := [run for run in runs if not isinstance(run, Run | str | os.PathLike)]:
        raise InputError(f"a run must be a Run or its folder, not {show(wrong[0])}", wrong[0])
    records = [record_of(run) if isinstance(run, Run) else load_record(run) for run in runs]
    return [replace(x, label=label) for x, label in zip(records, labels_of(runs), strict=True)]


def write_report(records: Sequence["Record"], page: Path, kinds: list[str]) -> tuple[Path, ...]:
    """Write the page, and beside it the figures and numbers in the formats `kinds`."""
    from ..report.content import numbers
    from ..report.figures.run_figures import describe
    from ..report.pages.flight_page import flight_page

    if len(records) > 1 and page.name == PAGE and os.path.exists(page.with_name(RECORD)):
        raise InputError(f"{page} is one run's own report; give a comparison another name", page)
    figures = describe(records)
    return write_files(
        page,
        kinds,
        figures,
        html=lambda: flight_page(records, figures),
        document=lambda: numbers.report_json(records),
        summary=lambda: numbers.summary_csv(records),
        series=lambda: numbers.series_csv(records),
    )


def write_files(
    page: Path,
    kinds: list[str],
    figures: Sequence["Figure"],
    *,
    html: Callable[[], str],
    document: Callable[[], object],
    summary: Callable[[], str],
    series: Callable[[], str],
) -> tuple[Path, ...]:
    """Write any report's files, unless one of them would replace a user's own."""
    from ..report.plots.files import save_figure

    writers: dict[str, Callable[[Path], None]] = {}
    for kind in kinds:
        if kind == "json":
            writers[".json"] = lambda path: write_json(path, document())
        elif kind == "csv":
            writers[".csv"] = lambda path: write_text(path, summary())
            writers["-series.csv"] = lambda path: write_text(path, series())
        else:
            writers |= {f"-{x.name}.{kind}": functools.partial(save_figure, x) for x in figures}
    files = {page.with_name(page.stem + ending): write for ending, write in writers.items()}
    for path in files:
        _check_replaceable(path)
    with progress("Drawing the report", None), atomic_files(page.parent) as staged:
        write_text(staged / page.name, html())
        for path, write in files.items():
            write(staged / path.name)
    return page, *files


def _check_replaceable(path: Path) -> None:
    """Refuse a file that is there and bears no mark of a report."""
    if os.path.lexists(path) and not is_from_report(path):
        raise InputError(f"{path} is from no report and would be lost; choose another name", path)


def labels_of(runs: Sequence[object]) -> list[str]:
    """Name each folder or file by as much of its path as tells it from the others."""
    paths = [
        Path(os.path.abspath(run)).parts
        if isinstance(run, str | os.PathLike)
        else (str(getattr(run, "name", f"run {n}")),)
        for n, run in enumerate(runs, 1)
    ]
    depth = next(d for d in range(1, 999) if len({p[-d:] for p in paths}) == len(set(paths)))
    names = [printable("/".join(path[-depth:])) for path in paths]
    names = [name if len(name) <= 40 else f"{name[:19]}…{name[-20:]}" for name in names]
    return [x if names.count(x) == 1 else f"{x} ({n})" for n, x in enumerate(names, 1)]
