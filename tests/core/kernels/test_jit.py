import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from numba.core.errors import NumbaError

from stitcher.core.kernels import jit
from stitcher.core.kernels.jit import kernel

FILES = {
    "top/__init__.py": "",
    "top/run.py": (
        "from stitcher.core.kernels.jit import kernel\nfrom ..base import (\n    scaled,\n)\n"
        "@kernel\ndef run(x):\n    return scaled(x)\n"
    ),
    "base/__init__.py": "from .scaling import scaled\n",
    "base/scaling.py": (
        "from stitcher.core.kernels.jit import inner\nfrom . import constants\n"
        "from stitcher.core.kernels.vectors import dot, scratch, vec\n"
        "@inner\ndef scaled(x):\n    held = scratch(2)\n    held[1] = constants.FACTOR\n"
        "    return int(dot(held[1] * vec(x, 1, 0), vec(1, 0, 5)))\n"
    ),
    "base/constants.py": "FACTOR = 2\n",
    "base/unrelated.py": "",
}
SCRIPT = """
import logging, sys
logging.getLogger("stitcher.compile").addHandler(logging.StreamHandler(sys.stdout))
logging.getLogger("stitcher.compile").setLevel("INFO")
from package.top.run import run
print(run(10))
"""


# As on a Numba whose internals have moved, or have changed what they take.
BREAKAGES = {
    "none": "",
    "at import": "import numba.core.codegen as c; del c.JITCodeLibrary",
    "in use": "import stitcher.core.kernels.internals as i; i._UnoptimisedLibrary = None",
}


@pytest.fixture
def run(tmp_path):
    for name, text in FILES.items():
        (tmp_path / "package" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "package" / name).write_text(text)

    def run(first=""):
        settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "0"}
        command = [sys.executable, "-B", "-c", first + SCRIPT]
        return subprocess.check_output(command, cwd=tmp_path, env=settings, text=True).splitlines()

    return run


@pytest.mark.parametrize("breakage", BREAKAGES)
def test_a_kernel_recompiles_when_a_file_it_reaches_changes(run, tmp_path, breakage):
    first = BREAKAGES[breakage]
    assert run(first)[-2:] == ["compiling run", "20"]
    assert bool(list(tmp_path.rglob("*.nbi"))) == bool(first)  # only Numba's own cache has one
    (tmp_path / "package/base/unrelated.py").write_text("OTHER = 1\n")
    assert breakage == "in use" or run(first) == ["20"]
    (tmp_path / "package/base/constants.py").write_text("FACTOR = 3\n")
    assert run(first)[-2:] == ["compiling run", "30"]


@pytest.mark.parametrize("breakage", ["none", "at import"])
def test_a_damaged_cache_is_compiled_again(run, tmp_path, breakage):
    run(BREAKAGES[breakage])
    for share in (0.5, 0):
        for file in tmp_path.rglob("*.nb?"):
            os.truncate(file, int(share * file.stat().st_size))
        assert run(BREAKAGES[breakage]) == ["compiling run", "20"]


def test_a_failed_cache_write_leaves_no_stale_code(run, tmp_path):
    run()
    (tmp_path / "package/base/constants.py").write_text("FACTOR = 3\n")
    full_disk = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (2000, 2000))"
    assert run(full_disk) == run() == ["compiling run", "30"]
    assert run() == ["30"]


def test_a_kernel_cannot_allocate():
    @kernel
    def allocate(size):
        return np.zeros(size).sum()

    with pytest.raises(NumbaError, match="zeros"):
        allocate(3)


def test_the_working_clock_leaves_out_compiling(monkeypatch):
    now = [0.0]

    def slow_compile(function, signature):
        now[0] += 40.0
        return function, function

    @kernel
    def work():
        now[0] += 0.5

    monkeypatch.setattr(jit, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    monkeypatch.setattr(jit, "_waits", SimpleNamespace())
    monkeypatch.setattr(jit._compiler, "compile", slow_compile)
    work()
    assert jit.working_time() == 0.5


def test_a_hot_kernel_is_never_given_a_transposed_array():
    @jit.hot_kernel
    def corner(pair):
        return pair[1][0, 1]

    square = np.array([[1.0, 2.0], [3.0, 4.0]])
    assert corner((0, square)) == 2
    with pytest.raises(TypeError, match="C order"):
        corner((0, square.T))
