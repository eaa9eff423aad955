import itertools

import pytest

from stitcher.experiments.benchmarks import stepping


def test_every_way_flies_the_whole_plan():
    flown = stepping.speeds(1, clock=itertools.count().__next__)  # each flight takes a second
    assert flown["Python controller"] == pytest.approx(flown["fly"])
    assert flown["stepped at 100 Hz"] == pytest.approx(flown["fly"], abs=0.5)
