import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from stitcher.core import InputError
from stitcher.experiments.exchange import read_flight
from stitcher.experiments.exchange.logs.bags.messages import _fields_only

ODOMETRY, POSE = "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseStamped"
COMMAND, PX4 = "quadrotor_msgs/msg/PositionCommand", "px4_msgs/msg/VehicleOdometry"
TF = "tf2_msgs/msg/TFMessage"
ALL = "setpoint velocity quaternion_xyzw body_rate specific_force"


def pose(helix, **more):
    def fields(k):
        position, xyzw = helix.position[k], helix.quaternion_xyzw[k]
        found = {"position": position, "translation": position}
        return found | {"orientation": xyzw, "rotation": xyzw} | {x: y[k] for x, y in more.items()}

    return fields


def usual(helix):
    def imu(k):
        return {
            "angular_velocity": helix.body_rate[k],
            "linear_acceleration": helix.specific_force[k],
        }

    return {
        "/uav/odom": (ODOMETRY, pose(helix, linear=helix.attitude.inv().apply(helix.velocity))),
        "/uav/position_cmd": (COMMAND, lambda k: {"position": helix.setpoint[k]}),
        "/camera/imu": ("sensor_msgs/msg/Imu", lambda k: {}),
        "/uav/imu": ("sensor_msgs/msg/Imu", imu),
    }


def only_file(path):
    return next(x for x in path.iterdir() if x.suffix != ".yaml") if path.is_dir() else path


@pytest.mark.parametrize(
    ("kind", "compression"),
    [
        *(("bag", x) for x in (None, "BZ2", "LZ4")),
        *((kind, x) for kind in ("SQLITE3", "MCAP") for x in (None, "FILE", "MESSAGE")),
        *(("chunked", x) for x in ("ZSTD", "LZ4")),
    ],
)
def test_each_container_as_a_folder_and_as_a_file(tmp_path, write, helix, kind, compression):
    path = write(tmp_path / "a", kind, helix, usual(helix), compression).rename(tmp_path / "a #1?")
    for given in {path, only_file(path)}:
        flight = read_flight(given)
        helix.check(flight, ALL)
        assert len(flight.t) == 200 and not any("cut" in note for note in flight.notes)


@pytest.mark.parametrize(
    ("kind", "compression"),
    [("bag", None), ("bag", "LZ4"), ("SQLITE3", None), ("MCAP", None), ("chunked", "ZSTD")],
)
def test_a_cut_bag_opens(tmp_path, write, long_helix, kind, compression):
    topics = {"/pose": (POSE, pose(long_helix))}
    long_helix.check_cut(only_file(write(tmp_path / "a", kind, long_helix, topics, compression)))


def test_a_bag_that_was_never_closed_opens(tmp_path, write, helix):
    path = write(tmp_path / "a.bag.active", "bag", helix, {"/pose": (POSE, pose(helix))})
    data = bytearray(path.read_bytes())
    index, size = data.index(b"index_pos=") + 10, data.index(b"size=") + 5
    chunk = data.index(b"op=\x05") - 8
    length = chunk + 4 + int.from_bytes(data[chunk : chunk + 4], "little")
    end = length + 4 + int.from_bytes(data[length : length + 4], "little")
    data[index : index + 8], data[size : size + 4] = bytes(8), bytes(4)
    data[length : length + 4] = bytes(4)
    path.write_bytes(data[:end])
    flight = read_flight(path)
    assert len(flight.t) == 200 and any("cut short" in note for note in flight.notes)


def test_zeros_before_the_index_are_no_cut(tmp_path, write, helix):
    path = write(tmp_path / "a.bag", "bag", helix, {"/pose": (POSE, pose(helix))})
    data = bytearray(path.read_bytes())
    at = data.index(b"index_pos=") + 10
    index = int.from_bytes(data[at : at + 8], "little")
    data[at : at + 8] = (index + 50).to_bytes(8, "little")
    path.write_bytes(data[:index] + bytes(50) + data[index:])
    assert read_flight(path).notes == ()


def test_a_journal_that_a_crash_left_is_read_and_not_changed(tmp_path, write, helix):
    file = only_file(write(tmp_path / "a", "SQLITE3", helix, {"/pose": (POSE, pose(helix))}))
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        rows = database.execute("SELECT * FROM messages").fetchall()
        database.execute("DELETE FROM messages")
        database.execute("PRAGMA journal_mode = WAL")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows[:50])
        crashed = shutil.copytree(file.parent, tmp_path / "b", ignore=lambda *_: ["metadata.yaml"])
    before = {x: x.read_bytes() for x in crashed.iterdir()}
    assert len(read_flight(crashed).t) == 50
    assert before == {x: x.read_bytes() for x in crashed.iterdir()}


