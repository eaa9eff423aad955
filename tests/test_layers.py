"""Each folder imports only from those before it."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["core", "worlds", "planner", "controllers", "sim", "experiments", "cli"]


def imports(layer):
    """Yield the file, the full name's parts, and whether it is relative, for every import."""
    for path in (ROOT / layer).rglob("*.py"):
        package = ".".join(["stitcher", *path.relative_to(ROOT).parent.parts])
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    yield path, alias.name.split("."), False
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                for alias in node.names:
                    yield path, [*module.split("."), alias.name], node.level > 0


def test_every_package_has_its_place_in_the_order():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_are_relative_and_follow_the_order(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    own = [entry for entry in imports(layer) if entry[1][0] in ("stitcher", *LAYERS)]
    assert own
    for path, parts, relative in own:
        assert relative, f"{path} imports {'.'.join(parts)} by its absolute name"
        assert parts[1] in allowed, f"{path} imports {'.'.join(parts)}"


@pytest.mark.parametrize("layer", LAYERS[: LAYERS.index("sim")])
def test_nothing_before_the_simulator_names_pybullet(layer):
    assert [path for path, parts, _ in imports(layer) if parts[0].startswith("pybullet")] == []


def loaded_by(*words):
    """Run a command line in a new process, and return the packages that it imported."""
    script = (
        "import atexit, sys; from stitcher.cli import main;"
        "atexit.register(lambda: print(*sys.modules)); sys.exit(main())"
    )
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return {name.partition(".")[0] for name in done.stdout.splitlines()[-1].split()}


def test_planning_loads_neither_pybullet_nor_matplotlib():
    loaded = loaded_by("plan", "perlin:3")
    assert "numba" in loaded
    assert not loaded & {"pybullet", "matplotlib"}


@pytest.mark.parametrize("words", [["--help"], ["plan", "--help"], ["fly", "-h"], ["--version"]])
def test_help_loads_nothing_heavy(words):
    loaded = loaded_by(*words)
    assert "argparse" in loaded
    assert not loaded & {"numpy", "numba", "rich"}
