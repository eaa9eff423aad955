import math

from stitcher.experiments.benchmarks.long_navigation import cycles


def test_a_small_town_is_crossed():
    distances = [distance for distance, _ in cycles(side=90.0)]
    assert len(distances) < 270
    assert 1 <= distances[-1] / math.hypot(80, 80) < 1.3
