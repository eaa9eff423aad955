"""Climbs, descents and rare scans, with sensors that have blind sides."""

import re

import numpy as np
import pytest

from stitcher.core import Lidar
from stitcher.planner import Planner
from stitcher.worlds import World

OPEN = np.array([[-20.0, -20, 0], [20, 20, 14]])
AROUND = np.array([[-3.0, -3, 0], [3, 3, 7]])


def shaft(rig, width):
    half = width / 2 + 0.1
    sides = [(-half, -half, half, -half), (-half, half, half, half)]
    sides += [(-half, -half, -half, half), (half, -half, half, half)]
    return [rig.wall(*side, top=7) for side in sides]


def sparse(name, **changes):
    return Lidar.preset(name, **({"rays": 6000} if name == "mid360" else {}), **changes)


@pytest.mark.parametrize(
    ("lidar", "rise", "times"),
    [("mid360", -1, 2.8), ("mid360", -5, 2.5), ("mid360", 6, 2.5), ("camera", 9, 3.6)],
)
def test_straight_up_and_down_in_the_open(rig, lidar, rise, times):
    start = np.array([0, 0, 7 if rise < 0 else 2])
    goal = start + np.array([0, 0, rise])
    flown = rig.flight([], OPEN, start, goal, lidar=lidar, profile="flight")
    known = Planner(World.from_points([], OPEN)).plan(start, goal).duration
    assert flown.status == "arrived" and flown.time < times * known


def test_a_descent_does_not_meet_what_lies_unseen_below(rig):
    table = [[(-0.8, -0.8, 5.6), (0.8, 0.8, 6.0)]]
    flown = rig.flight(table, OPEN, (0, 0, 7), (0, 0, 4), lidar="mid360", profile="flight")
    assert flown.status == "arrived" and rig.distance(table, flown.path) > 0.25


@pytest.mark.parametrize(("start", "goal"), [(1, 3.5), (6, 3.5)])
def test_it_spirals_along_a_shaft(rig, start, goal):
    flown = rig.flight(
        shaft(rig, 2), AROUND, (0, 0, start), (0, 0, goal), lidar="mid360", profile="flight"
    )
    assert flown.status == "arrived" and flown.time < 16


@pytest.mark.parametrize(
    ("lidar", "start", "goal", "side"), [("mid360", 6, 1, "below"), ("camera", 1, 6, "above")]
)
def test_a_blind_climb_is_blocked_soon_and_the_mount_that_it_names_cures_it(
    rig, lidar, start, goal, side
):
    def fly(sensor):
        ends = (0, 0, start), (0, 0, goal)
        return rig.flight(shaft(rig, 1.6), AROUND, *ends, lidar=sensor, profile="flight")

    flown = fly(sparse(lidar))
    assert flown.status == "blocked" and flown.time < 10
    assert f"blind {side}" in flown.navigator.reason
    pitch = float(re.search(r"pitch of (-?\d+)°", flown.navigator.reason)[1])
    assert fly(sparse(lidar, pitch=np.radians(pitch))).status == "arrived"


@pytest.mark.parametrize(("period", "most"), [(1.0, 11), (2.0, 19)])
def test_rare_scans_cost_few_cycles(rig, period, most):
    wall, bounds = [rig.wall(10, -4, 10, 4)], [(-3, -10, 0), (24, 10, 3)]
    flown = rig.flight(
        wall, bounds, (0, 0, 1.5), (20, 0, 1.5), lidar="mid360", profile="flight", period=period
    )
    assert flown.status == "arrived" and flown.time < most + 3 * period  # it is not told the period
