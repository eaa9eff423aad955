import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher.core import InputError, Lidar, Limits, Vehicle
from stitcher.planner import KeepOut, Navigator, NavigatorOptions, SpeedZone
from stitcher.planner.maps.space import points_within
from stitcher.worlds import World

BOUNDS = np.array([(0, -5, 0), (16, 5, 3)])
START, GOAL, VIA = (1, 0, 1.5), (14, 0, 1.5), [(2.5, 0, 1.5)]


def cycle(navigator, rig, boxes, last, n, rng, **mission):
    """Scan from where the last commitment has led, and replan."""
    position, attitude = np.array(START, float), Rotation.identity()
    if last is not None:
        position, attitude = last.sample(0.05), rig.attitude_at(last, 0.05)
    hits = rig.scan(boxes, navigator.lidar, position, attitude, rng)
    navigator.observe(hits, position, attitude.as_quat())
    return navigator.replan(GOAL, 0.1 * n + 0.05, **mission)


def rows(points):
    return sorted(points.tolist())


def map_points(navigator):
    space = navigator._cycle.parts.perceived.obstacles.map.space
    return points_within(space, np.full(3, -99.0), np.full(3, 99.0))


def reloaded(navigator, tmp_path, **arguments):
    navigator.save(tmp_path / "navigator.npz")
    return Navigator.load(tmp_path / "navigator.npz", **arguments)


@pytest.mark.parametrize("lidar", ["sphere", "mid360"])
def test_it_flies_on_from_a_file(rig, tmp_path, lidar):
    boxes = [rig.wall(8, -2, 8, 2), [(-9, -9, -1.1), (30, 9, -0.1)]]
    keep_out = KeepOut(centre=(11, 2), radius=0.5)
    navigator = Navigator(BOUNDS, START, "fastest", lidar=lidar, constraints=[keep_out])
    rng, last, loads = np.random.default_rng(0), None, 0
    for n in range(150):
        if n % 7 == 0:
            saved, navigator = navigator, reloaded(navigator, tmp_path)
            loads += last is not None and np.linalg.norm(last.sample(0, 1)) > 1
            assert rows(navigator.world().points) == rows(saved.world().points)
            assert rows(map_points(navigator)) == rows(map_points(saved))
            assert np.array_equal(navigator._cycle.stops.places, saved._cycle.stops.places)
            for name in ("mode", "reason", "mode_changes", "speed", "brakes_at"):
                assert getattr(navigator, name) == getattr(saved, name)
        plan = cycle(navigator, rig, boxes, last, n, rng, via=VIA)
        rig.assert_safe(plan, boxes, Limits())
        path = plan.sample(np.linspace(0, plan.duration, 200))
        assert np.linalg.norm(path[:, :2] - keep_out.centre, axis=1).min() > 0.8 - 1e-6
        for order in range(3 if last else 0):
            np.testing.assert_allclose(plan.sample(0, order), last.sample(0.1, order), atol=1e-6)
        last = plan
        if navigator.status != "moving":
            break
    assert navigator.status == "arrived"
    assert loads >= 2


def test_the_scans_and_the_clock_are_kept_and_a_plan_can_be_withdrawn(rig, tmp_path):
    navigator, rng = Navigator(BOUNDS, START, "fastest"), np.random.default_rng(0)
    first = cycle(navigator, rig, [rig.wall(6, -2, 6, 2)], None, 0, rng)
    navigator.replan((1, 4, 1.5), 0.15)
    loaded = reloaded(navigator, tmp_path)
    with pytest.raises(InputError, match="must not go back"):
        loaded.replan(GOAL, 0.1)
    loaded.withdraw()
    np.testing.assert_allclose(loaded.replan(GOAL, 0.4).sample(0), first.sample(0.35), atol=1e-9)
    # Without a new scan it leaves, but not for the space behind the wall, which none has shown.
    loaded.replan((4, 0, 1.5), 10.0)
    end = loaded.replan((1, -3, 1.5), 20.0)
    np.testing.assert_allclose(end.sample(end.duration), (1, -3, 1.5), atol=1e-6)
    end = loaded.replan((7, 0, 1.5), 30.0)
    assert np.linalg.norm(end.sample(end.duration) - (7, 0, 1.5)) > 0.5


