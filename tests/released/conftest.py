"""A copy of the released samples, which a test may change."""

import shutil
from pathlib import Path

import pytest


@pytest.fixture
def lab(tmp_path):
    return shutil.copytree(Path(__file__).with_name("samples"), tmp_path.resolve() / "new" / "lab")
