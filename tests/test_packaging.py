"""The wheel holds all of the source, and every dependency is pinned."""

import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]


def test_wheel_holds_every_module_and_data_file(tmp_path):
    source = tmp_path / "source"  # a copy, since an earlier build's leftovers could hide a gap
    for marker in ROOT.glob("*/__init__.py"):
        ignore = shutil.ignore_patterns("__pycache__", ".*")
        shutil.copytree(marker.parent, source / marker.parent.name, ignore=ignore)
    files = [path for path in source.rglob("*") if path.is_file()]
    expected = {f"stitcher/{path.relative_to(source).as_posix()}" for path in files}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)

    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stdout + built.stderr
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        names = set(wheel.namelist())

    assert "stitcher/core/trajectory.py" in expected
    assert {name for name in names if ".dist-info/" not in name} == expected
    assert any(name.endswith("/LICENSE") for name in names)


def test_constraints_pin_every_dependency_and_nothing_else_but_versions():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    assert [line for line in lines if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []
    pins = {canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines)}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for text in project["dependencies"] + project["optional-dependencies"]["dev"]:
        wanted = Requirement(text)
        pin = pins.get(canonicalize_name(wanted.name))
        assert pin and pin in wanted.specifier, f"pin {text} in constraints.txt"
