import struct

import numpy as np
import pytest

from stitcher.core import InputError
from stitcher.experiments.exchange import read_flight


def message(kind, body):
    return struct.pack("<HB", len(body), ord(kind)) + body


def write(path, t, topics, parameters=(), formats=()):
    """Each topic maps a field's declaration to its values, all floats."""
    parts = [b"ULog\x01\x12\x35\x01" + bytes(8), *(message("F", x) for x in formats)]
    for name, fields in topics.items():
        parts.append(message("F", f"{name}:uint64_t timestamp;{';'.join(fields)};".encode()))
    for name, value in dict(parameters).items():
        key = f"float {name}".encode()
        parts.append(message("P", bytes([len(key)]) + key + struct.pack("<f", value)))
    parts += [message("A", struct.pack("<BH", 0, k) + x.encode()) for k, x in enumerate(topics)]
    tables = [np.column_stack(list(x.values())).astype("<f4") for x in topics.values()]
    for row, time in enumerate(t):
        for k, table in enumerate(tables):
            head = struct.pack("<HQ", k, round(5e6 + 1e6 * time))
            parts.append(message("D", head + table[row].tobytes()))
    path.write_bytes(b"".join(parts))
    return path


def axes(values, prefix=""):
    return {f"float {prefix}{axis}": values[:, k] for k, axis in enumerate("xyz")}


@pytest.fixture
def topics(helix):
    # PX4's X: front right, rear left, front left, rear right.
    motors = helix.command[:, [3, 1, 0, 2]]
    return {
        "vehicle_local_position": axes(helix.position_ned) | axes(helix.velocity_ned, "v"),
        "vehicle_visual_odometry": {"float[3] position": helix.position_ned + 1},
        "trajectory_setpoint": {"float[3] position": helix.setpoint_ned},
        "vehicle_attitude": {"float[4] q": np.roll(helix.attitude_ned.as_quat(), 1, axis=1)},
        "sensor_combined": {
            "float[3] gyro_rad": helix.body_rate_frd,
            "float[3] accelerometer_m_s2": helix.force_frd,
        },
        "actuator_outputs": {"float[4] output": 1100 + 800 * motors},
        "esc_status": {"esc_report[4] esc": 4000 * motors * 30 / np.pi},
        "battery_status": {"float voltage_v": helix.voltage},
    }


@pytest.fixture
def log(tmp_path, helix, topics):
    limits = {"PWM_MAIN_MIN": 1100, "PWM_MAIN_MAX": 1900}
    return write(tmp_path / "a.ulg", helix.t, topics, limits, [b"esc_report:float esc_rpm;"])


def test_everything_comes_in_our_frames_and_rotor_order(log, helix):
    flight = read_flight(log)
    helix.check(flight)
    assert (flight.name, flight.format, len(flight.t)) == ("a", "PX4 ULog", 200)
    assert not any("cut" in note for note in flight.notes)


def test_another_source_can_be_named(log, helix):
    flight = read_flight(log, topic="vehicle_visual_odometry", setpoint_topic="none")
    np.testing.assert_allclose(flight.position, helix.position + np.array([1, 1, -1]), atol=1e-5)
    assert np.isnan(flight.setpoint).all()
    with pytest.raises(InputError, match="vehicle_local_position, vehicle_visual_odometry"):
        read_flight(log, topic="gps")


def test_the_logged_geometry_orders_the_motors(tmp_path, helix, topics):
    places = {"X": (-1, 1, 1, -1), "Y": (1, 1, -1, -1)}  # rear right first, y to the right
    geometry = {f"CA_ROTOR{k}_P{axis}": x[k] for axis, x in places.items() for k in range(4)}
    topics = {
        "vehicle_local_position": axes(helix.position_ned),
        "actuator_motors": {"float[4] control": helix.command[:, [2, 3, 0, 1]]},
    }
    helix.check(read_flight(write(tmp_path / "a", helix.t, topics, geometry)), "command")


def test_a_reset_is_noted(tmp_path, helix):
    after = helix.t > 1.99
    fields = axes(helix.position_ned + np.outer(after, [3, 0, 0])) | {
        "float z_reset_counter": after
    }
    notes = read_flight(write(tmp_path / "a", helix.t, {"vehicle_local_position": fields})).notes
    assert "the positions have 1 estimator reset, of up to 2.99 m at 1.98 s" in notes


@pytest.mark.parametrize("layout", [b"big:row[9000] x;", b"big:big x;"])
def test_an_endless_definition_is_refused(tmp_path, layout):
    with pytest.raises(InputError, match="no ULog can hold"):
        read_flight(write(tmp_path / "a", [], {}, formats=[b"row:float[9000] x;", layout]))


def test_a_cut_log_opens(log, helix):
    helix.check_cut(log)


def test_damage(log, survives_damage):
    survives_damage(log)


def flown(tmp_path, helix, parameters, board=b"", **topics):
    """Read a log of the positions and some more topics."""
    topics = {"vehicle_local_position": axes(helix.position_ned)} | topics
    report = b"esc_report:float timestamp;float esc_rpm;float actuator_function;"
    path = write(tmp_path / "a.ulg", helix.t, topics, parameters, [report])
    key, data = f"char[{len(board)}] ver_hw".encode(), path.read_bytes()
    if board:
        path.write_bytes(data[:16] + message("I", bytes([len(key)]) + key + board) + data[16:])
    return read_flight(path)


