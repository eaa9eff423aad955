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
