import pytest

from stitcher.experiments.benchmarks.flight_steps import speed


@pytest.mark.parametrize("count", [1, 2])
def test_the_timed_steps_are_counted_with_their_resets(room, count):
    times = iter([3.0, 5.0])
    rate, length = speed(count, {"worlds": [room], "tolerance": 1e-12}, 20, lambda: next(times))
    assert rate == 20 / 2
    assert length == 20 / (20 + count)  # each step ends an episode
