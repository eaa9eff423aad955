"""Logs whose force is written out here in closed form, apart from the simulator's kernel."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from stitcher.experiments.exchange import RealFlight

STEP = 0.01


def waves(rng, t, columns, hertz):
    frequency, phase = rng.uniform(*hertz, (2, 4, columns))
    return np.sin(2 * np.pi * frequency * t[:, None, None] + 50 * phase).sum(axis=1) / 2


@pytest.fixture(scope="session")
def made_up():
    """Make a flight of 1 kg, whose rotors hover at 1,000 rad/s or a command of 0.5 at 16 V."""

    def make(seed, *, speed=5.0, commands=False, rows=1200):
        rng, t = np.random.default_rng(seed), STEP * np.arange(rows)
        air, volts = speed * waves(rng, t, 3, (0.1, 0.6)), 16.3 - 0.3 * seed - 0.05 * t
        command = 0.5 + 0.08 * waves(rng, t, 1, (0.2, 3)) + 0.03 * waves(rng, t, 4, (0.2, 3))
        # Each command holds for a row, 20 ms late; the speed follows it with a lag of 50 ms.
        wanted = 125 * (command * volts[:, None])[np.maximum(np.arange(rows) - 3, 0)]
        left = np.exp(-STEP / 0.05)
        rotors = wanted[0] + lfilter([1 - left], [1, -left], wanted - wanted[0], axis=0)
        force = -rotors.mean(axis=1)[:, None] / 1000 * [0.4, 0.2, 0.1] * air
        force -= np.linalg.norm(air, axis=1)[:, None] * [0.01, 0.02, 0.05] * air
        force[:, 2] += 9.81 * np.mean((rotors / 1000) ** 2, axis=1)
        attitude = Rotation.from_euler("xyz", [0.3, -0.2, 1.0 + seed])
        velocity = attitude.apply(air)
        return RealFlight(
            name=f"flight {seed}",
            t=t,
            position=STEP * np.cumsum(velocity, axis=0),
            setpoint=np.full((rows, 3), np.nan),
            velocity=velocity,
            quaternion_xyzw=np.tile(attitude.as_quat(), (rows, 1)),
            body_rate=np.zeros((rows, 3)),
            specific_force=force + rng.normal([0.2, -0.1, 0], 0.1, (rows, 3)),
            **{"command": command, "voltage": volts} if commands else {"rotor_speed": rotors},
        )

    return make
