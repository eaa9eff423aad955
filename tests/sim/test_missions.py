"""Take-off, landing, a moving start and late plans, in closed loop."""

import time

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from stitcher.core import InputError, Lidar, Trajectory
from stitcher.planner import KeepOut
from stitcher.sim import FlightLog, MissionOptions, navigate
from stitcher.worlds import World

BOUNDS = [(-2, -2, -3), (6, 2, 3)]
FLOOR = World.from_points(np.mgrid[-1:1:41j, -1:1:41j, 0:0:1j].reshape(3, -1).T, BOUNDS)
EMPTY = World.from_points([], BOUNDS)
FEW = Lidar(rays=60)
EASE = Polynomial([0, 0, 0, 0, 35, -84, 70, -20])
LEG = 2.0  # s


class Tour:
    """Flies smooth legs between fixed stops, whenever it is asked. It cannot withdraw."""

    def __init__(self, *stops):
        self.stops = np.array(stops, float)
        self.scans = []
        self.asked = []

    def observe(self, points, position, time):
        self.scans.append(time)

    def replan(self, goal, at, land=False):
        self.asked.append(at)
        self.mode = f"leg {min(int(at / LEG), len(self.stops) - 2)}"
        self.reason = f"<b>{at}</b>"
        durations, pieces = [], []
        for k, step in enumerate(np.diff(self.stops, axis=0)):
            if (flown := max(at - k * LEG, 0)) < LEG - 1e-9:
                durations.append(LEG - flown)
                pieces.append(np.outer(step, EASE(Polynomial([flown / LEG, 1 / LEG])).coef))
                pieces[-1][:, 0] += self.stops[k]
        return Trajectory(durations or [1.0], pieces or [self.stops[-1][:, None]])


def toured(navigator, world=EMPTY, seed=0, **more):
    ends = navigator.stops[[0, -1]]
    return navigate(world, *ends, FEW, "calm", seed, navigator=navigator, **more)


def test_pads_carry_a_take_off_and_a_landing_but_not_the_floor_between():
    both = MissionOptions(take_off=True, land=True)
    log = toured(Tour((0, 0, 0), (0, 0, 0.5), (0.7, 0, 0.5), (0.7, 0, 0)), FLOOR, mission=both)
    assert log.navigation.outcome == "arrived" and log.t[-1] > 3 * LEG
    assert log.position[-1] == pytest.approx([0.7, 0, 0], abs=0.02)
    assert toured(Tour((0, 0, 0), (0.7, 0, 0)), FLOOR, mission=both).crash.cause == "contact"


@pytest.mark.parametrize("names", [("exploratory", "backup_at"), ("plan", "brakes_at")])
def test_a_navigators_backup_is_logged_by_either_name(names):
    tour = Tour((0, 0, 1), (1, 0, 1))
    vars(tour).update(zip(names, (Trajectory([1.0], [[[3.0], [0.0], [1.0]]]), 0.25), strict=True))
    first = toured(tour, timeout=0.3).commitments[0]
    assert first.brakes_at == 0.25 and first.plan[0].tolist() == [3, 0, 1]


def test_a_pad_does_not_lift_a_flight_on_the_storey_below():
    stops = (0, 0, -1), (2, 0, -1), (2, 0, 0.6), (0, 0, 0.6), (0, 0, 0)
    tour = Tour((-0.5, 0, -1), *stops)
    log = toured(tour, FLOOR, mission=MissionOptions(land=True))
    assert log.navigation.outcome == "arrived"
    assert log.position[log.t < 2 * LEG, 2] == pytest.approx(-1, abs=0.05)


def test_a_navigator_that_cannot_withdraw_is_not_asked_when_late(tmp_path):
    tour = Tour((0, 0, 0), (2, 0, 0), (4, 0, 0))
    log = toured(tour, late=0.4)
    navigation = log.navigation
    missed = [cycle.time for cycle in navigation.missed]
    assert navigation.outcome == "arrived" and 0.2 < len(missed) / len(tour.scans) < 0.6
    assert tour.scans == pytest.approx(0.1 * np.arange(len(tour.scans)))
    assert sorted(missed + tour.asked) == pytest.approx(np.add(tour.scans, 0.05))
    assert [change.mode for change in navigation.mode_changes] == ["leg 0", "leg 1"]

    def missed_with(seed):
        return [x.time for x in toured(Tour(*tour.stops), seed=seed, late=0.4).navigation.missed]

    assert missed_with(0) == missed != missed_with(-1)
    log.save(tmp_path / "log.npz")
    loaded = FlightLog.load(tmp_path / "log.npz").navigation
    assert (loaded.cycles, loaded.closing) == (navigation.cycles, navigation.closing)


def test_a_cycle_that_really_takes_too_long_is_withdrawn():
    class Slow(Tour):
        withdrawn = ()

        def replan(self, goal, at):
            time.sleep(0.31 * (at == 0.8))
            return super().replan(goal, at)

        def withdraw(self):
            self.withdrawn += (self.asked[-1],)

    slow = Slow((0, 0, 0), (0.3, 0, 0))
    navigation = toured(slow, late="measured", delay=0.3).navigation
    assert 0.8 in slow.withdrawn == tuple(cycle.time for cycle in navigation.missed)
    assert all(cycle.compute_time > 0.3 for cycle in navigation.missed)
    assert all(each.compute_time <= 0.3 for each in navigation.commitments)


@pytest.mark.parametrize("delay", [0.0, 0.05])
def test_our_navigator_goes_on_smoothly_from_a_moving_start_and_past_late_plans(delay):
    mission = MissionOptions(
        velocity=(1, 0.5, 0), constraints=[KeepOut(centre=(2.5, 0), radius=0.5)]
    )
    log = navigate(EMPTY, (0, 0, 0), (5, 0, 0), "sphere", mission=mission, late=0.4, delay=delay)
    assert log.navigation.outcome == "arrived" and log.navigation.missed
    assert log.velocity[0] == pytest.approx([1, 0.5, 0])
    assert np.hypot(*(log.position[:, :2] - (2.5, 0)).T).min() > 0.75
    for old, new in zip(log.commitments, log.commitments[1:], strict=False):
        for order in range(3):
            before = old.trajectory.sample(new.time - old.time, order)
            assert new.trajectory.sample(0.0, order) == pytest.approx(before, abs=1e-6)


class Plain(Tour):
    def replan(self, goal, at):
        return super().replan(goal, at)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"late": "measured"}, "no withdraw"),
        ({"late": "often"}, "share from 0 to 1"),
        ({"late": -0.1}, "late"),
        ({"mission": {"land": True}}, "MissionOptions"),
        ({"mission": MissionOptions(land=True)}, "must take land"),
        ({"mission": MissionOptions(velocity=(1, 0, 0))}, "same start and motion"),
        ({"mission": MissionOptions(known=FLOOR)}, "when you make it"),
    ],
)
def test_what_a_navigator_cannot_do_is_refused(more, words):
    with pytest.raises(InputError, match=words):
        toured(Plain((0, 0, 0), (1, 0, 0)), **more)
