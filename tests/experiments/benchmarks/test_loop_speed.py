from stitcher.experiments.benchmarks.loop_speed import speed


def test_the_first_flight_is_not_counted():
    now = [0.0]

    def flight(seed):
        now[0] += 0.5 if now[0] else 30.0
        return 1.0 + seed

    assert speed(flight, 3, clock=lambda: now[0]) == (1 + 2 + 3) / 1.5
