import numpy as np
import pytest
import trimesh

from stitcher.core import Trajectory
from stitcher.experiments import load_settings, plan_run, save_run
from stitcher.experiments.report.content.record import load_record
from stitcher.experiments.report.content.words import verdict
from stitcher.sim import fly

BOTH = {"mission.take_off": True, "mission.land": True}


@pytest.fixture
def check(tmp_path):
    """Audit hops between points, in a closed room with a block from (1, 1, 0) to (4, 4, 2)."""
    boxes = ((-5, -5, 0), (5, 5, 3)), ((1, 1, 0), (4, 4, 2))
    room = trimesh.util.concatenate([trimesh.creation.box(bounds=box) for box in boxes])
    room.export(tmp_path / "room.obj")

    def run(points, changes=()):
        pieces = np.zeros((len(points) - 1, 3, 8))
        pieces[:, :, 0] = points[:-1]
        pieces[:, :, 4:] = np.diff(points, axis=0)[..., None] * [35, -84, 70, -20]
        Trajectory([3.0] * len(pieces), pieces / 3.0 ** np.arange(8)).save(tmp_path / "path.json")
        files = {"world": str(tmp_path / "room.obj"), "trajectory": str(tmp_path / "path.json")}
        return plan_run(load_settings(changes=files | dict(changes)))

    return run


def broken(run):
    return {x.name: round(x.planned.value, 2) for x in run.metrics.limits if x.broken}


def test_a_path_inside_a_solid_fails_and_one_inside_a_room_does_not(check):
    run = check([(2, 2, 1), (3, 3, 1)])
    assert broken(run) == {"clearance": -1.0}
    assert any("inside a solid" in line.text for line in verdict(run))
    assert fly(run.world, run.trajectory).crash.time == 0
    assert not broken(check([(-2, -2, 1), (-3, 3, 1)]))
    assert check([(0, 2.5, 1), (4.5, 2.5, 1)]).planned.clearance[[0, -1]] == pytest.approx([1, 0.5])


def test_the_floor_is_excused_only_where_asked(check, tmp_path):
    trip = [(-2, 0, 0), (-2, 0, 0.3), (-2, 2, 2.5), (2, 2, 2.5), (2, 2, 2)]
    assert broken(check(trip)) == {"clearance": 0, "bounds_clearance": 0}
    assert broken(check(trip, {"mission.take_off": True})) == {"clearance": 0}
    assert broken(check(trip, {"mission.land": True})) == {"clearance": 0, "bounds_clearance": 0}
    run = check(trip, BOTH)
    assert run.metrics.ok and any("floor does not count" in line.text for line in verdict(run))
    save_run(run, tmp_path / "run")
    assert load_record(tmp_path / "run").metrics.ok
    assert load_settings(tmp_path / "run").mission.land


@pytest.mark.parametrize(
    ("points", "least"),
    [
        ([(0.8, 2, 0), (0.8, 2, 2.5)], 0.2),  # beside the block
        ([(-2, 0, 0), (-1, 0, 1)], 0.05),  # slanting
        ([(-2, 0, 0), (-2, 0, 1), (-2, 0, 0.1), (-2, 1, 1)], 0.1),  # coming down again
        ([(-2, 0, -0.2), (-2, 0, 1)], 0.0),  # from under the floor
    ],
)
def test_nothing_else_is_excused(check, points, least):
    assert broken(check(points, BOTH))["clearance"] == pytest.approx(least, abs=0.02)
