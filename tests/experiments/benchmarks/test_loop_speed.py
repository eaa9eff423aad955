from stitcher.experiments.benchmarks.loop_speed import speed


def test_the_flights_that_warm_up_are_not_counted():
    now = [0.0]

    def flight(seed):
        now[0] += 0.5 if seed < 3 else 30.0
        return 1.0 + seed

    assert speed(flight, 3, clock=lambda: now[0]) == (1 + 2 + 3) / 1.5
