"""The studies by name, and their files."""

import importlib
import os
import platform
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...core import InputError
from ...core.checks import choice
from ...core.files.user_files import PathLike, atomic_files, read_json, write_json, write_text
from ...planner.planner import UNPROVED
from ..benchmarks.suites import free_space, read_suite, with_suite
from ..report.content.sheets import csv_text
from ..report.content.tables import Table, escaped
from ..settings.groups import Settings
from ..storage.run_folder import check_writable

FORMAT, VERSION = "stitcher-study", 1
# The paper's in its order, then ours. Each is a module here, with a TITLE and a function `study`.
STUDIES = (
    *("velocities", "greedy", "heuristic", "components"),
    *("motors", "failures", "flights", "planners"),
    "unknown",
)
QUICK = "Quick size, too small to conclude from."
_WORLDS = "perlin:0", "office:0"
_OTHER_WORLDS = {"flights": ("parking:0",), "unknown": ("forest:0",)}
_SUFFIXES = ("json", "md", "csv", "png", "pdf")


@dataclass(frozen=True, kw_only=True)
class Study:
    """A finished study.

    Attributes:
        tables: each has a `title`, a `note`, and its rows by heading from `records()`.
        seconds: the wall-clock time that it took.
        files: those written.
    """

    name: str
    title: str
    worlds: tuple[str, ...]
    quick: bool
    seed: int
    seconds: float
    tables: tuple[Table, ...]
    files: tuple[Path, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """Return the document stored as `NAME.json`."""
        facts = {key: x for key, x in vars(self).items() if key not in ("tables", "files")}
        machine = (
            f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
        )
        tables = [{"title": x.title, "rows": x.records(), "note": x.note} for x in self.tables]
        return {"format": FORMAT, "version": VERSION, **facts, "machine": machine, "tables": tables}


def run_study(
    name: str,
    settings: Settings | None = None,
    *,
    out: PathLike | None = None,
    suite: PathLike | None = None,
    quick: bool = False,
    seed: int | None = None,
) -> Study:
    """Repeat one of the paper's studies, or run that of unknown space.

    Args:
        name: one of `STUDIES`.
        settings: your own map, in place of the generated worlds. Only the world, how to read it,
            the bounds, the clearance and the resolution are taken; the limits are the paper's.
        out: a folder for the tables and the figure.
        suite: a JSON file of that map's queries, and of other planners' results on them.
            That of `unknown` needs no map if it names its own forests.
        quick: a few queries, to see that it runs.
        seed: draws the queries and the winds; by default the settings', or 0.
    """
    from ..report.plots.files import save_figure
    from .arenas import Arena, Scope

    choice("study", name, STUDIES)
    if suite is not None and settings is None and name != "unknown":
        raise InputError("a suite's queries belong to one map; give that WORLD too", suite)
    files = () if out is None else study_files(name, out)
    queries = None if suite is None else read_suite(suite)
    worlds = _OTHER_WORLDS.get(name, _WORLDS[quick:])
    bases = [_space_of(settings)] if settings else [Settings(world=world) for world in worlds]
    bases = [replace(x, seed=x.seed if seed is None else seed) for x in bases]
    arenas = [Arena(with_suite(x, queries) if queries else x, queries, quick=quick) for x in bases]
    module, began = importlib.import_module(f"{__package__}.{name}"), time.perf_counter()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=RuntimeWarning)  # a mean of no queries is NaN
        warnings.filterwarnings("ignore", UNPROVED)  # what it costs is being studied
        tables, figure = module.study(Scope(arenas, quick, settings is not None))
    study = Study(
        name=name,
        title=module.TITLE,
        worlds=tuple(arena.name for arena in arenas),
        quick=quick,
        seed=bases[0].seed,
        seconds=time.perf_counter() - began,
        tables=tuple(tables),
        files=files,
    )
    if files:
        with atomic_files(files[0].parent) as staged:
            paths = [staged / file.name for file in files]
            _save_tables(study, *paths[:3])
            for picture in paths[3:]:
                save_figure(replace(figure, title=figure.title + " (quick size)" * quick), picture)
    return study


def study_files(name: str, out: PathLike) -> tuple[Path, ...]:
    """Return the paths of a study's files, if they can be written and are no one else's."""
    check_writable(out)
    files = tuple(Path(out, f"{name}.{suffix}") for suffix in _SUFFIXES)
    with suppress(InputError, AttributeError):
        if read_json(files[0]).get("format") == FORMAT:
            return files
    if taken := [file for file in files if os.path.lexists(file)]:
        raise InputError(
            f"{taken[0]} is not from an earlier study and would be lost; choose another folder", out
        )
    return files


def _space_of(given: Settings) -> Settings:
    keys = ("world", "scale", "up", "height", "terrain", "generator", "seed")
    reading = {key: getattr(given, key) for key in keys}
    return Settings(**reading, planner=free_space(given.planner))


def _save_tables(study: Study, document: Path, page: Path, sheet: Path) -> None:
    write_json(document, study.to_json())
    size = f" {QUICK}" * study.quick
    parts = [
        f"# {study.title}\n",
        f"In {escaped(', '.join(study.worlds))}, with seed {study.seed}.{size}\n",
        *(table.markdown() for table in study.tables),
        f"![{study.title}]({study.name}.png)\n",
    ]
    write_text(page, "\n".join(parts))
    rows = [{"table": x.title, **row} for x in study.tables for row in x.records()]
    write_text(sheet, csv_text([row | {"quick": study.quick, "version": VERSION} for row in rows]))
