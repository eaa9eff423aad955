import os
import subprocess
import sys

import numpy as np
import pytest
from numba.core.errors import NumbaError

from stitcher.core.kernels.jit import kernel

FILES = {
    "top/__init__.py": "",
    "top/run.py": (
        "from stitcher.core.jit import kernel\nfrom ..base import (\n    scaled,\n)\n"
        "@kernel\ndef run(x):\n    return scaled(x)\n"
    ),
    "base/__init__.py": "from .scaling import scaled\n",
    "base/scaling.py": (
        "from stitcher.core.jit import inner\nfrom . import constants\n"
        "@inner\ndef scaled(x):\n    return constants.FACTOR * x\n"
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


def test_a_kernel_recompiles_exactly_when_a_file_it_reaches_changes(tmp_path):
    package = tmp_path / "package"
    for name, text in FILES.items():
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text(text)

    def run():
        settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "0"}
        command = [sys.executable, "-B", "-c", SCRIPT]
        return subprocess.check_output(command, cwd=tmp_path, env=settings, text=True).splitlines()

    assert run() == ["compiling run", "20"]
    (package / "base/unrelated.py").write_text("OTHER = 1\n")
    assert run() == ["20"]
    (package / "base/constants.py").write_text("FACTOR = 3\n")
    assert run() == ["compiling run", "30"]


def test_a_kernel_cannot_allocate():
    @kernel
    def allocate(size):
        return np.zeros(size).sum()

    with pytest.raises(NumbaError, match="zeros"):
        allocate(3)
