"""Which rows and axes a log's figures count, and that the report says so."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from stitcher.cli.printing.log_report import log_text
from stitcher.experiments import report_flight
from stitcher.experiments.exchange import RealFlight
from stitcher.experiments.report.content.log_report import series_csv, summary_csv
from stitcher.experiments.report.figures.log_figures import describe_logs

T = np.arange(0, 20, 0.05)


def path(t):
    return np.column_stack([3 * np.cos(0.6 * t), 2 * np.sin(0.9 * t), 2 + 0.5 * np.sin(t)])


def reported(position, setpoint, **more):
    report = report_flight(RealFlight(t=T, position=position, setpoint=setpoint, **more))
    return report, report.to_json()["flights"][0]


def test_each_row_counts_with_the_axes_that_it_controls():
    miss = np.tile([0.03, 0.04, 0.0], (len(T), 1))
    miss[100:300], miss[300:350], miss[350:] = (np.nan, np.nan, 0.5), (0.1, 0, np.nan), np.nan
    report, found = reported(path(T), path(T) + miss)
    right = np.sqrt((100 * 0.05**2 + 200 * 0.5**2 + 50 * 0.1**2) / 350)
    assert found["position_error"] == pytest.approx({"rmse": right, "max": 0.5})
    assert found["rows_by_axes"] == {"z": 200, "xyz": 100, "xy": 50}
    assert "z alone in 200; x, y and z in 100; x and y in 50" in log_text(report)
    assert next(csv.DictReader(summary_csv(report).splitlines()))["rows_by_axes.z"] == "200"
    rows = list(csv.DictReader(series_csv(report).splitlines()))
    assert [rows[k]["axes"] for k in (0, 100, 300, 350)] == ["xyz", "z", "xy", ""]
    assert (rows[100]["error_x"], float(rows[100]["error_z"])) == ("", pytest.approx(-0.5))
    assert not found["disagreements"]


def test_the_lag_is_found_though_no_row_has_every_axis():
    held = np.where(T[:, None] < 10, [0, 0, np.nan], [np.nan, np.nan, 0])
    _, found = reported(path(T - 0.4), path(T) + held)
    assert found["time_offset"] == pytest.approx(0.4, abs=1e-3)
    assert found["position_error_aligned"]["max"] < 2e-3


@pytest.mark.parametrize("row", [0, 199, 220, -1])
@pytest.mark.parametrize("lag", [0.0, 0.004, -0.004])
def test_a_lag_of_next_to_nothing_keeps_the_worst_row(row, lag):
    position, setpoint = path(T - lag), path(T)
    position[row, 2] += 0.8
    setpoint[200:220] = np.nan
    _, found = reported(position, setpoint)
    assert found["time_offset"] == pytest.approx(lag, abs=2e-3)
    assert found["position_error_aligned"]["max"] == pytest.approx(0.8, abs=0.01)


def test_a_lag_that_leaves_out_the_worst_row_says_so():
    position = path(T - 0.32)
    position[2, 2] += 2.0
    report, found = reported(position, path(T))
    assert found["position_error_aligned"]["max"] < 0.01
    assert found["lost_to_lag"] == {"rows": 7, "max": found["position_error"]["max"]}
    assert "in 7 rows, among them the worst" in log_text(report)


@pytest.mark.parametrize("rotors", [True, False])
def test_the_error_in_flight_leaves_out_the_ground(rotors):
    height = 40 + np.interp(T, [4, 4.5, 15.5, 16], [0, 1.9, 1.9, 0])
    position = np.column_stack([0 * T, 0 * T, height])
    command = np.tile(np.where((T > 3.9) & (T < 16), 0.5, 0.1)[:, None], 4) if rotors else None
    report, found = reported(position, np.tile([0, 0, 42.0], (len(T), 1)), command=command)
    aloft = 42 - height[height > 40.3]
    assert found["position_error"]["rmse"] > 1.2
    assert found["position_error_in_flight"]["rmse"] == pytest.approx(np.sqrt(np.mean(aloft**2)))
    assert found["time_on_ground"] == pytest.approx(8.1, abs=0.1)
    assert "RMSE in flight" in log_text(report)


@pytest.mark.parametrize("command", [None, np.full((len(T), 4), 0.5)])
def test_a_hover_at_the_lowest_height_is_not_the_ground(command):
    position = np.column_stack([0 * T, 0 * T, np.interp(T, [5, 8], [1, 3])])
    report, found = reported(position, position + np.array([0, 0, 0.1]), command=command)
    assert found["time_on_ground"] == 0
    assert "in flight" not in log_text(report)


def test_motor_curves_bear_the_logs_own_numbers():
    command = np.tile([0.3, 0.2, 0.4, 0.1], (len(T), 1))
    flight = RealFlight(t=T, position=path(T), setpoint=path(T), command=command)
    for numbers, levels in (((3, 2, 4, 1), [0.1, 0.2, 0.3, 0.4]), (None, command[0])):
        motion = describe_logs(report_flight(replace(flight, motor_numbers=numbers)))[-1]
        curves = motion.panels[-1].curves
        assert [x.label for x in curves] == [f"motor {n}" for n in (1, 2, 3, 4)]
        assert [x.values[0] for x in curves] == list(levels)
