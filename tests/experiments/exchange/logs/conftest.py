"""One flight in closed form, which each test writes in its own format."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher.core import InputError
from stitcher.experiments.exchange import read_flight

NED = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1.0]])
FRD = np.diag([1, -1, -1.0])


class Helix:
    """In our frames, and under the same names with _ned or _frd in a flight stack's."""

    def __init__(self, rows=200):
        self.t = t = 0.02 * np.arange(rows)
        self.position = np.column_stack([2 * np.cos(t), np.sin(t), 1 + 0.3 * t])
        self.velocity = np.column_stack([-2 * np.sin(t), np.cos(t), 0.3 + 0 * t])
        self.setpoint = self.position + np.array([0.1, -0.2, 0.05])
        self.attitude = Rotation.from_euler(
            "ZYX", np.column_stack([1.2 * t, 0.1 * t, 0.3 - 0.1 * t])
        )
        self.quaternion_xyzw = self.attitude.as_quat()
        self.body_rate = np.outer(1 + 0.1 * t, [0.1, 0.2, 0.3])
        self.specific_force = np.outer(1 + 0.01 * t, [0.4, -0.7, 9.5])
        self.command = np.add.outer(0.01 * t, [0.2, 0.3, 0.4, 0.5])
        self.rotor_speed = 4000 * self.command
        self.voltage = 16 - 0.1 * t
        for name in ("position", "velocity", "setpoint"):
            setattr(self, name + "_ned", getattr(self, name) @ NED)
        self.attitude_ned = Rotation.from_matrix(NED @ self.attitude.as_matrix() @ FRD)
        self.body_rate_frd, self.force_frd = self.body_rate @ FRD, self.specific_force @ FRD

    def check(self, flight, fields="all", atol=1e-4):
        """Assert that a flight is this one or its start, and has just these fields."""
        every = (
            "setpoint velocity quaternion_xyzw body_rate specific_force rotor_speed command voltage"
        )
        fields, rows = (every if fields == "all" else fields).split(), len(flight.t)
        for name in ("t", "position", *every.split()):
            found, right = getattr(flight, name), getattr(self, name)[:rows]
            if name not in ("t", "position", *fields):
                assert np.isnan(found).all() if name == "setpoint" else found is None, name
            elif name == "quaternion_xyzw":
                errors = Rotation.from_quat(found) * self.attitude[:rows].inv()
                assert errors.magnitude().max() < 5 * atol
            else:
                scale = 1000 if name == "rotor_speed" else 1
                np.testing.assert_allclose(found, right, atol=atol * scale, err_msg=name)

    def check_cut(self, path, zeros_follow=True):
        """Cut a file at 60%, then add zeros, and assert that its start is read, with a note."""
        data = path.read_bytes()
        for zeros in (0, 4096) if zeros_follow else (0,):
            path.write_bytes(data[: int(0.6 * len(data)) | 1] + bytes(zeros))
            flight = read_flight(path)
            assert 0.2 * len(self.t) < len(flight.t) < len(self.t)
            np.testing.assert_allclose(flight.position, self.position[: len(flight.t)], atol=1e-3)
            assert any("cut short" in note for note in flight.notes)


@pytest.fixture
def helix():
    return Helix()


@pytest.fixture
def long_helix():
    return Helix(3000)


@pytest.fixture
def survives_damage(capfd):
    """Assert that damaged copies of a file give a flight or a one-line error, and print nothing."""

    def check(path, trials=25):
        data, rng = path.read_bytes(), np.random.default_rng(0)
        for trial in range(trials):
            damaged = np.frombuffer(data, np.uint8).copy()
            reach = len(data) if trial % 2 else min(len(data), 1500)
            damaged[rng.integers(0, reach, 6)] = rng.integers(0, 256, 6)
            path.write_bytes(
                damaged[: rng.integers(1, reach) if trial % 5 == 0 else None].tobytes()
            )
            try:
                assert np.isfinite(read_flight(path).position).all()
            except InputError as error:
                assert "\n" not in str(error) and path.name in str(error)
        assert capfd.readouterr() == ("", "")

    return check
