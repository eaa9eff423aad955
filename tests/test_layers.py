"""What each folder may import. `make lint` checks their order, from pyproject.toml."""

import ast
import subprocess
import sys
import tomllib
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import grimp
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
    order = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    assert order["contracts"][0]["layers"] == [f"stitcher.{name}" for name in reversed(LAYERS)]
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_are_relative(layer):
    own = [entry for entry in imports(layer) if entry[1][0] in ("stitcher", *LAYERS)]
    assert own
    assert [(path, parts) for path, parts, relative in own if not relative] == []


def circle(graph):
    """Return modules of which each imports the next and the last is the first, if there are any."""
    imported = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    try:
        TopologicalSorter(imported).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions, and those for type checking alone, count too."""
    graph = grimp.build_graph(*(f"stitcher.{layer}" for layer in LAYERS), cache_dir=None)
    assert circle(graph) == []
    graph.add_import(importer="stitcher.core.errors", imported="stitcher.core.trajectory")
    assert {"stitcher.core.errors", "stitcher.core.trajectory"} <= set(circle(graph))


@pytest.mark.parametrize("layer", LAYERS)
def test_no_folder_holds_more_than_twenty_files(layer):
    files = (path for path in (ROOT / layer).rglob("[!.]*") if path.is_file())
    counts = Counter(path.parent.relative_to(ROOT).as_posix() for path in files)
    assert {name: n for name, n in counts.items() if n > 20 and "__pycache__" not in name} == {}


def test_one_module_holds_all_use_of_numbas_internals():
    public = {"config", "extending", "njit", "typeof", "types"}
    users = {
        path.name
        for layer in LAYERS
        for path, (package, *rest), _ in imports(layer)
        if package == "numba" and rest and rest[0] not in public and rest != ["core", "event"]
    }
    assert users == {"internals.py"}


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
