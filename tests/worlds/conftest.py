import pytest

from stitcher.worlds import load_world


@pytest.fixture
def load(tmp_path):
    def load(name, content, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_world(tmp_path / name, **options)

    return load
