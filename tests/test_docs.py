"""The manual's Python examples run, and the pages and source files that it names exist."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = {path: path.read_text(encoding="utf-8") for path in sorted(DOCS.rglob("*.md"))}
TEXTS = {**PAGES, ROOT / "README.md": (ROOT / "README.md").read_text(encoding="utf-8")}
NOT_RUN = re.compile(r"# Needs \w")


def examples(page):
    return re.findall(r"```python\n(.*?)```", PAGES[page], re.DOTALL)


def links(page):
    targets = re.findall(r"\]\(([\w./-]+)[)#]", TEXTS[page])
    return {(page.parent / target).resolve() for target in targets}


@pytest.mark.parametrize(
    "page", list(filter(examples, PAGES)), ids=lambda page: page.relative_to(DOCS).as_posix()
)
def test_examples_run_in_order(page, tmp_path):
    for example in examples(page):
        compile(example, page, "exec")
    program = "\n".join(example for example in examples(page) if not NOT_RUN.match(example))
    if not program:
        pytest.skip("every example needs a file or a long job")
    shutil.copytree(
        ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("*-results")
    )
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_home_page_lists_every_page():
    home = DOCS / "index.md"
    assert {page.resolve() for page in PAGES if page != home} <= links(home)


def test_local_links_resolve():
    targets = [target for page in TEXTS for target in links(page)]
    assert targets
    assert [target for target in targets if not target.exists()] == []


def test_named_source_paths_exist():
    folders = "core|worlds|planner|controllers|sim|experiments|cli|docs|tests"
    paths = re.findall(rf"`((?:{folders})/[\w./-]*)`", "".join(TEXTS.values()))
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []
