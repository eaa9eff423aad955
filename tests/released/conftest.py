"""Copies of the released samples, which a test may change."""

import shutil
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASES = (HERE / "samples", HERE / "2d0f817" / "samples")


@pytest.fixture
def lab_with(tmp_path):
    """Copy the samples of the first release that has a file or folder of this name."""

    def copy(name):
        samples = next(folder for folder in RELEASES if (folder / name).exists())
        return shutil.copytree(samples, tmp_path.resolve() / "new" / "lab")

    return copy


@pytest.fixture
def lab(lab_with):
    return lab_with("run")


@pytest.fixture
def later_lab(lab_with):
    return lab_with("unknown")