def test_a_type_without_its_definition_is_named(tmp_path, write, helix):
    file = only_file(write(tmp_path / "a", "SQLITE3", helix, {"/odometry": (PX4, lambda k: {})}))
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute("DROP TABLE message_definitions")
    with pytest.raises(InputError, match="left out /odometry, for lack of a definition"):
        read_flight(file)


def test_several_candidates_are_listed(tmp_path, write, helix):
    target = POSE, lambda k: {"position": helix.setpoint[k]}
    topics = {"/a": (POSE, pose(helix)), "/b": target, "/setpoint": target, "/x/target": target}
    path = write(tmp_path / "a", "bag", helix, topics)
    with pytest.raises(InputError, match="positions in /a, /b; choose one with --topic"):
        read_flight(path)
    with pytest.raises(InputError, match="/setpoint, /x/target; choose one with --setpoint-topic"):
        read_flight(path, topic="/a")
    helix.check(read_flight(path, topic="a", setpoint_topic="/b"), "setpoint quaternion_xyzw")


@pytest.mark.parametrize("kind", ["bag", "MCAP"])
def test_transforms_are_named_by_their_frames(tmp_path, write, helix, kind):
    frames = {"frame_id": ["map"] * 200, "child_frame_id": ["body"] * 200}
    path = write(tmp_path / "a", kind, helix, {"/tf": (TF, pose(helix, **frames))})
    helix.check(read_flight(path), "quaternion_xyzw")
    helix.check(read_flight(path, topic="/tf:map:body"), "quaternion_xyzw")


def test_a_twist_in_the_world_frame_is_not_turned(tmp_path, write, helix):
    topics = {"/odom": (ODOMETRY, pose(helix, linear=helix.velocity))}
    helix.check(
        read_flight(write(tmp_path / "a", "bag", helix, topics)), "velocity quaternion_xyzw"
    )


def test_north_east_down_is_turned(tmp_path, write, helix):
    xyzw = helix.attitude_ned.as_quat()
    px4 = pose(
        helix, position=helix.position_ned, q=np.roll(xyzw, 1, 1), velocity=helix.velocity_ned
    )
    ned = pose(helix, position=helix.position_ned, orientation=xyzw, frame_id=["map_ned"] * 200)
    topics = {"/fmu/out/vehicle_odometry": (PX4, px4), "/pose": (POSE, ned)}
    path = write(tmp_path / "a", "SQLITE3", helix, topics)
    helix.check(read_flight(path, topic="/fmu/out/vehicle_odometry"), "velocity quaternion_xyzw")
    helix.check(read_flight(path, topic="/pose"), "quaternion_xyzw")


def test_setpoints_from_another_clock_are_timed_by_their_recording(tmp_path, write, helix):
    def target(k):
        return {"position": helix.setpoint[k], "stamp": divmod(20_000_000 * k, 10**9)}

    topics = {"/pose": (POSE, pose(helix)), "/setpoint": (POSE, target)}
    flight = read_flight(write(tmp_path / "a", "bag", helix, topics))
    np.testing.assert_allclose(flight.setpoint, helix.setpoint, atol=1e-9)
    assert any("another clock" in note for note in flight.notes)


def test_unstamped_poses_are_timed_by_their_recording(tmp_path, write, helix):
    topics = {"/pose": (POSE, pose(helix, stamp=[(0, 0)] * 200))}
    flight = read_flight(write(tmp_path / "a", "bag", helix, topics))
    np.testing.assert_allclose(flight.t, helix.t + 0.003 * (np.arange(200) % 3), atol=1e-6)
    assert "no running stamps" in flight.notes[0]


def test_only_types_and_names_of_a_definition_reach_the_library():
    text = 'string A="x"\nfloat64 x 3.0\nint8 B = 1\nprint("y")\n===\nMSG: a/B"\nint8[2] y # z'
    assert _fields_only(text).split() == ["float64", "x", "=" * 80, "int8[2]", "y"]


@pytest.mark.parametrize("kind", ["bag", "SQLITE3", "MCAP"])
def test_damage(tmp_path, write, helix, survives_damage, kind):
    survives_damage(only_file(write(tmp_path / "a", kind, helix, {"/p": (POSE, pose(helix))})))
