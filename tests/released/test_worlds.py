"""A stored run names a generated world by its seed, so a seed must keep its world."""

import json
import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "worlds.json").read_text(encoding="utf-8"))
RELEASED |= json.loads((HERE / "buildings.json").read_text(encoding="utf-8"))
RELEASED |= json.loads((HERE / "2d0f817/worlds.json").read_text(encoding="utf-8"))
fingerprint = runpy.run_path(str(HERE / "worlds.py"))["fingerprint"]


@pytest.mark.parametrize("name", RELEASED)
def test_a_seed_gives_the_released_world(name):
    wanted = {key: pytest.approx(x, rel=1e-11, abs=1e-6) for key, x in RELEASED[name].items()}
    assert fingerprint(name) == wanted
