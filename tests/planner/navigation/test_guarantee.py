"""Commitments are safe whatever becomes of the scans. The rig audits each in the true world."""

import copy
import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher.core import InputError, Lidar, StitcherWarning
from stitcher.planner import Limits, Navigator, OutOfBoundsError

BOX = np.array([[0.0, 0, 0], [40, 12, 4]])
START, GOAL = (2, 6, 2), (38, 6, 2)


def clutter(rng):
    """Walls, and poles and bars as thin and as short as the guarantee allows."""
    low = rng.uniform([5, 0, 0], [35, 12, 3.5], (45, 3))
    sizes = np.full((45, 3), 0.2)
    sizes[np.arange(45), rng.integers(0, 3, 45)] = rng.choice([0.4, 2, 4], 45)
    low[:5, 2], sizes[:5] = 0, (0.2, 4, 4)
    return np.stack([low, low + sizes], axis=1)


@pytest.mark.parametrize("seed", range(12))
def test_scans_that_stop_at_a_random_moment(rig, seed):
    rng = np.random.default_rng(seed)
    last, lidar = rng.uniform(0.3, 3), ("sphere", "sphere", "mid360", "camera")[seed % 4]
    flown = rig.flight(
        clutter(rng),
        BOX,
        START,
        GOAL,
        seconds=last + 3,
        seed=seed,
        lidar=lidar,
        limits=Limits(speed=18),
        profile=("fastest", "flight", "fastest-flight")[seed % 3],
        tamper=lambda now, scan: [scan] * int(now < last),
    )
    seen_from = flown.plans[int(last / 0.1)].sample(0)
    assert np.linalg.norm(flown.path[-1] - START) > 0.5
    assert np.linalg.norm(flown.path[-1] - seen_from) < 0.2 / Lidar.preset(lidar).gap


def test_unseen_is_not_free():
    navigator = Navigator(BOX, START, "fastest")
    for now in range(3):
        plan = navigator.replan(GOAL, at=now)
        np.testing.assert_allclose(plan.sample(plan.duration), START)
    assert "scan" in navigator.reason


@pytest.mark.parametrize(
    ("thinnest", "rays"), [(0.2, 20_000), (0.05, 20_000), (0.2, 2000), (0.4, 80_000)]
)
def test_nor_is_a_gap_between_rays(thinnest, rays):
    sure = thinnest / np.sqrt(4 * np.pi / rays)
    navigator = Navigator(
        BOX, START, "fastest", limits=Limits(speed=40), lidar=Lidar(rays=rays), thinnest=thinnest
    )
    navigator.observe(np.empty((0, 3)), START)
    plan = navigator.replan(GOAL, at=0)
    assert 0.6 * sure < np.linalg.norm(plan.sample(plan.duration) - START) + 0.19 < sure
    assert 0.3 * sure < navigator.speed**2 / (2 * 16.24) + 0.15 * navigator.speed < sure


def test_scans_that_are_late_double_or_dirty(rig):
    rng, held = np.random.default_rng(0), []

    def tamper(now, scan):
        points, position, quaternion = scan
        own = position + 0.15 * Rotation.random(30, rng).apply([1, 0, 0])
        held.append(
            (
                np.vstack([points, own, np.full((50, 3), np.nan), [np.inf, 0, 0], [0, 0, 0]]),
                position,
                quaternion,
            )
        )
        return [held[max(len(held) - rng.integers(1, 4), 0)]] * rng.integers(0, 3)

    flown = rig.flight(clutter(rng), BOX, START, GOAL, tamper=tamper, lidar=Lidar(noise=0.02))
    assert (flown.status, flown.time < 12) == ("arrived", True)


def test_equal_inputs_give_equal_commitments(rig):
    boxes = clutter(np.random.default_rng(1))
    first, second = (rig.flight(boxes, BOX, START, GOAL, seconds=2) for _ in range(2))
    np.testing.assert_array_equal(first.path, second.path)


def test_a_scan_in_the_sensors_frame_gets_a_warning(rig):
    room, rng = [[(-9, -9, -1), (999, 999, 0)]], np.random.default_rng(0)
    for position, words in (((500.0, 6, 2), "left out"), ((20.0, 6, 2), "surround")):
        navigator = Navigator([[0, 0, 0], [600, 12, 4]], position)
        hits = rig.scan(room, Lidar(), np.array(position), Rotation.identity(), rng)
        navigator.observe(hits, position)
        with pytest.warns(StitcherWarning, match=words):
            navigator.observe(hits - position, position)


