"""A small world, and the command line as a function."""

import json

import numpy as np
import pytest

from stitcher.cli import main


def write_cloud(path, points):
    header = (
        "VERSION .7\nFIELDS x y z\nSIZE 8 8 8\nTYPE F F F\nCOUNT 1 1 1\n"
        f"WIDTH {len(points)}\nHEIGHT 1\nPOINTS {len(points)}\nDATA ascii"
    )
    np.savetxt(path, points, header=header, comments="")
    return str(path)


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    """A 10 × 8 × 3 m box, with a wall at x = 0 that ends at y = 1."""
    wall = np.mgrid[0:0:1j, -4:1:51j, 0:3:31j].reshape(3, -1).T
    path = tmp_path_factory.mktemp("worlds") / "[bold]room.pcd"
    return write_cloud(path, [*wall, [-5, -4, 0], [5, 4, 3]])


@pytest.fixture
def stitcher(capfd):
    """Run a command line; with --json, return its parsed output."""

    def run(*words):
        code = main([str(word) for word in words])
        out, err = capfd.readouterr()
        lines = [line for line in err.splitlines() if "compiling" not in line]
        return code, json.loads(out) if "--json" in words else out, lines

    return run