def test_every_argument_is_kept(tmp_path):
    known = World.from_mesh([(5, 0, 0), (5, 1, 0), (5, 0, 2)], [(0, 1, 2)], BOUNDS)
    navigator = Navigator(
        BOUNDS,
        (1, 0, 0),
        "fastest",
        0.35,
        Limits(speed=4),
        Lidar.preset("camera"),
        vehicle=Vehicle(mass=0.9),
        thinnest=0.3,
        known=known,
        yaw=0.4,
        policy="learned",
        constraints=[KeepOut(centre=(9, 2), radius=1, top=2), SpeedZone(bounds=BOUNDS, speed=2)],
        take_off=True,
        options=NavigatorOptions(patience=7),
        resolution=0.12,
    )
    navigator.replan((3, 0, 0), 0.0, land=True)
    loaded = reloaded(navigator, tmp_path)
    for name, value in navigator._given._asdict().items():
        if name not in ("known", "policy"):
            assert np.all(getattr(loaded._given, name) == value), name
    assert loaded._given.known.gap == known.gap > 0
    assert np.array_equal(loaded._given.policy.second, navigator._given.policy.second)
    assert rows(map_points(loaded)) == rows(map_points(navigator))
    assert rows(loaded.world().points) == rows(navigator.world().points)
    ours, theirs = (each.replan((3, 0, 0), 0.2, land=True) for each in (loaded, navigator))
    assert loaded.mode == "take off"
    assert np.array_equal(ours.coefficients, theirs.coefficients)


def test_a_function_must_be_given_again(tmp_path):
    def policy(frontiers):
        return np.zeros(len(frontiers.features))

    navigator = Navigator(BOUNDS, START, policy=policy)
    with pytest.raises(InputError, match=r"a function.*give it to load again"):
        reloaded(navigator, tmp_path)
    assert reloaded(navigator, tmp_path, policy=policy)._given.policy is policy


DAMAGE = {
    "foreign": lambda header, arrays: header.update(format="other"),
    "newer": lambda header, arrays: header.update(version=99),
    "no clock": lambda header, arrays: header.pop("clock"),
    "no map": lambda header, arrays: arrays.pop("hits"),
    "no stops": lambda header, arrays: header.update(stops=[]),
    "a mode": lambda header, arrays: header["decision"].update(mode="warp"),
    "a sensor": lambda header, arrays: header["arguments"]["lidar"].update(colour=1),
    "no rest": lambda header, arrays: header["decision"]["durations"].__setitem__(-1, 9.0),
    "short scan": lambda header, arrays: arrays.update(scan_offsets=arrays["scan_offsets"][1:]),
    "pickled": lambda header, arrays: arrays.update(hits=np.array([{}], object)),
}


def test_a_damaged_file_gets_one_line(rig, tmp_path):
    navigator, path = Navigator(BOUNDS, START, "fastest"), tmp_path / "navigator.npz"
    cycle(navigator, rig, [rig.wall(6, -2, 6, 2)], None, 0, np.random.default_rng(0))
    navigator.save(path)
    whole = path.read_bytes()
    files = {"empty": b"", "cut": whole[: len(whole) // 2]}
    for name, damage in DAMAGE.items():
        path.write_bytes(whole)
        with np.load(path) as archive:
            arrays = dict(archive)
        damage(header := json.loads(str(arrays.pop("header"))), arrays)
        np.savez(path, header=json.dumps(header), **arrays)
        files[name] = path.read_bytes()
    for name, content in files.items():
        path.write_bytes(content)
        with pytest.raises(InputError, match=r"navigator\.npz") as caught:
            Navigator.load(path)
        assert "\n" not in str(caught.value), name
