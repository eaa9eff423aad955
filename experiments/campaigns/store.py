"""A campaign's folder. Its journal is the record, and the table is kept in step with that.

The journal is only ever appended to, one line of JSON for each flight, so a kill can at worst cut
its last line short. The table may be opened, sorted and saved by other programs without harm.
"""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ...core import InputError
from ...core.files.user_files import PathLike, atomic_write, check_format, write_text
from ..report.content.plain_text import counted
from ..report.content.sheets import csv_lines
from .jobs import Job
from .rows import COLUMNS, ERROR, NAVIGATION_COLUMNS, NO_PLAN, TRACEBACK, Row

# 2 adds the columns of unknown space, and 3 those of estimation and control error.
FORMAT, VERSION = "stitcher-campaign-results", 3
JOURNAL, TABLE, SUMMARY, _LOCK = "journal.jsonl", "results.csv", "summary.html", ".lock"
TRACEBACKS = "tracebacks.txt"
_HEADING = b"Tracebacks of a stitcher campaign, rewritten from its journal.\n"


class Store:
    """The results so far, by their jobs' identities."""

    def __init__(self, folder: Path, jobs: Sequence[Job]) -> None:
        self.folder, self._jobs = folder, jobs
        unknown = any(job.variant.settings.unknown for job in jobs)
        more = NAVIGATION_COLUMNS if unknown else ()
        self._columns = ["flight", *jobs[0].labels, *COLUMNS, *more, "id", "version"]
        self.results: dict[str, Row] = {}
        if not os.path.lexists(folder / JOURNAL):
            self._begin()
        self._resume()
        self.write_table()

    def add(self, job: Job, result: Row) -> None:
        """Put a result on the disk, before anything else is done with it."""
        entry = {"id": job.id, "labels": job.labels, "result": result}
        self._append(JOURNAL, json.dumps(entry, allow_nan=False) + "\n", sync=True)
        self.results[job.id] = result
        self._append(TABLE, csv_lines([self.row(job).values()]), sync=False)

    def row(self, job: Job) -> Row:
        """Return a flown job's row of the table, with None for what it lacks."""
        values = {"flight": job.number, "id": job.id, "version": VERSION}
        values |= job.labels | self.results[job.id]
        return {name: values.get(name) for name in self._columns}

    def rows(self) -> Iterator[Row]:
        """Yield the rows so far, in the order of the sweep."""
        return (self.row(job) for job in self._jobs if job.id in self.results)

    def write_table(self) -> None:
        """Write the whole table anew, and the tracebacks."""
        with atomic_write(self.folder / TABLE) as stream:
            stream.write(_bytes(csv_lines([self._columns])))
            stream.writelines(_bytes(csv_lines([row.values()])) for row in self.rows())
        self._write_tracebacks()

    @property
    def tracebacks(self) -> Path | None:
        """The file with the traceback of each flight that an exception ended, if any did."""
        raised = any(TRACEBACK in result for result in self.results.values())
        return self.folder / TRACEBACKS if raised else None

    def _write_tracebacks(self) -> None:
        path = self.folder / TRACEBACKS
        if self.tracebacks is None:
            with suppress(OSError):
                if path.is_file() and path.read_bytes().startswith(_HEADING):
                    path.unlink()
            return
        with atomic_write(path) as stream:
            stream.write(_HEADING)
            for job in self._jobs:
                if told := (result := self.results.get(job.id, {})).get(TRACEBACK):
                    stream.write(_bytes(f"\nFlight {job.number}: {result.get('command')}\n{told}"))

    def _begin(self) -> None:
        for path in (self.folder / TABLE, self.folder / SUMMARY, self.folder / TRACEBACKS):
            if os.path.lexists(path):
                raise InputError(
                    f"{path} has no {JOURNAL} beside it and would be lost; move it, or give "
                    "another --out",
                    path,
                )
        header = {"format": FORMAT, "version": VERSION}
        write_text(self.folder / JOURNAL, json.dumps(header) + "\n")

    def _resume(self) -> None:
        path, wanted, strangers = self.folder / JOURNAL, {job.id for job in self._jobs}, []
        if not path.is_file():
            raise InputError(f"{path} is not a regular file; give another --out", path)
        with path.open("r+b") as stream:
            check_format(path, _parsed(stream.readline()), FORMAT, VERSION)
            end = stream.tell()
            for number, line in enumerate(stream, 2):
                if not line.endswith(b"\n"):
                    break
                end += len(line)
                match _parsed(line):
                    case {
                        "id": str(id),
                        "labels": dict(labels),
                        "result": {"outcome": _} as result,
                    }:
                        if id in wanted:
                            self.results.setdefault(id, dict(result))
                        elif result["outcome"] not in (ERROR, NO_PLAN):  # a change may cure those
                            strangers.append(labels)
                    case _ if line.strip():
                        raise InputError(
                            f"line {number} of {path} is damaged; delete that line to fly it again",
                            path,
                        )
            if strangers:
                raise self._refusal(strangers)
            stream.truncate(end)

    def _refusal(self, strangers: list[Row]) -> InputError:
        first = strangers[0]
        if any(first.items() <= job.labels.items() for job in self._jobs):
            why = (
                "a setting, a file's content, a part's code, or the space that its query is drawn "
                "in has changed"
            )
        else:
            why = "that is no longer in the sweep or its flags"
        words = ", ".join(f"{key} {value}" for key, value in first.items())
        return InputError(
            f"{self.folder} holds {counted(len(strangers), 'flight')} with other settings than the "
            f"file now gives. The first has {words}, and {why}; undo that, or give another --out",
            self.folder,
        )

    def _append(self, name: str, text: str, *, sync: bool) -> None:
        try:
            with (self.folder / name).open("ab") as stream:
                stream.write(_bytes(text))
                stream.flush()
                if sync:
                    os.fsync(stream.fileno())
        except OSError as error:
            raise _unwritable(self.folder / name, error) from error


@contextmanager
def open_store(folder: PathLike, jobs: Sequence[Job]) -> Iterator[Store]:
    """Take a folder for these jobs, new or half done, and keep other campaigns out of it."""
    import filelock

    if not os.fspath(folder):
        raise InputError("the output folder's name is empty; give a path", folder)
    target = Path(folder)
    lock = filelock.FileLock(target / _LOCK, timeout=0)
    try:
        try:
            target.mkdir(parents=True, exist_ok=True)
            lock.acquire()
            store = Store(target, jobs)
        except filelock.Timeout:
            raise InputError(f"a campaign is running in {target}; wait for it or stop it") from None
        except OSError as error:
            raise _unwritable(target, error) from error
        yield store
    finally:
        lock.release()


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _bytes(text: str) -> bytes:
    return text.encode("utf-8", "backslashreplace")


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"cannot write to {path}: {error.strerror or error}; make room, close programs that hold "
        "it, or give another --out",
        path,
    )
