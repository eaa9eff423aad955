"""Reports of logs that are made with a known lag, start and frame."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher.core import InputError, Trajectory
from stitcher.experiments import Settings, fly_run, report_flight, save_run
from stitcher.experiments.exchange import RealFlight
from stitcher.experiments.report.content.thinning import extreme_rows
from stitcher.experiments.report.figures.log_figures import describe_logs

UTM = np.array([512_345.0, 5_412_345.0, 0.0])
EASE = np.array([0, 0, 0, 10, -15, 6])


def legs(*corners, seconds=2.0):
    """A plan that rests at each corner."""
    corners = np.array(corners, float)
    pieces = np.diff(corners, axis=0)[..., None] * EASE / seconds ** np.arange(6)
    pieces[..., 0] = corners[:-1]
    return Trajectory([seconds] * len(pieces), pieces)


PLAN = legs((0, 0, 1), (3, 0, 1), (3, 2, 2))


def flown(plan=PLAN, start=7.3, end=20.0, noise=0.02, **more):
    t = np.arange(0, end, 0.02)
    position = plan.sample(t - start) + np.random.default_rng(0).normal(0, noise, (len(t), 3))
    return RealFlight(t=t, position=position, setpoint=np.nan * position, **more)


def circling(lag):
    t = np.arange(0, 30, 0.01)
    wanted, position = (np.column_stack([np.cos(s), np.sin(s), 1 + 0 * s]) for s in (t, t - lag))
    return RealFlight(t=t, position=position, setpoint=wanted)


def measured(flight, **options):
    return report_flight(flight, **options).to_json()["flights"][0]


def as_csv(path, flight):
    known = np.isfinite(flight.setpoint).any()
    rows = np.column_stack([flight.t, flight.position, *[flight.setpoint] * int(known)])
    header = "t,x,y,z" + ",ref_x,ref_y,ref_z" * int(known)
    np.savetxt(path, rows, delimiter=",", header=header, comments="")
    return path


@pytest.mark.parametrize("lag", [0.0, 0.613, -0.2, 2.5])
def test_the_lag_on_a_circle_explains_the_whole_chord(lag):
    flight = circling(lag)
    holed = np.where((flight.t > 5)[:, None], flight.setpoint + UTM, np.nan)
    found = measured(replace(flight, position=flight.position + UTM, setpoint=holed))
    assert found["time_offset"] == pytest.approx(lag, abs=1e-4)
    assert found["position_error"]["rmse"] == pytest.approx(2 * abs(np.sin(lag / 2)), abs=1e-6)
    assert found["position_error_aligned"]["rmse"] < 1e-4
    assert (found["outcome"], found["top_tilt"]) == ("measured", None)


def test_a_hover_has_no_lag_and_a_height_alone_is_measured_alone():
    flight = flown(start=99, noise=0.0)
    found = measured(replace(flight, setpoint=flight.position + np.array([np.nan, np.nan, 0.2])))
    assert found["time_offset"] is found["position_error_aligned"] is None
    assert found["axes"] == "z" and found["position_error"]["rmse"] == pytest.approx(0.2)


@pytest.mark.parametrize(("start", "end"), [(7.3, 20), (0, 4), (-1.2, 9), (7.3, 9), (281.7, 600)])
def test_a_plans_start_is_found_even_in_part_of_it(start, end):
    found = measured(flown(start=start, end=end), plan=PLAN)
    assert found["outcome"] == "measured"
    assert found["time_offset"] == pytest.approx(start, abs=0.005)
    assert found["position_error_aligned"]["rmse"] == pytest.approx(0.02 * 3**0.5, rel=0.1)


@pytest.mark.parametrize(("yaw", "shift"), [(1.0, (5, -2, 0.5)), (0, UTM), (-np.pi / 2, (0, 0, 0))])
def test_another_frame_is_named_and_fitted(yaw, shift):
    flight, back = flown(), Rotation.from_euler("z", -yaw)
    thrust = PLAN.sample(flight.t - 7.3, 2) + np.array([0, 0, 9.81])
    halfway = thrust / np.linalg.norm(thrust, axis=1)[:, None] + [0, 0, 1]
    attitude = Rotation.from_quat(np.column_stack([np.cross([0, 0, 1], halfway), halfway[:, 2]]))
    position, xyzw = back.apply(flight.position - shift), (back * attitude).as_quat()
    found = measured(replace(flight, position=position, quaternion_xyzw=xyzw), plan=PLAN)
    assert found["outcome"] == "frames_differ" and found["frame"]["other_rmse"] > 1
    assert found["frame"]["yaw"] == pytest.approx(yaw, abs=0.01)
    assert found["time_offset"] == pytest.approx(7.3, abs=0.01)
    assert found["position_error_aligned"]["rmse"] < 0.04
    assert found["tilt_error_without_drag"]["rmse"] < 0.01 < 0.3 < found["top_tilt"]


def test_a_steady_error_stays_an_error_and_another_plan_is_called_so():
    flight = flown(noise=0.0)
    found = measured(replace(flight, position=flight.position + np.array([0, 0, 0.2])), plan=PLAN)
    assert found["outcome"] == "measured"
    assert found["position_error_aligned"]["rmse"] == pytest.approx(0.2, abs=0.01)
    assert measured(circling(0), plan=PLAN)["outcome"] == "unlike"


def test_the_command_replaces_nothing_and_invents_nothing(stitcher, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "logs").mkdir()
    log = as_csv(tmp_path / "logs" / "=a.csv", flown())
    (tmp_path / "=a-report.csv").write_text("mine")
    code, text, _ = stitcher("report", log, "--save", "csv,json")
    assert code == 0 and "no position setpoints" in text and "RMSE" not in text
    assert "simulated" not in text.lower() and str(tmp_path / "=a-report2.html") in text
    assert (tmp_path / "=a-report.csv").read_text() == "mine" and [*log.parent.iterdir()] == [log]
    row = next(csv.DictReader((tmp_path / "=a-report2-series.csv").read_text().splitlines()))
    assert (row["run"], row["motion"], row["tilt"], row["error_x"]) == ("'=a.csv", "logged", "", "")
    saved = json.loads((tmp_path / "=a-report2.json").read_text())["flights"][0]
    assert saved["position_error"] is None
    code, _, errors = stitcher("report", log, "--out", log.with_suffix(".html"), "--save", "csv")
    assert code == 2 and "would be lost" in errors[-1]


def test_a_log_beside_a_simulated_flight(stitcher, visit, pixels, tmp_path):
    PLAN.save(tmp_path / "plan.json")
    run = fly_run(Settings(world="none", trajectory=tmp_path / "plan.json"))
    save_run(run, tmp_path / "run")
    log = as_csv(tmp_path / "<img src=x onerror=alert(1)>.csv", flown())
    out = tmp_path / "both.html"
    real, simulated = stitcher("report", log, tmp_path / "run", "--out", out, "--json")[1][
        "flights"
    ]
    assert (real["simulated"], simulated["simulated"]) == (False, True)
    own = run.metrics.flight.position_error.rmse
    assert simulated["position_error"]["rmse"] == pytest.approx(own)
    with pytest.raises(InputError, match="flew another plan"):
        report_flight([log, run], plan=legs((0, 0, 1), (3, 0, 1)))
    with pytest.raises(InputError, match="a run's own report"):
        report_flight([log, run], tmp_path / "run")

    page = visit(out.as_uri())
    heads = page.locator(".compared thead th").all_inner_texts()[1:]
    assert heads == [f"{log.name} (logged)", "run (simulated)"]
    assert f"{real['time_offset']:.3f} s" in page.inner_text(".compared")
    assert "simulated" not in page.inner_text("footer")
    red, green, _ = pixels(page.locator("#view"), style=".frame > canvas { display: none }").T
    assert (red > green + 60)[: int(0.85 * len(red))].sum() > 500, "no plan"
    page.locator("#time").evaluate("(slider) => { slider.value = 2; }")
    page.wait_for_function("document.getElementById('now').value == '2.00 s'")


def test_no_curve_crosses_a_gap_and_no_peak_beside_one_is_lost():
    whole = circling(0.3)
    rows = (whole.t < 10) | (whole.t > 12)
    position = whole.position[rows]
    position[1000, 2] = 9.0
    flight = RealFlight(t=whole.t[rows], position=position, setpoint=whole.setpoint[rows])
    for figure in describe_logs(report_flight(flight))[2:]:
        for curve in (curve for panel in figure.panels for curve in panel.curves):
            kept = extreme_rows(curve.values, 100)
            assert np.nanmax(curve.values[kept]) == np.nanmax(curve.values)
            assert np.isnan(
                curve.values[kept][(curve.t[kept] > 9.9) & (curve.t[kept] < 12.1)]
            ).any()


def test_a_fall_does_not_move_the_start():
    flight = flown()
    fallen = np.where((flight.t > 9.6)[:, None], [3.0, 0.1, 0.0], flight.position)
    found = measured(replace(flight, position=fallen), plan=PLAN)
    assert found["outcome"] == "left_plan"
    assert found["time_offset"] == pytest.approx(7.3, abs=0.005)


def test_a_vehicle_that_stays_below_its_setpoint_is_in_no_other_frame():
    flight = flown(start=99)
    found = measured(replace(flight, setpoint=np.tile([0.0, 0.0, 2.0], (len(flight.t), 1))))
    assert (found["outcome"], found["frame"]) == ("measured", None)