def reports(helix, rpm, motors=(1, 2, 3, 4)):
    """Return (n, 4, 3) ESC reports, from speeds in our order, with these motors in the slots."""
    rpm = rpm[:, [3, 1, 0, 2]][:, np.array(motors) - 1]
    stamps = 5e6 + 1e6 * helix.t[:, None]
    return np.stack(np.broadcast_arrays(stamps, rpm, 100.0 + np.array(motors)), axis=2)


def esc_status(table):
    return {"esc_report[4] esc": table.reshape(len(table), -1)}


def test_a_height_alone_stays_a_setpoint(tmp_path, helix):
    helix.setpoint[100:, :2] = helix.setpoint_ned[100:, :2] = np.nan
    target = axes(helix.setpoint_ned)
    helix.check(flown(tmp_path, helix, {}, vehicle_local_position_setpoint=target), "setpoint")


@pytest.mark.parametrize(("board", "unit"), [(b"PX4_SITL", 1), (b"PX4_FMU_V6C", np.pi / 30)])
def test_gazebo_reports_rad_per_second(tmp_path, helix, board, unit):
    helix.rotor_speed /= 4
    wiring = 3, 1, 4, 2
    parameters = {f"SIM_GZ_EC_FUNC{k + 1}": 100 + motor for k, motor in enumerate(wiring)}
    table = reports(helix, helix.rotor_speed / unit, wiring) * [1, 1, 0]
    flight = flown(tmp_path, helix, parameters, board, esc_status=esc_status(table))
    helix.check(flight, "rotor_speed")
    assert flight.motor_numbers == (3, 2, 4, 1)


def test_speeds_that_a_simulator_makes_up_are_left_out(tmp_path, helix):
    status = esc_status(reports(helix, 6000 * helix.command))
    flight = flown(tmp_path, helix, {"MAV_TYPE": 2}, b"PX4_SITL", esc_status=status)
    assert flight.rotor_speed is None and flight.motor_numbers is None
    assert "makes up" in " ".join(flight.notes)


@pytest.mark.parametrize("kind", ["cleared", "zeroed", "stale", "offline"])
def test_an_esc_that_timed_out_has_no_speed(tmp_path, helix, kind):
    table = reports(helix, helix.rotor_speed * 30 / np.pi, (2, 1, 4, 3))
    online = np.full(200, 15)
    for rows in (slice(50, 51), slice(150, None)):  # the one is bridged
        if kind == "offline":
            online[rows] = 14
        else:
            table[rows, 0] *= {"cleared": 0, "zeroed": [1, 0, 1], "stale": [0.5, 1, 1]}[kind]
    helix.rotor_speed[150:, 1] = np.nan
    status = esc_status(table) | {"float esc_online_flags": online}
    helix.check(flight := flown(tmp_path, helix, {}, esc_status=status), "rotor_speed")
    assert "left out 51 of 800 rotor speeds" in " ".join(flight.notes)


def test_rotors_at_rest_read_zero(tmp_path, helix):
    helix.rotor_speed[:40] = helix.rotor_speed[100:140] = 0
    status = esc_status(reports(helix, helix.rotor_speed * 30 / np.pi))
    helix.check(flown(tmp_path, helix, {}, esc_status=status), "rotor_speed")


@pytest.mark.parametrize(
    ("bank", "settings", "low", "high"),
    [
        ("PWM_MAIN", {"PWM_MAIN_TIM0": -3, "PWM_MAIN_TIM1": 400}, 109, 1999),
        ("PWM_AUX", {"PWM_AUX_TIM0": -4, "DSHOT_MIN": 0.1}, 199, 1999),
        ("PWM_MAIN", {"DSHOT_CONFIG": 600}, 109, 1999),
        ("PWM_MAIN", {"PWM_MAIN_TIM0": -1, "PWM_AUX_TIM0": -3}, 1100, 1900),
        ("PWM_MAIN", {"PWM_MAIN_TIM0": 400, "PWM_MAIN_TIM1": -3}, 1100, 1900),
        ("PWM_MAIN", {}, 109, None),
    ],
)
def test_outputs_are_scaled_by_their_protocol(tmp_path, helix, bank, settings, low, high):
    parameters = {f"{bank}_FUNC{k}": 100 + k for k in range(1, 5)} | settings
    parameters |= {"PWM_MIN": 1100, "PWM_MAX": 1900}
    outputs = {"float[4] output": low + ((high or 1999) - low) * helix.command[:, [3, 1, 0, 2]]}
    helix.check(
        flown(tmp_path, helix, parameters, actuator_outputs=outputs), "command" * bool(high)
    )


def test_six_motors_are_not_read_as_four(tmp_path, helix):
    controls = {"float[6] control": np.full((200, 6), 0.5)}
    helix.check(flown(tmp_path, helix, {}, actuator_motors=controls), "")


@pytest.mark.parametrize("frame", ["enu", "ned"])
def test_a_stated_frame_does_not_turn_a_ulog_over(log, helix, frame):
    helix.check(flight := read_flight(log, frame=frame))
    assert any("did not take the frame" in x for x in flight.notes) == (frame == "enu")
