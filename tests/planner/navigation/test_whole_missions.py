"""Modes, the floor, constraints, a moving start, and the cycle's timing."""

import numpy as np
import pytest

from stitcher.core import InputError
from stitcher.planner import (
    KeepOut,
    Mode,
    Navigator,
    NavigatorOptions,
    SampledConstraint,
    SpeedZone,
    StartStateError,
    TooCloseError,
)

HALL = np.array([[0.0, 0, 0], [20, 12, 3]])
START, GOAL = np.array([2, 6, 1.5]), np.array([17, 6, 1.5])
NOTHING, LEVEL = np.empty((0, 3)), (0, 0, 0, 1)


def cycles(navigator, goal, count, *, first=0.0, period=0.1, hits=NOTHING, **more):
    """Scan from where the commitments lead, and return positions at each cycle."""
    places, path = [], navigator.replan(goal, first, **more)
    for k in range(1, count):
        places.append(here := path.sample(period))
        navigator.observe(hits, here, LEVEL)
        path = navigator.replan(goal, first + k * period, **more)
    return np.array(places)


def test_a_mission_from_floor_to_floor_and_back():
    start, goal = START * [1, 1, 0], GOAL * [1, 1, 0]
    navigator = Navigator(HALL, start, take_off=True)
    assert navigator.mode is Mode.IDLE
    there = cycles(navigator, goal, 80, land=True)
    back = cycles(navigator, start, 80, first=7.9, land=True)
    assert there[-1] == pytest.approx(goal) and back[-1] == pytest.approx(start)
    flown = np.vstack([there, back])
    low = flown[flown[:, 2] < 0.3]
    assert np.minimum(*(np.abs(low - x)[:, :2].max(axis=1) for x in (start, goal))).max() < 1e-3
    changes = navigator.mode_changes
    assert [x.mode for x in changes] == ["take off", "cruise", "land", "arrived"] * 2
    assert np.diff([x.time for x in changes]).min() >= 0 and changes[-1].reason.startswith("landed")


def test_it_does_not_land_on_what_it_has_seen_there():
    crate = GOAL * [1, 1, 0] + np.mgrid[-0.2:0.2:9j, -0.2:0.2:9j, 0.12:0.12:1j].reshape(3, -1).T
    navigator = Navigator(HALL, START)
    flown = cycles(navigator, GOAL * [1, 1, 0], 60, hits=crate, land=True)
    assert navigator.status == "blocked" and "land elsewhere" in navigator.reason
    assert flown[:, 2].min() > 0.4


def test_a_scan_from_the_floor_shows_nothing_free():
    """Hits on the floor are then too near to count, and their rays would pass for clear ones."""
    navigator = Navigator(HALL, START * [1, 1, 0], take_off=True)
    navigator.observe(NOTHING, START * [1, 1, 0])
    navigator.replan(GOAL, 0.0)
    assert navigator.replan(GOAL, 5.0).sample(np.inf)[:2] == pytest.approx(START[:2])


@pytest.mark.parametrize("lidar", ["sphere", "mid360"])
def test_keep_outs_and_speed_zones_hold_although_rays_pass_through(rig, lidar):
    zone = SpeedZone(bounds=[(12, 0, 0), (14, 12, 3)], speed=1.5)
    constraints = [KeepOut(centre=(7, 6), radius=1.5), zone]
    flown = rig.flight([], HALL, START, GOAL, lidar=lidar, constraints=constraints)
    assert flown.status == "arrived" and not len(flown.navigator.world().points)
    for plan in flown.plans:
        t = np.linspace(0, plan.duration, 300)
        position, speed = plan.sample(t), np.linalg.norm(plan.sample(t, 1), axis=1)
        assert np.linalg.norm(position[:, :2] - (7, 6), axis=1).min() >= 1.8 - 1e-6
        assert speed[np.abs(position[:, 0] - 13) < 1].max(initial=0) <= 1.5 + 1e-6


def test_a_stop_in_a_keep_out_is_named():
    with pytest.raises(TooCloseError, match="keep-out"):
        Navigator(HALL, START, constraints=[KeepOut(centre=(2, 6), radius=1)])
    with pytest.raises(InputError, match="KeepOut and SpeedZone only"):
        Navigator(HALL, START, constraints=[SampledConstraint(lambda p, v, a: p[:, 0] > 0)])
    navigator = Navigator(HALL, START, constraints=[KeepOut(centre=(17, 6), radius=2)])
    navigator.replan(GOAL, 0.0)
    assert navigator.status == "blocked" and "in a keep-out" in navigator.reason


def test_a_moving_start_stops_without_scans_and_flies_on_with_them():
    motion = {"velocity": (3, 1, 0), "acceleration": (1, 0, 0.5)}
    stop = Navigator(HALL, START, **motion).replan(GOAL, 0.0)
    for order, value in enumerate([START, *motion.values()]):
        assert stop.sample(0.0, order) == pytest.approx(value)
    assert stop.sample(np.inf, 1) == pytest.approx([0, 0, 0], abs=1e-9)
    navigator = Navigator(HALL, START, **motion)
    flown = cycles(navigator, GOAL, 45)
    assert navigator.status == "arrived"
    assert np.linalg.norm(np.diff(flown[:15], axis=0), axis=1).min() > 0.2
    with pytest.raises(StartStateError, match="above the limit"):
        Navigator(HALL, START, velocity=(30, 0, 0))


def test_a_goal_that_jitters_is_reached_and_one_that_moves_is_followed():
    rng, navigator = np.random.default_rng(0), Navigator(HALL, START)
    navigator.replan(GOAL, 0.0)
    here = START
    for k in range(60):
        navigator.observe(NOTHING, here)
        here = navigator.replan(GOAL + rng.uniform(-1e-3, 1e-3, 3), 0.1 * k).sample(0.1)
    assert navigator.status == "arrived"
    moved = GOAL + np.array([0, 0.05, 0])
    assert cycles(navigator, moved, 15, first=6.0)[-1] == pytest.approx(moved)


def test_the_top_speed_follows_from_the_real_period_and_delay():
    told = Navigator(HALL, START, options=NavigatorOptions(period=0.5, delay=0.3))
    untold = Navigator(HALL, START)
    usual = untold.speed
    for k in range(6):
        untold.observe(NOTHING, START, time=0.5 * k)
        untold.replan(START, 0.5 * k + 0.3)
    assert untold.speed == told.speed < usual
    # At that speed, the latency and a stop at the tilt limit fit in the sure range of 8 m.
    assert 5 < told.speed * 0.8 + told.speed**2 / (2 * 9.81 * np.tan(np.pi / 3)) < 8


def test_a_late_plan_changes_the_mode_once_the_backup_has_begun():
    navigator = Navigator(HALL, START)
    navigator.replan(GOAL, -0.1)
    navigator.withdraw()
    assert (navigator.mode, navigator.reason) == (Mode.WAIT, "the first plan came too late")
    cycles(navigator, GOAL, 8)
    navigator.replan(GOAL, 0.71)
    navigator.withdraw()
    assert navigator.mode is Mode.CRUISE
    navigator.replan(GOAL, 0.8)
    navigator.replan(GOAL, 0.81 + navigator.backup_at)
    navigator.withdraw()
    assert (navigator.mode, navigator.reason) == (Mode.BACKUP, "the last plan came too late")


@pytest.mark.parametrize("wrong", [{"period": 0}, {"patience": 1.5}, {"margin": "wide"}])
def test_options_are_checked(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        NavigatorOptions(**wrong)
