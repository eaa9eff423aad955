import struct

import numpy as np
import pytest
from pymavlink import DFReader

from stitcher.experiments.exchange import read_flight


class Log:
    def __init__(self):
        self.numbers, self.data = {}, b""
        self.define("FMT", "BBnNZ", "Type,Length,Name,Format,Columns")

    def define(self, name, codes, fields):
        layout = "<" + "".join(DFReader.FORMAT_TO_STRUCT[code][0] for code in codes)
        self.numbers[name] = number, _ = 128 + len(self.numbers), layout
        texts = name.encode(), codes.encode(), fields.encode()
        self.add("FMT", number, 3 + struct.calcsize(layout), *texts)

    def add(self, name, *values):
        number, layout = self.numbers[name]
        self.data += b"\xa3\x95" + bytes([number]) + struct.pack(layout, *values)


def write(path, helix, targets="PSCN"):
    log = Log()
    log.define("PARM", "QNf", "TimeUS,Name,Value")
    log.define("FMTU", "QBNN", "TimeUS,FmtType,UnitIds,MultIds")
    log.define("XKF1", "QBccCffffff", "TimeUS,C,Roll,Pitch,Yaw,VN,VE,VD,PN,PE,PD")
    log.define("XKF4", "QBb", "TimeUS,C,PI")
    log.define("IMU", "QBffffff", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ")
    log.define("RCOU", "QHHHH", "TimeUS,C1,C2,C3,C4")
    log.define("ESC", "QBf", "TimeUS,Instance,RPM")
    log.define("BAT", "QBf", "TimeUS,Inst,Volt")
    log.define("PSC", "Qffff", "TimeUS,TPX,TPY,PX,PY")
    log.define("CTUN", "Qff", "TimeUS,DAlt,Alt")
    for axis in "NED":
        log.define(f"PSC{axis}", "Qf", f"TimeUS,TP{axis}")
    log.add("FMTU", 0, log.numbers["PSC"][0], b"smmmm", b"FBBBB" if targets == "cm" else b"F0000")
    # Betaflight's X (rear right, front right, rear left, front left), wired backwards.
    settings = {"FRAME_CLASS": 1, "FRAME_TYPE": 12, "MOT_PWM_MIN": 1000, "MOT_PWM_MAX": 2000}
    for name, value in (settings | {f"SERVO{4 - k}_FUNCTION": 33 + k for k in range(4)}).items():
        log.add("PARM", 0, name.encode(), value)
    outputs = helix.command[:, [0, 1, 3, 2]]
    yaw, pitch, roll = np.rint(100 * helix.attitude_ned.as_euler("ZYX", degrees=True)).astype(int).T
    for k, time in enumerate(np.rint(7e6 + 1e6 * helix.t).astype(int)):
        for core in (0, 1):  # the second is in use, and the first is 1 m off
            motion = *helix.velocity_ned[k], *(helix.position_ned[k] + 1 - core)
            log.add("XKF1", time, core, roll[k], pitch[k], yaw[k] % 36000, *motion)
            log.add("XKF4", time, core, 1)
        log.add("IMU", time, 0, *helix.body_rate_frd[k], *helix.force_frd[k])
        log.add("IMU", time, 1, *np.zeros(6))
        log.add("RCOU", time, *np.rint(1000 + 1000 * outputs[k]).astype(int))
        for output in range(4):
            log.add("ESC", time, output, 4000 * outputs[k, output] * 30 / np.pi)
        log.add("BAT", time, 0, helix.voltage[k])
        if targets == "PSCN":
            for axis, target in zip("NED", helix.setpoint_ned[k], strict=True):
                log.add(f"PSC{axis}", time, target)
        else:
            level = np.append(helix.setpoint_ned[k, :2], helix.position_ned[k, :2])
            log.add("PSC", time, *level * (100 if targets == "cm" else 1))
            log.add("CTUN", time, helix.setpoint[k, 2] - 5, helix.position[k, 2] - 5)
    path.write_bytes(log.data)
    return path


@pytest.mark.parametrize("targets", ["PSCN", "m", "cm"])
def test_everything_comes_in_our_frames_and_rotor_order(tmp_path, helix, targets):
    helix.check(read_flight(write(tmp_path / "a.bin", helix, targets)), atol=6e-4)


def test_a_named_core_agrees_with_pymavlink(tmp_path, helix):
    path = write(tmp_path / "a.bin", helix)
    theirs, rows = DFReader.DFReader_binary(str(path)), []
    while found := theirs.recv_match(type="XKF1"):
        rows += [(found.PE, found.PN, -found.PD)] * (found.C == 0)
    theirs.close()
    np.testing.assert_array_equal(read_flight(path, topic="XKF1").position, rows)


def test_it_goes_on_after_damage(tmp_path, helix):
    data = (path := write(tmp_path / "a.bin", helix)).read_bytes()
    at = data.index(b"\xa3\x95", len(data) // 2)
    path.write_bytes(data[:at] + b"junk" + data[at:])
    flight = read_flight(path)
    assert len(flight.t) == 200 and "skipped 4 damaged bytes" in flight.notes


def test_a_cut_log_opens(tmp_path, helix):
    helix.check_cut(write(tmp_path / "a.bin", helix))


def test_damage(tmp_path, helix, survives_damage):
    survives_damage(write(tmp_path / "a.bin", helix))


def streams(path, helix, messages, parameters=()):
    """Read a log of (name, fields, columns, rows) messages, each a little after the one before."""
    log = Log()
    log.define("PARM", "QNf", "TimeUS,Name,Value")
    for name, value in dict(parameters).items():
        log.add("PARM", 0, name.encode(), value)
    for name, fields, _, _ in messages:
        if name not in log.numbers:
            log.define(name, "Q" + "f" * len(fields.split(",")), "TimeUS," + fields)
    for k, t in enumerate(helix.t):
        for n, (name, _, columns, rows) in enumerate(messages):
            if k in (rows or range(200)):
                row = np.hstack([x[k] if np.ndim(x) else x for x in columns])
                log.add(name, round(7e6 + 1e6 * t) + 5 * n, *row)
    path.write_bytes(log.data)
    return path


def estimate(helix):
    return "XKF1", "PN,PE,PD", [helix.position_ned], None


@pytest.mark.parametrize("height", ["PSCD", "PSCZ", "CTUN"])
@pytest.mark.parametrize("loiter", [range(0), range(60, 120)])
def test_each_axis_has_a_target_while_it_is_controlled(tmp_path, helix, height, loiter):
    up, held = helix.setpoint[:, 2].copy(), range(20, 170)
    beside = [np.where(np.isin(range(200), held), up - 5, 0), helix.position[:, 2] - 5]
    messages = [estimate(helix)]
    if loiter:
        messages += [
            (f"PSC{x}", f"TP{x}", [helix.setpoint_ned[:, "NE".index(x)]], loiter) for x in "NE"
        ]
    messages += [
        {
            "PSCD": ("PSCD", "TPD", [-up], held),
            "PSCZ": ("PSCZ", "TPZ,PZ", beside, held),
            "CTUN": ("CTUN", "DAlt,Alt", beside, None),
        }[height]
    ]
    found = read_flight(streams(tmp_path / "a.bin", helix, messages)).setpoint
    right = np.full((200, 3), np.nan)
    right[held, 2], right[loiter, :2] = up[held], helix.setpoint[loiter, :2]
    np.testing.assert_allclose(found, right, atol=1e-4)


def test_targets_left_over_in_a_manual_mode_do_not_count(tmp_path, helix):
    mode = np.select([helix.t < 1, helix.t < 2], [5, 2], 0)  # Loiter, AltHold, Stabilize
    messages = [
        ("MODE", "Mode", [mode], (0, 50, 100)),
        estimate(helix),
        ("PSC", "TPX,TPY", [helix.setpoint_ned[:, :2]], None),
        ("CTUN", "DAlt", [helix.setpoint[:, 2]], None),
    ]
    path = streams(tmp_path / "a.bin", helix, messages)
    helix.setpoint[50:, :2] = helix.setpoint[100:] = np.nan
    helix.check(read_flight(path), "setpoint")


@pytest.mark.parametrize("names", ["XKF1 XKF1 XKF4", "NKF1 NKF1 NKF4", "NKF1 NKF6 NKF4"])
def test_every_row_is_from_the_core_in_use(tmp_path, helix, names):
    *cores, status = names.split()
    primary = (helix.t >= 1) & (helix.t < 2.5)
    euler = helix.attitude_ned.as_euler("ZYX", degrees=True)[:, ::-1]
    motion = np.hstack([euler, helix.velocity_ned, helix.position_ned])
    sensed = np.hstack([helix.body_rate_frd, helix.force_frd])
    messages = []
    for k, name in enumerate(cores):
        wrong = (primary != k)[:, None]
        core = [k] * (name[-1] == "1")
        fields = "C," * len(core) + "Roll,Pitch,Yaw,VN,VE,VD,PN,PE,PD"
        messages += [(name, fields, [*core, motion + wrong], None)]
        messages += [("IMU", "I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ", [2 * k, sensed + wrong], None)]
    messages = [*messages[1::2], *messages[::2], (status, "C,PI", [0, primary], None)]
    path = streams(tmp_path / "a.bin", helix, messages, {"EK2_IMU_MASK": 5, "EK3_IMU_MASK": 5})
    flight = read_flight(path)
    assert len(flight.t) == 200 and "changed cores 2 times" in " ".join(flight.notes)
    np.testing.assert_allclose(flight.position, helix.position, atol=1e-4)
    np.testing.assert_allclose(flight.velocity, helix.velocity, atol=1e-4)
    np.testing.assert_allclose(flight.body_rate[:-1], helix.body_rate[:-1], atol=2e-3)
    turns = np.abs(np.sum(flight.quaternion_xyzw * helix.quaternion_xyzw, axis=1))
    np.testing.assert_allclose(turns, 1, atol=1e-6)
    assert "another core" in " ".join(read_flight(path, topic=cores[0]).notes)


# Each motor's bearing from the nose, clockwise, as AP_MotorsMatrix has them.
@pytest.mark.parametrize(
    ("frame", "bearings"),
    [(x, (45, -135, -45, 135)) for x in (1, 2, 3, 17)]
    + [(x, (135, 45, -135, -45)) for x in (12, 18)]
    + [(13, (45, -45, -135, 135)), (14, (45, 135, -135, -45))],
)
def test_each_frames_motors_under_dshot(tmp_path, helix, frame, bearings):
    ours = -45, -135, 135, 45
    widths = 1000 + 1000 * helix.command[:, [ours.index(x) for x in bearings]]
    settings = {"FRAME_CLASS": 1, "FRAME_TYPE": frame, "MOT_PWM_TYPE": 6, "MOT_PWM_MIN": 1100}
    messages = [estimate(helix), ("RCOU", "C1,C2,C3,C4", [widths], None)]
    flight = read_flight(streams(tmp_path / "a.bin", helix, messages, settings))
    np.testing.assert_allclose(flight.command[1:], helix.command[1:], atol=1e-4)
    assert flight.motor_numbers == tuple(bearings.index(x) + 1 for x in ours)


def test_an_esc_that_timed_out_has_no_speed(tmp_path, helix):
    rpm = helix.rotor_speed * 30 / np.pi
    rpm[50] = rpm[100:150, 1] = 0
    escs = [("ESC", "Instance,RPM", [k, rpm[:, k]], range(200 if k else 180)) for k in range(4)]
    settings = {"FRAME_CLASS": 1, "FRAME_TYPE": 0}
    flight = read_flight(streams(tmp_path / "a.bin", helix, [estimate(helix), *escs], settings))
    assert np.isnan(flight.rotor_speed[100:150, 1]).all()
    assert np.isnan(flight.rotor_speed[180:, 0]).all()
    errors = np.abs(flight.rotor_speed - helix.rotor_speed)
    assert np.nanmax(errors) < 0.1 and np.isfinite(errors[2:-1, 2:]).all()
