import gzip
import json

import numpy as np
import pytest

from stitcher.cli import main
from stitcher.core import InputError, StitcherWarning
from stitcher.experiments import report_flight
from stitcher.experiments.exchange import read_flight, read_trajectory

HEADER = (
    "t,x,y,z,vx,vy,vz,qx,qy,qz,qw,wx,wy,wz,ax,ay,az,command1,command2,command3,command4,"
    "rotor1,rotor2,rotor3,rotor4,ref_x,ref_y,ref_z,vbat"
)
FIELDS = "t position velocity quaternion_xyzw body_rate specific_force command rotor_speed setpoint"


def write(path, header, columns, gap=","):
    np.savetxt(path, np.column_stack(columns), "%.15g", gap, header=header, comments="")
    return path


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz"])
def test_our_csv_whole_and_cut(tmp_path, helix, name):
    columns = [getattr(helix, field) for field in (*FIELDS.split(), "voltage")]
    flight = read_flight(path := write(tmp_path / name, HEADER, columns))
    helix.check(flight, atol=1e-10)
    assert (flight.name, flight.format, flight.notes, len(flight.t)) == ("a", "CSV", (), 200)
    helix.check_cut(path, zeros_follow=name == "a.csv")


def test_units_in_the_header_count(tmp_path, helix):
    header = "t [ms],x [cm],y [cm],z [cm],ax [g],ay [g],az [g]"
    columns = 1000 * helix.t, 100 * helix.position, helix.specific_force / 9.81
    helix.check(read_flight(write(tmp_path / "a", header, columns)), "specific_force")


def test_a_hole_stays_a_hole(tmp_path, helix):
    helix.setpoint[50:53] = np.nan
    columns = helix.t, helix.position, helix.setpoint
    helix.check(
        read_flight(write(tmp_path / "a", "t,x,y,z,ref_x,ref_y,ref_z", columns)), "setpoint"
    )


def test_euroc_as_a_file_and_as_a_folder(tmp_path, helix):
    header = ["#timestamp", *(f"p_RS_R_{x} [m]" for x in "xyz"), *(f"q_RS_{x} []" for x in "wxyz")]
    header += [f"v_RS_R_{x} [m s^-1]" for x in "xyz"] + [f"b_a_RS_S_{x} [m s^-2]" for x in "xyz"]
    wxyz = np.roll(helix.quaternion_xyzw, 1, axis=1)
    columns = 1.4e18 + 1e9 * helix.t, helix.position, wxyz, helix.velocity, helix.body_rate
    (folder := tmp_path / "mav0" / "state_groundtruth_estimate0").mkdir(parents=True)
    for path in (write(folder / "data.csv", ", ".join(header), columns), tmp_path):
        helix.check(flight := read_flight(path), "velocity quaternion_xyzw")
        assert flight.format == "EuRoC CSV"


def test_tum_keeps_a_vehicles_attitude_but_not_a_cameras(tmp_path, helix):
    path = write(tmp_path / "a", "", (1.3e9 + helix.t, helix.position, helix.quaternion_xyzw), " ")
    helix.check(read_flight(path), "quaternion_xyzw")
    write(path, "", (helix.t, helix.position, np.full((200, 4), 0.5)), " ")
    helix.check(flight := read_flight(path), "")
    assert flight.format == "TUM" and "left out the attitude" in flight.notes[-1]


def test_plotjuggler_with_a_row_for_each_message(tmp_path, helix):
    pose, target = "/mavros/local_position/pose", "/mavros/setpoint_raw/target_local"
    names = ["__time", f"{pose}/header/stamp", *(f"{pose}/pose/position/{x}" for x in "xyz")]
    names += [f"{target}/position/{x}" for x in "xyz"]
    lines = [",".join(names)]
    for t, position, setpoint in zip(1.7e9 + helix.t, helix.position, helix.setpoint, strict=True):
        lines.append(f"{t:.6f},{t:.6f},{','.join(map(str, position))},,,")
        lines.append(f"{t + 0.001:.6f},,,,,{','.join(map(str, setpoint))}")
    (path := tmp_path / "a.csv").write_text("\n".join(lines))
    helix.check(read_flight(path, topic=pose), "setpoint")
    helix.check_cut(path)


def test_plotjuggler_with_its_columns_moved_and_renamed(tmp_path, helix):
    names = [f"/{topic}/Position/{x}" for topic in ("odom", "cmd") for x in "XYZ"]
    columns = helix.position, helix.setpoint, helix.t
    helix.check(read_flight(write(tmp_path / "a", ",".join([*names, "Time"]), columns)), "setpoint")


