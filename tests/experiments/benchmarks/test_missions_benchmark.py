from stitcher.experiments.benchmarks.missions import cases, flown


def test_a_shaft_is_as_wide_as_its_name_says():
    case = cases()["mid360, 1.6 m shaft, 7 m up"]
    assert abs(case.world.distance([(0, 0, 4)])[0] - 0.8) < 1e-6


def test_a_short_descent_takes_longer_unseen_than_with_the_map():
    outcome, time, known = flown(cases()["mid360, 1 m down"])
    assert outcome == "arrived" and known < time < 3 * known
