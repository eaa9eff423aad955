"""What a bag's topics mean: their frames, clocks and vehicles. Each test tries each format."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher.experiments.exchange import read_flight

ODOMETRY = "nav_msgs/msg/Odometry"
POSE = "geometry_msgs/msg/PoseStamped"
IMU = "sensor_msgs/msg/Imu"
TARGET = "mavros_msgs/msg/PositionTarget"
TF = "tf2_msgs/msg/TFMessage"
PX4 = "px4_msgs/msg/"


@pytest.fixture(params=["bag", "MCAP", "csv"])
def read(request, tmp_path, write, helix):
    def read(topics, rate=1.0, **choices):
        path = write(tmp_path / "a", request.param, helix, topics, rate=rate)
        return read_flight(path, **choices)

    return read


def sent(kind, rows=range(200), **fields):
    """A topic, whose fields are the same in each row unless they have 200."""

    def row(k):
        found = {x: y[k] if np.ndim(y) and len(y) == 200 else y for x, y in fields.items()}
        return found if k in rows else None

    return kind, row


def poses(helix, kind=POSE, **more):
    return sent(kind, **{"position": helix.position, "orientation": helix.quaternion_xyzw} | more)


def link(parent, child, turn, shift, **more):
    frames = {"frame_id": parent, "child_frame_id": child}
    return sent(TF, rotation=turn.as_quat(), translation=shift, **frames, **more)


def stamps(t):
    return [divmod(round(1e9 * x), 10**9) for x in t]


def close(found, right, atol=1e-4):
    np.testing.assert_allclose(found, right, atol=atol)


def noted(flight, words):
    return any(words in note for note in flight.notes)


def test_mavros_targets_in_each_frame_and_under_each_mask(read, helix):
    frames = np.resize([1, 7, 8, 9, 6], 200)
    masks = np.repeat([3576, 3576 | 3, 3576 | 4, 3576 | 1, 3576 | 7], 40)
    offset = helix.setpoint - helix.position
    heading = Rotation.from_euler("z", 1.2 * helix.t[:, None])
    values = np.where((frames == 7)[:, None], offset, heading.inv().apply(offset))
    values[frames == 1] = helix.setpoint[frames == 1]
    target = sent(TARGET, position=values, coordinate_frame=frames, type_mask=masks)
    flight = read({"/mavros/pose": poses(helix), "/mavros/setpoint_raw/local": target})
    right = helix.setpoint.copy()
    right[masks & 3 > 0, :2] = right[masks & 4 > 0, 2] = right[frames == 6] = np.nan
    close(flight.setpoint, right)
    assert noted(flight, "offsets") and noted(flight, "frame 6")


def test_one_offset_is_from_where_it_found_the_vehicle(read, helix):
    target = sent(TARGET, [50], position=(1.0, 0.0, 2.0), coordinate_frame=7)
    flight = read({"/pose": poses(helix), "/setpoint": target})
    close(flight.setpoint[50:] - helix.position[50], np.tile([1, 0, 2], (150, 1)))


@pytest.mark.parametrize("rows", [range(200), [0]])
def test_transforms_are_chained_over_time_in_either_direction(read, helix, rows):
    """The world holds the map by a static link, and odom by two that change."""
    tilt = Rotation.from_euler("xyz", [0.2, -0.1, 1.0])
    turn = Rotation.from_euler("z", 0.3 * helix.t[:, None])
    drift = np.outer(helix.t, [0.2, -0.1, 0.05])
    goal = np.array([3.0, 1.0, 2.0])
    flight = read(
        {
            "/pose": poses(helix, frame_id="uav/odom"),
            "/setpoint": sent(POSE, rows, position=goal, frame_id="/map"),
            "/tf_static": link("world", "map", tilt, (1.0, 2.0, 3.0), rows=[90], stamp=(0, 0)),
            "/tf": link("world", "site", turn, drift, rows=[*range(0, 200, 10), 199]),
            "/uav/tf": link("uav/odom", "site", turn.inv(), 2 * drift),
        }
    )
    in_site = turn.inv().apply(tilt.apply(goal) + np.array([1, 2, 3]) - drift)
    close(flight.setpoint, turn.inv().apply(in_site) + 2 * drift)
    assert noted(flight, "from map to world to site to uav/odom")


def test_each_setpoint_is_in_the_frame_that_it_names(read, helix):
    frames = np.resize(["odom", "map", "base_link"], 200).tolist()
    values = helix.setpoint.copy()
    values[1::3] += [5, 0, 0]
    values[2::3] = helix.attitude.inv().apply(helix.setpoint - helix.position)[2::3]
    topics = {
        "/odom": poses(helix, ODOMETRY, frame_id="odom", child_frame_id="base_link"),
        "/setpoint": sent(POSE, position=values, frame_id=frames),
        "/tf": link("map", "odom", Rotation.identity(), (5.0, 0.0, 0.0)),
    }
    close(read(topics).setpoint, helix.setpoint)


def test_mavros_ignores_a_body_frame_in_the_header(read, helix):
    topics = {
        "/mavros/odom": poses(helix, ODOMETRY, frame_id="map", child_frame_id="base_link"),
        "/mavros/setpoint_position/local": sent(
            POSE, position=helix.setpoint, frame_id="base_link"
        ),
    }
    close(read(topics).setpoint, helix.setpoint)


def test_a_height_alone_survives_a_transform_and_lapses_with_it(read, helix):
    turn = Rotation.from_euler("z", 1 + helix.t[:, None])
    topics = {
        "/pose": poses(helix, frame_id="odom"),
        "/setpoint": sent(TARGET, position=(9.0, 9.0, 3.0), type_mask=3, frame_id="map"),
        "/tf": link("map", "odom", turn, (4.0, 5.0, 1.0), rows=range(100)),
    }
    setpoint = read(topics).setpoint
    close(setpoint[:145], np.tile([np.nan, np.nan, 2], (145, 1)))
    assert np.isnan(setpoint[155:]).all()


def test_a_transform_into_ned_is_not_applied_twice(read, helix):
    ned = Rotation.from_quat([1, 1, 0, 0])
    topics = {
        "/pose": poses(helix, frame_id="map"),
        "/setpoint": sent(POSE, position=helix.setpoint_ned, frame_id="map_ned"),
        "/tf_static": link("map", "map_ned", ned, (0.0, 0.0, 0.0), rows=[0]),
    }
    close(read(topics).setpoint, helix.setpoint)


@pytest.mark.parametrize(("ours", "theirs"), [("/px4_2", "/px4_1"), ("", "/b"), ("/b", "")])
def test_a_px4_vehicle_takes_nothing_of_another(read, helix, ours, theirs):
    topics = {}
    for space, more in ((theirs, 5.0), (ours, 0.0)):
        odometry = sent(PX4 + "VehicleOdometry", position=helix.position_ned + more)
        target = sent(PX4 + "TrajectorySetpoint", position=helix.setpoint_ned + more)
        topics[f"{space}/fmu/out/vehicle_odometry"] = odometry
        topics[f"{space}/fmu/in/trajectory_setpoint"] = target
        battery = sent(PX4 + "BatteryStatus", voltage_v=helix.voltage + more)
        topics[f"{space}/fmu/out/battery_status"] = battery
    motors = sent(PX4 + "ActuatorMotors", control=[0.5] * 4 + [np.nan] * 8)
    topics[f"{theirs}/fmu/in/actuator_motors"] = motors
    flight = read(topics, topic=f"{ours}/fmu/out/vehicle_odometry")
    close(flight.setpoint, helix.setpoint)
    close(flight.voltage, helix.voltage)
    assert flight.command is None


def test_a_vehicle_without_an_imu_borrows_none(read, helix):
    topics = {
        "/uav1/odom": poses(helix, position=helix.position + 3),
        "/uav1/imu": sent(IMU, linear_acceleration=helix.specific_force),
        "/uav1/setpoint": sent(POSE, position=helix.setpoint + 3),
        "/uav2/odom": poses(helix),
        "/uav2/setpoint": sent(POSE, position=helix.setpoint),
    }
    helix.check(read(topics, topic="/uav2/odom"), "setpoint quaternion_xyzw")


def test_two_sources_of_poses_are_one_vehicle(read, helix):
    imu = sent(IMU, linear_acceleration=helix.specific_force, angular_velocity=helix.body_rate)
    topics = {"/vicon/pose": poses(helix), "/mavros/pose": poses(helix), "/mavros/imu": imu}
    helix.check(read(topics, topic="/vicon/pose"), "quaternion_xyzw body_rate specific_force")


def test_six_motors_are_not_four(read, helix):
    topics = {
        "/pose": poses(helix),
        "/fmu/in/actuator_motors": sent(PX4 + "ActuatorMotors", control=[0.5] * 6 + [np.nan] * 6),
        "/motor_speed": sent("mav_msgs/msg/Actuators", angular_velocities=[500.0] * 6),
    }
    flight = read(topics)
    assert flight.command is None and flight.rotor_speed is None
    assert sum("left out the motors" in note for note in flight.notes) == 2


def test_an_absent_part_of_an_imu_comes_from_the_next(read, helix):
    absent = [-1.0] + [0.0] * 8
    force = helix.specific_force
    topics = {
        "/pose": poses(helix),
        "/imu": sent(IMU, linear_acceleration=force, angular_velocity_covariance=absent),
        "/a": sent(IMU, angular_velocity=helix.body_rate, linear_acceleration_covariance=absent),
    }
    helix.check(read(topics), "quaternion_xyzw body_rate specific_force")


@pytest.mark.parametrize("rate", [0.3, 0.9, 2.5])
@pytest.mark.parametrize("clock", ["simulated", "wall", "none"])
def test_simulated_time_beside_the_wall_clock(read, helix, rate, clock):
    """The setpoints begin late. They are heights that tell the time, held for 20 ms each."""
    t = {"simulated": 5 + helix.t, "wall": 1.7e9 + helix.t / rate, "none": 0 * helix.t}[clock]
    heights = np.outer(helix.t, [0, 0, 1])
    topics = {
        "/pose": poses(helix, stamp=stamps(5 + helix.t)),
        "/setpoint": sent(POSE, range(120, 200), position=heights, stamp=stamps(t)),
    }
    flight = read(topics, rate)
    close(flight.t, helix.t)
    close(flight.setpoint[121:, 2], helix.t[121:], 1e-6 if clock == "simulated" else 0.021)
    assert np.isnan(flight.setpoint[:119]).all() and noted(flight, f"{rate:.1f}")


def test_a_simulator_that_slows_down(read, helix):
    simulated = 5 + helix.t - 0.1 * helix.t**2
    topics = {
        "/pose": poses(helix, stamp=stamps(simulated)),
        "/setpoint": sent(POSE, range(150, 200), position=helix.setpoint, stamp=stamps(simulated)),
        "/imu": sent(IMU, linear_acceleration=np.outer(helix.t, [0, 0, 1])),
    }
    flight = read(topics)
    close(flight.setpoint[150:], helix.setpoint[150:])
    close(flight.specific_force[5:-5, 2], helix.t[5:-5], 0.02)


def test_ned_named_by_the_topic_alone(read, helix):
    topics = {"/drone/odom_local_ned": sent(ODOMETRY, position=helix.position_ned)}
    close(read(topics).position, helix.position)


def test_poses_in_the_last_link_of_the_transforms(read, helix):
    drift = np.outer(helix.t, [0.1, 0.2, 0])
    topics = {
        "/tf": link("map", "odom", Rotation.identity(), drift),
        "/uav/tf": link("odom", "base_link", helix.attitude, helix.position),
        "/setpoint": sent(POSE, position=helix.setpoint + drift, frame_id="map"),
    }
    helix.check(read(topics), "setpoint quaternion_xyzw")


def test_a_line_without_a_time_leaves_the_others_their_stamps(tmp_path, write, helix):
    topics = {"/pose": poses(helix), "/setpoint": sent(POSE, position=helix.setpoint)}
    path = write(tmp_path / "a", "csv", helix, topics)
    header, first, *rest = path.read_text().splitlines()
    path.write_text("\n".join([header, first, first[first.index(",") :], *rest, ""]))
    flight = read_flight(path)
    helix.check(flight, "setpoint quaternion_xyzw")
    assert noted(flight, "1 line without a time")


def true_rates(helix):
    """The body rates of the helix's Euler angles."""
    pitch = 0.1 * helix.t
    roll = 0.3 - 0.1 * helix.t
    yawing = 1.2 * np.cos(pitch)
    p = -0.1 - 1.2 * np.sin(pitch)
    q = 0.1 * np.cos(roll) + yawing * np.sin(roll)
    return np.column_stack([p, q, yawing * np.cos(roll) - 0.1 * np.sin(roll)])