def test_plotjuggler_from_px4(tmp_path, helix):
    names = ["__time", *(f"vehicle_local_position/{x}" for x in "xyz")]
    names += [f"vehicle_attitude/q.0{k}" for k in range(4)]
    columns = helix.t, helix.position_ned, np.roll(helix.attitude_ned.as_quat(), 1, axis=1)
    helix.check(read_flight(write(tmp_path / "a", ",".join(names), columns)), "quaternion_xyzw")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (bytes(5000), "no known format"),
        (bytes(range(256)) * 20, "no known format"),
        (b"Dear diary\n", "no rows of numbers"),
        (b"t,x,y,z\n0,1,2,3\n", "fewer than two times"),
        (b"t,x,y\n0,1,2\n1,1,2\n", "no z"),
        (b"t,x,y,z\n0,1,2,3\n0.1,one,2,3\n0.2,1,2,3\n", "line 3"),
        (gzip.compress(b"t,x,y,z")[:11], "cannot unpack"),
        (b"\x28\xb5\x2f\xfdjunk", "cannot be unpacked"),
        (b"SQLite format 3\0junk", "no ROS 2 bag"),
        (b"\xbc\x02\x00\x01\x00ab", "damaged or cut too early"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_what_is_no_log_is_refused(tmp_path, content, words):
    (path := tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=words):
        read_flight(path)


def test_wrong_arguments_are_refused(tmp_path, helix):
    path = write(tmp_path / "a", "t,x,y,z", (helix.t, helix.position))
    for given, topic, words in (
        (path, "/odom", "has no topics"),
        (path, 3, "topic must be"),
        (None, None, "by its path"),
        (tmp_path, None, "is a folder"),
        (tmp_path / "b", None, "does not exist"),
    ):
        with pytest.raises(InputError, match=words):
            read_flight(given, topic=topic)


def test_a_setpoint_for_the_height_alone(tmp_path, helix):
    helix.setpoint[:, :2] = np.nan
    columns = helix.t, helix.position, helix.setpoint[:, 2]
    helix.check(read_flight(write(tmp_path / "a", "t,x,y,z,ref_z", columns)), "setpoint")


def test_last_columns_that_stay_empty_for_long(tmp_path, long_helix):
    helix = long_helix
    helix.setpoint[:500] = helix.setpoint[:900, :2] = np.nan
    columns = helix.t, helix.position, helix.setpoint
    path = write(tmp_path / "a", "t,x,y,z,ref_x,ref_y,ref_z", columns)
    path.write_text(path.read_text().replace("nan", ""))
    helix.check(read_flight(path), "setpoint")


def test_airsims_recording_is_z_down(tmp_path, helix):
    poses = np.hstack([helix.position_ned, np.roll(helix.attitude_ned.as_quat(), 1, axis=1)])
    lines = ["VehicleName TimeStamp POS_X POS_Y POS_Z Q_W Q_X Q_Y Q_Z ImageFile"]
    for t, pose in zip(helix.t, poses, strict=True):
        for name, values in (("Drone1", pose), ("Drone2", pose + np.eye(7)[2])):
            lines.append(f"{name} {1.7e12 + 1000 * t:.0f} {' '.join(map(str, values))} a.png;b.png")
    (path := tmp_path / "airsim_rec.txt").write_text("\n".join(lines).replace(" ", "\t"))
    helix.check(flight := read_flight(path), "quaternion_xyzw")
    assert flight.format == "AirSim recording" and "Drone2" in " ".join(flight.notes)
    lower = read_flight(path, topic="Drone2").position
    np.testing.assert_allclose(lower, helix.position - [0, 0, 1], atol=1e-9)
    np.testing.assert_allclose(read_flight(path, frame="enu").position, helix.position_ned)
    with pytest.warns(StitcherWarning, match="north, east and down"):
        np.testing.assert_allclose(read_trajectory(path).sample(helix.t), helix.position, atol=1e-3)
    with pytest.raises(InputError, match="Drone1"):
        read_flight(path, topic="Car")


@pytest.fixture
def foreign(tmp_path, helix):
    """A table in north, east, down and in us, which says neither."""
    motion = helix.position_ned, helix.velocity_ned, helix.attitude_ned.as_quat()
    rest = helix.command, helix.rotor_speed, helix.setpoint_ned, helix.voltage
    columns = 1e6 * helix.t, *motion, helix.body_rate_frd, helix.force_frd, *rest
    return write(tmp_path / "a.csv", HEADER, columns)


def test_a_stated_frame_and_time_unit(foreign, helix):
    helix.check(read_flight(foreign, frame="NED", time_unit="us"))
    assert read_flight(foreign, time_unit="ms").t[-1] == pytest.approx(1000 * helix.t[-1])
    for wrong in ({"frame": "up"}, {"time_unit": "h"}):
        with pytest.raises(InputError, match=next(iter(wrong))):
            read_flight(foreign, **wrong)


@pytest.mark.filterwarnings("ignore::stitcher.core.StitcherWarning")
def test_the_frame_is_the_plans_if_there_is_one(foreign, helix, tmp_path, capsys):
    def rmse(log, *words):
        assert main(["report", *map(str, (log, *words, "--json", "--out", tmp_path / "r"))]) == 0
        return json.loads(capsys.readouterr().out)["flights"][0]["position_error"]["rmse"]

    ours = write(tmp_path / "ours.csv", "t,x,y,z", (helix.t, helix.position))
    assert rmse(ours, "--plan", foreign, "--frame", "ned") < 0.005
    assert rmse(foreign, "--plan", ours, "--log-frame", "ned", "--log-time-unit", "us") < 0.005
    alone = report_flight(foreign, frame="ned", time_unit="us").flights[0]
    np.testing.assert_allclose(alone.flight.position, helix.position, atol=1e-9)
    with pytest.raises(InputError, match="give either"):
        report_flight(foreign, frame="ned", log_frame="enu")


def test_a_stated_frame_leaves_topics_that_are_upright(tmp_path, helix):
    fields = "/mocap/pose/position", "/cmd/pose/position", "/imu/linear_acceleration"
    header = ",".join(["__time", *(f"{field}/{axis}" for field in fields for axis in "xyz")])
    for setpoint in (helix.setpoint, helix.setpoint_ned):
        columns = helix.t, helix.position_ned, setpoint, helix.specific_force
        flight = read_flight(write(tmp_path / "a", header, columns), frame="ned")
        helix.check(flight, "setpoint specific_force")
