"""A seed and a trajectory give the flight that they gave in commit 2d0f817."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "2d0f817/flights.json").read_text(encoding="utf-8"))
TOOLS = runpy.run_path(str(HERE / "flights.py"))
TOLERANCE = 1e-5  # in SI units: above another processor's rounding, and below any other noise


@pytest.mark.parametrize("name", RELEASED)
def test_it_flies_as_released(name):
    found = TOOLS["fingerprint"](TOOLS["FLIGHTS"][name]())
    for key, old in RELEASED[name].items():
        if isinstance(old, list):
            np.testing.assert_allclose(found[key], old, rtol=0, atol=TOLERANCE, err_msg=key)
        else:
            assert found[key] == old, key
