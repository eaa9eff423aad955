"""Each command that writes several files leaves the old set or the new, if it is killed."""

import itertools
import os
import shutil

import pytest

from stitcher.core.files import staging, user_files

ROUTE = "--start", -4, -3, 1, "--goal", 4, -3, 2


def shown(folder):
    return {x.name: x.read_bytes() for x in folder.iterdir() if not x.name.startswith(".")}


@pytest.fixture
def killed(monkeypatch, tmp_path_factory):
    """Copies of a command's folder, as a kill before each step of its replacement leaves them."""
    copies, busy = [], []

    def commit(staged):
        def watch(step):
            def watched(*args, **named):
                if not busy:
                    busy.append(True)
                    copy = tmp_path_factory.mktemp("killed") / staged.parent.name
                    copies.append(shutil.copytree(staged.parent, copy))
                    busy.clear()
                return step(*args, **named)

            return watched

        with monkeypatch.context() as patch:
            for name in ("rename", "replace", "unlink", "rmdir"):
                patch.setattr(os, name, watch(getattr(os, name)))
            staging.commit(staged)

    monkeypatch.setattr(user_files, "commit", commit)
    return copies


@pytest.fixture(scope="module")
def runs(room, tmp_path_factory):
    from stitcher.cli import main

    folders = [tmp_path_factory.mktemp("runs") / "run" for _ in range(2)]
    for folder, speed in zip(folders, (3, 5), strict=True):
        words = "fly", room, *ROUTE, "--max-speed", speed, "--out", folder
        assert main([*map(str, words)]) == 0
    return folders


COMMANDS = {
    "run": lambda room, runs, k, out: (("fly", "plan")[k], room, *ROUTE, "--out", out),
    "report": lambda room, runs, k, out: ("report", runs[k], "--save", "csv", "--out", out),
    "identify": lambda room, runs, k, out: (
        *("identify", runs[k], "--mass", 0.8, "--out", out / "vehicle.toml"),
    ),
    "study": lambda room, runs, k, out: (
        "study",
        "components",
        "--quick",
        "--seed",
        k,
        "--out",
        out,
    ),
}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_kill_at_every_step(stitcher, room, runs, killed, tmp_path, command):
    out, sets = tmp_path / "out", []
    for k in range(2):
        killed.clear()
        assert stitcher(*COMMANDS[command](room, runs, k, out))[0] == 0
        sets.append(shown(out))
    assert len(killed) > len(sets[1]) and any(shown(copy) not in sets for copy in killed)
    for copy in killed:
        with user_files.open_input(copy / next(iter(sets[1]))):
            pass
    assert [files for files, _ in itertools.groupby(map(shown, killed))] == sets


def test_a_first_run_that_was_killed_opens_and_can_be_flown_again(stitcher, room, killed, tmp_path):
    assert stitcher("fly", room, *ROUTE, "--out", tmp_path / "run")[0] == 0
    before, *after = killed[:5]
    assert not any((copy / "settings.toml").exists() for copy in after)
    assert stitcher("report", after[0])[0] == 0
    assert stitcher("export", after[1], tmp_path / "flown.tum", "--flight")[0] == 0
    assert stitcher("plan", "--settings", after[2])[0] == 0
    for copy in (before, after[3]):
        assert stitcher("plan", room, *ROUTE, "--out", copy)[0] == 0
        assert not [name for name in os.listdir(copy) if name.startswith((".", "flight"))]