def test_bad_input_names_its_cause():
    navigator = Navigator(BOX, START, lidar="mid360")
    navigator.replan(GOAL, at=1.0)
    for call, words in (
        (lambda: navigator.observe([(9, 6, 2)], START), "needs its quaternion_xyzw"),
        (lambda: navigator.observe([(9, 6)], START, (0, 0, 0, 1)), "n × 3"),
        (lambda: navigator.observe([(9, 6, 2)], START, (0, 0, 0, 0)), "length of 1"),
        (lambda: navigator.replan(GOAL, at=0.5), "must not go back"),
        (lambda: navigator.replan((np.nan, 0, 0), at=2), "goal"),
        (lambda: Navigator(BOX, START, "paper"), "use a profile"),
        (lambda: Navigator(BOX, START, lidar="mid-360"), "did you mean 'mid360'"),
        (lambda: Navigator(BOX, START, lidar=Lidar(rays=50)), "more rays"),
        (lambda: Navigator(BOX, START, clearance=0.1), "clearance"),
        (lambda: Lidar(elevation=(-7, 52)), "degrees"),
    ):
        with pytest.raises(InputError, match=words):
            call()
    with pytest.raises(OutOfBoundsError):
        Navigator(BOX, (-1, 0, 0))


@pytest.mark.parametrize("lidar", ["mid360", "camera"])
def test_the_pad_is_not_free_behind_a_wall(rig, lidar):
    # The screen hides the block, which stands on the way round it and within the pad.
    boxes = [[(2.7, 3, -1), (2.9, 6.1, 5)], [(3.5, 3, -1), (4.6, 6.1, 5)]]
    rig.flight(boxes, BOX, START, (3.9, 5.6, 2), lidar=lidar, clearance=0.45, seconds=2)


@pytest.mark.parametrize("lidar", ["mid360", "camera"])
def test_the_pad_is_not_left_before_a_scan(lidar):
    plan = Navigator(BOX, START, lidar=lidar).replan(GOAL, at=0)
    np.testing.assert_allclose(plan.sample(plan.duration), START)


def see_nothing(navigator, position=START):
    navigator.observe(np.empty((0, 3)), position, (0, 0, 0, 1))


@pytest.mark.parametrize("lidar", ["sphere", "camera"])
@pytest.mark.parametrize("goal", [START, (2, 10, 2), (50, 6, 2)])
def test_a_departure_is_called_off_at_the_same_moment(rig, lidar, goal):
    navigator = Navigator(BOX, START, lidar=lidar)
    see_nothing(navigator)
    first = navigator.replan(GOAL, at=0)
    plan = navigator.replan(goal, at=0)
    assert first.sample(first.duration)[0] > 3
    rig.assert_smooth(plan, 4)
    assert plan.sample(plan.duration)[0] < 2.1


@pytest.mark.parametrize("lidar", ["sphere", "camera"])
def test_a_withdrawn_trajectory_is_not_continued(lidar):
    navigator = Navigator(BOX, START, lidar=lidar)
    see_nothing(navigator)
    flown = navigator.replan(GOAL, at=0)
    late = navigator.replan((5, 8, 2), at=0.4)
    navigator.withdraw()
    plan = navigator.replan((5, 8, 2), at=0.8)
    assert np.linalg.norm(late.sample(0.4) - flown.sample(0.8)) > 0.01
    for n in range(4):
        np.testing.assert_allclose(plan.sample(0, n), flown.sample(0.8, n), atol=1e-6)
    np.testing.assert_allclose(plan.sample_yaw(0), flown.sample_yaw(0.8), atol=1e-9)


def test_a_scan_that_differs_in_one_hit_is_no_repeat():
    navigator, hits = Navigator(BOX, START), np.linspace((9, 1, 1), (9, 11, 1), 10)
    navigator.observe(hits, START)
    hits[5] = 4, 6, 2
    navigator.observe(hits, START)
    assert np.linalg.norm(navigator.world().points - hits[5], axis=1).min() < 1e-6


def test_equal_scans_clear_an_obstacle_in_the_end():
    navigator, far = Navigator(BOX, START), [(30.0, 1, 1)]
    navigator.observe([*far, (3, 6, 2)], START)
    counts = []
    for _ in range(120):
        navigator.observe(far, START)
        counts.append(len(navigator.world().points))
    assert (counts[3], counts[-1]) == (2, 1)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickle.dumps])
def test_a_copy_is_refused(duplicate):
    with pytest.raises(TypeError, match=r"save\(\)"):
        duplicate(Navigator(BOX, START))
