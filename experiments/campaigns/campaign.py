"""A campaign from its file to its summary."""

import logging
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from ...core import InputError, StitcherWarning
from ...core.checks import integer
from ...core.files.user_files import PathLike, write_text
from ...core.progress import progress
from ..report.content.plain_text import counted
from ..runs.pools import LocalPool, Pool, cores
from ..settings.command_line import command_for
from ..settings.model_files import model_files
from .dispatch import fly_jobs
from .jobs import Job, Jobs
from .rows import ARRIVED, ENDS, Row
from .store import SUMMARY, TABLE, Store, open_store
from .sweep import Sweep, read_sweep
from .worker import release

_log = logging.getLogger("stitcher.run")


@dataclass(frozen=True, kw_only=True)
class CampaignResult:
    """A finished campaign.

    Attributes:
        rows: the table's rows, as `pandas.DataFrame` takes them.
        swept: the columns of the swept settings, besides `world`, `query` and `seed`.
        flown: how many of the flights were flown by this call, and not found done.
        table, summary: the CSV file and the page.
        tracebacks: the file that has those of the flights that an exception ended, if any did.
    """

    rows: tuple[Row, ...]
    swept: tuple[str, ...]
    flown: int
    table: Path
    summary: Path
    tracebacks: Path | None = None

    @property
    def ok(self) -> bool:
        """Whether every flight was planned within its limits and arrived."""
        return all(row["outcome"] == ARRIVED for row in self.rows)


def run_campaign(
    path: PathLike,
    out: PathLike | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    parts: Mapping[str, Sequence[str]] | None = None,
) -> CampaignResult:
    """Fly what is left of the campaign in a TOML file, and write its table and summary.

    Args:
        out: the results' folder. By default `NAME-results`, beside the file.
        workers: how many local processes to use; by default one for each core.
        scheduler: the address of a Dask scheduler, whose workers are used instead.
        parts: names to sweep in place of the file's, as in {"controller": ["indi", "my:Tracker"]}.
            Those under "force" all act in every flight.
    """
    count = worker_count(workers, scheduler)
    sweep, source = read_sweep(path, parts), Path(path)
    folder = source.with_name(f"{source.stem}-results") if out is None else out
    return fly_sweep(sweep, folder, source.name, count, scheduler)


def worker_count(workers: int | None, scheduler: str | None) -> int:
    """Return how many local workers to use."""
    if workers is not None and scheduler is not None:
        raise InputError("give a number of local workers or a scheduler, not both")
    return cores() if workers is None else integer("workers", workers, least=1, most=1024)


def fly_sweep(
    sweep: Sweep, folder: PathLike, name: str | None, count: int, scheduler: str | None
) -> CampaignResult:
    """Fly what is left of a sweep. Without a `name` it is scratch work, and gets no page."""
    jobs = Jobs(sweep)
    with open_store(folder, jobs.all) as store:
        if _follow_files(jobs, store):
            store.write_table()
        wanted = [job for job in jobs.all if job.id not in store.results]
        if wanted:
            with closing(_pool(min(count, len(wanted)), scheduler)) as pool:
                (store.folder / SUMMARY).unlink(missing_ok=True)  # it would be out of date
                _fly(jobs, wanted, pool, store, kept=name is not None)
            store.write_table()
        result = CampaignResult(
            rows=tuple(store.rows()),
            swept=tuple(sweep.variants[0].labels),
            flown=len(wanted),
            table=store.folder / TABLE,
            summary=store.folder / SUMMARY,
            tracebacks=store.tracebacks,
        )
        if name is not None:
            from .summary import summary_page

            write_text(result.summary, summary_page(name, result.rows, result.swept))
    return result


def _pool(count: int, scheduler: str | None) -> Pool:
    if scheduler is None:
        return LocalPool(count)
    from .cluster import ClusterPool

    return ClusterPool(scheduler)


def _fly(jobs: Jobs, wanted: list[Job], pool: Pool, store: Store, *, kept: bool) -> None:
    done, ours = len(store.results), release()
    if older := {row.get("release") for row in store.results.values()} - {ours}:
        message = f"earlier flights are from release {min(map(str, older))}, and the rest of {ours}"
        warnings.warn(message, StitcherWarning, stacklevel=3)
    resumed = f"resuming after {counted(done, 'flight')}: " * bool(done)
    place = f", into {store.folder}" * kept
    _log.info("%s%s to fly%s", resumed, counted(len(wanted), "flight"), place)
    said = {""}
    with (
        progress("Flying", len(wanted)) as advance,
        closing(fly_jobs(jobs, wanted, pool)) as results,
    ):
        for job, row in results:
            store.add(job, row | {"command": _command(jobs, job, row), "release": ours})
            advance(1)
            if (warning := row.get("warnings", "")) not in said:
                said.add(warning)
                warnings.warn(warning, StitcherWarning, stacklevel=3)


def _follow_files(jobs: Jobs, store: Store) -> bool:
    """Renew the commands whose map or model has moved, and tell whether there were any."""
    renewed = False
    for job in jobs.all:
        if (row := store.results.get(job.id)) and isinstance(command := row.get("command"), str):
            settings = job.variant.settings
            maps = job.site.settings.world, settings.navigation.known or ""
            names = *maps, *model_files(settings.planner).values()
            # In a command, a path follows a space or a quote.
            files = (name for name in names if os.path.isabs(name))
            if not all(any(mark + name in command for mark in " '\"") for name in files):
                row["command"], renewed = _command(jobs, job, row), True
    return renewed


def _command(jobs: Jobs, job: Job, row: Row) -> str | None:
    """Return what flies a row again, with this machine's paths. A query may have gone undrawn."""
    task = jobs.task(job)
    if not all(name in row for name in ENDS):
        return None if task.draw else command_for(task.settings)
    ends = [row[name] for name in ENDS]
    mission = replace(task.settings.mission, start=ends[:3], goal=ends[3:])
    return command_for(replace(task.settings, mission=mission))
