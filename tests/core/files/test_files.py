import os

import pytest

from stitcher.core import InputError
from stitcher.core.files.user_files import atomic_write, open_input, write_json, write_text


def test_a_file_changes_only_once_it_is_complete(tmp_path):
    file = tmp_path / "a" / "b.txt"
    write_text(file, "old é")
    with atomic_write(file) as stream:
        stream.write(b"new")
        stream.flush()
        assert file.read_text("utf-8") == "old é"
    assert file.read_text() == "new"
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.parametrize(
    ("raised", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), InputError)],
)
def test_a_failed_write_keeps_the_old_file_and_leaves_no_litter(tmp_path, raised, seen):
    file = tmp_path / "b.txt"
    file.write_text("old")
    with pytest.raises(seen), atomic_write(file) as stream:
        stream.write(b"half")
        raise raised
    assert file.read_text() == "old"
    assert list(tmp_path.iterdir()) == [file]


def test_an_impossible_target_is_refused(tmp_path):
    (tmp_path / "file").write_text("kept")
    (tmp_path / "folder").mkdir()
    os.mkfifo(tmp_path / "pipe")
    for name in ("folder", "pipe", "file/child", "x" * 300):
        with pytest.raises(InputError, match="cannot write"):
            write_text(tmp_path / name, "text")
    assert sorted(os.listdir(tmp_path)) == ["file", "folder", "pipe"]
    assert (tmp_path / "pipe").is_fifo()


def test_a_link_stays_a_link(tmp_path):
    (tmp_path / "link").symlink_to("file")
    write_text(tmp_path / "link", "text")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "file").read_text() == "text"


def test_json_is_strict(tmp_path):
    with pytest.raises(ValueError, match="JSON"):
        write_json(tmp_path / "a.json", [float("nan")])
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "message"),
    [("missing", "does not exist"), ("empty", "is empty"), (".", "regular"), ("pipe", "regular")],
)
def test_only_regular_files_with_content_are_opened(tmp_path, name, message):
    (tmp_path / "empty").touch()
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match=message), open_input(tmp_path / name):
        pass
