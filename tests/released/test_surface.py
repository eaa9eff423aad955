"""Programs and scripts that were written for the release keep working."""

import argparse
import json
import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASED, LATER = (
    json.loads((HERE / name).read_text(encoding="utf-8"))
    for name in ("surface.json", "2d0f817/surface.json")
)
TOOLS = runpy.run_path(str(HERE / "surface.py"))
surface, entries, flags, breaks = (TOOLS[x] for x in ("surface", "entries", "flags", "breaks"))


@pytest.mark.parametrize("released", [RELEASED, LATER], ids=["a0f49dd", "2d0f817"])
def test_all_that_was_released_is_still_there(released):
    assert breaks(released, surface()) == []


def test_a_removed_name_attribute_or_command_is_found(monkeypatch):
    from stitcher import sim
    from stitcher.cli.app import COMMANDS
    from stitcher.planner import Planner

    monkeypatch.setattr(sim, "__all__", [name for name in sim.__all__ if name != "fly"])
    monkeypatch.delattr(Planner, "pick_route")
    monkeypatch.delitem(COMMANDS, "export")
    gone = ("sim.fly", "planner.Planner.pick_route", "stitcher export", "stitcher export --json")
    assert {f"{name} is gone" for name in gone} <= set(breaks(RELEASED, surface()))


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        (lambda a, b=1, new=0, *, more=0, c=2: 0, None),
        (lambda a=0, b=1, c=2: 0, None),
        (lambda a, b=1: 0, "c is gone"),
        (lambda a, new=0, b=1, *, c=2: 0, "b moved"),
        (lambda a, *, b=1, c=2: 0, "b became KEYWORD_ONLY"),
        (lambda a, /, b=1, *, c=2: 0, "a became POSITIONAL_ONLY"),
        (lambda a, b=5, *, c=2: 0, "b no longer defaults to 1"),
        (lambda a, b=1, *, c=2, new: 0, "new is new and required"),
    ],
)
def test_arguments_may_only_be_added(changed, fault):
    found = breaks(entries("f", lambda a, b=1, *, c=2: 0), entries("f", changed))
    assert found == ([f"f: {fault}"] if fault else [])


def test_further_keywords_may_be_renamed_but_not_dropped():
    released = entries("f", lambda **more: 0)
    assert breaks(released, entries("f", lambda **others: 0)) == []
    assert breaks(released, entries("f", lambda more=0: 0)) == ["f: ** is gone"]


@pytest.mark.parametrize(
    ("flag", "options", "passes"),
    [
        ("--up", {"choices": "xyz"}, True),
        ("--up", {"choices": "x"}, False),
        ("--up", {"nargs": 2}, False),
        ("--up", {"required": True}, False),
        ("--up", {"default": "x"}, False),
        ("--upward", {}, False),
    ],
)
def test_flags_may_only_be_widened(flag, options, passes):
    old, new = argparse.ArgumentParser(), argparse.ArgumentParser()
    old.add_argument("--up", choices="xy")
    new.add_argument(flag, **options)
    new.add_argument("--added")
    assert (breaks(flags("stitcher a", old), flags("stitcher a", new)) == []) == passes
