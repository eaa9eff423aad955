"""However a writer is stopped, the old set of files or the new one opens whole."""

import itertools
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from stitcher.core import InputError
from stitcher.core.files.staging import PENDING, sweep
from stitcher.core.files.user_files import atomic_files, open_input, write_text

OLD = {"a": "old", "b": "old", "gone": "old", "mine": "the user's"}
NEW = {"a": "new", "b": "new", "more": "new", "mine": "the user's"}
# For each step at which a file is touched, a forked writer stops itself there.
WRITERS = """
import itertools, os, signal, sys
from pathlib import Path
from stitcher.core.files.user_files import atomic_files, write_text

root, number = Path(sys.argv[1]), int(sys.argv[2])
for step in itertools.count():
    (folder := root / str(step)).mkdir()
    for name, text in %r.items():
        (folder / name).write_text(text)
    if not os.fork():
        calls = itertools.count()

        def stop(event, _):
            if event.startswith(("open", "os.", "fcntl.", "shutil.")) and next(calls) == step:
                if not number:
                    raise KeyboardInterrupt
                signal.raise_signal(number)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        for other in (signal.SIGTERM, signal.SIGHUP):
            signal.signal(other, signal.SIG_DFL)
        sys.addaudithook(stop)
        try:
            with atomic_files(folder, ["a", "b", "gone", "more"]) as staged:
                for name in ("a", "b", "more"):
                    write_text(staged / name, "new")
        except KeyboardInterrupt:
            os._exit(1)
        os._exit(0)
    if not os.wait()[1]:
        break
"""


def shown(folder):
    return {x.name: x.read_text() for x in folder.iterdir() if not x.name.startswith(".")}


def replace(folder, text="new"):
    with atomic_files(folder, ["a", "b", "gone", "more"]) as staged:
        for name in ("a", "b", "more"):
            write_text(staged / name, text)


@pytest.mark.parametrize("stop", ["exception", "SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])
def test_a_stop_at_every_step(tmp_path, stop):
    number = 0 if stop == "exception" else getattr(signal, stop).value
    subprocess.run([sys.executable, "-c", WRITERS % OLD, tmp_path, str(number)], check=True)
    folders, found, mixed = sorted(tmp_path.iterdir(), key=lambda x: int(x.name)), [], 0
    for folder in folders[:-1]:
        mixed += shown(folder) not in (OLD, NEW)
        with open_input(folder / "a"):
            found.append(shown(folder))
        replace(folder)
        assert sorted(os.listdir(folder)) == sorted(NEW)  # the left-overs are cleared
    assert [files for files, _ in itertools.groupby(found)] == [OLD, NEW] and len(found) > 30
    assert bool(mixed) == (stop == "SIGKILL")  # only a kill needs the reader's help


def test_writers_side_by_side_leave_one_whole_set(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda k: replace(tmp_path, str(k)), range(60)))
    assert sorted(os.listdir(tmp_path)) == ["a", "b", "more"]
    assert len(set(shown(tmp_path).values())) == 1


def test_a_sweep_takes_only_what_a_dead_writer_left(tmp_path):
    for folder, name in [(".stitcher-ab_12xyz", "a"), (".stitcher-settings", "mine")]:
        (tmp_path / folder).mkdir()
        (tmp_path / folder / name).touch()
    (tmp_path / f".{'0' * 32}.part").touch()
    with atomic_files(tmp_path) as living:
        sweep(tmp_path, ["a"])
        assert sorted(os.listdir(tmp_path)) == sorted([".stitcher-settings", living.name])


def test_a_link_is_written_through_and_a_folder_in_the_way_changes_nothing(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match="folder is a folder"), atomic_files(tmp_path) as staged:
        for name in ("link", "folder"):
            write_text(staged / name, "new")
    assert sorted(os.listdir(tmp_path)) == ["folder", "link"]
    with atomic_files(tmp_path) as staged:
        write_text(staged / "link", "new")
    assert (tmp_path / "real").read_text() == "new" and (tmp_path / "link").is_symlink()


def test_reading_follows_no_link_out_of_a_folder(tmp_path):
    for folder in ("theirs", "mine"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "a").write_text(folder)
    (tmp_path / "theirs" / PENDING).symlink_to(tmp_path / "mine")
    with open_input(tmp_path / "theirs/a") as stream:
        assert stream.read() == b"theirs" and shown(tmp_path / "mine") == {"a": "mine"}
