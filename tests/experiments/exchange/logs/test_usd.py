import struct
import zlib

import numpy as np
import pytest

from stitcher.experiments.exchange import read_flight


def named(pattern, keys, values):
    return {pattern.format(key): values[:, k] for k, key in enumerate(keys)}


def plain(helix):
    yaw, pitch, roll = helix.attitude.as_euler("ZYX", degrees=True).T
    return (
        named("stateEstimate.{}(f)", "xyz", helix.position)
        | named("stateEstimate.v{}(f)", "xyz", helix.velocity)
        | {"stabilizer.roll(f)": roll, "stabilizer.pitch(f)": -pitch, "stabilizer.yaw(f)": yaw}
        | named("ctrltarget.{}(f)", "xyz", helix.setpoint)
        | named("gyro.{}(f)", "xyz", np.degrees(helix.body_rate))
        | named("acc.{}(f)", "xyz", helix.specific_force / 9.81)
        | named("motor.m{}(H)", "4321", 65535 * helix.command)
        | named("rpm.m{}(H)", "4321", helix.rotor_speed * 30 / np.pi)
        | {"pm.vbatMV(H)": 1000 * helix.voltage}
    )


def write(path, helix, variables, version):
    codes = "".join(name[-2] for name in variables)
    rows = [
        struct.pack(
            "<" + codes, *(x if c == "f" else round(x) for c, x in zip(codes, row, strict=True))
        )
        for row in zip(*variables.values(), strict=True)
    ]
    code, unit = ("Q", 1e6) if version == 2 else ("I", 1e3)
    stamps = [struct.pack("<" + code, round(unit * (9 + t))) for t in helix.t]
    rows = [stamp + row for stamp, row in zip(stamps, rows, strict=True)]
    if version == 0:
        header = bytes([1 + len(codes)]) + ",".join(["tick(I)", *variables, ""]).encode()
        blocks = [header, *(b"\x0a" + b"".join(rows[k : k + 10]) for k in range(0, len(rows), 10))]
        data = b"".join(x + struct.pack("<I", zlib.crc32(x) ^ 0xFFFFFFFF) for x in blocks)
    else:
        data = struct.pack("<BHHH", 0xBC, version, 1, 0xFFFF) + b"fixedFrequency\0"
        data += struct.pack("<H", len(codes)) + "\0".join([*variables, ""]).encode()
        data += b"".join(b"\xff\xff" + row for row in rows)
        data += struct.pack("<I", zlib.crc32(data))
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("version", [0, 1, 2])
def test_each_version_whole_and_cut(tmp_path, helix, version):
    flight = read_flight(path := write(tmp_path / "log00", helix, plain(helix), version))
    helix.check(flight, atol=6e-4)
    assert len(flight.t) == 200 and len(flight.notes) == 1
    helix.check_cut(path)


@pytest.mark.parametrize("pitch_sign", [-1, 1])
def test_the_compressed_state(tmp_path, helix, pitch_sign):
    def packed(xyzw):
        word = largest = int(np.abs(xyzw).argmax())
        for part in np.delete(xyzw * np.sign(xyzw[largest]), largest):
            word = word << 10 | int(part < 0) << 9 | round(511 * abs(part) * 2**0.5)
        return word

    turns = (helix.attitude[:-1].inv() * helix.attitude[1:]).as_rotvec() / 0.02
    helix.body_rate = np.vstack([turns, turns[-1]])
    rates = helix.body_rate * [1000, 1000 * pitch_sign, 1000]
    variables = (
        named("stateEstimateZ.{}(h)", "xyz", 1000 * helix.position)
        | named("stateEstimateZ.rate{}(h)", ("Roll", "Pitch", "Yaw"), rates)
        | named("ctrltargetZ.{}(h)", "xyz", 1000 * helix.setpoint)
        | {"stateEstimateZ.quat(I)": [packed(x) for x in helix.quaternion_xyzw]}
    )
    flight = read_flight(write(tmp_path / "log00", helix, variables, 2))
    helix.check(flight, "setpoint body_rate quaternion_xyzw", atol=1e-3)


@pytest.mark.parametrize("version", [0, 2])
def test_damage(tmp_path, helix, survives_damage, version):
    survives_damage(write(tmp_path / "log00", helix, plain(helix), version))


def targeted(tmp_path, helix, target, velocity=None):
    variables = named("stateEstimate.{}(f)", "xyz", helix.position)
    variables |= named("ctrltarget.{}(f)", "xyz", target)
    if velocity is not None:
        variables |= named("ctrltarget.v{}(f)", "xyz", velocity)
    return read_flight(write(tmp_path / "log00", helix, variables, 2))


@pytest.mark.parametrize("with_velocity", [True, False])
def test_zeros_that_are_no_target(tmp_path, helix, with_velocity):
    helix.setpoint[:20] = np.nan  # before the commander starts
    helix.setpoint[170 if with_velocity else 80 :, :2] = np.nan  # flying by velocity
    velocity = helix.velocity if with_velocity else None
    helix.check(targeted(tmp_path, helix, np.nan_to_num(helix.setpoint), velocity), "setpoint")


@pytest.mark.parametrize("gain", [0, 2])
def test_a_target_above_the_origin_is_one(tmp_path, helix, gain):
    helix.position[:, :2] = np.outer(np.exp(-2 * helix.t), [1.5, -1])
    helix.setpoint[:, :2] = 0
    velocity = gain * (helix.setpoint - helix.position)  # as older PID controllers write it
    helix.check(targeted(tmp_path, helix, helix.setpoint, velocity), "setpoint")


def test_a_target_on_an_axis_is_one(tmp_path, helix):
    helix.setpoint[:, 0] = 0
    helix.check(targeted(tmp_path, helix, helix.setpoint), "setpoint")


def client(path, helix, variables):
    header = ",".join(["Timestamp", *(name.removesuffix("(f)") for name in variables)])
    rows = np.column_stack([np.rint(48_000 + 1000 * helix.t), *variables.values()])
    np.savetxt(path, rows, "%.9g", ",", header=header.replace("(H)", ""), comments="")
    return path


def test_the_clients_csv_has_the_firmwares_names_and_units(tmp_path, helix):
    helix.setpoint[:20] = 0
    flight = read_flight(client(tmp_path / "a.csv", helix, plain(helix)))
    helix.setpoint[:20] = np.nan
    helix.check(flight)
    assert (flight.format, flight.motor_numbers) == ("Crazyflie client CSV", (4, 3, 2, 1))


@pytest.mark.parametrize(
    ("pattern", "axes", "scale"),
    [("stateEstimateZ.{}", "xyz", 1000), ("kalman.state{}", "XYZ", 1), ("{}", "xyz", 1)],
)
def test_a_clients_block_with_a_few_variables(tmp_path, helix, pattern, axes, scale):
    helix.setpoint[:, :2] = np.nan
    variables = named(pattern, axes, scale * helix.position)
    variables |= {"ctrltarget.z": helix.setpoint[:, 2], "acc.z": 1 + 0 * helix.t}
    variables |= named("gyro.{} [rad/s]", "xyz", helix.body_rate)
    helix.check(read_flight(client(tmp_path / "a.csv", helix, variables)), "setpoint body_rate")
