"""The observer as a part, like any user's estimator."""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.kernels.jit import hot_kernel
from ...core.kernels.vectors import vec
from ..model.records import attributes, fields_of, get4, layout
from ..setup import Setup
from ..signals import CONTROL_PERIOD, Measurement
from .observer import Observer, offer_model, report, start_observer, take_sample
from .readings import Readings


class _Memory:
    observer: Observer
    measurement: Measurement


class PoseObserver:
    """The estimator "observer", which fuses the IMU with late poses.

    A simulator runs it compiled. A subclass, or a part that wraps one, calls the same code from
    Python.
    """

    _cell: Any = None

    def begin_flight(self, setup: Setup) -> None:
        """Start from the first pose, with gains that suit the sensors."""
        self._cell = np.zeros(1, layout(_Memory))
        set_up_observer(attributes(self._cell).observer, setup, setup.state.position)

    def estimate(self, readings: Readings) -> Measurement:
        """Take one IMU sample, and any pose that came with it."""
        if self._cell is None:
            raise InputError("call the observer's begin_flight(setup) before its first estimate")
        pose = np.full(7, np.nan) if readings.pose is None else np.concatenate(readings.pose[1:])
        sample = np.concatenate([readings.gyro, readings.accelerometer, readings.motor_command])
        _estimate(self._cell, sample.astype(np.float64), pose.astype(np.float64))
        self._cell["measurement"]["t"] = readings.t
        return Measurement(**fields_of(self._cell["measurement"]))


def set_up_observer(observer: Observer, setup: Setup, position: Floats) -> None:
    """Set up a zeroed record. `position` is the first pose's, in the record's own coordinates."""
    state = setup.state
    delay = round(setup.pose_delay / CONTROL_PERIOD)
    xyzw = get4(state.quaternion_xyzw)
    start_observer(observer, setup.noise, delay, position, xyzw, state.velocity)
    offer_model(observer, setup.pose_rate, setup.vehicle, setup.rotor_thrusts, setup.uncertainty)


@hot_kernel
def _estimate(cell: Any, sample: Floats, pose: Floats) -> None:
    memory: _Memory = cell[0]
    gyro = vec(sample[0], sample[1], sample[2])
    accelerometer = vec(sample[3], sample[4], sample[5])
    command = sample[6], sample[7], sample[8], sample[9]
    take_sample(memory.observer, gyro, accelerometer, command, pose)
    report(memory.observer, memory.measurement)
