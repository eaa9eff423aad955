"""The audit and the metrics of unknown space, on commitments with known faults."""

from dataclasses import replace

import numpy as np
import pytest

from stitcher.core import Lidar, Trajectory
from stitcher.experiments import MissionSettings, PlannerSettings, Settings
from stitcher.experiments.measures.commitments import FAULTS, audit_commitments
from stitcher.experiments.measures.histories import planned_history
from stitcher.experiments.measures.navigation import KnownPlan, navigation_metrics
from stitcher.planner import KeepOut, SpeedZone
from stitcher.sim import fly
from stitcher.sim.logs.navigation_log import Commitment, NavigationLog
from stitcher.worlds import World

BOUNDS, START = [(-20, -20, -20), (20, 20, 20)], np.zeros(3)
EMPTY = World.from_points([], BOUNDS)
SETTINGS = Settings(world="any", unknown=True, planner=PlannerSettings(clearance=0.3))
REST_TO_REST = np.array([0, 0, 0, 0, 35, -84, 70, -20])  # with no jerk at either end


def move(start, end, duration):
    path = np.outer(np.subtract(end, start), REST_TO_REST / duration ** np.arange(8.0))
    path[:, 0] = start
    return Trajectory([duration], [path])


def log_of(*timed, outcome="arrived"):
    commitments = tuple(
        Commitment(time=t, trajectory=x, brakes_at=x.duration, plan=[], compute_time=0.0)
        for t, x in timed
    )
    return NavigationLog(
        **{"start": START, "goal": START, "yaw": 0.0, "period": 0.1, "delay": 0.05},
        **{"lidar": Lidar(), "outcome": outcome, "reason": "", "commitments": commitments},
        **{"seen": np.empty((0, 3)), "seen_at": []},
    )


OUT = move(START, (2, 0, 0), 3)
BACK = move((2, 0, 0), START, 3)


@pytest.mark.parametrize(
    ("second", "fault"),
    [
        (BACK, None),
        (Trajectory([1.5], BACK.coefficients), "not_at_rest"),
        (move((2, 0.05, 0), START, 3), "discontinuous"),
        (Trajectory([3, 3], [*BACK.coefficients] * 2), "discontinuous"),
        (move((2, 0, 0), START, 0.6), "beyond_limits"),
        (move((2, 0, 0), (2, 19.9, 0), 20), "beyond_limits"),
        (move((2, 0, 0), (2, 0, 9), 9), "touching"),
    ],
)
def test_each_fault_is_put_down_to_its_commitment_alone(second, fault):
    world = World.from_points([(2.1, 0, 4.321)], BOUNDS)
    audit = audit_commitments(log_of((0.05, OUT), (4.0, second)), world, SETTINGS)
    assert {name: getattr(audit, name) for name in FAULTS} == {x: int(x == fault) for x in FAULTS}
    assert (audit.count, audit.failed) == (2, int(bool(fault)))
    assert audit.first_failed_at == (4.0 if fault else None)


@pytest.mark.parametrize("seed", range(3))
def test_clearance_and_contacts_match_brute_force_in_parts_that_were_never_flown(seed):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-6, 6, (1500, 3))
    world = World.from_points(points[np.linalg.norm(points, axis=1) > 1], BOUNDS)
    paths = []
    for _ in range(150):  # several batches, of curves
        straight, bend = (move(START, rng.uniform(-k, k, 3), 4).coefficients for k in (5, 0.3))
        paths.append(Trajectory([4], straight + np.roll(bend, -1, axis=2)))
    least = np.array([world.distance(x.sample(np.linspace(0, 4, 3000))).min() for x in paths])
    radius = SETTINGS.vehicle.radius
    audit = audit_commitments(log_of(*enumerate(paths)), world, SETTINGS)
    assert 0 < (least < radius - 1e-3).sum() <= audit.touching <= (least < radius + 1e-3).sum()
    assert audit.least_clearance == pytest.approx(least.min(), abs=2e-3)
    clear = least > radius + 0.01
    audit = audit_commitments(log_of(*enumerate(np.array(paths)[clear])), world, SETTINGS)
    assert audit.touching == 0
    assert audit.least_clearance == pytest.approx(least[clear].min(), abs=2e-3)


def test_nothing_to_audit_gives_no_clearance():
    for log in (log_of(), log_of((0.05, OUT))):
        audit = audit_commitments(log, EMPTY, SETTINGS)
        assert (audit.failed, audit.least_clearance) == (0, None)


def test_times_and_ratios_follow_from_the_commitments():
    navigation = log_of((1.0, OUT), (3.5, BACK), (6.5, move(START, START, 2)))
    first, second, third = navigation.commitments
    commitments = (
        replace(first, brakes_at=2.0, compute_time=0.01),  # brakes for 0.5 s, until the next
        replace(second, brakes_at=2.75, compute_time=0.06),  # and for 0.25 s
        replace(third, compute_time=0.02),
    )
    navigation = replace(navigation, commitments=commitments)
    log = replace(fly(EMPTY, navigation.reference), navigation=navigation)
    history = planned_history(navigation.reference, EMPTY, BOUNDS, SETTINGS.vehicle, drag=True)
    audit = audit_commitments(navigation, EMPTY, SETTINGS)
    found = navigation_metrics(log, history, audit, KnownPlan(2.0, 1.0))
    assert found.time_braking == pytest.approx(0.75)
    assert (found.late_cycles, found.compute_ms.median, found.compute_ms.worst) == (1, 20, 60)
    assert found.flight_time == pytest.approx(6.5, abs=0.1)  # without the last hover
    assert found.time_over_known == found.flight_time / 2
    assert found.distance_over_known == pytest.approx(4, abs=0.15)
    log = replace(log, navigation=replace(navigation, outcome="blocked"))
    found = navigation_metrics(log, history, audit, KnownPlan(2.0, 1.0))
    assert (found.flight_time, found.known_time, found.time_over_known) == (log.t[-1], 2.0, None)


@pytest.mark.parametrize(("take_off", "end", "failed"), [(0, 0, 1), (1, 0, 0), (1, 1, 1)])
def test_the_floor_is_excused_only_straight_above_a_take_off(take_off, end, failed):
    points = np.mgrid[-2:2:81j, -2:2:81j, 0:0:1j].reshape(3, -1).T
    floor = World.from_points(points, [(-2, -2, 0), (2, 2, 2)])
    mission = MissionSettings(start=(0, 0, 0), goal=(end, 0, 1), take_off=bool(take_off))
    log = log_of((0.05, move(START, (end, 0, 1), 3)))
    found = audit_commitments(log, floor, replace(SETTINGS, mission=mission))
    assert (found.touching, found.beyond_limits) == (failed, failed)


@pytest.mark.parametrize(
    ("constraint", "failed"),
    [
        ({"keep_outs": (KeepOut(centre=(1, 0.7), radius=0.5),)}, 1),
        ({"keep_outs": (KeepOut(centre=(1, 0.9), radius=0.5),)}, 0),
        ({"speed_zones": (SpeedZone(bounds=[(0, -1, -1), (2, 1, 1)], speed=1.4),)}, 1),
        ({"speed_zones": (SpeedZone(bounds=[(0, -1, -1), (2, 1, 1)], speed=1.5),)}, 0),
    ],
)
def test_keep_outs_and_speed_zones_are_audited(constraint, failed):
    """The commitment runs along y = 0, and its top speed is 35/24 m/s."""
    found = audit_commitments(log_of((0.05, OUT)), EMPTY, replace(SETTINGS, **constraint))
    assert found.beyond_limits == failed
