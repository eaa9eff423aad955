import math

from stitcher.experiments.benchmarks.long_navigation import cycles


def test_a_small_town_is_crossed():
    distances = [distance for distance, _ in cycles(side=90.0)]
    assert len(distances) < 270
    assert 1 <= distances[-1] / math.hypot(80, 80) < 1.3


def test_laps_go_on_to_any_length():
    distances = [distance for distance, _ in cycles(side=40.0, length=80.0)]
    assert 80 <= distances[-1] < 82
