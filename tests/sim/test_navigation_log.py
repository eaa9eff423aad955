import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from stitcher.core import InputError, Lidar, Trajectory
from stitcher.sim import Commitment, FlightLog, NavigationLog

# x rises at 1 m/s for 0.5 s; then y does for 1 + 1 s while the yaw turns; then z falls as t².
PATHS = {
    0.25: Trajectory([0.5], [[[0, 1], [0, 0], [2, 0]]]),
    1.0: Trajectory([1, 1], [[[0.5, 0], [y, 1], [2, 0]] for y in (0, 1)], [[0, 1], [1, 1]]),
    2.5: Trajectory([1.0], [[[0.5, 0, 0], [1.5, 0, 0], [2, 0, -1]]], [[1.5]]),
}
NAVIGATION = NavigationLog(
    start=[0, 0, 2],
    goal=[0.5, 1.5, 1],
    yaw=0,
    lidar=Lidar.preset("camera", pitch=0.1),
    period=0.1,
    delay=0.25,
    outcome="blocked",
    reason="a <wall>",
    commitments=tuple(
        Commitment(time=t, trajectory=path, brakes_at=t / 9, plan=np.eye(3)[:k], compute_time=t / 7)
        for k, (t, path) in enumerate(PATHS.items())
    ),
    seen=np.arange(6.0).reshape(2, 3),
    seen_at=[0, 0.1],
)
WIDTHS = {"position": 3, "velocity": 3, "body_rate": 3}
WIDTHS |= {"quaternion_xyzw": 4, "motor_thrust": 4, "motor_command": 4}
PLAIN = FlightLog(t=[0, 1], **{name: np.ones((2, k)) for name, k in WIDTHS.items()})


def stored(path, navigation):
    replace(PLAIN, navigation=navigation).save(path)
    with np.load(path) as archive:
        arrays = dict(archive)
    return json.loads(str(arrays.pop("header"))), arrays


def test_the_reference_cuts_commitments_short_or_waits_at_their_ends():
    reference, t = NAVIGATION.reference, np.linspace(0, 3.5, 71)
    expected = [(t - 0.25).clip(0, 0.5), (t - 1).clip(0, 1.5), 2 - (t - 2.5).clip(0) ** 2]
    assert reference.duration == 3.5
    assert pytest.approx(np.array(expected)) == reference.sample(t).T
    assert reference.sample_yaw(t) == pytest.approx(expected[1])


@pytest.mark.parametrize(
    "saved", [NAVIGATION, replace(NAVIGATION, commitments=(), seen=[], seen_at=[])]
)
def test_round_trip(tmp_path, saved):
    assert stored(tmp_path / "log.npz", saved)[0]["version"] == 2
    loaded, t = FlightLog.load(tmp_path / "log.npz").navigation, np.linspace(0, 2, 9)
    for name in NavigationLog.__dataclass_fields__.keys() - {"commitments"}:
        assert np.array_equal(getattr(loaded, name), getattr(saved, name))
    for a, b in zip(loaded.commitments, saved.commitments, strict=True):
        assert (a.time, a.brakes_at, a.compute_time) == (b.time, b.brakes_at, b.compute_time)
        assert np.array_equal(a.plan, b.plan)
        assert np.array_equal(a.trajectory.sample(t), b.trajectory.sample(t))
        assert np.array_equal(a.trajectory.sample_yaw(t), b.trajectory.sample_yaw(t))


def test_a_log_without_a_navigation_stays_in_the_released_format(tmp_path):
    header, arrays = stored(tmp_path / "log.npz", None)
    assert header.keys() == {"format", "version", "crash", "vehicle"} and header["version"] == 1
    assert arrays.keys() == {"t", "wind", "rotor_strength", *WIDTHS}
    assert FlightLog.load(tmp_path / "log.npz").commitments == ()


def test_every_missing_or_spoilt_part_is_refused(tmp_path):
    path = tmp_path / "log.npz"
    header, arrays = stored(path, NAVIGATION)
    told, cycles = header["navigation"], arrays["cycles"]
    headers = [None, [], told | {"outcome": "won"}, told | {"lidar": {"rays": 5}}]
    headers += [told | {"lidar": asdict(NAVIGATION.lidar) | {"rays": -1}}]
    headers += [told | {name: junk} for name in told for junk in (None, [["x"]])]
    changes = [{"cycles": cycles[::-1]}, {"seen_at": [1, 0]}, {"durations": np.zeros(4)}]
    changes += [{"cycles": cycles + step * np.eye(3, 5, 3)} for step in (0.5, 1, -1, 1e30)]
    for name in arrays.keys() - {"t", "wind", "rotor_strength", *WIDTHS}:
        good = arrays[name]
        changes += [{name: bad} for bad in (None, good[1:], good * np.nan, good[None], "x")]
    for navigation, change in [(x, {}) for x in headers] + [(told, x) for x in changes]:
        kept = {name: x for name, x in (arrays | change).items() if x is not None}
        np.savez(path, header=json.dumps(header | {"navigation": navigation}), **kept)
        with pytest.raises(InputError, match=r"log\.npz: "):
            FlightLog.load(path)
