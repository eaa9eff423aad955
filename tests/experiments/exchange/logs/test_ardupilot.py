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
