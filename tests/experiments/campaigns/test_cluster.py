"""A campaign on a real Dask scheduler and two workers, on loopback."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from distributed import Client
from pandas.testing import assert_frame_equal

from stitcher.experiments.campaigns import cluster

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_lost_worker_loses_nothing(finished, write_campaign, results_in, tmp_path):
    file, journal = write_campaign(tmp_path), tmp_path / "trial-results" / "journal.jsonl"
    note = tmp_path / "scheduler.json"
    with ExitStack() as stack:

        def start(*words, **options):
            process = subprocess.Popen([sys.executable, "-m", *words], **options)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        start("dask", "scheduler", *LOCAL, "--port", "0", "--scheduler-file", note, **QUIET)
        wait_for(lambda: note.exists() and note.read_text().rstrip().endswith("}"))
        address = json.loads(note.read_text())["address"]
        own = ["--no-nanny", "--nthreads", "1", "--local-directory", tmp_path / "dask"]
        workers = [start("dask", "worker", address, *LOCAL, *own, **QUIET) for _ in range(2)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)

        campaign = start(
            "stitcher.cli", "campaign", file, "--scheduler", address, stdout=subprocess.DEVNULL
        )
        wait_for(journal.exists)
        (tmp_path / "room.pcd").unlink()  # as on a worker without a shared disk
        wait_for(lambda: journal.read_text().count("\n") > 5)
        workers[0].kill()
        assert journal.read_text().count("\n") < 21
        assert campaign.wait(timeout=180) == 0
    assert journal.read_text().count("\n") == 21
    assert_frame_equal(
        results_in(journal.parent), results_in(finished.table.parent), check_exact=True
    )


@pytest.mark.parametrize("installed", [True, False])
def test_no_cluster_is_said_plainly(stitcher, write_campaign, tmp_path, monkeypatch, installed):
    monkeypatch.setattr(cluster, "_PATIENCE", 0.3)
    if not installed:
        monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        code, _, errors = stitcher("campaign", write_campaign(tmp_path), "--scheduler", address)
    assert code == 2 and ("no Dask scheduler" if installed else "[cluster]") in errors[-1]


def test_a_server_of_another_kind_is_given_up(stitcher, write_campaign, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        code, _, errors = stitcher("campaign", write_campaign(tmp_path), "--scheduler", address)
    assert code == 2 and "no Dask scheduler" in errors[-1]
