import json
from dataclasses import asdict

import numpy as np
import pytest

from stitcher.core import InputError, Vehicle
from stitcher.sim import Crash, FlightLog

WIDTHS = {"position": 3, "velocity": 3, "body_rate": 3, "wind": 3}
WIDTHS |= {"quaternion_xyzw": 4, "motor_thrust": 4, "motor_command": 4}
COLUMNS = {name: np.random.default_rng(len(name)).random((5, k)) for name, k in WIDTHS.items()}
COLUMNS |= {"t": np.arange(5.0), "rotor_strength": np.array([1, 0.9, 1.1, 1.02])}
VEHICLE = Vehicle(mass=0.7)
HEADER = {"format": "stitcher-flight-log", "version": 1, "vehicle": asdict(VEHICLE)}


@pytest.mark.parametrize("crash", [None, Crash("contact", 4.0, [1, 2, 3])])
def test_round_trip(tmp_path, crash):
    FlightLog(crash=crash, vehicle=VEHICLE, **COLUMNS).save(tmp_path / "log.npz")
    log = FlightLog.load(tmp_path / "log.npz")
    assert all(np.array_equal(getattr(log, name), COLUMNS[name]) for name in COLUMNS)
    assert log.vehicle == VEHICLE
    assert str(log.crash) == ("contact at 4.000 s, at (1.00, 2.00, 3.00)" if crash else "None")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"header": json.dumps(HEADER | {"version": 99})}, "upgrade"),
        ({"header": json.dumps(HEADER | {"crash": {"cause": "contact"}})}, "position"),
        ({"header": json.dumps(HEADER | {"vehicle": {"mas": 1}})}, "must be a Vehicle"),
        ({"header": "[]"}, "not a stitcher-flight-log"),
        ({"t": np.array([{}], dtype=object)}, "damaged"),
        ({"t": np.zeros(5)}, "increasing"),
        ({"velocity": np.zeros((4, 3))}, "velocity must be 5 × 3"),
    ],
)
def test_wrong_content(tmp_path, change, message):
    np.savez(tmp_path / "log.npz", **{"header": json.dumps(HEADER)} | COLUMNS | change)
    with pytest.raises(InputError, match=message):
        FlightLog.load(tmp_path / "log.npz")


def test_a_cut_file_is_refused(tmp_path):
    path = tmp_path / "log.npz"
    FlightLog(**COLUMNS).save(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="damaged"):
        FlightLog.load(path)
