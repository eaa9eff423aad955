import numpy as np
import pytest

from stitcher.core import InputError
from stitcher.experiments.exchange import RealFlight
from stitcher.experiments.exchange.logs.resampling import assemble, held, interpolated
from stitcher.experiments.exchange.logs.topics import Reading, Signal

T = np.arange(100) / 10


def ramp(t, width=1, resets=()):
    return Signal(t, np.repeat(t[:, None], width, axis=1), resets)


def flight(**signals):
    return assemble(Reading("log", signals={"position": ramp(T, 3)} | signals), "log")


def test_lines_span_neither_a_gap_nor_a_reset_nor_the_ends():
    signal = ramp(T[(T < 3.05) | (T > 3.95)], resets=[7.0])
    found = interpolated(signal, np.array([-0.1, 1.25, 3.0, 3.5, 6.95, 7.0, 7.05, 10.0]))
    np.testing.assert_allclose(found[:, 0], [np.nan, 1.25, 3, np.nan, np.nan, 7, 7.05, np.nan])


def test_a_stream_of_setpoints_is_held_until_it_stops_or_a_reset():
    found = held(ramp(T), np.array([-0.5, 0.995, 1.07, 2.07, 2.1, 10.2, 11.0]), resets=[2.05])
    np.testing.assert_allclose(found[:, 0], [np.nan, 1, 1, np.nan, 2.1, 9.9, np.nan])


def test_waypoints_are_held_to_the_end():
    setpoint = flight(setpoint=ramp(np.array([1.0, 4.0]), 3)).setpoint[:, 0]
    np.testing.assert_array_equal(setpoint, np.select([T >= 4, T >= 1], [4, 1], np.nan))


def test_the_lag_of_holding_is_noted():
    (note,) = flight(setpoint=ramp(T - 0.05, 3)).notes
    assert "10 Hz" in note and "50 ms or about 0.087 m" in note


def test_vibration_is_averaged_out():
    t = np.arange(-100, 10_100) / 1000 + 1e-4
    shaken = 9.81 + 3 * np.cos(2 * np.pi * 100 * t)  # at its peak at every row
    force = flight(specific_force=Signal(t, np.outer(shaken, [0, 0, 1]))).specific_force
    np.testing.assert_allclose(force[:, 2], 9.81, atol=1e-6)


def test_attitudes_turn_the_short_way_across_a_change_of_sign():
    t = np.append(T, 10) - 0.05
    xyzw = np.column_stack([0 * t, 0 * t, np.sin(t / 2), np.cos(t / 2)])
    xyzw[::2] *= -1
    found = flight(quaternion_xyzw=Signal(t, xyzw)).quaternion_xyzw
    np.testing.assert_allclose(np.abs(found[:, 3]), np.abs(np.cos(T / 2)), atol=1e-9)


def test_a_recorders_glitches_are_dropped_and_noted():
    t = 100 + T[(T < 6) | (T > 7)]
    position = ramp(t.copy(), 3)
    position.t[10], position.t[21], position.values[30] = 0.0, t[20], np.nan
    found = flight(position=position)
    assert found.notes == (
        "dropped 1 of 89 positions that are empty or not finite",
        "dropped 2 of 89 positions whose time is repeated or far off",
        "the positions have 1 gap, of up to 1.2 s at 5.90 s",
    )


def test_after_a_restart_every_signal_comes_from_the_longest_part():
    t = np.concatenate([T[:30], T])
    volts = Signal(np.concatenate([T, T[:50]]), np.repeat([[12.0], [16.0]], [100, 50], axis=0))
    found = flight(position=ramp(t, 3), voltage=volts)
    assert len(found.t) == 100 and np.nanmin(found.voltage) == 16
    assert "jump of the clock" in found.notes[0]


@pytest.mark.parametrize(
    "wrong",
    [
        {"t": T[::-1]},
        {"position": np.full((100, 3), np.nan)},
        {"setpoint": None},
        {"velocity": np.zeros((99, 3))},
        {"voltage": np.full(100, np.inf)},
    ],
)
def test_a_flight_is_checked_and_read_only(wrong):
    right = {"t": T, "position": np.zeros((100, 3)), "setpoint": np.full((100, 3), np.nan)}
    assert not RealFlight(**right).position.flags.writeable
    with pytest.raises(InputError, match=next(iter(wrong))):
        RealFlight(**right | wrong)