@pytest.mark.parametrize("world", [False, True])
def test_the_angular_twist_in_either_frame(read, helix, world):
    rates = true_rates(helix)
    twist = helix.attitude.apply(rates) if world else rates
    flight = read({"/odom": poses(helix, ODOMETRY, linear=helix.velocity, angular=twist)})
    close(flight.body_rate, rates)
    assert noted(flight, "angular twist") == world


def test_ned_named_by_the_child_frame_alone(read, helix):
    frames = {"frame_id": "drone", "child_frame_id": "drone/odom_local_ned"}
    pose = {"position": helix.position_ned, "orientation": helix.attitude_ned.as_quat()}
    imu = {"linear_acceleration": helix.force_frd, "angular_velocity": helix.body_rate_frd}
    topics = {
        "/drone/odom": sent(ODOMETRY, linear=helix.velocity_ned, **frames, **pose),
        "/drone/imu": sent(IMU, frame_id="drone", **imu),
        "/drone/setpoint": sent(POSE, position=helix.setpoint_ned, frame_id="drone"),
    }
    helix.check(read(topics), "setpoint velocity quaternion_xyzw body_rate specific_force")


def test_a_body_with_z_down_in_a_world_with_z_up(read, helix):
    frd = helix.attitude * Rotation.from_euler("x", np.pi)
    twist = {"linear": frd.inv().apply(helix.velocity), "angular": true_rates(helix) * [1, -1, -1]}
    frames = {"frame_id": "map", "child_frame_id": "base_link_frd"}
    flight = read({"/odom": poses(helix, ODOMETRY, orientation=frd.as_quat(), **frames, **twist)})
    helix.body_rate = true_rates(helix)
    helix.check(flight, "velocity quaternion_xyzw body_rate")


@pytest.mark.parametrize("sign", [1, -1])
def test_the_climb_in_mavros_s_global_position(read, helix, sign):
    odometry = poses(helix, ODOMETRY, linear=helix.velocity * [1, 1, sign])
    helix.check(read({"/mavros/global_position/local": odometry}), "velocity quaternion_xyzw")
