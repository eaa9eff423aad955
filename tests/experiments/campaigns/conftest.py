"""A small campaign in the shared room."""

import shutil

import pandas as pd
import pytest

from stitcher.experiments import run_campaign

CAMPAIGN = """
conditions = "field"

[sweep]
world = "room.pcd"
queries = 5
seed = "0..1"
limits.speed = [2, 6]
"""


@pytest.fixture(scope="session")
def write_campaign(room):
    def write(folder, text=CAMPAIGN):
        shutil.copy(room, folder / "room.pcd")
        (folder / "trial.toml").write_text(text, encoding="utf-8")
        return folder / "trial.toml"

    return write


@pytest.fixture(scope="session")
def results_in():
    """Read a campaign's table, less what depends on the clock or the folder."""

    def read(folder):
        table = pd.read_csv(folder / "results.csv")
        return table.drop(columns=["planning_ms", "command"])

    return read


@pytest.fixture(scope="session")
def finished(write_campaign, tmp_path_factory):
    """The campaign, flown by one worker without a break."""
    return run_campaign(write_campaign(tmp_path_factory.mktemp("campaign")), workers=1)
