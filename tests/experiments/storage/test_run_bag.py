"""Runs as MCAP, read by the format's own library rather than the one that writes them."""

import shutil
from collections import defaultdict

import numpy as np
import pytest
import yaml
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from scipy.spatial.transform import Rotation

from stitcher.core import InputError, StitcherWarning
from stitcher.experiments import MissionSettings, Settings, export_file, fly_run, save_run
from stitcher.experiments.exchange import read_flight

UTM = np.array([512_345.678, 5_412_345.678, 0.0])


def read(path):
    topics, qualities, stamps = defaultdict(list), {}, []
    with open(path, "rb") as stream:
        reader = make_reader(stream, validate_crcs=True, decoder_factories=[DecoderFactory()])
        assert reader.get_header().profile == "ros2"
        for _, channel, raw, message in reader.iter_decoded_messages(log_time_order=False):
            topics[channel.topic].append(message)
            qualities[channel.topic] = channel.metadata["offered_qos_profiles"]
            stamps.append(raw.log_time)
    assert stamps == sorted(stamps) and stamps[0] > 0
    return topics, {name: yaml.safe_load(text)[0] for name, text in qualities.items()}


def xyz(vectors):
    return np.array([[v.x, v.y, v.z] for v in vectors])


def points(cloud):
    assert [(x.name, x.offset, x.datatype) for x in cloud.fields] == [
        (name, 4 * k, 7) for k, name in enumerate("xyz")
    ]
    return np.frombuffer(bytes(cloud.data), "<f4").reshape(cloud.width, 3)


@pytest.fixture(scope="module")
def far(room, tmp_path_factory):
    """A flight in the room, moved to UTM coordinates."""
    folder = tmp_path_factory.mktemp("far")
    np.save(folder / "room.npy", np.loadtxt(room, skiprows=9) + UTM)
    route = MissionSettings(start=UTM + np.array([-3, -2, 1.5]), goal=UTM + np.array([3, -2, 1.5]))
    run = fly_run(Settings(world=str(folder / "room.npy"), mission=route))
    save_run(run, folder / "run")
    return run, folder


def test_a_run_in_utm_keeps_its_millimetres(far, tmp_path):
    (run, folder), bag = far, tmp_path / "run.mcap"
    with pytest.warns(StitcherWarning, match=r"origin is at \(512300, 5412300, 0\)"):
        assert export_file(folder / "run", bag) == "mcap"
    topics, quality = read(bag)
    origin = xyz([topics["/tf_static"][0].transforms[0].transform.translation])
    assert np.abs(points(topics["/map"][0]) + origin - run.world.points).max() < 1e-5
    assert quality["/map"]["durability"] == quality["/tf_static"]["durability"] == 1
    log, odometry = run.log, topics["/odom"]
    assert np.array_equal(xyz(x.pose.pose.position for x in odometry), log.position)
    moving = xyz(x.transforms[0].transform.translation for x in topics["/tf"])
    assert np.abs(moving + origin - log.position).max() < 1e-8
    turned = Rotation.from_quat(log.quaternion_xyzw.copy())
    assert np.allclose(turned.apply(xyz(x.twist.twist.linear for x in odometry)), log.velocity)
    ends = xyz(topics["/plan"][0].poses[k].pose.position for k in (0, -1)) + origin - UTM
    assert np.allclose(ends, [[-3, -2, 1.5], [3, -2, 1.5]], atol=1e-6)

    flight = read_flight(bag)
    assert np.array_equal(flight.position, log.position)
    assert np.abs(flight.setpoint - run.trajectory.sample(log.t)).max() < 1e-6


def test_a_changed_world_is_not_passed_off_as_the_runs(far, tmp_path):
    world = far[1] / "room.npy"
    kept = shutil.copy(world, tmp_path)
    try:
        np.save(world, np.load(world) + np.array([0.5, 0, 0]))
        with pytest.warns(StitcherWarning, match="coarse obstacles.*has changed"):
            export_file(far[1] / "run", tmp_path / "run.mcap")
    finally:
        shutil.copy(kept, world)
    with pytest.raises(InputError, match="leave out shift"):
        export_file(far[1] / "run", tmp_path / "run.mcap", shift=(1, 0, 0))


def test_scans_and_commitments_come_at_their_times(room, stitcher, tmp_path):
    route = MissionSettings(start=(-3, -2, 1.5), goal=(-1, 2, 1.5))
    run = fly_run(Settings(world=room, mission=route, unknown=True))
    save_run(run, tmp_path / "run")
    assert stitcher("export", tmp_path / "run", tmp_path / "bag", "--format", "mcap")[0] == 0
    topics, navigation = read(tmp_path / "bag")[0], run.log.navigation

    def times(name):
        return [x.header.stamp.sec - 1 + 1e-9 * x.header.stamp.nanosec for x in topics[name]]

    scans = [points(x) for x in topics["/scan"]]
    assert np.allclose(np.vstack(scans), navigation.seen, atol=1e-5)
    assert np.allclose(np.repeat(times("/scan"), [*map(len, scans)]), navigation.seen_at)
    assert np.allclose(times("/commitment"), [x.time for x in navigation.commitments])
    rests = [x.trajectory.sample(np.inf) for x in navigation.commitments]
    assert np.allclose(xyz(x.poses[-1].pose.position for x in topics["/commitment"]), rests)
